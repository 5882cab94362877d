"""The loops that keep reading each instrument, whatever the others and the protocol are doing."""

import contextlib
import math
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from analysis.its90 import OutOfRangeError
from analysis.units import celsius
from daq.config import BATH_DISPLAY, Rig, Thermometer
from daq.engine.connection import Connection, Role
from daq.engine.recorder import Recorder
from daq.engine.station import Station, read_ohms
from drivers.errors import InstrumentError
from drivers.roles import Bath, Bridge, Heater, Sensor, Switch
from protocols import SECOND_CURRENT

_POLL_S = 30.0
_STUCK_AFTER = 8
_SHORTEST_CYCLE_S = 0.01


def channel_table(rig: Rig) -> dict[str, dict[str, str | None]]:
    table: dict[str, dict[str, str | None]] = {
        name: {"unit": "K", "raw_unit": "ohm"} for name in (*rig.thermometers, SECOND_CURRENT)
    }
    table[BATH_DISPLAY] = {"unit": "K", "raw_unit": None}
    return table | {name: {"unit": sensor.unit, "raw_unit": None} for name, sensor in rig.sensors.items()}


@dataclass
class ThermometerHealth:
    """Decides whether to believe each reading. `doubt` is why the latest was not believed."""

    thermometer: Thermometer
    rate_limit_K_per_s: float
    believed_s: float
    believed_K: float | None = None
    doubt: str | None = None
    in_range_K: deque[float] = field(default_factory=partial(deque, maxlen=5))
    _ohms: deque[float] = field(default_factory=partial(deque, maxlen=_STUCK_AFTER))

    def forget(self, time_s: float) -> None:
        """The thermometer is being moved, so the next reading owes nothing to the last."""
        self.believed_s, self.believed_K = time_s, None
        self.in_range_K.clear()

    def judge(self, time_s: float, resistance_ohm: float) -> float | None:
        self._ohms.append(resistance_ohm)
        try:
            temperature_K = self.thermometer.calibration.temperature_K(resistance_ohm)
        except OutOfRangeError as error:
            self.doubt = str(error)
            return None
        self.in_range_K.append(temperature_K)
        change_K = abs(temperature_K - (self.believed_K or temperature_K))
        if self._ohms.count(resistance_ohm) == _STUCK_AFTER:
            self.doubt = f"the bridge keeps giving exactly {resistance_ohm:.7f} Ω"
        elif change_K > self.rate_limit_K_per_s * (time_s - self.believed_s):
            self.doubt = "it is changing faster than the rig's limits.temperature_rate"
        else:
            self.doubt, self.believed_s, self.believed_K = None, time_s, temperature_K
        return None if self.doubt else temperature_K


class Acquisition:
    """Also puts back a set-point or a valve that has been lost. `disturbed_s` is when it last had to."""

    def __init__(self, station: Station, recorder: Recorder) -> None:
        self._station = station
        self._recorder = recorder
        rig = station.rig
        self.thermometers = {
            name: ThermometerHealth(thermometer, rig.limits.temperature_rate, recorder.now())
            for name, thermometer in rig.thermometers.items()
        }
        self.bath_alarm: str | None = None
        self.heater_found_on = False
        self.disturbed_s = -math.inf

    def loops(self) -> list[Coroutine[Any, Any, None]]:
        station = self._station
        loops = [
            self._scan_thermometers(),
            self._poll(station.bath, self._tend_bath, _POLL_S),
            self._poll(station.heater, self._tend_heater, _POLL_S),
        ]
        if station.gas:
            loops.append(self._poll(station.gas, self._tend_gas, _POLL_S))
        for sensor in station.sensors:
            read = partial(self._read_sensor, sensor.name)
            loops.append(self._poll(sensor, read, station.rig.sensors[sensor.name].every))
        return loops

    async def _scan_thermometers(self) -> None:
        recorder, bridge = self._recorder, self._station.bridge
        due_s = dict.fromkeys(self.thermometers, recorder.now())
        while True:
            name = min(due_s, key=due_s.__getitem__)
            if (wait_s := due_s[name] - recorder.now()) > 0:
                await recorder.clock.sleep(wait_s)
            due_s[name] = recorder.now() + max(self.thermometers[name].thermometer.every, _SHORTEST_CYCLE_S)
            try:
                await bridge.attempt(partial(self._read_thermometer, name))
            except InstrumentError as error:
                self.thermometers[name].doubt = f"the bridge failed: {error}"
                await bridge.back_off()

    async def _read_thermometer(self, name: str, bridge: Bridge) -> None:
        recorder, health = self._recorder, self.thermometers[name]
        asked_s = recorder.now()
        second_A = self._station.second_current_A if name == "cell" else None
        resistance_ohm = await read_ohms(bridge, health.thermometer, second_A)
        temperature_K = health.judge(recorder.now(), resistance_ohm)
        if name in self._station.away:
            health.forget(recorder.now())
        recorder.reading(SECOND_CURRENT if second_A else name, asked_s, temperature_K, resistance_ohm)

    async def _poll(
        self, connection: Connection[Role], tend: Callable[[Role], Awaitable[None]], every_s: float
    ) -> None:
        clock = self._recorder.clock
        due_s = clock.now()
        while True:
            if connection is not self._station.heater or not self._station.pulsing:
                with contextlib.suppress(InstrumentError):
                    await connection.attempt(tend)
            if connection.trouble:
                await connection.back_off()
            else:
                due_s = max(due_s + every_s, clock.now())
                await clock.sleep_until(due_s)

    async def _tend_bath(self, bath: Bath) -> None:
        recorder, wanted_K = self._recorder, self._station.setpoint_K
        asked_s = recorder.now()
        recorder.reading(BATH_DISPLAY, asked_s, await bath.temperature_K())
        self.bath_alarm = await bath.alarm()
        # Asked twice, since one garbled digit is no reason to act.
        if wanted_K and not await bath.holds(wanted_K) and not await bath.holds(wanted_K):
            self.disturbed_s = recorder.now()
            await bath.set_up()
            await bath.set_temperature(wanted_K)
            recorder.warn(f"The bath had lost its set-point of {celsius(wanted_K)}, and was set again.")

    async def _tend_heater(self, heater: Heater) -> None:
        if not self._station.pulsing and await heater.is_on():
            self.heater_found_on = True
            await heater.switch_off()

    async def _tend_gas(self, switch: Switch) -> None:
        wanted = self._station.gas_admitted
        if await switch.is_on() != wanted and wanted is not None:
            self.disturbed_s = self._recorder.now()
            await switch.turn(wanted)
            self._recorder.warn("The exchange gas had switched by itself, and was switched back.")

    async def _read_sensor(self, name: str, sensor: Sensor) -> None:
        asked_s = self._recorder.now()
        value = await sensor.read()
        self._recorder.reading(name, asked_s, value if math.isfinite(value) else None)
