"""A time axis that rises strictly, from times that were rounded or from a rate."""

import numpy as np

from analysis.dsc.curve import Array

_UNEVEN_SHARE = 0.05
_INSTANT = 1e-3


def unrounded(times: Array) -> Array:
    """`times` never fall. Where an even sampling explains them to within their rounding, it takes their place."""
    steps = np.diff(times)
    if len(times) < 3 or not steps.any():
        return spread(times)
    if steps.all() and np.mean(np.abs(steps - np.median(steps)) > 0.01 * np.median(steps)) < _UNEVEN_SHARE:
        return times
    rows = np.arange(len(times)) - (len(times) - 1) / 2
    even = times.mean() + rows * (rows * times).sum() / (rows**2).sum()
    if np.abs(even - times).max() <= 0.6 * _resolution(times):
        return np.asarray(even)
    return spread(times)


def spread(times: Array) -> Array:
    """Rows that share a time are set evenly about it, over the least step that there is."""
    values, firsts, counts = np.unique(times, return_index=True, return_counts=True)
    if len(values) == len(times):
        return times
    width = float(np.diff(values).min()) if len(values) > 1 else _INSTANT
    first, count = np.repeat(firsts, counts), np.repeat(counts, counts)
    return times + ((np.arange(len(times)) - first + 0.5) / count - 0.5) * width


def from_rate(temperature_K: Array, rate_K_per_s: float) -> Array:
    """For one heating or cooling. Noise that takes the temperature back does not add to the time."""
    progress_K = (temperature_K - temperature_K[0]) * np.sign(temperature_K[-1] - temperature_K[0])
    return spread(np.maximum.accumulate(progress_K) / abs(rate_K_per_s))


def _resolution(times: Array) -> float:
    for decimals in range(6):
        if np.abs(times - times.round(decimals)).max() < 1e-9:
            return 10.0**-decimals
    return 0.0


def end_to_end(parts: list[Array]) -> Array:
    """One that does not start after the one before is moved to follow it."""
    joined = [part for part in parts if len(part)]
    for number in range(1, len(joined)):
        before, part = joined[number - 1], joined[number]
        if part[0] <= before[-1]:
            step = part[1] - part[0] if len(part) > 1 else before[-1] - before[-2] if len(before) > 1 else 1.0
            joined[number] = part - part[0] + before[-1] + step
    return np.concatenate(joined) if joined else np.empty(0)
