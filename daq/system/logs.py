"""Where the log goes: console, file and alerts. Each has a thread, so that one that blocks holds up nothing."""

import contextlib
import logging
import logging.handlers
import queue
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from analysis.errors import InputError
from analysis.text import decode, read_bytes
from daq.config import ConfigFile, Rig

_BACKLOG = 1000
_LOG_BYTES, _LOG_FILES = 2_000_000, 5

log = logging.getLogger("daq")

Sink = Callable[[logging.LogRecord], None]


class _Outlet(logging.Handler):
    def __init__(self, sink: Sink) -> None:
        super().__init__()
        self._sink = sink
        self._records: queue.Queue[logging.LogRecord | None] = queue.Queue(_BACKLOG)
        self._dropped = 0
        self._thread = threading.Thread(target=self._drain, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._records.put_nowait(record)
        except queue.Full:
            self._dropped += 1

    def finish(self, timeout_s: float) -> None:
        with contextlib.suppress(queue.Full):
            self._records.put(None, timeout=timeout_s)
            self._thread.join(timeout_s)

    def _drain(self) -> None:
        while record := self._records.get():
            dropped, self._dropped = self._dropped, 0
            with contextlib.suppress(Exception):  # a closed terminal or a full disk; the store has the events
                if dropped:
                    self._sink(logging.makeLogRecord({"msg": f"{dropped} lines of the log were dropped."}))
                self._sink(record)


@contextlib.contextmanager
def outlet(sink: Sink, *, patience_s: float = 2.0) -> Iterator[None]:
    """Sends the log to `sink` while the block lasts."""
    handler = _Outlet(sink)
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.finish(patience_s)


@contextlib.contextmanager
def rotating_log(path: Path, size_bytes: int = _LOG_BYTES) -> Iterator[None]:
    file = logging.handlers.RotatingFileHandler(path, "a", size_bytes, _LOG_FILES, encoding="utf-8", delay=True)
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    with contextlib.closing(file), outlet(file.emit):
        yield


def alerts(rig_file: ConfigFile, rig: Rig, *, simulated: bool) -> contextlib.AbstractContextManager[None]:
    """Tells people of faults, prompts and endings. Raises InputError now, rather than stay silent in the night."""
    if rig.alerts is None:
        return contextlib.nullcontext()
    try:
        import apprise
    except ImportError:
        raise rig_file.error("alerts", "needs apprise. Install it with: pip install apprise") from None
    logging.getLogger("apprise").propagate = False  # its messages may hold the addresses
    path = rig_file.folder / Path(rig.alerts.urls_file).expanduser()
    recipients = apprise.Apprise()
    for number, line in enumerate(decode(read_bytes(path), str(path)).split("\n"), 1):
        if (url := line.strip()) and not url.startswith("#") and not recipients.add(url):
            raise InputError(f"{path}, line {number}: is not an address that apprise knows")
    if not len(recipients):
        raise InputError(f"{path}: holds no address. Give one apprise URL a line")
    title = f"thermodaq: {rig.name}{' (simulated)' if simulated else ''}"

    def notify(record: logging.LogRecord) -> None:
        is_alert = getattr(record, "alert", False)
        if is_alert and not recipients.notify(record.getMessage(), title, body_format=apprise.NotifyFormat.TEXT):
            log.warning("An alert could not be delivered.")

    return outlet(notify, patience_s=20.0)
