"""Peaks and glass transitions."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from analysis import units
from analysis.errors import InputError
from analysis.findings import Findings
from daq.cli._curves import Sources, analyse_each, with_file_options
from daq.cli._options import Json, parse_positive
from daq.cli._output import PlotFile
from daq.cli._scan_options import (
    Calibrating,
    CalibrationFile,
    From,
    Gas,
    Pan,
    Segment,
    To,
    UHeatFlow,
    UMass,
    UTemperature,
    parse_limits,
    signal_errors,
)

if TYPE_CHECKING:
    from analysis.dsc.baselines import Baseline
    from analysis.dsc.curve import Curve
    from analysis.dsc.files import FileOptions

BaselineName = Annotated[
    str | None,
    typer.Option("--baseline", metavar="SHAPE", help="linear (the default), sigmoidal, sigmoidal-horizontal, stepped."),
]


@with_file_options
def peak(
    sources: Sources,
    start: From = None,
    stop: To = None,
    baseline: BaselineName = None,
    segment: Segment = None,
    near: Annotated[str | None, typer.Option(metavar="T", help="In place of limits: find the peak near here.")] = None,
    smoothing: Annotated[
        str | None,
        typer.Option(
            metavar="METHOD",
            help="none, boxcar:POINTS[:PASSES], binomial:PASSES or savitzky-golay:POINTS[:ORDER]. "
            "By default the least that the noise needs.",
        ),
    ] = None,
    flank: Annotated[
        str | None, typer.Option(metavar="DT", help='The baseline is fitted this far outside each limit, like "2 K".')
    ] = None,
    calibration: CalibrationFile = None,
    gas: Gas = None,
    pan: Pan = None,
    u_temperature: UTemperature = None,
    u_heat_flow: UHeatFlow = None,
    u_mass: UMass = None,
    draws: Annotated[int, typer.Option(metavar="N", min=100, max=1_000_000, help="Of the Monte Carlo.")] = 10_000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Likewise.")] = 1,
    plot: PlotFile = None,
    as_json: Json = False,
    *,
    options: "FileOptions",
) -> None:
    """A transition's onset, peak, end and enthalpy, with Monte Carlo uncertainties."""
    from analysis.dsc.peaks import PeakSettings, SignalErrors, Smoothing, analyse_peak

    limits_K, near_K = parse_limits(start, stop), parse_positive("--near", units.TEMPERATURE, near)
    if limits_K and near_K:
        raise InputError("--near is for finding the limits. Give it or --from and --to, not both")
    try:
        chosen = Smoothing.parse(smoothing) if smoothing else None
    except InputError as error:
        raise InputError(f"--smoothing: {error}") from None
    flank_K = parse_positive("--flank", units.TEMPERATURE_DIFFERENCE, flank)
    settings = PeakSettings(limits_K, near_K, segment, parse_baseline(baseline) or "linear", chosen, flank_K)
    errors, calibrating = signal_errors(u_temperature, u_heat_flow, u_mass), Calibrating(calibration, gas, pan)

    def analyse(curve: "Curve") -> Findings:
        return analyse_peak(
            curve,
            settings,
            SignalErrors(**errors),
            calibration=calibrating.calibration(curve),
            conditions=calibrating.conditions(curve),
            draws=draws,
            seed=seed,
        )

    analyse_each(sources, options, analyse, as_json, plot, needs="onset")


@with_file_options
def glass_transition(
    sources: Sources,
    start: From = None,
    stop: To = None,
    segment: Segment = None,
    calibration: CalibrationFile = None,
    gas: Gas = None,
    pan: Pan = None,
    u_temperature: UTemperature = None,
    u_heat_flow: UHeatFlow = None,
    u_mass: UMass = None,
    plot: PlotFile = None,
    as_json: Json = False,
    *,
    options: "FileOptions",
) -> None:
    """A glass transition's midpoint, onset, end and step in heat capacity."""
    from analysis.dsc.glass import analyse_glass_transition
    from analysis.dsc.peaks import SignalErrors

    limits_K = parse_limits(start, stop)
    errors, calibrating = signal_errors(u_temperature, u_heat_flow, u_mass), Calibrating(calibration, gas, pan)

    def analyse(curve: "Curve") -> Findings:
        return analyse_glass_transition(
            curve,
            limits_K,
            SignalErrors(**errors),
            segment=segment,
            calibration=calibrating.calibration(curve),
            conditions=calibrating.conditions(curve),
        )

    analyse_each(sources, options, analyse, as_json, plot, needs="midpoint")


def parse_baseline(text: str | None) -> "Baseline | None":
    from analysis.dsc.baselines import Baseline

    shapes: dict[str, Baseline] = {shape: shape for shape in get_args(Baseline)}
    if text is not None and text.lower() not in shapes:
        raise InputError(f'--baseline is "{text}". Give one of {", ".join(shapes)}')
    return shapes[text.lower()] if text else None


COMMANDS: dict[str, Callable[..., None]] = {"peak": peak, "glass-transition": glass_transition}
