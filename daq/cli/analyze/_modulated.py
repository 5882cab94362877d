"""Modulated DSC."""

from typing import TYPE_CHECKING, Annotated

import typer

from analysis import units
from analysis.errors import InputError, located
from daq.cli._options import Json, parse_positive
from daq.cli._output import PlotFile
from daq.cli.analyze._curves import Sources, analyse_each, parse_specimen_mass, with_file_options
from daq.cli.analyze._delivery import Delivery, ReportFile

if TYPE_CHECKING:
    from analysis.dsc.files import FileOptions


@with_file_options
def demodulate(
    sources: Sources,
    options: "FileOptions",
    at: Annotated[str | None, typer.Option(metavar="T", help='For the results, like "35C". Else the middle.')] = None,
    period: Annotated[str | None, typer.Option(help='Like "60 s". Else the file\'s, or as the signals show.')] = None,
    amplitude: Annotated[str | None, typer.Option(help='Like "0.5 K", for a file without the oscillation.')] = None,
    segment: Annotated[int | None, typer.Option(metavar="N", help="Else every modulated one.")] = None,
    plot: PlotFile = None,
    report: ReportFile = None,
    as_json: Json = False,
) -> None:
    """A modulated scan's amplitudes, phase and heat flows."""
    from analysis.dsc.modulation import DemodulationSettings, demodulate_curve

    delivery = Delivery("Demodulation", sources, as_json, plot, report)
    settings = DemodulationSettings(
        parse_positive("--period", units.DURATION, period),
        parse_positive("--amplitude", units.TEMPERATURE_DIFFERENCE, amplitude and amplitude.lstrip("±")),
        segment,
        parse_positive("--at", units.TEMPERATURE, at),
    )
    analyse_each(
        sources, options, lambda curve: demodulate_curve(curve, settings), as_json, plot, report=delivery.report
    )


def conductivity(
    length: Annotated[list[str], typer.Option(help='Of the thick specimen, like "3.45 mm".')],
    diameter: Annotated[list[str], typer.Option(help='Of the thick specimen, like "6.35 mm".')],
    mass: Annotated[list[str], typer.Option(help='Of the thick specimen, like "127.0 mg".')],
    specific_heat: Annotated[list[str], typer.Option(help='From the thin specimen, like "1.20 J/(g K)".')],
    heat_capacity: Annotated[
        list[str] | None, typer.Option(help='The thick one\'s apparent one, like "61.65 mJ/K".')
    ] = None,
    observed: Annotated[
        list[str] | None, typer.Option(help='In its place, λo from Eq. 1, like "0.2821 W/(m K)".')
    ] = None,
    period: Annotated[str, typer.Option(help="Of the modulation.")] = "80 s",
    at: Annotated[str | None, typer.Option(metavar="T", help='The test\'s temperature, like "38.5C".')] = None,
    constant: Annotated[str | None, typer.Option(help='D, like "0.0165 W/(m K)".')] = None,
    calibrate: Annotated[
        bool, typer.Option("--calibrate", help="Find D: this is polystyrene, or --reference.")
    ] = False,
    reference: Annotated[str | None, typer.Option(help="The known conductivity, to calibrate on or to check.")] = None,
    report: ReportFile = None,
    as_json: Json = False,
) -> None:
    """Conductivity by ASTM E1952, from typed values. Repeat an option for duplicates."""
    from analysis.dsc.conductivity import Typed, check_performance, condition_warnings, from_typed
    from analysis.dsc.polymers import POLYMERS

    delivery = Delivery("Thermal conductivity", [], as_json, None, report)
    if bool(heat_capacity) == bool(observed):
        raise InputError("give either --heat-capacity or --observed")
    if calibrate == (constant is not None):
        raise InputError("give either --constant, or --calibrate to find it")
    for text in mass:
        parse_specimen_mass("--mass", text)
    columns = _columns(
        ("--length", units.LENGTH, length),
        ("--diameter", units.LENGTH, diameter),
        ("--mass", units.MASS, mass),
        ("--specific-heat", units.SPECIFIC_HEAT, specific_heat),
        ("--heat-capacity", units.HEAT_CAPACITY, heat_capacity)
        if heat_capacity
        else ("--observed", units.CONDUCTIVITY, observed or []),
    )
    specimens = [
        Typed(a, b, c, d, *((e, None) if heat_capacity else (None, e))) for a, b, c, d, e in zip(*columns, strict=True)
    ]
    period_s = parse_positive("--period", units.DURATION, period) or 0.0
    at_K = parse_positive("--at", units.TEMPERATURE, at)
    known = parse_positive("--reference", units.CONDUCTIVITY, reference)
    if constant is None:
        table = POLYMERS["polystyrene"].conductivity_W_per_m_K
        if not (known := known or (table.at(at_K) if at_K and table.covers(at_K) else None)):
            raise InputError("--calibrate needs --at, from -13 to 97 °C for polystyrene, or else --reference")
        findings = from_typed(specimens, period_s, reference_W_per_m_K=known)
    else:
        with located("--constant"):
            findings = from_typed(specimens, period_s, constant_W_per_m_K=units.CONDUCTIVITY.parse(constant))
        if known:
            check_performance(findings, findings.results.get("conductivity"), known, "the specimen")
    findings.warnings += condition_warnings(at_K, period_s)
    delivery.conclude(findings, "calibration_constant" if calibrate else "conductivity")


def _columns(*options: tuple[str, units.Kind, list[str]]) -> list[list[float]]:
    """A value that is given once holds for every determination."""
    count, columns = max(len(texts) for *_, texts in options), []
    for option, kind, texts in options:
        if len(texts) not in (1, count):
            raise InputError(
                f"{option} is given {len(texts)} times for {count} determinations. Give it once, or for each"
            )
        values = [parse_positive(option, kind, text) or 0.0 for text in texts]
        if not all(1e-9 < value < 1e6 for value in values):
            raise InputError(f"{option} is far outside what a DSC specimen can have. Check its unit")
        columns.append(values * (count // len(texts)))
    return columns
