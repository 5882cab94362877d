"""From the runs to the curve, and to a budget at each temperature asked for."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from analysis.dsc.calibration import Calibration, Conditions
from analysis.dsc.curve import Curve
from analysis.dsc.heat_capacity._budget import Signal, specific_heat_budget
from analysis.dsc.heat_capacity._displays import ROLES, UNIT, plots_of, report_listing
from analysis.dsc.heat_capacity._ramps import Ramp, check_programs, on_clock_of, ramps_of
from analysis.dsc.materials import SAPPHIRE_RANGE_K, SAPPHIRE_RELATIVE_U, SAPPHIRE_SOURCE, sapphire_specific_heat
from analysis.errors import InputError
from analysis.findings import Findings
from analysis.quantity import Quantity
from analysis.units import celsius

_REACH_K = 1.0
_LEAST_SETTLING_S = 60.0
_CURVE_POINTS = 120


@dataclass(frozen=True)
class HeatCapacityErrors:
    """Standard uncertainties that the runs cannot show.

    The two repeatabilities are the standard deviations of one run's signal, and stand in where there are no replicates.
    `pan_J_per_K` is how well each of the three pans matches the others. `relative` names any further relative
    uncertainties of the result.
    """

    sample_mass_kg: float = 0.0
    sapphire_mass_kg: float = 0.0
    temperature_K: float = 0.0
    blank_repeatability_W: float = 0.0
    repeatability_W: float = 0.0
    pan_J_per_K: float = 0.0
    sapphire_relative: float = SAPPHIRE_RELATIVE_U
    relative: Mapping[str, float] = field(default_factory=dict)


def analyse_heat_capacity(
    blanks: Sequence[Curve],
    sapphires: Sequence[Curve],
    samples: Sequence[Curve],
    report_K: Sequence[float] = (),
    errors: HeatCapacityErrors | None = None,
    *,
    method: Literal["isothermal", "ratio"] | None = None,
    segment: int | None = None,
    settling_s: float | None = None,
    by_time: bool = False,
    calibration: Calibration | None = None,
    conditions: Conditions | None = None,
) -> Findings:
    """Gives `specific_heat` at the first of `report_K`, by default in the middle of the range.

    Each list holds replicates. `details["report"]` has the value and budget at each of `report_K`, and
    `details["curve"]` the whole curve. By default the isothermal correction is made if every ramp has its isotherms.
    The first `settling_s` of each ramp are left out: by default as long as the sapphire's signal takes to settle
    after a ramp, and 60 s at least. Of a `calibration` only the temperature matters.
    `by_time` pairs the runs' rows by their times, on the first sapphire run's temperatures.
    """
    errors, findings = errors or HeatCapacityErrors(), Findings()
    curves_of = [blanks, sapphires, samples]
    _check_runs(curves_of)
    if by_time:
        curves_of = [
            [on_clock_of(sapphires[0], curve, segment, findings.warnings) for curve in own] for own in curves_of
        ]
    runs = _Runs(curves_of, errors, segment, calibration)
    lacking = [ramp.sweep.source for ramp in runs.every if not ramp.isotherms]
    if lacking and method == "isothermal":
        raise InputError(f"{lacking[0]}: has no isotherm before and after its ramp. Add them, or use the ratio method")
    if lacking and not method:
        findings.warnings.append(
            f"{lacking[0]} has no isotherm before and after its ramp, so offsets between the runs are not corrected."
        )
    isothermal = not lacking and method != "ratio"
    holds = [ramp.isotherms[1] for run in runs.ramps[1] for ramp in run if ramp.isotherms]
    if isothermal and any(hold.settling_s > 0.65 * hold.duration_s for hold in holds):
        findings.warnings.append("The signal has not settled by the end of an isotherm, so the correction is in doubt.")
    if settling_s is None:
        settling_s = max(statistics.median([hold.settling_s for hold in holds] or [0.0]), _LEAST_SETTLING_S)
    spans_K = runs.spans_K(settling_s)
    covered = ", ".join(f"{celsius(low_K, 1)} to {celsius(high_K, 1)}" for low_K, high_K in spans_K.values())

    count = max(_CURVE_POINTS // len(spans_K), 5)
    curves = [runs.at(step, np.linspace(*span_K, count).tolist(), isothermal) for step, span_K in spans_K.items()]
    if not any(curves):
        raise InputError(
            f"{sapphires[0].source} and {samples[0].source} do not both take more heat than the blank, "
            f"{blanks[0].source}. Check which run is which, and the sign of the heat flow"
        )
    if sum(map(len, curves)) < count * len(spans_K):
        findings.warnings.append(
            "The curve has gaps where the sapphire or the sample takes no more heat than the blank."
        )
    report: list[dict[str, Any]] = []
    for index, wanted_K in enumerate(report_K or [statistics.fmean(list(spans_K.values())[len(spans_K) // 2])]):
        steps = [step for step, (low_K, high_K) in spans_K.items() if low_K <= wanted_K <= high_K]
        if not steps or not (found := runs.at(steps[-1], [wanted_K], isothermal).get(wanted_K)):
            cause = "a run takes no more heat than the blank" if steps else f"the steady ramps cover only {covered}"
            findings.warnings.append(f"There is no heat capacity at {celsius(wanted_K, 1)}: {cause}.")
            continue
        result, budget = found.results["specific_heat"], found.details.get("budgets", {}).get("specific_heat")
        report.append({"temperature_K": wanted_K, "specific_heat": result.value, "u": result.u, "budget": budget})
        findings.listings += found.listings
        if index == 0:
            findings.results = found.results
            findings.details |= found.details | {"temperature_K": wanted_K}
        if calibration:
            doubts = calibration.warnings(conditions, runs.rates[steps[-1]], wanted_K)
            findings.warnings += [doubt for doubt in doubts if doubt not in findings.warnings]

    stand_ins = (errors.blank_repeatability_W, errors.repeatability_W, errors.repeatability_W)
    if single := [role for role, own, u in zip(ROLES, runs.ramps, stand_ins, strict=True) if len(own) < 2 and not u]:
        findings.warnings.append(
            f"The uncertainty leaves out the repeatability of the {', '.join(single)}, which is usually its largest "
            "part. Give replicate runs, or a known repeatability."
        )
    points = [(place_K, own.results["specific_heat"]) for curve in curves for place_K, own in curve.items()]
    findings.details |= {
        "method": "isothermal" if isothermal else "ratio",
        "replicates_of": {role: len(own) for role, own in zip(ROLES, runs.ramps, strict=True)},
        "settling_s": settling_s,
        "sapphire_source": SAPPHIRE_SOURCE,
        "report": report,
        "curve": [{"temperature_K": place_K, "specific_heat": cp.value, "u": cp.u} for place_K, cp in points],
    }
    findings.listings.insert(0, report_listing(report, isothermal))
    findings.plots += plots_of(runs.ramps, points, report)
    return findings


class _Runs:
    """`ramps[role][replicate][step]`, where the steps are the program's ramps."""

    def __init__(
        self,
        curves: list[Sequence[Curve]],
        errors: HeatCapacityErrors,
        segment: int | None,
        calibration: Calibration | None,
    ) -> None:
        self.errors, self.calibration = errors, calibration
        self.sapphire_mass = _mass("sapphire", curves[1], errors.sapphire_mass_kg)
        self.sample_mass = _mass("sample", curves[2], errors.sample_mass_kg)
        self.ramps = [[ramps_of(curve, segment) for curve in own] for own in curves]
        check_programs([run for own in self.ramps for run in own])
        self.rates = [ramp.rate_K_per_min for ramp in self.ramps[2][0]]
        if calibration:
            self.ramps = [
                [
                    ramps_of(
                        replace(curve, temperature_K=calibration.apply(curve, self.rates[0]).temperature_K), segment
                    )
                    for curve in own
                ]
                for own in curves
            ]
        self.every = [ramp for own in self.ramps for run in own for ramp in run]

    def spans_K(self, settling_s: float) -> dict[int, tuple[float, float]]:
        """For each step, what every run covers steadily."""
        spans_K = {}
        for step in range(len(self.rates)):
            lows_K, highs_K = zip(*(run[step].steady_K(settling_s) for own in self.ramps for run in own), strict=True)
            low_K, high_K = max(*lows_K, SAPPHIRE_RANGE_K[0]), min(*highs_K, SAPPHIRE_RANGE_K[1])
            if high_K - low_K > _REACH_K:
                spans_K[step] = (low_K, high_K)
        if not spans_K:
            raise InputError(
                f"{self.every[-1].sweep.source}: no ramp lasts beyond the {settling_s:g} s that it needs to settle, "
                "within sapphire's range. Use longer ramps, or a shorter settling time"
            )
        return spans_K

    def at(self, step: int, places_K: list[float], isothermal: bool) -> dict[float, Findings]:
        errors, rate = self.errors, self.rates[step]
        u_K = [
            math.hypot(
                errors.temperature_K, self.calibration.temperature(place, rate).u or 0 if self.calibration else 0
            )
            for place in places_K
        ]
        stand_ins = (errors.blank_repeatability_W, errors.repeatability_W, errors.repeatability_W)
        model_rate = self.ramps[2][0][step].rate_K_per_min
        signals = [
            _signals([run[step] for run in own], places_K, u_K, stand_in_W, model_rate, isothermal)
            for own, stand_in_W in zip(self.ramps, stand_ins, strict=True)
        ]
        found = {}
        for place_K, blank, sapphire, sample in zip(places_K, *signals, strict=True):
            if min(rate * (sapphire.value - blank.value), rate * (sample.value - blank.value)) > 0:
                reference = sapphire_specific_heat(place_K)
                found[place_K] = specific_heat_budget(
                    blank=blank,
                    reference=sapphire,
                    sample=sample,
                    reference_mass=self.sapphire_mass,
                    sample_mass=self.sample_mass,
                    reference_specific_heat=Quantity(reference, errors.sapphire_relative * reference, UNIT),
                    relative={**errors.relative, **self._pans(blank, sapphire, sample, reference)},
                    title=f"the specific heat capacity at {celsius(place_K, 1)}",
                )
        return found

    def _pans(self, blank: Signal, sapphire: Signal, sample: Signal, reference: float) -> dict[str, float]:
        """What pans of unequal mass do to the result. Replicates cannot show it, since each keeps its pan."""
        if not self.errors.pan_J_per_K:
            return {}
        in_sapphire = self.errors.pan_J_per_K / (reference * self.sapphire_mass.value / 1e3)
        in_sample = in_sapphire * (sapphire.value - blank.value) / (sample.value - blank.value)
        return {"pan mismatch": math.hypot(in_sample, in_sapphire, in_sample - in_sapphire)}


