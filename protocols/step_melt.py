"""The step-melt of an adiabatic cell: Tew and Quelhas (2018), section 3.5."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.units import celsius
from protocols._bench import Bench
from protocols._procedure import Analyser, Cell, Demand, Procedure, ProcedureError, Record
from protocols.freezing import await_equilibrium, await_recalescence, is_liquid, temperature_now
from protocols.settings import Delay, Duration, Power, Settings, Temperature, TemperatureStep, setting_error

_CLEAR_OF_PLATEAU_K = 0.05
_TYPICAL_FREEZE_S, _TYPICAL_WARMING_S = 5400.0, 3000.0


class Freeze(Settings):
    bath: Temperature
    timeout: Duration = 8 * 3600.0


class Settle(Settings):
    below_plateau: TemperatureStep = 0.5
    pump_time: Delay = 1800.0
    bath: Temperature
    time: Delay = 1800.0
    drift_time: Duration = 1800.0


class Melt(Settings):
    power: Power
    pulse: Duration
    period: Duration
    max_pulses: Annotated[int, Field(ge=1)] = 26
    liquid_steps: Annotated[int, Field(ge=1)] = 2

    @model_validator(mode="after")
    def _leaves_time_to_recover(self) -> Self:
        if self.period < self.pulse + 60:
            raise setting_error("period", "must be at least 60 s longer than the pulse, to leave time for readings")
        return self

    @property
    def energy_J(self) -> float:
        return self.power * self.pulse


class CurveFit(Settings):
    exponent: Annotated[float, Field(gt=0, le=1)] = 0.8
    fit_from: Annotated[float, Field(gt=0, lt=1)] = 0.1
    fit_to: Annotated[float, Field(gt=0, le=1)] = 0.8

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.fit_from >= self.fit_to:
            raise setting_error("fit_to", "must be above fit_from")
        return self


class StepMelt(Procedure):
    freeze: Freeze
    settle: Settle
    melt: Melt
    analysis: CurveFit = CurveFit()

    async def run(self, bench: Bench) -> None:
        await self._freeze(bench)
        start_K = await self._settle(bench)
        step = await self._melt(bench, start_K)
        for remaining in range(self.melt.liquid_steps, 0, -1):
            step += 1
            await self._step(bench, "liquid", step, remaining)

    async def _freeze(self, bench: Bench) -> None:
        cell, bath_K = bench.cell, self.freeze.bath
        after_s = self._settling_s + self._expected_steps(cell) * self.melt.period
        await bench.begin("admit gas", remaining_s=_TYPICAL_FREEZE_S + _TYPICAL_WARMING_S + after_s)
        liquid = await is_liquid(bench)
        await bench.exchange_gas(admit=True)

        start_s = await bench.begin("freeze")
        await bench.set_bath(bath_K)
        if liquid:
            await await_recalescence(bench, bath_K, start_s, self.freeze.timeout)
        else:
            await bench.note("The cell was not all liquid at the start, so there may be no recalescence.")
        await await_equilibrium(bench, bath_K, (cell.plateau - bath_K) / 20, start_s + self.freeze.timeout)

        # With the gas still in, the bath brings the solid up in under an hour. In vacuum it would take days.
        start_s = await bench.begin("warm", remaining_s=_TYPICAL_WARMING_S + after_s)
        start_K = cell.plateau - self.settle.below_plateau
        await bench.set_bath(start_K)
        await await_equilibrium(bench, start_K, self.settle.below_plateau / 10, start_s + self.freeze.timeout)

    async def _settle(self, bench: Bench) -> float:
        settle, melting_s = self.settle, self._expected_steps(bench.cell) * self.melt.period
        await bench.begin("pump gas", remaining_s=self._settling_s + melting_s)
        await bench.exchange_gas(admit=False)
        await bench.wait_until(await bench.until(bench.now) + settle.pump_time)

        start_s = await bench.begin("settle", remaining_s=settle.time + settle.drift_time + melting_s)
        await bench.set_bath(settle.bath)
        await bench.wait_until(start_s + settle.time)

        start_s = await bench.begin("drift", remaining_s=settle.drift_time + melting_s, steady=True)
        await bench.wait_until(start_s + settle.drift_time, quiet_s=settle.drift_time)
        cell_K = await bench.until(partial(temperature_now, bench, "cell"))
        if cell_K > bench.cell.plateau - settle.below_plateau / 3:
            raise ProcedureError(
                f"The cell has drifted up to {celsius(cell_K)} without being heated, so it is not adiabatic. "
                "Check that the exchange gas has been pumped out."
            )
        return cell_K

    async def _melt(self, bench: Bench, start_K: float) -> int:
        """Steps until the cell stays above the plateau, and returns how many that took."""
        cell, melt = bench.cell, self.melt
        rise_K = melt.energy_J / cell.heat_capacity
        plateau_K, previous_K = None, start_K
        for step in itertools.count(1):
            if step + melt.liquid_steps > melt.max_pulses:
                raise ProcedureError(
                    f"The melt has not ended after {step - 1} pulses, and max_pulses is {melt.max_pulses}. "
                    "Check the heater, the heat leak and the cell's enthalpy."
                )
            cell_K = await self._step(
                bench, "melt", step, max(self._expected_steps(cell) - step, melt.liquid_steps) + 1
            )
            if plateau_K is None and abs(cell_K - previous_K) < rise_K / 20 and abs(cell_K - cell.plateau) < 0.2:
                plateau_K = cell_K
            if cell_K > (plateau_K or cell.plateau) + max(rise_K / 2, _CLEAR_OF_PLATEAU_K):
                break
            previous_K = cell_K
        if step * melt.energy_J - cell.heat_capacity * (cell_K - start_K) < cell.enthalpy / 5:
            raise ProcedureError(
                f"The cell warmed through {celsius(cell.plateau)} without melting. "
                "Check that it was frozen, and the thermometer's coefficients."
            )
        await bench.note(f"The melt ended in step {step}.")
        return step

    async def _step(self, bench: Bench, phase: str, step: int, steps_left: int) -> float:
        melt = self.melt
        await bench.begin(phase, step=step, remaining_s=steps_left * melt.period, steady=True)
        start_s = await bench.pulse(melt.power, melt.pulse)
        await bench.wait_until(start_s + melt.period, quiet_s=melt.period / 2)
        return await bench.until(partial(temperature_now, bench, "cell"))

    @property
    def _settling_s(self) -> float:
        return self.settle.pump_time + self.settle.time + self.settle.drift_time

    def _expected_steps(self, cell: Cell) -> int:
        heat_J = cell.enthalpy + cell.heat_capacity * self.settle.below_plateau
        return math.ceil(heat_J / self.melt.energy_J) + self.melt.liquid_steps

    def demands(self, cell: Cell) -> Iterator[Demand]:
        melt = self.melt
        yield Demand("freeze.bath", "bath", self.freeze.bath)
        yield Demand("settle.below_plateau", "bath", cell.plateau - self.settle.below_plateau)
        yield Demand("settle.bath", "bath", self.settle.bath)
        yield Demand("melt.pulse", "pulse_length", melt.pulse)
        yield Demand("melt.power", "heater_power", melt.power, melt.pulse)
        yield Demand("melt.max_pulses", "total_energy", melt.max_pulses * melt.energy_J)
        overshoot_K = (melt.liquid_steps + 1.5) * melt.energy_J / cell.heat_capacity
        yield Demand("melt.liquid_steps", "cell", cell.plateau + overshoot_K)

    def objections(self, cell: Cell) -> Iterator[tuple[str, str]]:
        if self.freeze.bath > cell.plateau - max(self.settle.below_plateau, 0.3):
            yield "freeze.bath", f"is too warm to freeze the cell. Set it well below {celsius(cell.plateau)}"
        if self.settle.below_plateau < 2 * _CLEAR_OF_PLATEAU_K:
            yield "settle.below_plateau", "is too near the plateau to measure the drift. Use 0.1 K or more"
        if self.melt.max_pulses < (needed := self._expected_steps(cell)):
            yield (
                "melt.max_pulses",
                f"is too few: this cell takes about {needed} pulses. Raise it, or the power",
            )

    def analyser(self, cell: Cell, record: Record) -> Analyser:
        from protocols.melt_analyser import MeltAnalyser

        return MeltAnalyser(self.analysis.exponent, self.analysis.fit_from, self.analysis.fit_to, cell, record)
