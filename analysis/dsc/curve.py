"""One DSC measurement, wherever it came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Curve:
    """`source` names it in messages. Time rises strictly, every value is finite, and endothermic flow is positive."""

    source: str
    time_s: Array
    temperature_K: Array
    heat_flow_W: Array
    mass_kg: float | None = None
    segment_starts: tuple[int, ...] = (0,)
