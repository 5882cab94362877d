"""The loops that keep reading each instrument, whatever the others and the protocol are doing."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Collection, Coroutine
from functools import partial
from typing import Any

from daq.engine.connection import Connection, Role
from daq.engine.recorder import Recorder
from daq.engine.station import Station
from drivers.errors import InstrumentError
from drivers.roles import Sensor


class Acquisition(ABC):
    """`disturbed_s` is when something last had to be put right. `harmless` faults only hold the protocol."""

    harmless: frozenset[str] = frozenset()

    def __init__(self, station: Station, recorder: Recorder) -> None:
        self._station = station
        self._recorder = recorder
        self.disturbed_s = -math.inf

    def loops(self) -> list[Coroutine[Any, Any, None]]:
        return [
            self._poll(sensor, partial(self._read_sensor, sensor.name), self._station.rig.sensors[sensor.name].every)
            for sensor in self._station.sensors
        ]

    @abstractmethod
    def passing_faults(self, stale_s: float, failing: Collection[str]) -> dict[str, str]:
        """What holds the protocol, by source, apart from the `failing` instruments."""

    @abstractmethod
    def grave_faults(self) -> dict[str, str]:
        """What ends the run at once."""

    async def _poll(
        self,
        connection: Connection[Role],
        tend: Callable[[Role], Awaitable[None]],
        every_s: float,
        skip: Callable[[], bool] = lambda: False,
    ) -> None:
        clock = self._recorder.clock
        due_s = clock.now()
        while True:
            if not skip():
                with contextlib.suppress(InstrumentError):
                    await connection.attempt(tend)
            if connection.trouble:
                await connection.back_off()
            else:
                # A stall costs the readings that fell in it, and leaves the later ones on the same grid.
                due_s += every_s * max((clock.now() - due_s) // every_s, 1)
                await clock.sleep_until(due_s)

    async def _read_sensor(self, name: str, sensor: Sensor) -> None:
        asked_s = self._recorder.now()
        value = await sensor.read()
        self._recorder.reading(name, asked_s, value if math.isfinite(value) else None)
