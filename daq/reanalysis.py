"""Analysing a stored run again, with other settings or a newer calibration."""

from analysis.errors import InputError
from analysis.its90 import OutOfRangeError
from analysis.melt import HeatPulse, Trace
from daq.config import ConfigFile, Rig, load_rig, load_stored
from daq.store import RunReader
from protocols import Findings, Segment
from protocols.melt_analyser import MeltAnalyser
from protocols.step_melt import StepMelt


def reanalyse_melt(
    run: RunReader,
    *,
    newer_rig: ConfigFile | None = None,
    exponent: float | None = None,
    fit_from: float | None = None,
    fit_to: float | None = None,
    enthalpy_J: float | None = None,
    heat_capacity_J_per_K: float | None = None,
) -> Findings:
    """With no arguments, this gives what the run itself gave."""
    _, rig, _, procedure = load_stored(run)
    if not isinstance(procedure, StepMelt):
        raise InputError(f'{run.folder}: is a run of "{procedure.protocol}", not a step-melt')
    fit, cell = procedure.analysis, rig.cell
    analyser = MeltAnalyser(
        fit.exponent if exponent is None else exponent,
        fit.fit_from if fit_from is None else fit_from,
        fit.fit_to if fit_to is None else fit_to,
        cell.model_copy(
            update={
                "enthalpy": enthalpy_J or cell.enthalpy,
                "heat_capacity": heat_capacity_J_per_K or cell.heat_capacity,
            }
        ),
        _Recalibrated(run, rig, newer_rig) if newer_rig else run,
    )
    segments = run.events(kind="segment")
    findings = analyser(Segment(**segments[-1].data)) if segments else None
    findings = findings or Findings(warnings=["No result: the run has not completed a step."])
    state = run.state()
    state.findings = {"warnings": findings.warnings}
    findings.warnings = state.warnings + ["The run has not ended."] * (state.ending is None)
    return findings


class _Recalibrated:
    """The run's resistances, through the thermometers and the reference resistor of another rig file."""

    def __init__(self, run: RunReader, stored: Rig, newer_file: ConfigFile) -> None:
        self._run = run
        self._file = newer_file
        self._rig = newer = load_rig(newer_file)
        for name in ("cell", "bath"):
            if newer.thermometers[name].serial != (serial := stored.thermometers[name].serial):
                raise newer_file.error(f"thermometers.{name}.serial", f'is not "{serial}", which the run was made with')
        was, now = (getattr(rig.bridge, "reference_resistance", None) for rig in (stored, newer))
        self._scale = now / was if was and now else 1.0

    def pulses(self) -> list[HeatPulse]:
        return self._run.pulses()

    def trace(self, channel: str, after_s: float, until_s: float) -> Trace:
        time_s, values = self._run.trace(channel, after_s, until_s, raw=True)
        calibration = self._rig.thermometers[channel].calibration
        try:
            values[:] = [calibration.temperature_K(ohms * self._scale) for ohms in values.tolist()]
        except OutOfRangeError as error:
            raise self._file.error(f"thermometers.{channel}", str(error)) from None
        return Trace(time_s, values)
