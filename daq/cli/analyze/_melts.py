"""A melt, and several together."""

from pathlib import Path
from typing import Annotated

import typer

from analysis import units
from analysis.errors import InputError
from daq.cli._options import Json, parse_positive
from daq.cli._output import PlotFile
from daq.cli.analyze._curves import is_run
from daq.cli.analyze._delivery import Delivery, ReportFile
from daq.cli.analyze._options import Column, Sheet, given, parse_measured


def melt(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A run, or a step-melt's table of time, temperature and power.")
    ],
    exponent: Annotated[float | None, typer.Option(metavar="Y", help="Of fit C. The run's own, or 0.8.")] = None,
    fit_from: Annotated[float | None, typer.Option(metavar="F", help="The run's own, or 0.1.")] = None,
    fit_to: Annotated[float | None, typer.Option(metavar="F", help="The run's own, or 0.8.")] = None,
    enthalpy: Annotated[str | None, typer.Option(help='Nominal, like "330 J", for an unfinished melt.')] = None,
    heat_capacity: Annotated[str | None, typer.Option(help='Nominal, like "100 J/K", likewise.')] = None,
    rig: Annotated[
        Path | None, typer.Option(help="A rig file for the cell and the budget; for a run, with its calibrations too.")
    ] = None,
    time_column: Column = None,
    temperature_column: Column = None,
    power_column: Column = None,
    sheet: Sheet = None,
    plot: PlotFile = None,
    report: ReportFile = None,
    as_json: Json = False,
) -> None:
    """A melt's curve and triple-point temperature."""
    from analysis.melt import read_melt_table
    from daq.config import ConfigFile
    from daq.reanalysis.melts import Overrides, analyse_table, reanalyse_melt
    from daq.store import RunReader

    delivery = Delivery("Melting curve", [log, rig], as_json, plot, report)
    overrides = Overrides(
        given(exponent=exponent, fit_from=fit_from, fit_to=fit_to),
        parse_positive("--enthalpy", units.ENERGY, enthalpy),
        parse_positive("--heat-capacity", units.HEAT_CAPACITY, heat_capacity),
        ConfigFile.read(rig) if rig else None,
    )
    if is_run(log):
        if time_column or temperature_column or power_column or sheet:
            raise InputError(f"{log}: is a run, and the options for columns and sheets are for a table")
        with RunReader(log) as run:
            findings = reanalyse_melt(run, overrides)
            findings.details["simulated"] = run.meta["simulated"]
    else:
        table = read_melt_table(
            log, time_column=time_column, temperature_column=temperature_column, power_column=power_column, sheet=sheet
        )
        findings = analyse_table(table, overrides)
    delivery.conclude(findings, "t_half")


def pool(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", show_default=False)],
    exponent: Annotated[float | None, typer.Option(metavar="Y", help="Of fit C. By default the runs' own.")] = None,
    reference: Annotated[str | None, typer.Option(help='A T(0.5) to compare with, like "223.55587(33) K".')] = None,
    plot: PlotFile = None,
    report: ReportFile = None,
    as_json: Json = False,
) -> None:
    """One value from several melts and cells."""
    from daq.reanalysis.melts import Overrides, pool_runs

    delivery = Delivery("Pooled melts", [run for run in runs if run.name != "idle"], as_json, plot, report)
    known = parse_measured("--reference", reference, units.TEMPERATURE, "K") if reference else None
    findings = pool_runs(runs, Overrides(given(exponent=exponent)), known)
    if known and not known.u:
        findings.warnings.append('The reference is taken as exact. Give its uncertainty, like "223.55587(33) K".')
    delivery.conclude(findings)
