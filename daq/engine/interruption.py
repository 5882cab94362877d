"""The time during which a run had no process: how long it was, and whether the run has survived it."""

import statistics
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq.config import Rig
from daq.engine.recorder import HISTORY_LENGTH, Recorder
from daq.store import Event, RunReader, RunState
from daq.wording import span
from drivers.clock import Clock
from protocols import Reading

# Bath excursion times gap. At the 2 mW/K of a vacuum can, 0.6 J: a fifth of a percent of a small cell's melt.
_SPOILING_K_S = 300.0
_BATH_NOISE_K = 0.02
_BATH_SETTLING_S, _SETPOINT_ERROR_K = 1800.0, 0.05


def anchor(time_s: float) -> dict[str, Any]:
    """Ties the run's time to the machine's monotonic clock, which outlives the process but not a reboot."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        boot = None
    return {"boot": boot, "monotonic_s": time.monotonic(), "time_s": time_s}


@dataclass(frozen=True)
class Past:
    """What an interrupted run had stored."""

    events: list[Event]
    state: RunState
    history: dict[str, list[Reading]]
    identities: dict[str, str]
    last_reading: int
    last_s: float
    last_utc: float

    @classmethod
    def read(cls, run: RunReader) -> "Past":
        history = {
            channel: [Reading(row.time_s, row.value or 0.0) for row in run.latest(channel, HISTORY_LENGTH)]
            for channel in run.meta["channels"]
        }
        last_s, last_utc = max(run.last_row(table)[1:] for table in ("readings", "events"))
        identities = run.meta.get("identities", {})
        return cls(run.events(), run.state(), history, identities, run.last_row("readings")[0], last_s, last_utc)

    def time_now_s(self, clock: Clock) -> float:
        """The run's time at present: exact within one boot, and by the wall clock across a reboot."""
        then = next((event.data["anchor"] for event in reversed(self.events) if "anchor" in event.data), None)
        here = anchor(0.0)
        if then and then["boot"] and then["boot"] == here["boot"]:
            time_s = then["time_s"] + (here["monotonic_s"] - then["monotonic_s"]) * clock.speed
        else:
            time_s = self.last_s + (clock.utc() - self.last_utc) * clock.speed
        return float(max(time_s, self.last_s + 1e-3))

    def pulse_time_left_s(self, clock: Clock) -> float:
        """A heater does not answer until its pulse is over."""
        intents = [event.data for event in self.events if event.kind == "intent"]
        return max(intents[-1]["start_s"] + intents[-1]["duration_s"] - self.time_now_s(clock), 0.0) if intents else 0.0

    def restore(self, recorder: Recorder) -> None:
        for channel, readings in self.history.items():
            recorder.history[channel].extend(readings)

    @property
    def is_steady(self) -> bool:
        phases = [event.data for event in self.events if event.kind == "phase"]
        return bool(phases and phases[-1]["steady"])

    def _was_on_its_way(self, bath_K: float) -> bool:
        """Whether the bath has only gone where it had just been sent."""
        recent = [e.data for e in self.events if e.kind == "setting" and e.time_s > self.last_s - _BATH_SETTLING_S]
        return any(abs(setting.get("bath_K", 0.0) - bath_K) < _SETPOINT_ERROR_K for setting in recent[-1:])

    def damage(self, rig: Rig, now_s: float, bath_K: float) -> str | None:
        """Why a steady phase cannot go on, if the gap has spoiled it."""
        if not (before := self.history["bath"][-3:]):
            return None
        gap_s = now_s - before[-1].time_s
        if gap_s > rig.limits.longest_gap:
            return f"The run was interrupted for {span(gap_s)}, which is past the rig's limits.longest_gap."
        moved_K = bath_K - statistics.median(reading.value for reading in before)
        if abs(moved_K) > _BATH_NOISE_K and abs(moved_K) * gap_s > _SPOILING_K_S and not self._was_on_its_way(bath_K):
            return (
                f"The bath moved by {moved_K:+.2f} K in the {span(gap_s)} that the run was interrupted, "
                "so the heat that leaked into the cell is unknown. Freeze the cell again."
            )
        return None
