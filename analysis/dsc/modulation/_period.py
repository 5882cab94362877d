"""The period of a modulation, from the signal alone."""

import numpy as np

from analysis.dsc.modulation._signals import Signal

_LEAST_PERIODS, _LEAST_ROWS_PER_PERIOD = 4, 4
_MOST_ROWS, _PADDING = 2**17, 16
_PROMINENCE = 10.0


def find_period(signal: Signal) -> float | None:
    """None unless one line stands well out of the spectrum on both its sides, as that of a transition does not."""
    if (count := min(len(signal.time_s), _MOST_ROWS)) < 2 * _LEAST_PERIODS * _LEAST_ROWS_PER_PERIOD:
        return None
    time_s, step_s = np.linspace(signal.time_s[0], signal.time_s[-1], count, retstep=True)
    values = np.interp(time_s, *signal)
    values = values - np.polynomial.Polynomial.fit(time_s, values, 2)(time_s)
    size = 2 ** int(np.log2(count * _PADDING))
    amplitudes = np.abs(np.fft.rfft(values * np.hanning(count), size)) * 4 / count
    # Weighing by frequency keeps slow drifts from winning, and its root keeps the ripple of rounding from doing so.
    lines = np.arange(_LEAST_PERIODS * size // count, size // _LEAST_ROWS_PER_PERIOD)
    line = int(lines[np.argmax(amplitudes[lines] * np.sqrt(lines))])
    reach = size // count  # the weights shift the top by less than the spectrum's resolution
    line += int(np.argmax(amplitudes[line - reach : line + reach + 1])) - reach
    near, far = (max(round(share * line), bins * size // count) for share, bins in ((0.05, 2), (0.3, 3)))
    beside = max(np.median(amplitudes[line - far : line - near]), np.median(amplitudes[line + near : line + far]))
    digit = float(np.diff(np.unique(signal.value)).min(initial=np.ptp(signal.value)))
    if amplitudes[line] <= max(_PROMINENCE * beside, digit, 1e-9 * np.abs(signal.value).max()):
        return None
    before, top, after = amplitudes[line - 1 : line + 2]
    if top <= max(before, after):
        return None
    return float(size * step_s / (line + (before - after) / (2 * (before - 2 * top + after))))
