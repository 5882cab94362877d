"""The return to equilibrium after a heat pulse on the plateau: one or two decaying exponentials."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from analysis.melt._log import Array, Trace

_LEAST_RATIO = 2.5  # time constants closer than this cannot be told apart
_LEAST_SIGNAL_TO_NOISE = 20
_F_TO_ADD_SLOW_TERM = 10
_SPARSEST_S = 100.0


@dataclass(frozen=True)
class Recovery:
    """Amplitudes are those at the end of the pulse. The slow one is zero where one exponential fits.

    Unless `seen_from_start`, the readings came too late or too seldom, and the "fast" term may be the slow one.
    """

    fast_amplitude_K: float
    fast_time_s: float
    slow_amplitude_K: float
    slow_time_s: float
    seen_from_start: bool

    def excess_K(self, since_pulse_s: Array) -> Array:
        fast = self.fast_amplitude_K * np.exp(-since_pulse_s / self.fast_time_s)
        return fast + self.slow_amplitude_K * np.exp(-since_pulse_s / self.slow_time_s)

    def area_after(self, since_pulse_s: float) -> float:
        terms = (self.fast_amplitude_K, self.fast_time_s), (self.slow_amplitude_K, self.slow_time_s)
        return sum(amplitude_K * time_s * math.exp(-since_pulse_s / time_s) for amplitude_K, time_s in terms)


def fit_recovery(after: Trace, pulse_end_s: float, settled_K: float, noise_K: float) -> Recovery | None:
    """None where the readings do not resolve a recovery: too sparse, too noisy, or no overshoot."""
    time, excess = after.time_s - pulse_end_s, after.temperature_K - settled_K
    # A thermometer's lag delays the peak. The median keeps a stray reading from being taken for it.
    early = np.lib.stride_tricks.sliding_window_view(excess[: max(len(time) // 4, 3)], 3)
    first = int(np.argmax(np.median(early, axis=1)))
    time, excess = time[first:], excess[first:]
    peak = float(np.median(excess[:3]))
    # A slow recovery that is faint in each reading is still plain in their sum.
    leading = excess[: max(len(time) // 10, 3)]
    signal = max(peak, float(np.median(leading)) * math.sqrt(len(leading)))
    if peak <= 0 or signal < _LEAST_SIGNAL_TO_NOISE * noise_K:
        return None
    # The resistance grows as the pulse's heat melts the sample: an error of second order in the excess.
    weight = 1 / np.hypot(noise_K, 0.2 * excess**2 / peak)
    spacing = max(float(np.median(np.diff(time[:6]))), 1e-3)
    shortest, longest = spacing / 4, float(time[-1]) / 2
    if longest < 4 * _LEAST_RATIO * shortest:
        return None

    kept = np.ones(len(time), dtype=bool)
    for _ in range(2):
        times, amplitudes = _best_fit(time[kept], excess[kept], weight[kept], shortest, longest)
        misfit = np.abs(excess - _basis(time, times) @ amplitudes) * weight
        kept = misfit < 8 * max(float(np.quantile(misfit, 0.9)), 1.0)
        if kept.all():
            break
    if len(times) == 2 and times[0] < 1.5 * shortest:  # too fast to time, but the slow term stands
        return Recovery(float(amplitudes[2]), float(times[1]), 0.0, float(times[1]), seen_from_start=False)
    if amplitudes[1] <= 0 or times[0] < 1.5 * shortest:
        return None
    slow_amplitude = float(amplitudes[2]) if len(times) == 2 else 0.0
    fast_s = float(times[0])
    seen = time[0] <= max(fast_s / 2, 1.5 * spacing) and spacing <= max(_SPARSEST_S, fast_s / 3)
    return Recovery(float(amplitudes[1]), fast_s, slow_amplitude, float(times[-1]), bool(seen))


def _basis(time: Array, time_constants: Array) -> Array:
    return np.column_stack([np.ones_like(time), np.exp(-time[:, None] / time_constants)])


def _best_fit(time: Array, excess: Array, weight: Array, shortest: float, longest: float) -> tuple[Array, Array]:
    """The time constants, and the amplitudes of a constant and of each exponential."""

    def solve(log_times: Array) -> tuple[Array, Array]:
        basis = _basis(time, np.exp(log_times)) * weight[:, None]
        amplitudes = np.asarray(np.linalg.lstsq(basis, excess * weight, rcond=None)[0], dtype=float)
        return amplitudes, basis @ amplitudes - excess * weight

    def misfit(log_times: Array) -> Array:
        return solve(log_times)[1]

    def fit(terms: int) -> tuple[Array, Array, float]:
        bounds = np.log(shortest), np.log(longest)
        grid = np.linspace(*bounds, 14)[1:-1]
        starts = [np.array(start) for start in itertools.combinations(grid, terms)]
        start = min(starts, key=lambda log_times: float(np.sum(misfit(log_times) ** 2)))
        found = least_squares(misfit, start, bounds=bounds, loss="soft_l1", f_scale=4)
        log_times = np.sort(found.x)
        return np.exp(log_times), solve(log_times)[0], float(found.cost)

    single_time, single, single_cost = fit(1)
    double_times, double, double_cost = fit(2)
    significant = (single_cost - double_cost) / 2 > _F_TO_ADD_SLOW_TERM * double_cost / max(len(time) - 5, 1)
    if significant and double_times[1] > _LEAST_RATIO * double_times[0] and double[1] > double[2] > 0:
        return double_times, double
    return single_time, single
