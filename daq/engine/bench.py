"""The protocols' verbs, carried out on the station and stored so that they need never be done again."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeVar, cast

from daq.engine.calculator import Calculator
from daq.engine.pulses import Pulser
from daq.engine.recorder import Recorder
from daq.engine.station import Station
from daq.engine.supervisor import SafetyStop, Supervisor
from daq.store import Event
from protocols import Apparatus, Demand, ProcedureError, Reading
from protocols.prompts import ADMIT_GAS, PUMP_GAS

T = TypeVar("T")

_MOST_QUIET_SPELLS = 3


class StoredBench:
    """Implements `protocols.Bench`. `operator` returns once somebody has done what a prompt asks."""

    def __init__(
        self,
        station: Station,
        recorder: Recorder,
        supervisor: Supervisor,
        pulser: Pulser,
        operator: Callable[[str], Awaitable[None]],
        past: Iterable[Event],
    ) -> None:
        self._station = station
        self._recorder = recorder
        self._supervisor = supervisor
        self._pulser = pulser
        self._operator = operator
        self._outcomes: list[dict[str, Any]] = []
        self._starts_s: list[float] = []
        self._current: dict[str, Any] | None = None
        self._completed = 0
        for event in past:
            if event.kind == "done":
                self._outcomes.append(event.data)
            elif event.kind == "phase":
                self._current = event.data
                self._starts_s.append(event.data["start_s"])
            self._completed += event.kind == "segment"
        self._verbs = self._pulses = self._segments = 0
        self._busy = False
        self._confirmed_before_resuming: str | None = None
        self.calculator = Calculator(recorder)

    @property
    def apparatus(self) -> Apparatus:
        return self._station.rig.apparatus

    def now(self) -> float:
        return self._recorder.now()

    def readings(self, channel: str, since_s: float) -> list[Reading]:
        return self._recorder.since(channel, since_s)

    async def begin(
        self, phase: str, *, step: int | None = None, remaining_s: float | None = None, steady: bool = False
    ) -> float:
        self._segments += 1

        async def begin() -> float:
            if self._segments > len(self._starts_s):
                self.complete_segment()
                start_s = self.now()
                self._current = {"number": self._segments, "phase": phase, "step": step, "start_s": start_s}
                expected_end_s = None if remaining_s is None else start_s + remaining_s
                self._recorder.event("phase", **self._current, expected_end_s=expected_end_s, steady=steady)
                self._starts_s.append(start_s)
            return self._starts_s[self._segments - 1]

        return await self._once(f"begin {phase}", begin)

    def complete_segment(self) -> None:
        if self._current and self._current["number"] > self._completed:
            segment = {key: self._current[key] for key in ("number", "phase", "step", "start_s")}
            self._recorder.event("segment", **segment, end_s=self.now())
            self._completed += 1

    async def set_bath(self, setpoint_K: float) -> None:
        station = self._station

        async def set_bath() -> None:
            if excess := station.rig.excess(Demand("", "bath", setpoint_K)):
                raise SafetyStop(f"The protocol {excess}.")
            await self._announce(bath_K=setpoint_K)
            station.setpoint_K = None
            await station.bath.persist(lambda bath: bath.set_temperature(setpoint_K))

        await self._once("set bath", set_bath)
        station.setpoint_K = setpoint_K

    async def exchange_gas(self, *, admit: bool) -> None:
        station, switch = self._station, self._station.gas
        if switch is None:
            await self.ask(ADMIT_GAS if admit else PUMP_GAS)
            return

        async def turn() -> None:
            await self._announce(exchange_gas=admit)
            station.gas_admitted = None
            await switch.persist(lambda valve: valve.turn(admit))

        await self._once("exchange gas", turn)
        station.gas_admitted = admit

    async def ask(self, prompt: str) -> None:
        await self._once("ask", lambda: self._prompt(prompt))

    async def pulse(self, power_W: float, duration_s: float) -> float:
        self._pulses += 1

        async def pulse() -> float:
            # Whoever found the run stopped may have taken the heater out again.
            if self._confirmed_before_resuming:
                await self._prompt(self._confirmed_before_resuming)
                self._confirmed_before_resuming = None
            return await self._pulser.pulse(self._pulses, power_W, duration_s)

        return await self._once("pulse", pulse)

    async def wait_until(self, time_s: float, *, quiet_s: float = 0.0) -> None:
        async def wait() -> None:
            latest_s = max(time_s, self.now()) + _MOST_QUIET_SPELLS * quiet_s
            while True:
                await self._supervisor.all_clear()
                quiet_at_s = self._supervisor.disturbed_s + quiet_s
                if (remaining_s := max(time_s, min(quiet_at_s, latest_s)) - self.now()) <= 1e-6:
                    break
                await self._recorder.clock.sleep(remaining_s)
            if quiet_s and quiet_at_s > self.now() + 1e-6:
                self._recorder.warn("Faults kept recurring, so some readings were used before the rig had been quiet.")

        await self._once("wait", wait)

    async def until(self, decide: Callable[[], T | None], *, every_s: float = 10.0) -> T:
        async def poll() -> T:
            while True:
                await self._supervisor.all_clear()
                if (decision := decide()) is not None:
                    return decision
                await self._recorder.clock.sleep(every_s)

        return await self._once("until", poll)

    async def calculate(self, function: str, arguments: Callable[[], list[Any]]) -> Any:
        return await self._once("calculate", lambda: self.calculator.call(function, arguments()))

    async def set_cell_current(self, current_A: float | None) -> None:
        async def announce() -> None:
            if current_A is not None and (excess := self._station.rig.excess(Demand("", "current", current_A))):
                raise SafetyStop(f"The protocol {excess}.")
            await self._announce(cell_current_A=current_A)

        await self._once("set current", announce)
        self._station.second_current_A = current_A

    async def take_out(self, thermometer: str, prompt: str) -> None:
        self._station.away.add(thermometer)
        self._confirmed_before_resuming = prompt if self._verbs < len(self._outcomes) else None
        await self.ask(prompt)

    async def put_back(self, thermometer: str, prompt: str) -> None:
        await self.ask(prompt)
        self._station.away.discard(thermometer)
        self._confirmed_before_resuming = None

    async def mark(self, name: str, **values: Any) -> None:
        await self._once(f"mark {name}", lambda: asyncio.sleep(0, values))

    async def note(self, message: str) -> None:
        await self._say("note", message)

    async def warn(self, message: str) -> None:
        await self._say("warning", message)

    async def _prompt(self, text: str) -> None:
        self._recorder.event("prompt", text=text)
        await self._operator(text)
        self._recorder.event("confirmed", text=text)

    async def _say(self, kind: str, message: str) -> None:
        async def say() -> None:
            self._recorder.event(kind, text=message)

        await self._once(kind, say)

    async def _announce(self, **setting: object) -> None:
        await self._supervisor.all_clear()
        self._recorder.event("setting", **setting)
        await self._recorder.synced()

    async def _once(self, verb: str, action: Callable[[], Awaitable[T]]) -> T:
        if self._busy:
            raise ProcedureError("The protocol ran two verbs at once, which could not be resumed. Await each in turn.")
        self._verbs += 1
        if self._verbs <= len(self._outcomes):
            stored = self._outcomes[self._verbs - 1]
            if stored["verb"] != verb:
                raise ProcedureError(
                    f'The run cannot be resumed: its action {self._verbs} was "{stored["verb"]}", '
                    f'but the protocol now asks for "{verb}". Resume with the version that began it.'
                )
            return cast(T, stored["value"])
        self._busy = True
        try:
            # Through JSON now, so that the procedure gets the same as it would after a resume.
            value = json.loads(json.dumps(await action()))
            self._recorder.event("done", verb=verb, value=value)
            await self._recorder.synced()
            await asyncio.sleep(0)  # a procedure that never waits must not starve the supervisor
        finally:
            self._busy = False
        return cast(T, value)
