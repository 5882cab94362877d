"""What the two ways of melting a cell have in common."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.units import celsius
from protocols._apparatus import CellApparatus
from protocols._bench import SECOND_CURRENT, CellBench
from protocols._procedure import CellProcedure, Demand
from protocols.freezing import Freeze
from protocols.measuring import recent_mean
from protocols.settings import Current, Duration, Settings, setting_error

_LEAST_UNDERCOOLING_K = 0.3


class CurveFit(Settings):
    exponent: Annotated[float, Field(gt=0, le=1)] = 0.8
    fit_from: Annotated[float, Field(gt=0, lt=1)] = 0.1
    fit_to: Annotated[float, Field(gt=0, le=1)] = 0.8

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.fit_from >= self.fit_to:
            raise setting_error("fit_to", "must be above fit_from")
        return self


class SelfHeating(Settings):
    """Measured once, near mid-melt: at the usual current, a second one, and the usual one again."""

    current: Current = math.sqrt(2) * 1e-3
    time: Annotated[Duration, Field(ge=120)] = 900.0
    zero_power: bool = False

    async def measure(self, bench: CellBench) -> None:
        await bench.begin("self-heating", steady=True)
        before, u_before = await self._read(bench, None)
        second, u_second = await self._read(bench, self.current)
        after, u_after = await self._read(bench, None)
        scale = 1 / ((self.current / bench.apparatus.thermometers["cell"].current_A) ** 2 - 1)
        rise_K, u_K = second - (before + after) / 2, math.hypot(u_second, u_before / 2, u_after / 2)
        await bench.mark("self-heating", value_K=rise_K * scale, u_K=u_K * abs(scale))

    async def _read(self, bench: CellBench, current_A: float | None) -> tuple[float, float]:
        await bench.set_cell_current(current_A)
        await bench.wait_until(await bench.until(bench.now) + self.time, quiet_s=self.time)
        channel = SECOND_CURRENT if current_A else "cell"
        return await recent_mean(bench, channel, 2 * self.time / 3)


class MeltProcedure(CellProcedure):
    freeze: Freeze
    self_heating: SelfHeating | None = None
    analysis: CurveFit = CurveFit()

    def demands(self, apparatus: CellApparatus) -> Iterator[Demand]:
        yield Demand("freeze.bath", "bath", self.freeze.bath)
        if self.self_heating:
            yield Demand("self_heating.current", "current", self.self_heating.current)

    def objections(self, apparatus: CellApparatus) -> Iterator[tuple[str, str]]:
        plateau_K, thermometer = apparatus.cell.plateau, apparatus.thermometers["cell"]
        if self.freeze.bath > plateau_K - _LEAST_UNDERCOOLING_K:
            yield "freeze.bath", f"is too warm to freeze the cell. Set it well below {celsius(plateau_K)}"
        if self.self_heating and 0.8 < self.self_heating.current / thermometer.current_A < 1.2:
            yield "self_heating.current", "is too near the thermometer's usual current. Use 1.4 or 2 times that"
        if self.self_heating and self.self_heating.zero_power and thermometer.calibration_current_A:
            yield (
                "self_heating.zero_power",
                "would make the result too low: the thermometer's certificate has its self-heating in it. "
                'It needs a zero-power certificate, with calibration_current = "0 mA"',
            )
