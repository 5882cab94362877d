"""Resistances and temperatures on the ITS-90."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis import units
from analysis.errors import InputError, located
from analysis.quantity import Quantity
from daq.cli._options import Json, parse_positive
from daq.cli._output import print_findings, print_json
from daq.cli.analyze._options import Column, Sheet, given

if TYPE_CHECKING:
    from analysis.its90 import Calibration

Coefficient = Annotated[float | None, typer.Option(help="From the certificate.")]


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
    """Resistance to temperature and back, or coefficients."""
    coefficients = given(a=a, b=b, c=c, d=d)
    r_tpw_ohm = parse_positive("--r-tpw", units.RESISTANCE, r_tpw)
    if sum(map(bool, (rig, point, coefficients))) != 1 or bool(rig) == (subrange is not None):
        raise InputError("give the calibration one way: --rig, or --subrange with --a, --b ... or with --point")
    if rig and r_tpw_ohm:
        raise InputError("--rig gives the resistance at 273.16 K. Leave out --r-tpw, or change it in the rig file")
    if table and (resistance or temperature):
        raise InputError("give a FILE, or else --resistance or --temperature")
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
    from analysis.tables import read_table

    table = read_table(path, sheet)
    column = table.choose([c for c in table.columns if c.holds(units.RESISTANCE)], "a resistance", "--column", heading)
    rows: list[dict[str, float | None]] = []
    for number, ohms in enumerate(table.values(column, units.RESISTANCE).tolist()):
        with located(table.place(number)):
            kelvins = None if math.isnan(ohms) else calibration.temperature_K(ohms)
        rows.append({"resistance_ohm": kelvins and ohms, "temperature_K": kelvins})
    return rows
