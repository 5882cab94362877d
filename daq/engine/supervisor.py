"""Watches the rig apart from any protocol. A passing fault holds the protocol; a lasting one ends the run."""

import math
import time

from daq.display.wording import span
from daq.engine.acquisition import Acquisition
from daq.engine.recorder import Recorder
from daq.engine.station import Station

_ROUND_S = 5.0
_WALL_CLOCK_STEP_S = 2.0


class SafetyStop(Exception):
    """The run must end in the safe state."""


class Spoiled(SafetyStop):
    """And it can never be resumed, since the heat that went into the cell is unknown."""


class Supervisor:
    def __init__(self, station: Station, acquisition: Acquisition, recorder: Recorder) -> None:
        self._station = station
        self._acquisition = acquisition
        self._recorder = recorder
        self._stale_s = max(station.rig.limits.stale_after, recorder.clock.hiccup_s)
        self._since_s: dict[str, float] = {}
        self._hold: tuple[float, str] | None = None
        self._disturbed_s = -math.inf
        self._wall_offset_s = self._wall_offset()
        self._lost_sensors: set[str] = set()

    @property
    def disturbed_s(self) -> float:
        """When the rig was last faulty or unwatched."""
        return max(self._disturbed_s, self._acquisition.disturbed_s)

    def disturb(self) -> None:
        self._disturbed_s = self._recorder.now()

    @property
    def has_faults(self) -> bool:
        return bool(self._since_s)

    async def all_clear(self) -> None:
        while self._since_s or self._recorder.state.paused:
            await self._recorder.clock.sleep(_ROUND_S)

    async def watch(self, *, may_stop: bool = True) -> None:
        """Raises SafetyStop or StoreError. While the rig is idle there is nothing to stop, and it only reports."""
        recorder, patience_s = self._recorder, self._station.rig.limits.fault_patience
        while True:
            if recorder.writer.failure:
                raise recorder.writer.failure
            self._note_wall_clock()
            self._note_lost_sensors()
            grave = self._acquisition.grave_faults()
            faults = self._passing_faults() | grave
            self._record(faults, warn=may_stop)
            lasting = [source for source, since_s in self._since_s.items() if recorder.now() - since_s > patience_s]
            if may_stop and grave:
                raise (Spoiled if "heater-on" in grave else SafetyStop)(" ".join(grave.values()))
            if may_stop and lasting:
                raise SafetyStop(f"A fault lasted over {span(patience_s)}. {faults[lasting[0]]}")
            await recorder.clock.sleep(_ROUND_S)

    def _passing_faults(self) -> dict[str, str]:
        failing = {
            connection.name: f"The {connection.name} is failing: {connection.trouble}."
            for connection in self._station.essential
            if connection.troubled_for_s > self._stale_s
        }
        return failing | self._acquisition.passing_faults(self._stale_s, failing)

    def _record(self, faults: dict[str, str], *, warn: bool) -> None:
        recorder = self._recorder
        for source in [source for source in faults if source not in self._since_s]:
            self._since_s[source] = recorder.now()
            self._hold = self._hold or (recorder.now(), faults[source])
            recorder.event("fault", source=source, text=faults[source])
        for source in [source for source in self._since_s if source not in faults]:
            del self._since_s[source]
            recorder.event("cleared", source=source, text=recorder.state.faults[source])
        if self._hold and not faults:  # where one fault gave way to another, the first was the cause
            (since_s, text), self._hold = self._hold, None
            if warn:
                recorder.warn(f"A fault held the run from {span(since_s)} to {span(recorder.now())}. {text}")
        if faults.keys() - self._acquisition.harmless:
            self.disturb()

    def _note_lost_sensors(self) -> None:
        """No result depends on them, so they hold nothing up."""
        stale_s = self._stale_s
        lost = {sensor.name: sensor.trouble for sensor in self._station.sensors if sensor.troubled_for_s > stale_s}
        for name in lost.keys() - self._lost_sensors:
            self._recorder.warn(f"The sensor {name} stopped giving readings: {lost[name]}.")
        self._lost_sensors = set(lost)

    def _wall_offset(self) -> float:
        return self._recorder.clock.utc() - time.monotonic()

    def _note_wall_clock(self) -> None:
        previous_s, self._wall_offset_s = self._wall_offset_s, self._wall_offset()
        if abs(step_s := self._wall_offset_s - previous_s) > _WALL_CLOCK_STEP_S:
            self._recorder.warn(
                f"The computer's date jumped by {step_s:+.0f} s at {span(self._recorder.now())}. "
                "Durations are not affected, unless the computer was asleep."
            )
