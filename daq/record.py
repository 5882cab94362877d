"""A stored run, as an analysis sees it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from analysis.melt import HeatPulse, Trace
from daq.store import Event, RunReader
from protocols import Segment


class StoredRecord:
    """Implements `protocols.Record`. `recalibrate` turns a channel's raw values into temperatures anew."""

    def __init__(self, run: RunReader, recalibrate: Mapping[str, Callable[[float], float]] | None = None) -> None:
        self._run = run
        self._recalibrate = recalibrate or {}
        self._kept: list[Event] = []
        self._cursor = 0

    def trace(self, channel: str, after_s: float, until_s: float) -> Trace:
        convert = self._recalibrate.get(channel)
        rows = [
            (time_s, convert(raw) if convert and raw else value)
            for time_s, value, raw in self._run.span(channel, after_s, until_s)
            if value is not None
        ]
        return Trace(*np.array(rows, dtype=float).reshape(-1, 2).T.copy())

    def resistances_ohm(self, channel: str, after_s: float, until_s: float) -> list[float]:
        return [raw for _, _, raw in self._run.span(channel, after_s, until_s) if raw is not None]

    def pulses(self) -> list[HeatPulse]:
        return [
            HeatPulse(pulse["start_s"], pulse["start_s"] + pulse["duration_s"], pulse["energy_J"], pulse["u_energy_J"])
            for *_, pulse in self._events("pulse")
        ]

    def segments(self) -> list[Segment]:
        return [Segment(**event.data) for event in self._events("segment")]

    def marks(self, name: str) -> list[dict[str, Any]]:
        marks = [event for event in self._events("done") if event.data["verb"] == f"mark {name}"]
        return [event.data["value"] | {"time_s": event.time_s} for event in marks]

    def _events(self, kind: str) -> list[Event]:
        while events := self._run.events(self._cursor, limit=100):
            self._cursor = events[-1].seq
            self._kept += [e for e in events if e.kind in ("pulse", "segment") or e.data.get("verb", "")[:5] == "mark "]
        return [event for event in self._kept if event.kind == kind]
