"""A DSC's instruments, and what has been asked of them."""

from collections.abc import Callable, Mapping

from daq.config import DscRig
from daq.engine.connection import Connection
from daq.engine.station import SafeState, Station
from drivers.clock import Clock
from drivers.links import Transport
from drivers.roles import Dsc


class DscStation(Station):
    """`heating`: the furnace has been told to control. `period_s` is that of the sine being streamed, if any."""

    rig: DscRig

    def __init__(self, rig: DscRig, transports: Mapping[str, Transport], clock: Clock) -> None:
        super().__init__(rig, transports, clock)
        driver = rig.dsc.build(self.links["dsc"], self.links.get("meter"))
        self.dsc = Connection("dsc", driver)
        self.essential = [self.dsc, *([Connection("meter", driver.meter)] if driver.meter else [])]
        self.heating = False
        self.period_s: float | None = None

    async def make_safe(self, out_of_time: Callable[[], bool]) -> dict[str, SafeState]:
        return {"furnace": await self._insist(self.dsc, self.switch_off, out_of_time)}

    async def switch_off(self, dsc: Dsc) -> str:
        self.heating, self.period_s = False, None
        await dsc.switch_off()
        return "off"
