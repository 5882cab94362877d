"""The payloads under daq/<rig>/. docs/mqtt.md describes them."""

from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import BaseModel

from daq.store import Event, RunState, StoredReading


class Message(BaseModel):
    version: Literal[1] = 1
    rig: str
    run: str | None = None
    simulated: bool


class Status(Message):
    online: bool
    status: Literal["idle", "running", "waiting", "paused", "held", "completed", "aborted", "failed", "offline"]
    phase: str | None = None
    step: int | None = None
    fraction: float | None = None
    remaining_s: float | None = None
    prompt: str | None = None
    faults: list[str] = []
    reason: str | None = None


class Reading(BaseModel):
    seq: int
    time_s: float
    utc: datetime
    channel: str
    value: float | None
    unit: str
    raw: float | None


class Readings(Message):
    readings: list[Reading]


class Logged(Message):
    seq: int
    time_s: float
    utc: datetime


class Segment(Logged):
    number: int
    phase: str
    step: int | None
    start_s: float
    end_s: float


class Quantity(BaseModel):
    value: float
    u: float | None
    unit: str


class Results(Logged):
    segment: int | None
    step: int | None
    results: dict[str, Quantity]
    warnings: list[str]
    details: dict[str, Any]


class OtherEvent(Logged):
    kind: str
    data: dict[str, Any]


def status_message(header: dict[str, Any], state: RunState, *, idle: bool, online: bool = True) -> Status:
    status: Any = state.status if state.ending or (online and not idle) else "idle" if online else "offline"
    return Status(
        **header,
        online=online,
        status=status,
        phase=state.phase,
        step=state.step,
        fraction=state.findings.get("fraction"),
        remaining_s=state.remaining_s,
        prompt=state.prompt,
        faults=list(state.faults.values()),
        reason=state.ending and state.ending["reason"],
    )


def readings_message(header: dict[str, Any], rows: list[StoredReading], channels: dict[str, Any]) -> Readings:
    readings = [
        Reading(
            seq=seq,
            time_s=time_s,
            utc=datetime.fromtimestamp(utc, UTC),
            channel=channel,
            value=value,
            unit=channels[channel]["unit"],
            raw=raw,
        )
        for seq, time_s, utc, channel, value, raw in rows
    ]
    return Readings(**header, readings=readings)


def event_message(header: dict[str, Any], event: Event, state: RunState) -> tuple[str, Logged] | None:
    """The topic and the payload, or None for the engine's own book-keeping."""
    logged = header | {
        "seq": event.seq,
        "time_s": event.time_s,
        "utc": datetime.fromtimestamp(event.utc, UTC),
    }
    match event.kind:
        case "done":
            return None
        case "segment":
            return "segments", Segment(**logged, **event.data)
        case "result":
            return "results", Results(**logged | event.data | {"warnings": state.warnings})
    data = {key: value for key, value in event.data.items() if key != "anchor"}
    return "events", OtherEvent(**logged, kind=event.kind, data=data)
