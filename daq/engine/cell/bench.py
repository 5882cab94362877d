"""The verbs of a fixed-point rig."""

from collections.abc import Collection, Mapping

from daq.engine.bench import Services, StoredBench
from daq.engine.cell.checks import damage
from daq.engine.cell.pulses import Pulser
from daq.engine.cell.station import CellStation
from daq.engine.station import SafeState
from daq.engine.supervisor import Spoiled
from protocols import CellApparatus
from protocols.prompts import ADMIT_GAS, PUMP_GAS


class StoredCellBench(StoredBench):
    """Implements `protocols.CellBench`. `bath_K` is where a resumed run found the bath, if that matters."""

    def __init__(self, services: Services, station: CellStation, bath_K: float | None) -> None:
        super().__init__(services)
        self._station = station
        self._bath_K = bath_K
        self._pulser = Pulser(station, self._recorder, self._supervisor, self._past.events if self._past else [])
        self._pulses = 0
        self._confirmed_before_resuming: str | None = None

    @property
    def apparatus(self) -> CellApparatus:
        return self._station.rig.apparatus

    async def take_over(self) -> None:
        harm = self._past and self._bath_K and damage(self._past, self._station.rig, self.now(), self._bath_K)
        await self._pulser.settle()
        if harm:
            raise Spoiled(harm)

    def note_stop(self, stopped_s: float, states: Mapping[str, SafeState], *, was_sound: Collection[str]) -> None:
        self._pulser.note_interruption(stopped_s, cleanly="heater" in was_sound and states["heater"].tries == 1)

    async def set_bath(self, setpoint_K: float) -> None:
        station = self._station

        async def set_bath() -> None:
            station.enforce("bath", setpoint_K)
            await self._announce(bath_K=setpoint_K)
            station.setpoint_K = None
            await station.bath.persist(lambda bath: bath.set_temperature(setpoint_K))

        await self._once("set bath", set_bath)
        station.setpoint_K = setpoint_K

    async def exchange_gas(self, *, admit: bool) -> None:
        station, switch = self._station, self._station.gas
        if switch is None:
            await self.ask(ADMIT_GAS if admit else PUMP_GAS)
            return

        async def turn() -> None:
            await self._announce(exchange_gas=admit)
            station.gas_admitted = None
            await switch.persist(lambda valve: valve.turn(admit))

        await self._once("exchange gas", turn)
        station.gas_admitted = admit

    async def pulse(self, power_W: float, duration_s: float) -> float:
        self._pulses += 1

        async def pulse() -> float:
            # Whoever found the run stopped may have taken the heater out again.
            if self._confirmed_before_resuming:
                await self._prompt(self._confirmed_before_resuming)
                self._confirmed_before_resuming = None
            return await self._pulser.pulse(self._pulses, power_W, duration_s)

        return await self._once("pulse", pulse)

    async def set_cell_current(self, current_A: float | None) -> None:
        async def announce() -> None:
            if current_A is not None:
                self._station.enforce("current", current_A)
            await self._announce(cell_current_A=current_A)

        await self._once("set current", announce)
        self._station.second_current_A = current_A

    async def take_out(self, thermometer: str, prompt: str) -> None:
        self._station.away.add(thermometer)
        self._confirmed_before_resuming = prompt if self._verbs < len(self._outcomes) else None
        await self.ask(prompt)

    async def put_back(self, thermometer: str, prompt: str) -> None:
        await self.ask(prompt)
        self._station.away.discard(thermometer)
        self._confirmed_before_resuming = None
