"""Boxcar, binomial and Savitzky-Golay smoothing of evenly spaced values, and the noise that calls for it."""

import math
import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from analysis.dsc.curve import Array
from analysis.errors import InputError

_WIDEST = 20_001


@dataclass(frozen=True)
class Smoothing:
    """`points` is the width of a boxcar or Savitzky-Golay window. `order` is the latter's; it makes one pass."""

    method: Literal["none", "boxcar", "binomial", "savitzky-golay"] = "none"
    points: int = 3
    passes: int = 1
    order: int = 2

    def __post_init__(self) -> None:
        if self.points < 3 or self.points % 2 == 0:
            raise InputError(f"a smoothing window of {self.points} points has no middle. Give an odd number from 3")
        if not 1 <= self.passes <= _WIDEST // self.points:
            raise InputError(f"smoothing takes from 1 to {_WIDEST // self.points} passes of this width")
        if self.method == "savitzky-golay" and (self.order not in (2, 4) or self.points <= self.order):
            raise InputError("Savitzky-Golay smoothing takes the order 2 or 4, and more points than that")

    @classmethod
    def parse(cls, text: str) -> Self:
        """From "none", "boxcar:POINTS[:PASSES]", "binomial:PASSES" or "savitzky-golay:POINTS[:ORDER]"."""
        name, *numbers = re.split(r"[:\s]+", text.strip().lower())
        if all(re.fullmatch(r"[0-9]{1,6}", number) for number in numbers):
            match name, [int(number) for number in numbers]:
                case "none", []:
                    return cls()
                case "binomial", [passes]:
                    return cls("binomial", passes=passes)
                case "boxcar", [points, *rest] if len(rest) < 2:
                    return cls("boxcar", points, *rest)
                case "savitzky-golay", [points, *rest] if len(rest) < 2:
                    return cls("savitzky-golay", points, 1, *rest)
        raise InputError(
            f'"{text}" is not a smoothing. '
            "Give none, boxcar:POINTS[:PASSES], binomial:PASSES or savitzky-golay:POINTS[:ORDER]"
        )

    @classmethod
    def of_width(cls, deviation: float) -> Self:
        """Three passes of a boxcar, whose kernel has about this standard deviation, in points."""
        if deviation < 0.5:
            return cls()
        if deviation < 1.3:
            return cls("binomial", passes=max(round(2 * deviation**2), 1))
        return cls("boxcar", min(2 * round(deviation) + 1, _WIDEST // 3 - 1), 3)

    def __str__(self) -> str:
        numbers = {
            "none": [],
            "boxcar": [self.points, self.passes],
            "binomial": [self.passes],
            "savitzky-golay": [self.points, self.order],
        }
        return ":".join(map(str, [self.method, *numbers[self.method]]))

    def kernel(self) -> Array:
        if self.method == "none":
            return np.ones(1)
        if self.method == "savitzky-golay":
            powers = np.vander(np.linspace(-1, 1, self.points), self.order + 1, increasing=True)
            return np.asarray(np.linalg.pinv(powers)[0], dtype=float)
        single = np.array([0.25, 0.5, 0.25]) if self.method == "binomial" else np.full(self.points, 1 / self.points)
        length = (len(single) - 1) * self.passes + 1
        return np.fft.irfft(np.fft.rfft(single, length) ** self.passes, length)

    def apply(self, values: Array) -> Array:
        """The ends are mirrored through their last value, which keeps a slope straight."""
        kernel = self.kernel()
        padded = np.pad(values, len(kernel) // 2, mode="reflect", reflect_type="odd")
        if len(kernel) < 200:
            return np.convolve(padded, kernel, mode="valid").astype(float)
        length = 1 << len(padded).bit_length()
        whole = np.fft.irfft(np.fft.rfft(padded, length) * np.fft.rfft(kernel, length), length)
        return whole[len(kernel) - 1 : len(padded)]

    def slope_noise(self) -> float:
        """The noise of the smoothed slope per point, for white noise of 1."""
        return float(np.linalg.norm(np.convolve(self.kernel(), [0.5, 0, -0.5])))


def noise_of(values: Array) -> float:
    """The standard deviation of the noise, from second differences, whose median a peak hardly moves.

    They are also taken some points apart, since instruments filter and round their signals.
    """
    estimates = [1e-9 * float(np.abs(values).max()), _rounding(values) / math.sqrt(12)]
    for lag in {1, min(max(len(values) // 200, 1), 10)}:
        if len(bends := values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]):
            estimates.append(1.4826 * float(np.median(np.abs(bends - np.median(bends)))) / math.sqrt(6))
    return max(estimates)


def unrounded(time_s: Array, values: Array) -> Array:
    """A signal that was rounded to a staircase, as a line through the middles of its steps. Any other, as it is."""
    if not _rounding(values):
        return values
    rows = np.flatnonzero(np.diff(values))
    knots_s, levels = ([own[0], *(own[rows] + own[rows + 1]) / 2, own[-1]] for own in (time_s, values))
    return np.asarray(np.interp(time_s, knots_s, levels))


def _rounding(values: Array) -> float:
    """The height of the steps, where most rows repeat the one before and single steps stand between them."""
    jumps = np.abs(np.diff(values))
    lone = jumps[1:-1][(jumps[1:-1] > 0) & (jumps[:-2] == 0) & (jumps[2:] == 0)]
    return float(np.median(lone)) if len(lone) >= 3 and 2 * np.count_nonzero(jumps) < len(jumps) else 0.0
