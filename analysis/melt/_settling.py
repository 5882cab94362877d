"""How much of a recovery is still to come, while it is being watched."""

import math

import numpy as np

from analysis.melt._log import Trace
from analysis.melt._recovery import fit_recovery

_LEAST_READINGS = 16


def settling_time_s(readings: list[tuple[float, float]], pulse_end_s: float, tolerance_K: float) -> float:
    """How much longer to wait until less than `tolerance_K` remains. Zero if that is so already.

    An estimate that is not zero is only a time at which to ask again.
    """
    if len(readings) < _LEAST_READINGS:
        return 60.0
    trace = Trace(*np.array(readings).T)
    elapsed_s = float(trace.time_s[-1] - pulse_end_s)
    third, fourth = (
        trace.between(pulse_end_s + start * elapsed_s, pulse_end_s + (start + 0.25) * elapsed_s + 1e-6).temperature_K
        for start in (0.5, 0.75)
    )
    if min(len(third), len(fourth)) < 3:
        return elapsed_s / 4
    # Whatever the fit says: a recovery that is just within tolerance falls by four times that between these quarters.
    if np.median(third) - np.median(fourth) > 5 * tolerance_K + 3 * np.std(np.diff(fourth)) / math.sqrt(len(fourth)):
        return elapsed_s / 10
    noise_K = max(float(np.median(np.abs(np.diff(fourth)))) / 0.954, 1e-6)
    recovery = fit_recovery(trace, pulse_end_s, float(np.median(fourth)), noise_K)
    remaining_K = float(recovery.excess_K(np.array([elapsed_s]))[0]) if recovery else 0.0
    if recovery is None or remaining_K <= tolerance_K:
        return 0.0
    return max(recovery.slow_time_s * math.log(remaining_K / tolerance_K), 30.0)
