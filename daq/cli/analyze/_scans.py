"""Peaks, glass transitions, and a run's own analysis."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis import units
from analysis.errors import InputError
from analysis.findings import Findings
from daq.cli._options import Json, RunPath, parse_positive
from daq.cli._output import PlotFile
from daq.cli.analyze._curves import Sources, analyse_each, with_file_options
from daq.cli.analyze._delivery import Delivery, ReportFile
from daq.cli.analyze._options import given, parse_uncertainty
from daq.cli.analyze._scan_options import (
    BaselineName,
    Calibrating,
    CalibrationFile,
    From,
    Gas,
    Pan,
    Segment,
    SmoothingName,
    To,
    UHeatFlow,
    UMass,
    UTemperature,
    from_run,
    load_calibration,
    parse_baseline,
    parse_limits,
    parse_smoothing,
)

if TYPE_CHECKING:
    from analysis.dsc.curve import Curve
    from analysis.dsc.files import FileOptions
    from analysis.dsc.peaks import SignalErrors


@with_file_options
def peak(
    sources: Sources,
    start: From = None,
    stop: To = None,
    baseline: BaselineName = None,
    segment: Segment = None,
    near: Annotated[str | None, typer.Option(metavar="T", help="In place of limits: find the peak near here.")] = None,
    smoothing: SmoothingName = None,
    flank: Annotated[
        str | None, typer.Option(metavar="DT", help='The baseline is fitted this far outside each limit, like "2 K".')
    ] = None,
    calibration: CalibrationFile = None,
    gas: Gas = None,
    pan: Pan = None,
    u_temperature: UTemperature = None,
    u_heat_flow: UHeatFlow = None,
    u_mass: UMass = None,
    accuracy: Annotated[str | None, typer.Option(metavar="DT", help='The maker\'s bound, like "0.1 K".')] = None,
    precision: Annotated[str | None, typer.Option(metavar="DT", help='Likewise, like "0.01 K".')] = None,
    baseline_reproducibility: Annotated[
        str | None, typer.Option(metavar="POWER", help='Likewise, like "0.01 mW".')
    ] = None,
    draws: Annotated[int, typer.Option(metavar="N", min=100, max=1_000_000, help="Of the Monte Carlo.")] = 10_000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Likewise.")] = 1,
    plot: PlotFile = None,
    report: ReportFile = None,
    as_json: Json = False,
    *,
    options: "FileOptions",
) -> None:
    """A transition's onset, peak, end and enthalpy."""
    from analysis.dsc.peaks import PeakSettings, SignalErrors, analyse_peak

    delivery = Delivery("Peak analysis", [*sources, calibration], as_json, plot, report)
    limits_K, near_K = parse_limits(start, stop), parse_positive("--near", units.TEMPERATURE, near)
    if limits_K and near_K:
        raise InputError("--near is for finding the limits. Give it or --from and --to, not both")
    typed = given(
        segment=segment,
        baseline=parse_baseline(baseline),
        smoothing=parse_smoothing(smoothing),
        flank_K=parse_positive("--flank", units.TEMPERATURE_DIFFERENCE, flank),
    )
    if limits_K or near_K:
        typed |= {"limits_K": limits_K, "near_K": near_K, "segment": segment}
    errors = _typed_errors(u_temperature, u_heat_flow, u_mass)
    if accuracy or precision or baseline_reproducibility:
        maker = SignalErrors.from_specification(
            parse_uncertainty("--accuracy", units.TEMPERATURE_DIFFERENCE, accuracy) or 0.0,
            parse_uncertainty("--precision", units.TEMPERATURE_DIFFERENCE, precision) or 0.0,
            parse_uncertainty("--baseline-reproducibility", units.POWER, baseline_reproducibility) or 0.0,
        )
        errors["heat_flow_W"] = maker.heat_flow_W
        if maker.temperature_K:
            errors["temperature_K"] = math.hypot(errors.get("temperature_K", 0.0), maker.temperature_K)
    calibrating = Calibrating(calibration, gas, pan)

    def analyse(curve: "Curve") -> Findings:
        run = from_run(curve)
        findings = analyse_peak(
            curve,
            replace(run.peak if run else PeakSettings(), **typed),
            _errors_of(curve, errors),
            calibration=calibrating.calibration(curve),
            conditions=calibrating.conditions(curve),
            draws=draws,
            seed=seed,
        )
        return calibrating.note(findings, curve)

    analyse_each(sources, options, analyse, as_json, plot, needs="onset", report=delivery.report)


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
    report: ReportFile = None,
    as_json: Json = False,
    *,
    options: "FileOptions",
) -> None:
    """A glass transition's midpoint, onset, end and step."""
    from analysis.dsc.glass import analyse_glass_transition

    delivery = Delivery("Glass transition", [*sources, calibration], as_json, plot, report)
    limits_K, errors = parse_limits(start, stop), _typed_errors(u_temperature, u_heat_flow, u_mass)
    calibrating = Calibrating(calibration, gas, pan)

    def analyse(curve: "Curve") -> Findings:
        run = None if limits_K else from_run(curve)
        findings = analyse_glass_transition(
            curve,
            run.glass.limits_K if run else limits_K,
            _errors_of(curve, errors),
            segment=run.glass.segment if run and segment is None else segment,
            calibration=calibrating.calibration(curve),
            conditions=calibrating.conditions(curve),
        )
        return calibrating.note(findings, curve)

    analyse_each(sources, options, analyse, as_json, plot, needs="midpoint", report=delivery.report)


def run(
    folder: RunPath,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE|RUN", help="A DSC calibration, in place of the run's own.")
    ] = None,
    plot: PlotFile = None,
    report: ReportFile = None,
    as_json: Json = False,
) -> None:
    """A run's own analysis again, from its readings. The run is not changed."""
    from daq.reanalysis.scans import reanalyse_run

    delivery = Delivery(f"Analysis of {folder.resolve().name}", [folder, calibration], as_json, plot, report)
    delivery.conclude(reanalyse_run(folder, load_calibration(calibration) if calibration else None))


def _typed_errors(temperature: str | None, heat_flow: str | None, mass: str | None) -> dict[str, float]:
    return given(
        temperature_K=parse_uncertainty("--u-temperature", units.TEMPERATURE_DIFFERENCE, temperature),
        heat_flow_gain=parse_uncertainty("--u-heat-flow", units.SHARE, heat_flow),
        mass_kg=parse_uncertainty("--u-mass", units.MASS, mass),
    )


def _errors_of(curve: "Curve", typed: dict[str, float]) -> "SignalErrors":
    from analysis.dsc.peaks import SignalErrors

    if curve.nominal_mass and typed.get("mass_kg"):
        raise InputError(f"{curve.source}: does not say the mass, and --u-mass needs it. Give --mass too")
    run = from_run(curve)
    return replace(run.errors if run else SignalErrors(), **typed)
