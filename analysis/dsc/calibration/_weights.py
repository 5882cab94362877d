"""Interpolation and fitting as weights on the known values. The same weights then carry their uncertainties."""

import bisect
from collections.abc import Sequence


def interpolation(knots: Sequence[float], x: float) -> list[float]:
    """Straight lines between rising `knots`, and the end value outside them."""
    weights = [0.0] * len(knots)
    above = bisect.bisect_right(knots, x)
    if above in (0, len(knots)):
        weights[max(above - 1, 0)] = 1.0
    else:
        weights[above] = (x - knots[above - 1]) / (knots[above] - knots[above - 1])
        weights[above - 1] = 1 - weights[above]
    return weights


def least_squares(knots: Sequence[float], x: float, degree: int) -> list[float]:
    """A polynomial fit, by Gram-Schmidt. Each basis vector carries its value at `x` as a last element."""
    basis: list[list[float]] = []
    places = [place - knots[0] for place in (*knots, x)]
    for power in range(min(degree, len(set(knots)) - 1) + 1):
        vector = [place**power for place in places]
        for earlier in basis:
            overlap = _dot(vector, earlier)
            vector = [own - overlap * other for own, other in zip(vector, earlier, strict=True)]
        length = _dot(vector, vector) ** 0.5
        basis.append([element / length for element in vector])
    return [sum(vector[index] * vector[-1] for vector in basis) for index in range(len(knots))]


def _dot(first: list[float], second: list[float]) -> float:
    return sum(a * b for a, b in zip(first[:-1], second[:-1], strict=True))
