"""The group of `daq analyze` methods."""

import typer

from daq.cli import _analyze_its90, _analyze_melts

app = typer.Typer(no_args_is_help=True, help="Analyse a run, or a file of your own.")

for method in (_analyze_melts.melt, _analyze_melts.pool, _analyze_its90.its90):
    app.command()(method)
