"""Finds a peak's limits."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.dsc.curve import Array
from analysis.dsc.smoothing import Smoothing, noise_of
from analysis.dsc.sweeps import Sweep
from analysis.errors import InputError
from analysis.units import celsius

NEAR_K = 20.0
LEAST_HEIGHT = 8.0
"""In standard deviations of the noise."""
_START_UP_S = 30.0
"""A ramp begins with a hook, which is often higher than the transition."""
_SHOULDER = 3.0
"""A hook may also end in a summit, which the signal leaves by under a third of its climb from the ramp's start."""
_STRAIGHT = 3e-4
"""A bend below this share of the peak's height is baseline."""


class _Candidate(NamedTuple):
    """`left` and `right` are the rows at half its height."""

    merit: float
    height_W: float
    left: float
    right: float
    is_hook: bool


def find_limits(sweep: Sweep, near_K: float | None) -> Iterator[tuple[float, float]]:
    """The times between which the most prominent peak, of either sign, leaves a straight baseline.

    While that may be the ramp's start-up, those of the most prominent one after it follow.
    """
    even = sweep.evenly(sweep.time_s[0], sweep.time_s[-1])
    count, noise_W = len(even.time_s), noise_of(sweep.heat_flow_W)
    lag = max(count // 20, 1)
    level_W = even.heat_flow_W - np.arange(count) * np.median(even.heat_flow_W[lag:] - even.heat_flow_W[:-lag]) / lag
    smooth_W = Smoothing.of_width(min(count / 500, 3)).apply(level_W)
    if not (best := max(_candidates(even, smooth_W, 0, noise_W, near_K), default=None)):
        where = f"from {sweep.range}" if near_K is None else f"within {NEAR_K:g} K of {celsius(near_K, 1)}"
        raise InputError(
            f"{sweep.source}: there is no peak {where}: nothing rises from the noise and returns to the baseline. "
            "Check the segment, and that the scan goes well past the transition"
        )
    while best:
        block = max(round((best.right - best.left) / 2), 2)
        straight_W = max(_STRAIGHT * best.height_W, 2.5 * noise_W * math.sqrt(6 / block))
        first, last = math.floor(best.left), math.ceil(best.right)
        start_s = even.time_s[first - _reach(level_W[first::-1], block, straight_W)]
        yield float(start_s), float(even.time_s[last + _reach(level_W[last:], block, straight_W)])
        best = max(_candidates(even, smooth_W, last, noise_W, near_K), default=None) if best.is_hook else None


def _candidates(even: Sweep, smooth_W: Array, first: int, noise_W: float, near_K: float | None) -> Iterator[_Candidate]:
    """From that row on."""
    from scipy.signal import find_peaks

    count = len(smooth_W)
    for rise_W in (smooth_W, -smooth_W):
        rows, found = find_peaks(rise_W[first:], prominence=LEAST_HEIGHT * noise_W, width=1)
        lefts, rights = first + found["left_ips"], first + found["right_ips"]
        for row, height_W, left, right in zip(first + rows, found["prominences"], lefts, rights, strict=True):
            # The stretch between two peaks is as prominent as they are, but wider.
            wanted = near_K is None or abs(even.temperature_K[row] - near_K) <= NEAR_K
            if wanted and right - left < count / 2:
                starting = even.time_s[row] - even.time_s[0] < _START_UP_S
                shoulder = row < count / 2 and rise_W[row] - rise_W[0] > _SHOULDER * height_W
                merit = height_W / (right - left + count / 50) ** 0.25 / (10 if starting else 1)
                yield _Candidate(merit, height_W, left, right, bool(starting or shoulder))


def _reach(outward_W: Array, block: int, straight_W: float) -> int:
    """How many rows from half height the signal has become straight, or else is straightest."""
    while (blocks := min(len(outward_W) // block, 24)) < 5 and block > 1:
        block, straight_W = block // 2, straight_W / 2
    if blocks < 5:
        return len(outward_W) - 1
    bends_W = np.abs(np.diff(outward_W[: blocks * block].reshape(blocks, block).mean(axis=1), 2))
    lasting_W = np.maximum(bends_W[:-1], bends_W[1:])
    straight = np.flatnonzero(lasting_W <= max(straight_W, 1.5 * lasting_W.min()))
    return (int(straight[0]) + 2) * block
