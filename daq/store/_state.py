"""Where a run stands, as the sum of its events."""

from dataclasses import dataclass, field
from typing import Any

from daq.store._schema import Event


@dataclass
class RunState:
    time_s: float = 0.0
    phase: str | None = None
    step: int | None = None
    expected_end_s: float | None = None
    paused: bool = False
    prompt: str | None = None
    prompt_seq: int | None = None
    faults: dict[str, str] = field(default_factory=dict)
    latest: dict[str, float] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)
    run_warnings: list[str] = field(default_factory=list)
    ending: dict[str, Any] | None = None

    @property
    def status(self) -> str:
        if self.ending:
            return str(self.ending["status"])
        return "held" if self.faults else "paused" if self.paused else "waiting" if self.prompt else "running"

    @property
    def remaining_s(self) -> float | None:
        if self.ending or self.expected_end_s is None:
            return None
        return max(self.expected_end_s - self.time_s, 0.0)

    @property
    def warnings(self) -> list[str]:
        reason = [self.ending["reason"]] if self.ending and self.ending["reason"] else []
        return [*reason, *self.run_warnings, *self.findings.get("warnings", [])]

    def observe(self, time_s: float, channel: str, value: float | None) -> None:
        self.time_s = max(self.time_s, time_s)
        if value is not None:
            self.latest[channel] = value

    def apply(self, event: Event) -> None:
        data = event.data
        self.time_s = max(self.time_s, event.time_s)
        match event.kind:
            case "phase":
                self.phase, self.step = data["phase"], data["step"]
                self.expected_end_s = data["expected_end_s"] or self.expected_end_s
            case "paused" | "continued":
                self.paused = event.kind == "paused"
            case "prompt" | "confirmed":
                self.prompt = data["text"] if event.kind == "prompt" else None
                self.prompt_seq = event.seq
            # Replaced, not changed: a display in another thread may be going through them.
            case "fault":
                self.faults = self.faults | {data["source"]: data["text"]}
            case "cleared":
                self.faults = {source: text for source, text in self.faults.items() if source != data["source"]}
            case "warning" if data["text"] not in self.run_warnings:
                self.run_warnings.append(data["text"])
            case "result":
                self.findings = data
            case "ended":
                self.ending, self.prompt = data, None
            case "resumed":
                if self.ending and self.status == "failed":
                    self.run_warnings.append(f"The run had failed, and was resumed. {self.ending['reason']}")
                self.ending, self.prompt, self.faults = None, None, {}
