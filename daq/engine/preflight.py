"""What must be true of the bench before anything is driven."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

from daq.config import ConfigFile
from daq.engine.connection import Connection
from daq.engine.station import Station
from drivers.clock import Clock
from drivers.errors import InstrumentError, LinkLostError, NoReplyError


def explain(connection: Connection[Any], error: InstrumentError) -> str:
    address = connection.driver.link.transport.address
    if isinstance(error, LinkLostError):
        return f"{address} cannot be used: {error}. Check the address and the cable"
    if isinstance(error, NoReplyError):
        return (
            f"the {connection.name} does not answer at {address}: {error}. "
            "Check that it is on, that this is its address and not another instrument's, and the baud rate"
        )
    return f"at {address}: {error}. Check the address and the driver"


async def identify_all(
    station: Station, connections: list[Connection[Any]], rig_file: ConfigFile, patience_s: float
) -> None:
    """Raises InputError for the first instrument that is dead or wrong."""
    until_s = station.clock.now() + patience_s
    outcomes = await asyncio.gather(
        *(retrying(connection.identify, station.clock, until_s) for connection in connections),
        return_exceptions=True,
    )
    failures = [pair for pair in zip(connections, outcomes, strict=True) if pair[1] is not None]
    # Of two swapped cables, the instrument that says who it is tells more than the one that says nothing.
    for connection, error in sorted(failures, key=lambda pair: isinstance(pair[1], NoReplyError)):
        if not isinstance(error, InstrumentError):
            raise error
        raise rig_file.error(f"{station.rig.table_of(connection.name)}.address", explain(connection, error))


async def retrying(action: Callable[[], Awaitable[Any]], clock: Clock, until_s: float) -> Any:
    """The action's result, or its last error once the clock has passed `until_s`."""
    while clock.now() < until_s:
        with contextlib.suppress(InstrumentError):
            return await action()
        await clock.sleep(2.0)
    return await action()
