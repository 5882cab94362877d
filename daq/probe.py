"""`daq probe`: first contact. It sends queries only."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from analysis.its90 import OutOfRangeError
from analysis.units import celsius
from daq.config import CellRig, DscRig, Rig, Thermometer
from daq.engine.cell.station import read_ohms
from daq.engine.connection import Connection
from daq.engine.kinds import operation_of
from daq.engine.preflight import explain
from daq.wiring import Wiring
from drivers.errors import InstrumentError
from drivers.links import Transport
from drivers.roles import Bath, Bridge, Dsc, Heater, Sampler, Sensor, Switch


class _Tapped(Transport):
    def __init__(self, name: str, inner: Transport, transcript: list[str]) -> None:
        self.address, self.is_bus = inner.address, inner.is_bus
        self._name = name
        self._inner = inner
        self._transcript = transcript
        self._start_s = inner.now()

    def now(self) -> float:
        return self._inner.now()

    async def open(self) -> None:
        await self._inner.open()

    async def close(self) -> None:
        await self._inner.close()

    async def write(self, data: bytes) -> None:
        self._note(">", data)
        await self._inner.write(data)

    async def read(self, timeout_s: float) -> bytes:
        if data := await self._inner.read(timeout_s):
            self._note("<", data)
        return data

    def _note(self, direction: str, data: bytes) -> None:
        self._transcript.append(f"{self.now() - self._start_s:9.3f} {self._name} {direction} {data!r}")


async def probe(rig: Rig, wiring: Wiring, transcript: list[str]) -> dict[str, dict[str, Any]]:
    """For each instrument its `identity` and `readings`, and the `error` that stopped it, if any."""
    transports = {name: _Tapped(name, inner, transcript) for name, inner in wiring.transports(rig).items()}
    station = operation_of(rig, transports, wiring.clock).station

    async def examine(connection: Connection[Any]) -> dict[str, Any]:
        readings: dict[str, str] = {}
        error = None
        try:
            await connection.identify()
            for label, read in _readers(rig, connection).items():
                readings[label] = await read()
        except InstrumentError as failure:
            error = explain(connection, failure)
        except OutOfRangeError as failure:
            error = f"{failure}. Check the thermometer's leads, channel and r_tpw"
        finally:
            await connection.close()
        return {"identity": connection.identity, "readings": readings, "error": error}

    reports = await asyncio.gather(*map(examine, station.connections))
    return {connection.name: report for connection, report in zip(station.connections, reports, strict=True)}


def _readers(rig: Rig, connection: Connection[Any]) -> dict[str, Callable[[], Awaitable[str]]]:
    async def shown(read: Callable[[], Awaitable[Any]], show: Callable[[Any], str]) -> str:
        return show(await read())

    def on_or_off(on: bool) -> str:
        return "on" if on else "off"

    def temperature(thermometer: Thermometer, ohms: float) -> str:
        return f"{ohms:.7f} Ω, {celsius(thermometer.calibration.temperature_K(ohms), 5)}"

    def signal(value: float | None) -> str:
        return "not believed" if value is None else "out of range" if math.isinf(value) else str(value)

    async def settings(dsc: Dsc, ceiling_K: float) -> str:
        if objection := await dsc.objection(ceiling_K):
            raise InstrumentError(objection)
        return "as needed"

    match driver := connection.driver:
        case Bridge() if isinstance(rig, CellRig):
            return {
                name: partial(shown, partial(read_ohms, driver, thermometer), partial(temperature, thermometer))
                for name, thermometer in rig.thermometers.items()
            }
        case Bath():
            return {
                "temperature": partial(shown, driver.temperature_K, celsius),
                "set-point": partial(shown, driver.setpoint_K, celsius),
                "alarm": partial(shown, driver.alarm, lambda alarm: alarm or "none"),
            }
        case Dsc() if isinstance(rig, DscRig):
            return {
                "temperature": partial(shown, driver.temperature_K, celsius),
                "furnace": partial(shown, driver.is_on, on_or_off),
                "alarm": partial(shown, driver.alarm, lambda alarm: alarm or "none"),
                "settings": partial(settings, driver, rig.limits.max_temperature),
            }
        case Sampler():
            return {"signal": partial(shown, driver.samples, lambda samples: signal(samples[-1].value))}
        case Heater() | Switch():
            return {"output": partial(shown, driver.is_on, on_or_off)}
        case Sensor():
            return {
                "value": partial(shown, driver.read, lambda value: f"{value:g} {rig.sensors[connection.name].unit}")
            }
    return {}
