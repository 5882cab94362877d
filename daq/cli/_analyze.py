"""Commands that work on stored runs and on users' files."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis import units
from analysis.errors import InputError
from analysis.quantity import Quantity
from daq.cli._options import Json, parse_positive
from daq.cli._output import PlotFile, conclude, print_findings, print_json

if TYPE_CHECKING:
    from analysis.its90 import Calibration

app = typer.Typer(no_args_is_help=True, help="Analyse a run, or a file of your own.")

Column = Annotated[str | None, typer.Option(metavar="HEADING", help="For a table where several columns could be it.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME|N", help="One sheet of a workbook.")]
Coefficient = Annotated[float | None, typer.Option(help="From the certificate.")]


@app.command()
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
    as_json: Json = False,
) -> None:
    """The melting curve and triple-point temperature of a melt."""
    from analysis.melt import read_melt_table
    from daq.config import ConfigFile
    from daq.reanalysis import Overrides, analyse_table, reanalyse_melt
    from daq.store import RunReader

    overrides = Overrides(
        _given(exponent=exponent, fit_from=fit_from, fit_to=fit_to),
        parse_positive("--enthalpy", units.ENERGY, enthalpy),
        parse_positive("--heat-capacity", units.HEAT_CAPACITY, heat_capacity),
        ConfigFile.read(rig) if rig else None,
    )
    if log.is_dir() or log.suffix == ".sqlite":
        with RunReader(log) as run:
            findings = reanalyse_melt(run, overrides)
            findings.details["simulated"] = run.meta["simulated"]
    else:
        table = read_melt_table(
            log, time_column=time_column, temperature_column=temperature_column, power_column=power_column, sheet=sheet
        )
        findings = analyse_table(table, overrides)
    conclude(findings, as_json, plot, needs="t_half")


@app.command()
def pool(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", show_default=False)],
    exponent: Annotated[float | None, typer.Option(metavar="Y", help="Of fit C. By default the runs' own.")] = None,
    reference: Annotated[str | None, typer.Option(help='A T(0.5) to compare with, like "223.55587 K".')] = None,
    reference_u: Annotated[str | None, typer.Option(help='Its standard uncertainty, like "0.33 mK".')] = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Fit each cell's melts together, and combine the cells."""
    from daq.reanalysis import Overrides, pool_runs

    reference_K = parse_positive("--reference", units.TEMPERATURE, reference)
    u_K = parse_positive("--reference-u", units.TEMPERATURE_DIFFERENCE, reference_u)
    if u_K and not reference_K:
        raise InputError("--reference-u needs --reference")
    findings = pool_runs(
        runs, Overrides(_given(exponent=exponent)), Quantity(reference_K, u_K, "K") if reference_K else None
    )
    if reference_K and not u_K:
        findings.warnings.append("The reference is taken as exact. Give --reference-u if it is not.")
    conclude(findings, as_json, plot)


def _given(**options: float | None) -> dict[str, float]:
    return {name: value for name, value in options.items() if value is not None}


