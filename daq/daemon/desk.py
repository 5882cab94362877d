"""Takes commands and signals for the process that owns a rig."""

import asyncio
import contextlib
import hmac
import secrets
import signal
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path

from analysis.errors import InputError
from daq.daemon.home import announce
from daq.engine.run import Run
from daq.requests import Message, answering
from daq.wiring import Wiring
from daq.wording import progress


class Desk:
    """The commands that apply to one run. The daemon adds those of its queue."""

    def __init__(self, rig_name: str, wiring: Wiring, run: Run | None = None) -> None:
        self.run = run
        self._rig_name = rig_name
        self._wiring = wiring

    @contextlib.asynccontextmanager
    async def open(self, folder: Path) -> AsyncIterator[None]:
        token = secrets.token_hex(16)

        def handle(message: Message) -> Message:
            if not hmac.compare_digest(str(message["token"]).encode(), token.encode()):
                raise InputError("the token is wrong")
            commands = {
                "status": self.status,
                "submit": self.submit,
                "pause": self.pause,
                "continue": self.go_on,
                "abort": self.abort,
                "confirm": self.confirm,
            }
            return commands[message["command"]](message)

        async with answering(handle) as port:
            announce(folder, port, token)
            yield

    def status(self, _: Message) -> Message:
        status = {
            "rig": self._rig_name,
            "simulated": self._wiring.simulation is not None,
            "status": "idle",
            "run": None,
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
        return {"message": "Paused. Readings go on, and a pulse that has begun runs to its end."}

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
