"""Commands that turn a stored run into something to pass on."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from daq.cli._options import Json, RunPath
from daq.cli._output import print_json


def export(
    run: RunPath,
    to: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.", show_default=False)],
    as_json: Json = False,
) -> None:
    """Write a run's readings and heater power as a table."""
    from daq.export import export_csv
    from daq.store import RunReader

    with RunReader(run) as reader:
        rows, warnings = export_csv(reader, to), reader.state().run_warnings
        simulated = " of a simulated run" if reader.meta["simulated"] else ""
    print(
        f"Wrote {rows} rows{simulated} to {to}.",
        *(f"Warning: {w}" for w in warnings),
        sep="\n",
        file=sys.stderr,
    )
    if as_json:
        print_json({"file": str(to), "rows": rows, "warnings": warnings})


COMMANDS: dict[str, Callable[..., None]] = {"export": export}