@app.command()
def its90(
    table: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A table of resistances to convert.")] = None,
    resistance: Annotated[str | None, typer.Option(help='One to convert, like "20.4 ohm".')] = None,
    temperature: Annotated[str | None, typer.Option(help='One to convert, like "-49.6C".')] = None,
    subrange: Annotated[int | None, typer.Option(metavar="4..11")] = None,
    r_tpw: Annotated[str | None, typer.Option(help='The resistance at 273.16 K, like "25.5 ohm".')] = None,
    a: Coefficient = None,
    b: Coefficient = None,
    c: Coefficient = None,
    d: Coefficient = None,
    point: Annotated[
        list[str] | None, typer.Option(help='In place of coefficients: "Hg=0.84414047" (W) or "Hg=21.5 ohm".')
    ] = None,
    rig: Annotated[Path | None, typer.Option(help="Take the calibration from this rig file.")] = None,
    thermometer: Annotated[str, typer.Option(help="Which of the rig's.")] = "cell",
    column: Column = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Convert between resistance and temperature, or find a thermometer's coefficients."""
    coefficients = {name: value for name, value in zip("abcd", (a, b, c, d), strict=True) if value is not None}
    r_tpw_ohm = parse_positive("--r-tpw", units.RESISTANCE, r_tpw)
    if sum(map(bool, (rig, point, coefficients))) != 1 or bool(rig) == (subrange is not None):
        raise InputError("give the calibration one way: --rig, or --subrange with --a, --b ... or with --point")
    if not rig and not r_tpw_ohm and (table or resistance or temperature):
        raise InputError('--r-tpw is needed for converting. Give the resistance at 273.16 K, like "25.5 ohm"')
    calibration = (
        _rig_calibration(rig, thermometer) if rig else _calibration(subrange or 0, r_tpw_ohm, coefficients, point)
    )

    results = {}
    if point:
        results = {name: Quantity(v, None, "") for name in "abcd" if (v := getattr(calibration, name)) is not None}
    if ohms := parse_positive("--resistance", units.RESISTANCE, resistance):
        results["temperature"] = Quantity(calibration.temperature_K(ohms), None, "K")
    if kelvins := parse_positive("--temperature", units.TEMPERATURE, temperature):
        results["resistance"] = Quantity(calibration.resistance_ohm(kelvins), None, "ohm")
    if not results and not table:
        raise InputError("there is nothing to convert. Give --resistance, --temperature or a FILE")
    report: dict[str, Any] = {
        "results": {name: asdict(value) for name, value in results.items()},
        "warnings": [],
    }
    rows = _convert_table(table, sheet, column, calibration) if table else []
    if as_json:
        print_json(report | ({"rows": rows} if table else {}))
    elif table:
        print("resistance (ohm),temperature (K)")
        for row in rows:
            print(f"{row['resistance_ohm']!r},{row['temperature_K']:.7f}" if row["resistance_ohm"] else ",")
    else:
        print_findings(report)


def _rig_calibration(path: Path, name: str) -> "Calibration":
    from daq.config import ConfigFile, load_cell_rig

    thermometers = load_cell_rig(ConfigFile.read(path)).thermometers
    if name not in thermometers:
        raise InputError(f'{path}: has no thermometer "{name}", only {", ".join(thermometers)}')
    return thermometers[name].calibration


def _calibration(
    subrange: int, r_tpw_ohm: float | None, coefficients: dict[str, float], points: list[str] | None
) -> "Calibration":
    from analysis.its90 import Calibration

    if not points:
        if "a" not in coefficients:
            raise InputError("--a is missing. Every sub-range has it")
        return Calibration(subrange, r_tpw_ohm or 1.0, **coefficients)
    ratios = {}
    for point in points:
        name, _, value = point.partition("=")
        try:
            ratio = float(value)
        except ValueError:
            if not r_tpw_ohm:
                raise InputError(f'--point is "{point}". Give W, like "Hg=0.84414047", or add --r-tpw') from None
            ratio = (parse_positive(f"--point {name}", units.RESISTANCE, value) or 0.0) / r_tpw_ohm
        ratios[name.strip().capitalize()] = ratio
    return Calibration.from_fixed_points(subrange, r_tpw_ohm or 1.0, ratios)


def _convert_table(
    path: Path, sheet: str | None, heading: str | None, calibration: "Calibration"
) -> list[dict[str, float | None]]:
    from analysis.its90 import OutOfRangeError
    from analysis.tables import read_table

    table = read_table(path, sheet)
    column = table.choose([c for c in table.columns if c.holds(units.RESISTANCE)], "a resistance", "--column", heading)
    rows: list[dict[str, float | None]] = []
    for number, ohms in enumerate(table.values(column, units.RESISTANCE).tolist()):
        try:
            empty = math.isnan(ohms)
            rows.append(
                {
                    "resistance_ohm": None if empty else ohms,
                    "temperature_K": None if empty else calibration.temperature_K(ohms),
                }
            )
        except OutOfRangeError as error:
            raise InputError(f"{table.place(number)}: {error}") from None
    return rows
