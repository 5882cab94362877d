"""Takes commands and signals for the process that owns a rig."""

import asyncio
import base64
import contextlib
import hmac
import secrets
import signal
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.errors import InputError
from daq.broadcast import Broadcast
from daq.daemon.home import announce
from daq.engine.run import Run
from daq.requests import Message, answering
from daq.store import run_name
from daq.wiring import Wiring
from daq.wording import progress

if TYPE_CHECKING:
    from daq.mqtt.asking import Command


class Desk:
    """The commands that apply to one run. The daemon adds those of its queue."""

    def __init__(self, rig_name: str, wiring: Wiring, broadcast: Broadcast, run: Run | None = None) -> None:
        self.run = run
        self._rig_name = rig_name
        self._wiring = wiring
        self._broadcast = broadcast

    @contextlib.asynccontextmanager
    async def open(self, folder: Path | None) -> AsyncIterator[None]:
        """Takes commands over MQTT, and from this machine if the rig has a `folder` here."""
        token, loop = secrets.token_hex(16), asyncio.get_running_loop()

        def handle(message: Message) -> Message:
            if not hmac.compare_digest(str(message["token"]).encode(), token.encode()):
                raise InputError("the token is wrong")
            return self.dispatch(message)

        def obey(command: "Command") -> Future[str]:
            outcome: Future[str] = Future()
            loop.call_soon_threadsafe(self._obey, command, outcome)
            return outcome

        async with contextlib.AsyncExitStack() as stack:
            if folder:
                announce(folder, await stack.enter_async_context(answering(handle)), token)
            self._broadcast.pass_commands_to(obey)
            stack.callback(self._broadcast.pass_commands_to, None)
            yield

    def dispatch(self, message: Message) -> Message:
        commands = {
            "status": self.status,
            "submit": self.submit,
            "pause": self.pause,
            "continue": self.go_on,
            "abort": self.abort,
            "confirm": self.confirm,
        }
        return commands[message["command"]](message)

    def _obey(self, command: "Command", outcome: Future[str]) -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(self.dispatch(self._as_local(command))["message"])
            except Exception as error:  # noqa: BLE001 - handed to the sender
                outcome.set_exception(error if isinstance(error, InputError) else InputError(repr(error)))

    def _as_local(self, command: "Command") -> Message:
        """The sender saw the rig a moment ago. What was meant for one run or prompt must not fall on the next."""
        if command.protocol is not None:
            protocol = (f"MQTT command {command.id}", base64.b64encode(command.protocol.encode()))
            return {"command": "submit", "protocols": [protocol], "repeat": 1, "not_before_utc": 0}
        if (folder := self._present_folder()) is None or command.run != run_name(folder):
            raise InputError("that run is not the present one")
        if self.run and self.run.state.ending:
            raise InputError("the run has ended")
        if command.prompt_seq and self.run and command.prompt_seq != self.run.state.prompt_seq:
            raise InputError("that operator step is not the one that is waiting")
        return {"command": command.command}

    def _present_folder(self) -> Path | None:
        return self.run.job.folder if self.run else None

    def status(self, _: Message) -> Message:
        status = {
            "rig": self._rig_name,
            "simulated": self._wiring.simulation is not None,
            "status": "idle",
            "run": None,
            "mqtt_trouble": self._broadcast.trouble,
        }
        if self.run is None:
            return status
        state = self.run.state
        return status | {
            "status": state.status,
            "run": str(self.run.job.folder.resolve()),
            "progress": progress(state),
            "phase": state.phase,
            "step": state.step,
            "remaining_s": state.remaining_s,
            "prompt": state.prompt,
            "faults": list(state.faults.values()),
            "latest": dict(state.latest),
            "results": state.findings.get("results", {}),
            "warnings": state.warnings,
        }

    def submit(self, message: Message) -> Message:
        raise InputError("this rig is in a foreground run, which has no queue. Use `daq serve`")

    def pause(self, _: Message) -> Message:
        if not (self.run and self.run.set_paused(True)):
            raise InputError("there is nothing to pause")
        return {"message": "Paused. Readings go on, and a pulse or a scan that has begun runs to its end."}

    def go_on(self, _: Message) -> Message:
        if not (self.run and self.run.set_paused(False)):
            raise InputError("nothing is paused")
        return {"message": "Continuing."}

    def abort(self, message: Message) -> Message:
        if self.run is None or message.get("job") is not None:
            raise InputError("there is no such run to abort")
        self.run.stop("Aborted by command.")
        return {"message": "Aborting: the rig is being made safe."}

    def confirm(self, _: Message) -> Message:
        if not (self.run and self.run.confirm()):
            raise InputError("no operator step is waiting")
        return {"message": f"Confirmed: {self.run.state.prompt}"}


@contextlib.contextmanager
def stop_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Calls `stop` on the event loop. A second signal does no more than the first, so it cannot cut safety short."""
    loop = asyncio.get_running_loop()
    reasons = {signal.SIGINT: "Stopped by Ctrl-C.", signal.SIGTERM: "Stopped by SIGTERM."}
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        reasons[signal.SIGHUP] = "Stopped because its terminal was closed."
    previous = {number: signal.getsignal(number) for number in reasons}
    for number, reason in reasons.items():
        try:
            loop.add_signal_handler(number, stop, reason)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda caught, _: loop.call_soon_threadsafe(stop, reasons[signal.Signals(caught)]))
    try:
        yield
    finally:
        for number, handler in previous.items():
            with contextlib.suppress(NotImplementedError):
                loop.remove_signal_handler(number)
            signal.signal(number, handler)
