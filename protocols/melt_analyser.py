"""Feeds a stored step-melt to the melting-curve analysis, step by step."""

from dataclasses import asdict

from analysis.melt import MeltResult, MeltSettings, StepSeries, Trace, evaluate_steps
from protocols._procedure import Cell, Findings, Record, Segment

_BATH_MARGIN_S = 600.0


class MeltAnalyser:
    def __init__(self, exponent: float, fit_from: float, fit_to: float, cell: Cell, record: Record) -> None:
        self._settings = MeltSettings(exponent, fit_from, fit_to, cell.plateau, cell.enthalpy, cell.heat_capacity)
        self._record = record
        self._series = StepSeries(self._read)

    def __call__(self, segment: Segment) -> Findings | None:
        if segment.step is None:
            return None
        pulses = [pulse for pulse in self._record.pulses() if pulse.start_s < segment.end_s]
        return melt_findings(evaluate_steps(self._series.steps(pulses, segment.end_s), pulses, self._settings))

    def _read(self, after_s: float, until_s: float) -> tuple[Trace, Trace]:
        return (
            self._record.trace("cell", after_s, until_s),
            self._record.trace("bath", after_s - _BATH_MARGIN_S, until_s),
        )


def melt_findings(melt: MeltResult) -> Findings:
    fraction = 1.0 if melt.melt_complete else min(melt.curve[-1].fraction, 1.0) if melt.curve else 0.0
    details = {
        "fits": {name: asdict(fit) for name, fit in melt.fits.items()},
        "curve": [asdict(point) for point in melt.curve],
    }
    return Findings(melt.results, melt.warnings, details, fraction)
