"""The peak's Monte Carlo and the zero-rate model: python -m benchmarks.dsc_analysis [SEEDS]

The peer of the Monte Carlo is the direct way, which perturbs, smooths, fits and integrates the whole curve for every
draw, with scipy. It is timed on a tenth of the draws.
"""

import resource
import sys
import time

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.dsc.peaks import PeakSettings, SignalErrors, analyse_peak
from tests.analysis.published import NIST, departures, nist_zero_rate
from tests.analysis.scans import gaussian, scan

POINTS = DRAWS = 10_000
ERRORS = SignalErrors(temperature_K=0.06, heat_flow_gain=0.012)


def timed(function, *arguments, **options):
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*arguments, **options)
    return result, time.perf_counter() - wall, time.process_time() - cpu


def direct(curve, draws):
    """The standard deviations of onset (K) and area (mJ), with a stepped baseline."""
    random, time_s, found = np.random.default_rng(1), curve.time_s, []
    for _ in range(draws):
        temperature_K = curve.temperature_K + random.uniform(-1, 1) * 3**0.5 * ERRORS.temperature_K
        smooth_W = flow_W = curve.heat_flow_W * (1 + random.uniform(-1, 1) * 3**0.5 * ERRORS.heat_flow_gain)
        for _ in range(3):
            smooth_W = uniform_filter1d(smooth_W, 81)
        start, stop = np.searchsorted(time_s, [random.uniform(12, 30), random.uniform(126, 144)])
        before, after = (
            np.polyval(np.polyfit(time_s[rows], flow_W[rows], 1), time_s)
            for rows in (slice(start - 750, start), slice(stop, stop + 750))
        )
        baseline_W = np.where(np.arange(POINTS) <= smooth_W.argmax(), before, after)
        slopes = np.gradient(smooth_W - before, time_s)
        row = start + slopes[start:stop].argmax()
        onset_K = np.interp(time_s[row] - (smooth_W - before)[row] / slopes[row], time_s, temperature_K)
        found.append((onset_K, 1e3 * np.trapezoid((flow_W - baseline_W)[start:stop], time_s[start:stop])))
    return np.std(found, axis=0)


def main(seeds="5"):
    curve, met = scan(gaussian(step_W=2e-4), 417, 443, rows=POINTS, noise_W=2e-6), []
    for baseline in ("linear", "sigmoidal", "stepped"):
        findings, wall, cpu = timed(analyse_peak, curve, PeakSettings((420, 440), baseline=baseline), ERRORS)
        onset, area = findings.results["onset"], findings.results["area"]
        print(f"Monte Carlo, {baseline}: {wall:.2f} s (CPU {cpu:.2f} s); u {onset.u:.4f} K and {area.u:.3f} mJ")
        met.append(wall < 10)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"Peak memory of the process: {megabytes:.0f} MB")
    (u_K, u_mJ), wall, cpu = timed(direct, curve, DRAWS // 10)
    print(f"The direct way, stepped: {10 * wall:.0f} s (CPU {10 * cpu:.0f} s); u {u_K:.4f} K and {u_mJ:.3f} mJ")

    for column in NIST:
        runs = [timed(nist_zero_rate, column, seed=seed) for seed in range(1, int(seeds) + 1)]
        in_value, in_bounds = np.max([departures(column, findings) for findings, _, _ in runs], axis=0)
        wall, cpu = np.max([run[1:] for run in runs], axis=0)
        print(
            f"Zero rate, {column}, worst of {seeds} seeds: {wall:.1f} s (CPU {cpu:.1f} s); off NIST's table by "
            f"{in_value:.3f} in value or u, and {in_bounds:.3f} in the bounds"
        )
        met.append(in_value <= 0.015 and in_bounds <= 0.03 and wall < 10)
    sys.exit(not (all(met) and megabytes < 500))


if __name__ == "__main__":
    main(*sys.argv[1:])
