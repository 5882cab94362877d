"""The rig's instruments, and what has been asked of them."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple

from analysis.units import celsius
from daq.config import Rig, Thermometer
from daq.engine.connection import Connection, Role
from daq.engine.recorder import Recorder
from drivers.clock import Clock
from drivers.links import Link, Transport
from drivers.roles import Bath, Bridge, Heater


class SafeState(NamedTuple):
    confirmed: bool
    read_back: str
    tries: int


class Station:
    """`setpoint_K` and `gas_admitted` are what the protocol last asked for, to be restored if they are lost."""

    def __init__(self, rig: Rig, transports: Mapping[str, Transport], clock: Clock) -> None:
        self.rig = rig
        self.clock = clock
        links = {name: Link(transports[name], clock, settings.pacing) for name, settings in rig.instruments.items()}
        self.bridge = Connection("bridge", rig.bridge.build(links["bridge"]))
        self.bath = Connection("bath", rig.bath.build(links["bath"]))
        self.heater = Connection("heater", rig.heater.build(links["heater"]))
        self.gas = Connection("exchange_gas", gas.build(links["exchange_gas"])) if (gas := rig.exchange_gas) else None
        self.sensors = [Connection(name, settings.build(links[name])) for name, settings in rig.sensors.items()]
        self.essential: list[Connection[Any]] = [
            self.bridge,
            self.bath,
            self.heater,
            *filter(None, [self.gas]),
        ]
        self.connections = [*self.essential, *self.sensors]
        self.setpoint_K: float | None = None
        self.gas_admitted: bool | None = None
        self.pulsing = False
        self.second_current_A: float | None = None
        self.away: set[str] = set()

    def record_to(self, recorder: Recorder) -> None:
        for connection in self.connections:
            connection.recorder = recorder

    async def make_safe(self, out_of_time: Callable[[], bool]) -> dict[str, SafeState]:
        """Tries each instrument apart from the others, at least three times."""
        self.setpoint_K = None
        heater, bath = await asyncio.gather(
            self._insist(self.heater, _switch_off, out_of_time),
            self._insist(self.bath, self._leave_bath, out_of_time),
        )
        return {"heater": heater, "bath": bath}

    async def close(self) -> None:
        await asyncio.gather(*(connection.close() for connection in self.connections))

    async def _leave_bath(self, bath: Bath) -> str:
        if self.rig.cell.safe_bath:
            await bath.set_temperature(self.rig.cell.safe_bath)
        return f"held at {celsius(await bath.setpoint_K())}"

    async def _insist(
        self,
        connection: Connection[Role],
        action: Callable[[Role], Awaitable[str]],
        out_of_time: Callable[[], bool],
    ) -> SafeState:
        tries = 0
        while True:
            tries += 1
            try:
                return SafeState(True, await connection.attempt(action), tries)
            except Exception as error:  # noqa: BLE001 - even a driver's bug must not keep the others from safety
                if tries >= 3 and out_of_time():
                    return SafeState(False, f"NOT confirmed ({error})", tries)
            await self.clock.sleep(min(tries, 10))


async def _switch_off(heater: Heater) -> str:
    await heater.switch_off()
    return "off"


async def read_ohms(bridge: Bridge, thermometer: Thermometer, current_A: float | None = None) -> float:
    return await bridge.resistance_ohm(thermometer.channel, current_A or thermometer.current, thermometer.greatest_ohm)
