"""What a file holds, whether or not it can be analysed."""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.dsc.curve import Array, Curve, Direction

_LEAST_RAMP_K = 1.0


@dataclass(frozen=True)
class Segment:
    """The rate is that of the middle half, past the lag at the start. It and the duration need the time's unit."""

    kind: Literal["heating", "cooling", "hold"]
    rows: int
    start_K: float
    end_K: float
    duration_s: float | None
    rate_K_per_s: float | None


@dataclass(frozen=True)
class Contents:
    """One measurement. `rows` counts those with empty cells, but not markers. Without a `curve`, `lacking` says why.

    `exotherm` is None where neither the file nor the habit of its software tells. `used` gives headings by role.
    """

    source: str
    format: str
    rows: int
    mass_kg: float | None
    temperature_range_K: tuple[float, float]
    segments: list[Segment]
    signals: tuple[str, ...]
    used: dict[str, str]
    exotherm: Direction | None
    heat_flow_unit: str | None
    assumed: tuple[str, ...]
    curve: Curve | None
    lacking: str = ""


def segments_of(time_s: Array, temperature_K: Array, starts: tuple[int, ...], *, timed: bool = True) -> list[Segment]:
    spans = itertools.starmap(slice, itertools.pairwise([*starts, len(time_s)]))
    return [_segment(time_s[rows], temperature_K[rows], timed) for rows in spans]


def _segment(time_s: Array, temperature_K: Array, timed: bool) -> Segment:
    start_K, end_K, duration_s = float(temperature_K[0]), float(temperature_K[-1]), float(time_s[-1] - time_s[0])
    middle = slice(len(time_s) // 4, len(time_s) - len(time_s) // 4)
    offsets_s = time_s[middle] - time_s[middle].mean()
    rate = float((offsets_s * temperature_K[middle]).sum() / (offsets_s**2).sum()) if offsets_s.any() else 0.0
    if len(time_s) <= 2:  # all that is kept of a hold in a file without time
        rate = 0.0
    # A hold starts with the sample still catching up, so its ends may differ by several kelvins.
    held = rate * duration_s * np.sign(end_K - start_K) < max(_LEAST_RAMP_K, 0.6 * abs(end_K - start_K))
    kind: Literal["heating", "cooling", "hold"] = "hold" if held else "heating" if rate > 0 else "cooling"
    return Segment(kind, len(time_s), start_K, end_K, duration_s if timed else None, rate if timed else None)


def contents_of(curve: Curve) -> Contents:
    """For a curve that came from no file."""
    return Contents(
        curve.source,
        curve.format,
        len(curve.time_s),
        curve.mass_kg,
        (float(curve.temperature_K.min()), float(curve.temperature_K.max())),
        segments_of(curve.time_s, curve.temperature_K, curve.segment_starts),
        curve.signals,
        {},
        curve.exotherm,
        "W",
        curve.assumed,
        curve,
    )
