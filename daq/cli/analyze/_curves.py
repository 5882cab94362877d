"""From FILE_OR_RUN arguments to curves, and one analysis over a batch of them."""

import functools
import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from analysis import units
from analysis.errors import InputError
from analysis.findings import Findings
from daq.cli._options import parse_positive
from daq.cli._output import conclude, print_json, print_table, print_warnings
from daq.display.labels import label, shown

if TYPE_CHECKING:
    from analysis.dsc.curve import Curve
    from analysis.dsc.files import FileOptions

Sources = Annotated[
    list[Path], typer.Argument(metavar="FILE_OR_RUN...", help="Exports, tables or runs.", show_default=False)
]

_FILE_OPTIONS = {
    "mass": ("MASS", 'The specimen\'s, like "8.42 mg".'),
    "exotherm": ("up|down", "Which way an exotherm points in the file."),
    "rate": ("RATE", 'For a file with no time column, like "10 K/min".'),
    "time_column": ("HEADING|N", "By its heading, or its number from 1."),
    "temperature_column": ("HEADING|N", "Likewise."),
    "heat_flow_column": ("HEADING|N", "Likewise."),
    "time_unit": ("UNIT", "Like s or min."),
    "temperature_unit": ("UNIT", "C or K."),
    "heat_flow_unit": ("UNIT", "Like mW or W/g."),
    "curve": ("NAME|N", "One of the curves in a file that holds several."),
    "sheet": ("NAME|N", "One sheet of a workbook."),
}
_PER_SPECIMEN_UNITS = {"J", "mJ", "W", "mW", "J/K", "mJ/K"}
_MOST_PLOTS = 24
_MOST_COLUMNS = 5  # more would have their digits cut off


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options for what a file does not say. It receives them as `options: "FileOptions"`."""
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "options"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                str | None,
                typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text),
            ],
        )
        for name, (metavar, text) in _FILE_OPTIONS.items()
    ]

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        options = _file_options(**{name: arguments.pop(name) for name in _FILE_OPTIONS})
        command(**arguments, options=options)

    with_options.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
    return with_options


def _file_options(mass: str | None, exotherm: str | None, rate: str | None, **texts: str | None) -> "FileOptions":
    from analysis.dsc.files import FileOptions

    direction = exotherm and exotherm.strip().lower()
    if direction not in (None, "up", "down"):
        raise InputError(f'--exotherm is "{exotherm}". Give up or down')
    return FileOptions(
        parse_specimen_mass("--mass", mass),
        None if direction is None else "up" if direction == "up" else "down",
        parse_positive("--rate", units.TEMPERATURE_RATE, rate and rate.lstrip("-−")),
        **texts,
    )


def parse_specimen_mass(name: str, text: str | None) -> float | None:
    from analysis.dsc.materials import HEAVIEST_SPECIMEN_KG

    if (mass_kg := parse_positive(name, units.MASS, text)) and mass_kg > HEAVIEST_SPECIMEN_KG:
        raise InputError(f'{name}: "{text}" is too much for a DSC. Is it in mg?')
    return mass_kg


def is_run(source: Path) -> bool:
    return source.is_dir() or source.suffix == ".sqlite"


def load_curves(source: Path, options: "FileOptions") -> list["Curve"]:
    """Every curve of a file or a run, or the one that --curve names."""
    if source.is_dir() and not any(source.glob("*.sqlite")):
        raise InputError(f"{source}: is a folder, but not a run. Name the files in it, like {source / '*'}")
    if is_run(source):
        from daq.reanalysis.curves import read_run_curves

        return list(read_run_curves(source, options))
    from analysis.dsc.files import read_curves

    return read_curves(source, options)


def load_curve(source: Path, options: "FileOptions") -> "Curve":
    """For an analysis that needs exactly one. The caller shows what is `assumed`."""
    curves = load_curves(source, options)
    if len(curves) > 1:
        raise InputError(f"{source}: holds {len(curves)} curves. Choose one with --curve; daq analyze info lists them")
    return curves[0]


def analyse_each(
    sources: Sequence[Path],
    options: "FileOptions",
    analyse: Callable[["Curve"], Findings],
    as_json: bool,
    plot: Path | None = None,
    *,
    needs: str | None = None,
    report: Callable[[list[tuple[str, Findings | InputError]]], None] | None = None,
) -> NoReturn:
    """Ends a command: as `conclude` does for one curve, and with a summary for several.

    A bad file is named and the others are analysed; the exit status is then 2.
    """
    outcomes: list[tuple[str, Findings | InputError]] = []
    for source in sources:
        try:
            curves = load_curves(source, options)
        except InputError as error:
            outcomes.append((str(source), error))
            continue
        for curve in curves:
            try:
                outcomes.append((curve.source, _with_assumptions(analyse(curve), curve)))
            except InputError as error:
                outcomes.append((curve.source, error))
    if report:
        report(outcomes)
    if len(outcomes) > 1:
        _summarise(outcomes, as_json, plot, needs)
    if isinstance(only := outcomes[0][1], InputError):
        raise only
    conclude(only, as_json, plot, needs=needs)


def _with_assumptions(findings: Findings, curve: "Curve") -> Findings:
    findings.warnings[:0] = curve.assumed
    if curve.simulated:
        findings.details["simulated"] = True
    if curve.nominal_mass:
        findings.results = {name: q for name, q in findings.results.items() if q.unit not in _PER_SPECIMEN_UNITS}
        findings.details = {key: value for key, value in findings.details.items() if not key.endswith("_mW")}
        findings.details.get("budgets", {}).pop("area", None)
    return findings


def _summarise(
    outcomes: list[tuple[str, Findings | InputError]], as_json: bool, plot: Path | None, needs: str | None
) -> NoReturn:
    done = [(source, outcome) for source, outcome in outcomes if isinstance(outcome, Findings)]
    errors = [_named(source, outcome) for source, outcome in outcomes if isinstance(outcome, InputError)]
    warnings = [f"{source}: {warning}" for source, findings in done for warning in findings.warnings]
    simulated = [source for source, findings in done if findings.details.get("simulated")]
    warnings += [f"{source}: is from simulation." for source in simulated]
    if plot:
        warnings += save_batch_plots(done, plot)
    if as_json:
        print_json({"results": {}, "warnings": warnings + errors, "curves": [_entry(*each) for each in outcomes]})
    else:
        names = list(dict.fromkeys(name for _, findings in done for name in findings.results))
        short = short_names([source for source, _ in done])
        for first in range(0, len(names), _MOST_COLUMNS):
            some = names[first : first + _MOST_COLUMNS]
            rows = ([short[source], *(_cell(findings, name) for name in some)] for source, findings in done)
            print_table(["Curve", *map(label, some)], rows, "" if first else "Results, with standard uncertainties")
        print_warnings(warnings)
    for error in errors:
        typer.echo(f"daq: {error}", err=True)
    complete = all(needs in findings.results if needs else findings.results for _, findings in done)
    raise typer.Exit(2 if errors else 0 if complete else 1)


def short_names(sources: list[str]) -> dict[str, str]:
    """Without the folder that they all share, for a table."""
    folder = sources[0].partition(", ")[0].rpartition(os.sep)[0] if sources else ""
    while folder and not all(source.startswith(folder + os.sep) for source in sources):
        folder = folder.rpartition(os.sep)[0]
    return {source: source.removeprefix(folder + os.sep) if folder else source for source in sources}


def save_batch_plots(done: list[tuple[str, Findings]], path: Path) -> list[str]:
    """Gives the warnings."""
    from daq.display.plots import save_plots

    plots = [replace(plot, title=f"{Path(source).name}: {plot.title}") for source, f in done for plot in f.plots]
    if not plots:
        return [f"{path} is not written, since there is nothing to plot."]
    simulated = any(findings.details.get("simulated") for _, findings in done)
    save_plots(plots[:_MOST_PLOTS], path, "Some of this is from simulation." if simulated else "")
    return [f"{path} holds the first {_MOST_PLOTS} of {len(plots)} plots."] if len(plots) > _MOST_PLOTS else []


def _named(source: str, error: InputError) -> str:
    message = error.sentence
    return message if message.startswith(source) else f"{source}: {message}"


def _entry(source: str, outcome: Findings | InputError) -> dict[str, Any]:
    if isinstance(outcome, InputError):
        return {"source": source, "error": _named(source, outcome)}
    results = {name: asdict(quantity) for name, quantity in outcome.results.items()}
    return outcome.details | {"source": source, "results": results, "warnings": outcome.warnings}


def _cell(findings: Findings, name: str) -> str:
    if name not in findings.results:
        return ""
    plain, customary = shown(findings.results[name])
    return customary or plain
