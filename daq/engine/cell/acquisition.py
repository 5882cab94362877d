"""Reading and tending a fixed-point rig."""

import statistics
from collections import deque
from collections.abc import Collection, Coroutine
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from analysis.its90 import OutOfRangeError
from analysis.units import celsius
from daq.config import BATH_DISPLAY, Thermometer
from daq.engine.acquisition import Acquisition
from daq.engine.cell.station import CellStation, read_ohms
from daq.engine.recorder import Recorder
from drivers.errors import InstrumentError
from drivers.roles import Bath, Bridge, Heater, Switch
from protocols import SECOND_CURRENT

_POLL_S = 30.0
_STUCK_AFTER = 8
_SHORTEST_CYCLE_S = 0.01
# A bath at its limit overshoots it, and its set-point is not exact.
_BATH_MARGIN_K = 0.5

HEATER_FOUND_ON = "The heater's output was found on outside a pulse, so the heat put in is unknown."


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


class CellAcquisition(Acquisition):
    """Also puts back a set-point or a valve that has been lost."""

    # Only out of reach, they leave the cell alone, and the thermometers watching it.
    harmless = frozenset({"heater", "bath", "exchange_gas"})
    _station: CellStation

    def __init__(self, station: CellStation, recorder: Recorder) -> None:
        super().__init__(station, recorder)
        rig = station.rig
        self.thermometers = {
            name: ThermometerHealth(thermometer, rig.limits.temperature_rate, recorder.now())
            for name, thermometer in rig.thermometers.items()
        }
        self.bath_alarm: str | None = None
        self.heater_found_on = False
        self._bath_was_within_limits = False

    def loops(self) -> list[Coroutine[Any, Any, None]]:
        station = self._station
        loops = [
            self._scan_thermometers(),
            self._poll(station.bath, self._tend_bath, _POLL_S),
            self._poll(station.heater, self._tend_heater, _POLL_S, lambda: station.pulsing),
        ]
        if station.gas:
            loops.append(self._poll(station.gas, self._tend_gas, _POLL_S))
        return loops + super().loops()

    async def _scan_thermometers(self) -> None:
        recorder, bridge = self._recorder, self._station.bridge
        due_s = dict.fromkeys(self.thermometers, recorder.now())
        while True:
            name = min(due_s, key=due_s.__getitem__)
            # Counted from when it was due, or from now if it had to wait for the bridge.
            start_s = max(due_s[name], recorder.now())
            if (wait_s := start_s - recorder.now()) > 0:
                await recorder.clock.sleep(wait_s)
            due_s[name] = start_s + max(self.thermometers[name].thermometer.every, _SHORTEST_CYCLE_S)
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

    def passing_faults(self, stale_s: float, failing: Collection[str]) -> dict[str, str]:
        faults = {}
        for name in ("cell", "bath"):
            health = self.thermometers[name]
            if self._recorder.now() - health.believed_s > stale_s and "bridge" not in failing:
                reason = health.doubt or "the bridge has not answered"
                faults[f"{name}-thermometer"] = f"The {name} thermometer gives no valid reading: {reason}."
        if alarm := self.bath_alarm:
            faults["bath-alarm"] = f"The bath is not controlling: {alarm}."
        return faults

    def grave_faults(self) -> dict[str, str]:
        rig, faults = self._station.rig, {}
        if self.heater_found_on:
            self.heater_found_on = False
            faults["heater-on"] = HEATER_FOUND_ON
        for name, low_K, high_K in (
            ("cell", rig.cell.min_temperature, rig.cell.max_temperature),
            ("bath", rig.limits.min_bath - _BATH_MARGIN_K, rig.limits.max_bath + _BATH_MARGIN_K),
        ):
            recent = self.thermometers[name].in_range_K
            if len(recent) < 3:
                continue
            if low_K <= (temperature_K := statistics.median(recent)) <= high_K:
                self._bath_was_within_limits |= name == "bath"
            elif name == "cell" or self._bath_was_within_limits:  # a bath may start outside, on its way in
                faults[f"{name}-limit"] = f"The {name} is at {celsius(temperature_K)}, past the rig's limit."
        return faults
