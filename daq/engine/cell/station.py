"""A fixed-point rig's instruments, and what has been asked of them."""

import asyncio
from collections.abc import Callable, Mapping

from analysis.units import celsius
from daq.config import CellRig, Thermometer
from daq.engine.connection import Connection
from daq.engine.station import SafeState, Station
from daq.engine.supervisor import SafetyStop
from drivers.clock import Clock
from drivers.links import Transport
from drivers.roles import Bath, Bridge, Heater
from protocols import Demand, Limit


class CellStation(Station):
    """`setpoint_K` and `gas_admitted` are what the protocol last asked for, to be restored if they are lost."""

    rig: CellRig

    def __init__(self, rig: CellRig, transports: Mapping[str, Transport], clock: Clock) -> None:
        super().__init__(rig, transports, clock)
        links = self.links
        self.bridge = Connection("bridge", rig.bridge.build(links["bridge"]))
        self.bath = Connection("bath", rig.bath.build(links["bath"]))
        self.heater = Connection("heater", rig.heater.build(links["heater"]))
        self.gas = Connection("exchange_gas", gas.build(links["exchange_gas"])) if (gas := rig.exchange_gas) else None
        self.essential = [self.bridge, self.bath, self.heater, *filter(None, [self.gas])]
        self.setpoint_K: float | None = None
        self.gas_admitted: bool | None = None
        self.pulsing = False
        self.second_current_A: float | None = None
        self.away: set[str] = set()

    def enforce(self, limit: Limit, value: float) -> None:
        if excess := self.rig.excess(Demand("", limit, value)):
            raise SafetyStop(f"The protocol {excess}.")

    async def make_safe(self, out_of_time: Callable[[], bool]) -> dict[str, SafeState]:
        self.setpoint_K = None
        heater, bath = await asyncio.gather(
            self._insist(self.heater, _switch_off, out_of_time),
            self._insist(self.bath, self._leave_bath, out_of_time),
        )
        return {"heater": heater, "bath": bath}

    async def _leave_bath(self, bath: Bath) -> str:
        if self.rig.cell.safe_bath:
            await bath.set_temperature(self.rig.cell.safe_bath)
        return f"held at {celsius(await bath.setpoint_K())}"


async def _switch_off(heater: Heater) -> str:
    await heater.switch_off()
    return "off"


async def read_ohms(bridge: Bridge, thermometer: Thermometer, current_A: float | None = None) -> float:
    return await bridge.resistance_ohm(thermometer.channel, current_A or thermometer.current, thermometer.greatest_ohm)
