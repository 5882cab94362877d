"""Specimens' responses to a steady sine, and the stored calibration for conductivity. This needs no numpy."""

import datetime
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from analysis.dsc.calibration import Calibration, Conditions
from analysis.errors import InputError

ALUMINIUM_J_PER_KG_K = 900.0


class Response(NamedTuple):
    """An indicated complex heat capacity, in J/K. `u` is from noise alone."""

    period_s: float
    real: float
    imaginary: float
    u: float

    @property
    def value(self) -> complex:
        return complex(self.real, self.imaginary)


@dataclass(frozen=True)
class Mounted:
    """One loading, at one temperature. The standard uses the first response. A thin specimen has no size."""

    name: str
    temperature_K: float
    responses: list[Response]
    mass_kg: float = 0.0
    length_m: float = 0.0
    diameter_m: float = 0.0


class Pair(NamedTuple):
    thin: Mounted
    thick: Mounted


class Calibrants(NamedTuple):
    empty: Mounted
    sapphire: Mounted
    polystyrene: Pair


@dataclass(frozen=True)
class Tolerances:
    """Standard uncertainties. The first three are the standard's own tolerances, taken as rectangular.

    `loading` is the relative scatter of the signal from one loading to the next.
    """

    mass_kg: float = 0.01e-6 / math.sqrt(3)
    size_m: float = 0.01e-3 / math.sqrt(3)
    pan_mass_kg: float = 0.1e-6 / math.sqrt(3)
    loading: float = 0.005
    sapphire: float = 0.002
    polystyrene: float = 0.02


class ConductivityCalibration(BaseModel):
    """The calibrants' own responses are kept, and not only D, since the model fit needs them."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format_version: Literal[1] = 1
    date: datetime.date
    conditions: Conditions
    senses_specimen: bool
    indium: Calibration
    calibrants: list[Calibrants]

    @classmethod
    def from_data(cls, data: object, source: str) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            place = "".join(f"{key}: " for key in first["loc"])
            raise InputError(
                f"{source}: is not a calibration for conductivity that this release can use: {place}{first['msg']}. "
                "Restore it from the folder of the run that made it, or remove it"
            ) from None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for empty, sapphire, (thin, thick) in self.calibrants:
            sizes = (sapphire.mass_kg, thin.mass_kg, thick.mass_kg, thick.length_m, thick.diameter_m)
            if min(sizes) <= 0 or not all(each.responses for each in (empty, sapphire, thin, thick)):
                raise ValueError("a calibrant lacks its mass, its size or its responses")
        return self

    def at(self, temperature_K: float) -> Calibrants | None:
        near = [each for each in self.calibrants if abs(each.sapphire.temperature_K - temperature_K) < 2.0]
        return min(near, key=lambda each: abs(each.sapphire.temperature_K - temperature_K), default=None)
