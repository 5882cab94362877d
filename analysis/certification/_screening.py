"""Tests for outliers and trends."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.errors import InputError


@dataclass(frozen=True)
class Outlier:
    """The most extreme of the values, and the two-sided chance of so extreme a one among normal values."""

    indices: tuple[int, ...]
    statistic: float
    p: float


@dataclass(frozen=True)
class Trend:
    """A straight line. `p` is the two-sided chance of so steep a slope without any trend."""

    intercept: float
    slope: float
    u_slope: float
    p: float


def grubbs(values: Sequence[float], *, pair: bool = False) -> Outlier:
    """Grubbs' test for one outlier, or for a `pair` on one side, which can hide each other from the single test."""
    from scipy.special import stdtr

    count, least = len(values), 4 if pair else 3
    if count < least:
        raise InputError(f"Grubbs' test needs {least} values or more, and there are {count}")
    mean, deviation = statistics.fmean(values), statistics.stdev(map(float, values))
    if pair:
        return _grubbs_pair(values) if deviation else Outlier((0, 1), 1.0, 1.0)
    index = max(range(count), key=lambda row: abs(values[row] - mean))
    g = abs(values[index] - mean) / deviation if deviation else 0.0
    rest = (count - 1) ** 2 - count * g**2
    t = math.sqrt(count * (count - 2) * g**2 / rest) if rest > 0 else math.inf
    return Outlier((index,), float(g), min(2 * count * float(stdtr(count - 2, -t)), 1.0))


def _grubbs_pair(values: Sequence[float]) -> Outlier:
    """The share of the sum of squares that is left without the pair. Its distribution is simulated, with one seed."""
    import numpy as np

    trials = np.random.default_rng(0).standard_normal((min(40_000, 4_000_000 // len(values)), len(values)))
    rows = np.sort(np.vstack([values, trials]), axis=1)
    left = np.stack([rows[:, 2:].var(axis=1), rows[:, :-2].var(axis=1)]) / rows.var(axis=1) * (1 - 2 / len(values))
    order, least = np.argsort(values).tolist(), left.min(axis=0)
    indices = order[:2] if left[0, 0] <= left[1, 0] else order[-2:]
    return Outlier(tuple(indices), float(least[0]), float(np.mean(least <= least[0])))


def trend(x: Sequence[float], y: Sequence[float]) -> Trend:
    from scipy.special import stdtr

    if len(x) < 3 or len(set(x)) < 2:
        raise InputError("a trend needs three values or more, at two times or places or more")
    slope, intercept = statistics.linear_regression(x, y)
    squares = sum((value - intercept - slope * place) ** 2 for place, value in zip(x, y, strict=True))
    u_slope = math.sqrt(squares / (len(x) - 2) / (len(x) * statistics.pvariance(map(float, x))))
    p = 2 * float(stdtr(len(x) - 2, -abs(slope) / u_slope)) if u_slope else float(slope == 0)
    return Trend(intercept, slope, u_slope, p)
