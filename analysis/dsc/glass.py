"""The glass transition: the step in heat capacity, and the temperature at half its height."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.contributions import Inputs, add_budget
from analysis.dsc.baselines import Lines, Stretch
from analysis.dsc.calibration import Calibration, Conditions
from analysis.dsc.curve import Array, Curve
from analysis.dsc.peaks import SignalErrors
from analysis.dsc.smoothing import Smoothing, noise_of
from analysis.dsc.sweeps import Sweep, choose_sweep
from analysis.errors import InputError
from analysis.findings import Findings, Listing, Plot, Series
from analysis.quantity import Quantity
from analysis.thinning import thinned
from analysis.units import ZERO_CELSIUS_K, celsius

_FLANK = 0.25
"""Of the distance between the limits."""
_LEAST_STEP = 5.0
"""In standard deviations of the noise."""
_END_POINTS = 21
_LOOSEST = 0.2
_SCALES = (1, 3)
"""Widths of smoothing, in 1/400 of the scan, under which a step is looked for."""


def analyse_glass_transition(
    curve: Curve,
    limits_K: tuple[float, float] | None = None,
    errors: SignalErrors | None = None,
    *,
    segment: int | None = None,
    calibration: Calibration | None = None,
    conditions: Conditions | None = None,
) -> Findings:
    """Gives `midpoint`, `onset`, `end` (K) and `heat_capacity_step` (J/(g K)).

    The limits lie on the glass's and the liquid's baseline; without them the clearest step is taken. The uncertainty
    holds the noise, the smoothing and the choice of limits, with `errors` and the `calibration`'s own.
    """
    errors, findings = errors or SignalErrors(), Findings()
    sweep = choose_sweep(curve, segment, limits_K or ())
    step = _Step(sweep, *sorted(map(sweep.time_at, limits_K))) if limits_K else _find_step(sweep)
    step, blurred = step.sharpened()
    rate, nominal = step.rate_K_per_min, step.figures(step.lines)
    factor, true = Quantity(1.0, None, ""), Quantity(float(nominal["midpoint"][0]), None, "K")
    if calibration:
        findings.warnings += calibration.warnings(conditions, rate, true.value)
        factor, true = calibration.heat_factor(true.value, rate), calibration.temperature(true.value, rate)
    correction_K = true.value - float(nominal["midpoint"][0])

    varied, noises = step.figures(step.varied_lines()), step.noises()
    smoother = blurred.figures(blurred.lines)
    for name in ("midpoint", "onset", "end", "heat_capacity_step"):
        inputs, value = Inputs(), float(nominal[name][0])
        spread = float(np.sqrt(np.mean((varied[name] - value) ** 2)))
        if name != "heat_capacity_step":
            result = calibration.temperature(value, rate).value if calibration else value
            result += inputs.add("end points", 0, spread, "K") + inputs.add("noise", 0, noises[name], "K")
            result += inputs.add("smoothing", 0, abs(float(smoother[name][0]) - value), "K")
            result += inputs.add("temperature signal", 0, errors.u_temperature_K(true.u or 0.0), "K")
            add_budget(findings, name, f"the {name}", result, "K", inputs)
            del findings.listings[1:]
        elif curve.mass_kg:
            result = 1e3 * value + inputs.add("end points", 0, 1e3 * spread, "mJ/K")
            result += inputs.add("noise", 0, 1e3 * noises[name], "mJ/K")
            u_factor = math.hypot(factor.u or 0.0, factor.value * errors.heat_flow_gain)
            result *= inputs.add("heat flow signal", factor.value, u_factor)
            result /= inputs.add("mass", 1e6 * curve.mass_kg, 1e6 * errors.mass_kg, "mg")
            add_budget(findings, name, "the step", result, "J/(g K)", inputs)
        else:
            findings.warnings.append("The sample's mass is missing, so the step is not given per gram. Give --mass.")

    if step.overshoot > 0.15:
        findings.warnings.append(
            f"The curve leaves the step's baselines by {step.overshoot:.0%} of its height. If that is enthalpy "
            "relaxation, it moves the midpoint: heat the sample a second time. If it is a melt, this is no glass."
        )
    if not step.parallel:
        findings.warnings.append(
            "The two baselines are far from parallel. Look at the plot: this may be a peak's edge."
        )
    if not step.straight:
        findings.warnings.append("The curve is not straight outside the limits, so the step depends on them.")
    findings.details |= {
        "segment": sweep.number,
        "limits_K": [limit_K + correction_K for limit_K in step.limits_K],
        "rate_K_per_min": rate,
        "step_mW": 1e3 * factor.value * step.height_W,
    }
    limits = " to ".join(celsius(limit_K, 2) for limit_K in findings.details["limits_K"])
    rows = [["Segment", f"{sweep.number}, at {rate:.3g} K/min"], ["Limits", limits], ["Midpoint", "at half height"]]
    findings.listings.insert(0, Listing("Glass transition", ["Setting", "Value"], rows))
    findings.plots.append(step.plot(correction_K - ZERO_CELSIUS_K, 1e3 * factor.value))
    return findings


@dataclass(frozen=True)
class _Spot:
    time_s: float
    heat_flow_W: float
    slope_W_per_s: float

    def crossing_s(self, lines: Lines) -> Array:
        """Where the tangent here meets each line."""
        return self.time_s + (lines.at(self.time_s) - self.heat_flow_W) / (self.slope_W_per_s - lines.slope_W_per_s)


class _Step:
    """With endothermic flow positive, the signal steps up in time, on heating and on cooling alike."""

    def __init__(self, whole: Sweep, start_s: float, stop_s: float, width: float | None = None) -> None:
        self._given = whole, start_s, stop_s
        self.limits_K = (whole.temperature_at(start_s), whole.temperature_at(stop_s))
        between = f"between {celsius(self.limits_K[0], 1)} and {celsius(self.limits_K[1], 1)}"
        if (inside := np.count_nonzero((whole.time_s > start_s) & (whole.time_s < stop_s))) < 8:
            raise InputError(f"{whole.source}: has only {inside} rows {between}. Widen the limits")
        self.rate_K_per_min = whole.rate_K_per_min(start_s, stop_s)
        near = whole.around(start_s, stop_s, _FLANK + 0.15)
        self.even = even = near.evenly(near.time_s[0], near.time_s[-1])
        self.start, self.stop = (int(np.abs(even.time_s - limit_s).argmin()) for limit_s in (0, stop_s - start_s))
        self.stretch = Stretch(even.time_s, even.heat_flow_W, max(int(_FLANK * (self.stop - self.start)), 2))
        self.lines = self.stretch.flanks(np.array([self.start]), np.array([self.stop]))
        self.noise_W = noise_of(near.heat_flow_W)

        self.smoothing = Smoothing.of_width(width or (self.stop - self.start) / 120)
        smooth_W = self.smoothing.apply(even.heat_flow_W)
        before_W, after_W = (line.at(even.time_s) for line in self.lines)
        rows = slice(self.start, self.stop + 1)
        absent = InputError(
            f"{whole.source}: there is no glass transition {between}: the heat capacity does not step up with "
            "temperature from one baseline to another. Check the limits, and the sign of the heat flow"
        )
        gaps_W = (after_W - before_W)[rows]
        if gaps_W.min() <= 0 or gaps_W.mean() <= _LEAST_STEP * self.noise_W:
            raise absent
        share = (smooth_W - before_W)[rows] / gaps_W
        # From the glass's side, so that a relaxation peak on the liquid's side is never taken for the step.
        from_glass = share if whole.direction > 0 else 1 - share[::-1]
        if not 0 < (half := int(np.argmax(from_glass >= 0.5))) < len(share) - 1:
            raise absent
        row = self.start + half if whole.direction > 0 else self.stop - half
        self.height_W = float(after_W[row] - before_W[row])
        self.overshoot = float(max(share.max() - 1, -share.min()) - 3 * self.noise_W / self.height_W)

        slopes = np.gradient(smooth_W, even.time_s)
        rising = np.flatnonzero((from_glass > 0.2) & (np.maximum.accumulate(from_glass) < 0.9))
        rising = np.union1d(self.start + rising if whole.direction > 0 else self.stop - rising, [row])
        steepest = int(rising[slopes[rising].argmax()])
        self.middle, self.inflection = (
            _Spot(float(even.time_s[at]), float(smooth_W[at]), float(slopes[at])) for at in (row, steepest)
        )
        if self.middle.slope_W_per_s <= max(line.slope_W_per_s[0] for line in self.lines):
            raise absent
        flank = self.stretch.flank
        astray_W = np.concatenate(
            [
                (smooth_W - before_W)[max(self.start - flank, 0) : self.start + 1],
                (smooth_W - after_W)[self.stop : self.stop + flank + 1],
            ]
        )
        self.straight = bool(np.sqrt(np.mean(astray_W**2)) < 0.01 * self.height_W + self.noise_W)
        self.parallel = bool(gaps_W.min() > 0.5 * gaps_W.max())

    def sharpened(self) -> tuple["_Step", "_Step"]:
        """With the least smoothing that the noise needs, and with twice its variance.

        Smoothing flattens the tangent in proportion to its variance, so the two differ by the first one's error.
        """
        slope_W = (self.inflection.slope_W_per_s - self.lines[0].slope_W_per_s[0]) * np.diff(self.even.time_s[:2])[0]
        rows = self.height_W / slope_W
        width = max(rows / 30, 0.5)
        while width < rows / 6 and self.noise_W * Smoothing.of_width(width).slope_noise() > 0.005 * slope_W:
            width *= 1.3
        try:
            return _Step(*self._given, width), _Step(*self._given, max(math.sqrt(2) * width, width + 0.5))
        except InputError:
            return self, self

    def figures(self, lines: tuple[Lines, Lines]) -> dict[str, Array]:
        """Temperatures in K and the step in J/K, for each pair of baselines."""
        before, after = lines
        mean = Lines((before.level_W + after.level_W) / 2, (before.slope_W_per_s + after.slope_W_per_s) / 2)
        middle_s = self.middle.crossing_s(mean)
        times_s = {
            "midpoint": middle_s,
            "onset": self.inflection.crossing_s(before),
            "end": self.inflection.crossing_s(after),
        }
        temperature_K = self.smoothing.apply(self.even.temperature_K)
        figures = {name: np.interp(time_s, self.even.time_s, temperature_K) for name, time_s in times_s.items()}
        return figures | {
            "heat_capacity_step": (after.at(middle_s) - before.at(middle_s)) * 60 / abs(self.rate_K_per_min)
        }

    def varied_lines(self) -> tuple[Lines, Lines]:
        """Every pair of limits within a tenth of their distance."""
        moves = np.round(np.linspace(-1, 1, _END_POINTS) * max((self.stop - self.start) / 10, 1)).astype(np.intp)
        return self.stretch.flanks(self.start + np.repeat(moves, _END_POINTS), self.stop + np.tile(moves, _END_POINTS))

    def looseness(self) -> float:
        """The share by which the step moves with its limits and with noise."""
        steps = self.figures(self.varied_lines())["heat_capacity_step"]
        return math.hypot(steps.std(), self.noises()["heat_capacity_step"]) / abs(float(steps.mean()))

    def noises(self) -> dict[str, float]:
        """White noise's part, through the two baselines carried to the middle, and through the tangent."""
        flank, step_s = self.stretch.flank + 1, float(self.even.time_s[1] - self.even.time_s[0])
        line_W = self.noise_W * math.sqrt((1 + 12 * (0.5 + 0.5 / _FLANK) ** 2) / flank)
        level_W = self.noise_W * float(np.linalg.norm(self.smoothing.kernel()))
        slope = self.inflection.slope_W_per_s - max(line.slope_W_per_s[0] for line in self.lines)
        tilt_W = self.height_W / 2 * self.noise_W * self.smoothing.slope_noise() / step_s / slope
        rate = abs(self.rate_K_per_min) / 60
        foot_K = math.hypot(line_W, level_W, tilt_W) * rate / slope
        middle_K = math.hypot(line_W / math.sqrt(2), level_W) * rate / slope
        return {
            "midpoint": middle_K,
            "onset": foot_K,
            "end": foot_K,
            "heat_capacity_step": math.sqrt(2) * line_W / rate,
        }

    def plot(self, offset_K: float, scale: float) -> Plot:
        even = self.even
        series = [thinned("Heat flow", even.temperature_K + offset_K, scale * even.heat_flow_W)]
        names = ("Glass", "Liquid")[:: even.direction]
        for name, line, rows in zip(names, self.lines, (slice(self.stop), slice(self.start, None)), strict=True):
            drawn = thinned(name, even.temperature_K[rows] + offset_K, scale * line.at(even.time_s[rows]), 20)
            series.append(replace(drawn, style="dashed"))
        figures = self.figures(self.lines)
        x = [float(figures[name][0]) + offset_K for name in ("onset", "end", "midpoint")]
        y = [scale * float(line.at(self.inflection.crossing_s(line))[0]) for line in self.lines]
        series.append(Series("Tangent", x[:2], y, "dashed"))
        series.append(Series("Onset, midpoint and end", x, [*y, scale * self.middle.heat_flow_W], "points"))
        return Plot("Glass transition", "Temperature / °C", "Heat flow, endothermic up / mW", series)


