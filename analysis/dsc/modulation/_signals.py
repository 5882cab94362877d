"""Readings that each have a time of their own."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.dsc.curve import Array, Curve
from analysis.errors import InputError

_HARMONICS = 3
_POINTS_PER_HARMONIC = 4
# How much less certain than with even sampling the fundamental may be.
_MOST_INFLATION = 15.0
_OUTLIER = 6.0


class Signal(NamedTuple):
    time_s: Array
    value: Array

    def between(self, start_s: float, end_s: float) -> "Signal":
        first, last = np.searchsorted(self.time_s, [start_s, end_s])
        return Signal(self.time_s[first:last], self.value[first:last])


class Wave(NamedTuple):
    """A window of a signal. `phasor` and `slope` are as of its middle. `overtones` is an amplitude, like `u`."""

    mean: float
    slope: float
    phasor: complex
    u: float
    overtones: float


def fit_wave(signal: Signal, period_s: float, start_s: float, end_s: float) -> Wave | None:
    """Least squares, so that uneven times, gaps and drift bias nothing. None if the points do not settle the sine."""
    time_s, values = signal.between(start_s, end_s)
    periods = (end_s - start_s) / period_s
    harmonics = min(int(len(time_s) / periods / _POINTS_PER_HARMONIC), _HARMONICS)
    if harmonics < 1 or len(time_s) < 2 * harmonics + 6:
        return None
    turns = (time_s - (start_s + end_s) / 2) / period_s
    columns = [np.ones_like(turns), turns]
    for order in range(1, harmonics + 1):
        columns += [np.cos(math.tau * order * turns), -np.sin(math.tau * order * turns)]
    design = np.column_stack([*columns, turns**2 - 1 / 12])  # which leaves the constant the middle period's mean
    for _ in range(2):
        inverse = np.linalg.pinv(design.T @ design, rcond=1e-14, hermitian=True)
        level = values.mean()
        found = inverse @ (design.T @ (values - level))
        residuals = values - level - design @ found
        kept = np.abs(residuals) <= _OUTLIER * residuals.std()
        if kept.all():
            break
        design, values = design[kept], values[kept]
    inflation = max(inverse[2, 2], inverse[3, 3]) * len(residuals) / 2
    if inflation > _MOST_INFLATION or np.ptp(turns) < periods / 2:
        return None
    variance = float(residuals @ residuals) / max(len(residuals) - design.shape[1], 1)
    u = math.sqrt(variance * (inverse[2, 2] + inverse[3, 3]) / 2)
    overtones = float(np.linalg.norm(found[4:-1]))
    return Wave(float(level + found[0]), float(found[1]) / period_s, complex(found[2], found[3]), u, overtones)


def aligned(
    source: str, temperature: Signal, heat_flow: Signal, starts_s: Sequence[float], mass_kg: float | None
) -> Curve:
    """The temperature is the smoother of the two, so it is the one that is interpolated."""
    if len(temperature.time_s) > 1:
        heat_flow = heat_flow.between(temperature.time_s[0], np.nextafter(temperature.time_s[-1], math.inf))
    if len(temperature.time_s) < 2 or len(heat_flow.time_s) < 2:
        raise InputError(f"{source}: the scan has too few readings")
    starts = np.unique(np.searchsorted(heat_flow.time_s, starts_s))
    return Curve(
        source,
        heat_flow.time_s - starts_s[0],
        np.interp(heat_flow.time_s, *temperature),
        heat_flow.value,
        mass_kg,
        tuple(int(start) for start in starts if start < len(heat_flow.time_s)),
    )