def _check_runs(curves: list[Sequence[Curve]]) -> None:
    for role, own in zip(ROLES, curves, strict=True):
        if not own:
            raise InputError(f"there is no {role} run. Heat capacity needs a blank, a sapphire and a sample run")
    every = [curve for own in curves for curve in own]
    for index, curve in enumerate(every):
        if curve.nominal_mass:
            raise InputError(
                f"{curve.source}: gives heat flow per gram and no mass, so it cannot be set against the other runs. "
                "Give the mass, or export the heat flow in mW"
            )
        if twin := next((own for own in every[:index] if np.array_equal(own.heat_flow_W, curve.heat_flow_W)), None):
            raise InputError(f"{curve.source}: holds the same readings as {twin.source}. Each run counts once")


def _mass(role: str, curves: Sequence[Curve], u_kg: float) -> Quantity:
    masses_kg = [curve.mass_kg or 0.0 for curve in curves]
    for curve, mass_kg in zip(curves, masses_kg, strict=True):
        if not mass_kg > 0:
            raise InputError(f"{curve.source}: the {role}'s mass is missing, and heat capacity needs it. Give the mass")
        if abs(mass_kg / masses_kg[0] - 1) > 0.002:
            raise InputError(
                f"{curve.source}: the {role}'s mass is {1e6 * mass_kg:.3f} mg, and {1e6 * masses_kg[0]:.3f} mg in "
                f"{curves[0].source}. Replicates are runs of one specimen: analyse others by themselves"
            )
    return Quantity(1e6 * statistics.fmean(masses_kg), 1e6 * u_kg, "mg")


def _signals(
    replicates: list[Ramp], places_K: list[float], u_K: list[float], stand_in_W: float, rate: float, isothermal: bool
) -> list[Signal]:
    """The replicates' mean. An offset does not follow the rate, so only corrected signals are brought to one `rate`."""
    scaled = [
        np.array(ramp.signal(np.array(places_K), _REACH_K, isothermal))
        * (rate / ramp.rate_K_per_min if isothermal else 1)
        for ramp in replicates
    ]
    levels_mW, noises_mW, slopes = 1e3 * np.stack(scaled, axis=1)
    count = len(replicates)
    if count > 1:
        u_mW = np.maximum(levels_mW.std(axis=0, ddof=1), noises_mW.mean(axis=0)) / math.sqrt(count)
    else:
        u_mW = np.maximum(noises_mW[0], 1e3 * stand_in_W)
    rows = np.stack([levels_mW.mean(axis=0), u_mW, np.abs(slopes.mean(axis=0)) * u_K], axis=1).tolist()
    return [Signal(level, u, of_temperature, count - 1 or math.inf) for level, u, of_temperature in rows]
