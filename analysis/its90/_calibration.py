"""One thermometer on one sub-range: resistance to temperature and back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from analysis.errors import InputError
from analysis.its90.reference import FIXED_POINTS_K, WATER_K, reference_ratio, reference_temperature


class OutOfRangeError(InputError):
    """A temperature or resistance for which the thermometer is not calibrated."""


class Subrange(NamedTuple):
    low_K: float
    high_K: float
    fixed_points: tuple[str, ...]

    @property
    def coefficients(self) -> str:
        return "abcd"[: len(self.fixed_points)]


def _from_ice_point(*points: str) -> Subrange:
    return Subrange(273.15, FIXED_POINTS_K[points[-1]], points)


SUBRANGES = {
    4: Subrange(FIXED_POINTS_K["Ar"], WATER_K, ("Ar", "Hg")),
    5: Subrange(FIXED_POINTS_K["Hg"], FIXED_POINTS_K["Ga"], ("Hg", "Ga")),
    6: _from_ice_point("Sn", "Zn", "Al", "Ag"),
    7: _from_ice_point("Sn", "Zn", "Al"),
    8: _from_ice_point("Sn", "Zn"),
    9: _from_ice_point("In", "Sn"),
    10: _from_ice_point("In"),
    11: _from_ice_point("Ga"),
}


@dataclass(frozen=True)
class Calibration:
    """A certificate: the sub-range, the resistance at the water triple point, and the deviation coefficients."""

    subrange: int
    r_tpw_ohm: float
    a: float
    b: float | None = None
    c: float | None = None
    d: float | None = None
    margin_K: float = 1e-3
    """How far past the sub-range it may be used. Readings at an end point scatter to both sides of it."""

    def __post_init__(self) -> None:
        needed = _subrange(self.subrange).coefficients
        given = {name: value for name in "abcd" if (value := getattr(self, name)) is not None}
        if "".join(given) != needed:
            raise InputError(
                f"sub-range {self.subrange} takes the coefficients {', '.join(needed)}, "
                f"but {', '.join(given)} were given. Copy them from the certificate"
            )
        for name, value in given.items():
            if not abs(value) < 0.05:
                raise InputError(f"{name} = {value} is too large for a platinum thermometer. Check its exponent")
        if not 0 < self.r_tpw_ohm < math.inf:
            raise InputError("the resistance at the water triple point must be above zero")

    @classmethod
    def from_fixed_points(
        cls, subrange: int, r_tpw_ohm: float, ratios: Mapping[str, float], margin_K: float = 1e-3
    ) -> Self:
        """Solves for the coefficients, given W = R / R(TPW) at each of the sub-range's fixed points."""
        import numpy as np

        points = _subrange(subrange).fixed_points
        if set(ratios) != set(points):
            raise InputError(
                f"sub-range {subrange} is calibrated at {', '.join(points)}, but {', '.join(ratios)} were given"
            )
        deviations = [ratios[point] - reference_ratio(FIXED_POINTS_K[point]) for point in points]
        for point, deviation in zip(points, deviations, strict=True):
            if not abs(deviation) < 0.03 * abs(ratios[point] - 1):
                raise InputError(f"W = {ratios[point]} is not that of a platinum thermometer at {point}")
        terms = [_terms(subrange, ratios[point], ratios.get("Al", math.inf))[: len(points)] for point in points]
        coefficients = dict(zip("abcd", np.linalg.solve(terms, deviations).tolist(), strict=False))
        return cls(subrange, r_tpw_ohm, **coefficients, margin_K=margin_K)

    def temperature_K(self, resistance_ohm: float) -> float:
        low, high = self._resistance_span_ohm
        if not low <= resistance_ohm <= high:
            raise OutOfRangeError(f"{resistance_ohm:.6f} Ω is outside {self._span}, or {low:.4f} to {high:.4f} Ω")
        ratio = resistance_ohm / self.r_tpw_ohm
        return reference_temperature(ratio - self._deviation(ratio, self._ratio_at_aluminium))

    def resistance_ohm(self, temperature_K: float) -> float:
        low, high, _ = SUBRANGES[self.subrange]
        if not low - self.margin_K <= temperature_K <= high + self.margin_K:
            raise OutOfRangeError(f"{temperature_K:.4f} K is outside {self._span}")
        return self.r_tpw_ohm * _ratio_at(temperature_K, lambda w: self._deviation(w, self._ratio_at_aluminium))

    def _deviation(self, ratio: float, ratio_at_aluminium: float) -> float:
        first, second, third, fourth = _terms(self.subrange, ratio, ratio_at_aluminium)
        return self.a * first + (self.b or 0) * second + (self.c or 0) * third + (self.d or 0) * fourth

    @cached_property
    def _ratio_at_aluminium(self) -> float:
        if self.d is None:
            return math.inf
        return _ratio_at(FIXED_POINTS_K["Al"], lambda w: self._deviation(w, math.inf))

    @cached_property
    def _resistance_span_ohm(self) -> tuple[float, float]:
        low, high, _ = SUBRANGES[self.subrange]
        return self.resistance_ohm(low - self.margin_K), self.resistance_ohm(high + self.margin_K)

    @property
    def _span(self) -> str:
        low, high, _ = SUBRANGES[self.subrange]
        return f"ITS-90 sub-range {self.subrange}, {low} to {high} K"


def _subrange(number: int) -> Subrange:
    if number not in SUBRANGES:
        raise InputError(f"sub-range {number} is not supported. Use one of 4 to 11")
    return SUBRANGES[number]


def _terms(subrange: int, ratio: float, ratio_at_aluminium: float) -> tuple[float, float, float, float]:
    """What a, b, c and d multiply in the deviation function."""
    excess = ratio - 1
    second = excess * math.log(ratio) if subrange == 4 else excess**2
    return excess, second, excess**3, max(ratio - ratio_at_aluminium, 0) ** 2


def _ratio_at(temperature_K: float, deviation: Callable[[float], float]) -> float:
    ratio = reference = reference_ratio(temperature_K)
    for _ in range(100):
        previous, ratio = ratio, reference + deviation(ratio)
        if not 0 < ratio < 10:
            break
        if abs(ratio - previous) < 1e-14:
            return ratio
    raise InputError("these coefficients are not those of a platinum thermometer. Check their exponents")