def _find_step(sweep: Sweep) -> _Step:
    """Tries each steep rise. A melt's edge is one too, but the signal falls back after it."""
    from scipy.signal import find_peaks

    even = sweep.evenly(sweep.time_s[0], sweep.time_s[-1])
    count, step_s, steps = len(even.time_s), float(even.time_s[1] - even.time_s[0]), []
    for scale in _SCALES:
        smoothing = Smoothing.of_width(scale * count / 400)
        slopes = np.gradient(smoothing.apply(even.heat_flow_W))
        least = 8 * noise_of(sweep.heat_flow_W) * smoothing.slope_noise()
        rows, found = find_peaks(slopes, prominence=least, width=1)
        for index in np.argsort(-found["prominences"])[:8]:
            tried = []
            for reach in (1.5, 2.2, 3.3, 5, 7.5):
                middle_s, reach_s = even.time_s[rows[index]], reach * found["widths"][index] * step_s
                if not even.time_s[0] < middle_s - 1.3 * reach_s < middle_s + 1.3 * reach_s < even.time_s[-1]:
                    break
                try:
                    step = _Step(sweep, middle_s - reach_s, middle_s + reach_s)
                except InputError:
                    continue
                if step.straight and step.parallel and step.overshoot < 2:
                    tried.append(step)
            if tried and (steadiest := min(tried, key=_Step.looseness)).looseness() < _LOOSEST:
                steps.append(steadiest)
        if steps:
            return max(steps, key=lambda step: step.height_W / (1 + max(step.overshoot, 0)))
    raise InputError(
        f"{sweep.source}: no glass transition was found from {sweep.range}: there is no step between two straight "
        "baselines. Give its limits, or check the segment and the sign of the heat flow"
    )
