"""Long curves made short enough to show."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.findings import Series


def thinned(name: str, x: ArrayLike, y: ArrayLike, most: int = 600) -> Series:
    """A line of about `most` points. Each stretch keeps its lowest and highest, so that peaks survive."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    finite = np.isfinite(xs) & np.isfinite(ys)
    xs, ys = xs[finite], ys[finite]
    if len(xs) > most:
        stretches = np.array_split(np.arange(len(xs)), most // 2)
        extremes = [row for rows in stretches for row in (rows[ys[rows].argmin()], rows[ys[rows].argmax()])]
        kept = np.unique([0, *extremes, len(xs) - 1])
        xs, ys = xs[kept], ys[kept]
    return Series(name, xs.tolist(), ys.tolist())
