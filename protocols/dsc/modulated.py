"""Modulated DSC: quasi-isothermal at a list of temperatures, or on a ramp."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.dsc.materials import SAPPHIRE_RANGE_K
from protocols import Analyser, DscApparatus, DscBench, Hold, Ramp, Record, Scan, Sine
from protocols._scans import Panned, SpecimenMass, calibrant
from protocols.dsc.calibrating import indicated_K, stored_calibration
from protocols.dsc.modulating import ModulatingProcedure
from protocols.settings import Settings, Temperature, TemperatureRate, setting_error

_RUN_IN_PERIODS = 4
_LEAST_RAMP_PERIODS = 6


class ModulatedRamp(Settings):
    start: Temperature
    end: Temperature
    rate: TemperatureRate


class Modulated(ModulatingProcedure):
    """With the mass of a `sapphire` disc, the programme is first run on empty pans and on that."""

    specimen: Panned
    temperatures: Annotated[list[Temperature], Field(max_length=1000)] = Field(default_factory=list)
    ramp: ModulatedRamp | None = None
    sapphire: SpecimenMass | None = None

    @model_validator(mode="after")
    def _is_one_programme(self) -> Self:
        if bool(self.temperatures) == bool(self.ramp):
            raise setting_error("temperatures", "give either a list of these or a [ramp]")
        if (ramp := self.ramp) and abs(ramp.end - ramp.start) / ramp.rate < _LEAST_RAMP_PERIODS * self.period:
            raise setting_error("ramp.rate", f"leaves fewer than {_LEAST_RAMP_PERIODS} periods on the ramp. Lower it")
        extremes_K = [ramp.start, ramp.end] if ramp else self.temperatures
        if self.sapphire and not SAPPHIRE_RANGE_K[0] + 5 < min(extremes_K) <= max(extremes_K) < SAPPHIRE_RANGE_K[1] - 5:
            raise setting_error("sapphire", "has no known heat capacity at these temperatures")
        return self

    async def run(self, bench: DscBench) -> None:
        await self.warn_if_experimental(bench)
        scans = self._scans(bench.apparatus)
        disc = calibrant("sapphire", self.sapphire or 0.0)
        loadings = {**({"blank": None, "sapphire": disc} if self.sapphire else {}), "specimen": self.specimen}
        remaining_s = len(loadings) * sum(scan.time_s for scan in scans)
        for role, specimen in loadings.items():
            await bench.begin("load", remaining_s=remaining_s)
            await bench.load(specimen)
            for number, scan in enumerate(scans, 1):
                await bench.begin(role, step=number, remaining_s=remaining_s)
                await bench.scan(scan, role)
                remaining_s -= scan.time_s

    def demands(self, apparatus: DscApparatus) -> Iterator[tuple[str, Scan]]:
        return (("ramp" if self.ramp else "temperatures", scan) for scan in self._scans(apparatus))

    def analyser(self, apparatus: DscApparatus, record: Record) -> Analyser:
        from protocols.dsc.modulated_analyser import ModulatedAnalyser

        return ModulatedAnalyser(self, apparatus, record)

    def _scans(self, apparatus: DscApparatus) -> list[Scan]:
        if ramp := self.ramp:
            sine = Sine(self.amplitude, self.period)
            return [Scan(ramp.start, (Hold(_RUN_IN_PERIODS * self.period, sine), Ramp(ramp.end, ramp.rate, sine)))]
        return [self.quasi_isothermal(indicated_K(stored_calibration(apparatus), at_K)) for at_K in self.temperatures]
