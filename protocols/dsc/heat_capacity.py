"""Specific heat capacity by three runs: a blank, a sapphire and the specimen (Luisi 2014)."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from analysis.dsc.materials import SAPPHIRE_RANGE_K
from analysis.dsc.mountings import Tolerances
from analysis.units import celsius
from protocols import Analyser, DscApparatus, DscBench, DscProcedure, Hold, Ramp, Record, Scan
from protocols._scans import Panned, SpecimenMass, calibrant
from protocols.settings import (
    Duration,
    MassUncertainty,
    Settings,
    Temperature,
    TemperatureRate,
    TemperatureUncertainty,
    setting_error,
)

SETTLING_S = 60.0
_MARGIN_K = 2.0
_HANDLING_S = 300.0


class Uncertainty(Settings):
    """Standard uncertainties. `temperature` is beside the calibration's own; without a calibration, 1 K by default."""

    mass: MassUncertainty = Tolerances.mass_kg
    pan_mass: MassUncertainty = Tolerances.pan_mass_kg
    temperature: TemperatureUncertainty | None = None


class HeatCapacity(DscProcedure):
    """Each run is an isotherm, the ramp, and an isotherm. Every replicate is loaded anew."""

    specimen: Panned
    sapphire: SpecimenMass
    start: Temperature
    end: Temperature
    rate: TemperatureRate
    isotherm: Duration = 600.0
    replicates: Annotated[int, Field(ge=1, le=100)] = 3
    report_at: Annotated[list[Temperature], Field(min_length=1, max_length=100)]
    method: Literal["isothermal", "ratio"] = "isothermal"
    uncertainty: Uncertainty = Uncertainty()

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if self.end <= self.start:
            raise setting_error("end", "must be above start")
        if self.isotherm < 2 * SETTLING_S:
            raise setting_error(
                "isotherm", f"is too short for the signal to settle. Give at least {2 * SETTLING_S:g} s"
            )
        low_K = max(self.start + self.rate * SETTLING_S + _MARGIN_K, SAPPHIRE_RANGE_K[0])
        high_K = min(self.end - _MARGIN_K - self.rate * SETTLING_S / 6, SAPPHIRE_RANGE_K[1])
        for at_K in self.report_at:
            if not low_K <= at_K <= high_K:
                steady = f"{celsius(low_K, 1)} to {celsius(high_K, 1)}"
                raise setting_error("report_at", f"{celsius(at_K, 1)} is outside the ramp's steady part, {steady}")
        return self

    async def run(self, bench: DscBench) -> None:
        disc = calibrant("sapphire", self.sapphire)
        each_s = self._scan().time_s + _HANDLING_S
        remaining_s = 3 * self.replicates * each_s
        for number in range(1, self.replicates + 1):
            for role, specimen in (("blank", None), ("sapphire", disc), ("specimen", self.specimen)):
                await bench.begin("load", step=number, remaining_s=remaining_s)
                await bench.load(specimen)
                await bench.begin(role, step=number)
                await bench.scan(self._scan(), role)
                remaining_s -= each_s

    def demands(self, apparatus: DscApparatus) -> Iterator[tuple[str, Scan]]:
        yield "start", Scan(self.start, ())
        yield "end", Scan(self.end, ())
        yield "rate", self._scan()

    def analyser(self, apparatus: DscApparatus, record: Record) -> Analyser:
        from protocols.dsc.heat_capacity_analyser import HeatCapacityAnalyser

        return HeatCapacityAnalyser(self, apparatus, record)

    def _scan(self) -> Scan:
        return Scan(self.start, (Hold(self.isotherm), Ramp(self.end, self.rate), Hold(self.isotherm)), settle_s=0.0)
