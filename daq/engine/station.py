"""A rig's instruments, and how they are made safe."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple

from daq.config import Rig
from daq.engine.connection import Connection, Role
from daq.engine.recorder import Recorder
from drivers.clock import Clock
from drivers.links import Link, Transport


class SafeState(NamedTuple):
    confirmed: bool
    read_back: str
    tries: int


class Station(ABC):
    """No result can be had without the `essential` instruments."""

    essential: list[Connection[Any]]

    def __init__(self, rig: Rig, transports: Mapping[str, Transport], clock: Clock) -> None:
        self.rig = rig
        self.clock = clock
        self.links = {name: Link(transports[name], clock, port.pacing) for name, port in rig.instruments.items()}
        self.sensors = [Connection(name, settings.build(self.links[name])) for name, settings in rig.sensors.items()]

    @property
    def connections(self) -> list[Connection[Any]]:
        return [*self.essential, *self.sensors]

    @abstractmethod
    async def make_safe(self, out_of_time: Callable[[], bool]) -> dict[str, SafeState]:
        """Tries each instrument apart from the others, at least three times."""

    def record_to(self, recorder: Recorder) -> None:
        for connection in self.connections:
            connection.recorder = recorder

    async def close(self) -> None:
        await asyncio.gather(*(connection.close() for connection in self.connections))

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
