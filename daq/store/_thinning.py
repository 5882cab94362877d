"""Thinning a trace without numpy, which the acquiring process does without."""

import itertools
from collections.abc import Iterable
from operator import itemgetter

Point = tuple[float, float | None]
"""A time, and a value unless it was not believed."""


def thin(points: Iterable[Point], most: int) -> list[Point]:
    """At most `most`, in order of time: the two ends, and of each stretch the lowest, the highest and one None."""
    ordered = sorted(dict(points).items())
    if len(ordered) <= most:
        return ordered
    first, *inner, last = ordered
    kept_of_each = 2 + any(value is None for _, value in inner)
    width_s = (last[0] - first[0]) / ((most - 2) // kept_of_each)
    kept = {first, last}
    for _, group in itertools.groupby(inner, lambda point: (point[0] - first[0]) // width_s):
        stretch = list(group)
        if believed := [point for point in stretch if point[1] is not None]:
            kept.update((min(believed, key=itemgetter(1)), max(believed, key=itemgetter(1))))
        if len(believed) < len(stretch):
            kept.add(next(point for point in stretch if point[1] is None))
    return sorted(kept)
