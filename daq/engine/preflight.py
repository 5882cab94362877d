"""What must be true of the bench before anything is driven."""

import asyncio
import contextlib
import statistics
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from analysis.its90 import OutOfRangeError
from analysis.units import celsius
from daq.config import ConfigFile
from daq.engine.connection import Connection
from daq.engine.station import Station, read_ohms
from drivers.clock import Clock
from drivers.errors import InstrumentError, LinkLostError, NoReplyError
from protocols import Demand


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
        *(_retrying(connection.identify, station.clock, until_s) for connection in connections),
        return_exceptions=True,
    )
    failures = [pair for pair in zip(connections, outcomes, strict=True) if pair[1] is not None]
    # Of two swapped cables, the instrument that says who it is tells more than the one that says nothing.
    for connection, error in sorted(failures, key=lambda pair: isinstance(pair[1], NoReplyError)):
        if not isinstance(error, InstrumentError):
            raise error
        raise rig_file.error(f"{station.rig.table_of(connection.name)}.address", explain(connection, error))


async def read_temperature(station: Station, name: str, patience_s: float = 0.0) -> float:
    thermometer = station.rig.thermometers[name]

    async def read() -> float:
        return await read_ohms(station.bridge.driver, thermometer)

    until_s = station.clock.now() + patience_s
    ohms = [await _retrying(read, station.clock, until_s) for _ in range(3)]
    return thermometer.calibration.temperature_K(statistics.median(ohms))


async def check_thermometers(
    station: Station, rig_file: ConfigFile, names: list[str], patience_s: float
) -> dict[str, float]:
    """Each one's temperature. Raises InputError for one that cannot be read."""
    temperatures = {}
    for name in names:
        refuse = partial(rig_file.error, f"thermometers.{name}")
        try:
            temperatures[name] = await read_temperature(station, name, patience_s)
        except InstrumentError as error:
            raise refuse(f"cannot be read: {error}. Check its channel") from None
        except OutOfRangeError as error:
            raise refuse(f"{error}. Check its leads, channel and r_tpw, or bring it into range first") from None
    return temperatures


def check_cell_limits(station: Station, rig_file: ConfigFile, cell_K: float) -> None:
    if station.rig.excess(Demand("", "cell", cell_K)):
        raise rig_file.error(
            "cell", f"is at {celsius(cell_K)}, outside its limits. Bring it within them, or widen them"
        )


async def _retrying(action: Callable[[], Awaitable[Any]], clock: Clock, until_s: float) -> Any:
    """The action's result, or its last error once the clock has passed `until_s`."""
    while clock.now() < until_s:
        with contextlib.suppress(InstrumentError):
            return await action()
        await clock.sleep(2.0)
    return await action()
