"""Moving bytes, with no idea of what they mean."""

import contextlib
import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from drivers.clock import Clock
from drivers.errors import LinkLostError

T = TypeVar("T")

WRITE_TIMEOUT_S = 3.0
# Streams are read in slices, so that an emergency write never waits long behind an abandoned read.
READ_SLICE_S = 0.1
_HUNG_AFTER_S = 10.0


class Transport(ABC):
    """Failures are raised as LinkLostError. Timeouts count in the seconds of `now`."""

    address: str
    is_bus = False
    """GPIB and its kin carry whole messages, only when asked, and have a device clear."""

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    async def open(self) -> None: ...

    @abstractmethod
    async def close(self) -> None:
        """Never fails, and may be repeated."""

    @abstractmethod
    async def write(self, data: bytes) -> None: ...

    @abstractmethod
    async def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting at most `timeout_s` for it. May return nothing sooner than that."""

    async def clear_device(self) -> None:
        raise NotImplementedError(f"{self.address} is not a bus")


class BlockingPort(ABC):
    """An open port of a blocking library. One thread makes every call."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read(self, timeout_s: float) -> bytes: ...

    @abstractmethod
    def close(self) -> None: ...

    def clear_device(self) -> None:
        raise NotImplementedError


class ThreadedTransport(Transport):
    """Keeps a blocking library off the event loop.

    Its timeouts are in wall seconds even under a scaled clock: the operating system does not speed up.
    """

    def __init__(self, address: str, clock: Clock) -> None:
        self.address = address
        self._clock = clock
        self._owner: _PortOwner | None = None

    @abstractmethod
    def _open_port(self) -> BlockingPort: ...

    def now(self) -> float:
        return time.monotonic()

    async def open(self) -> None:
        await self.close()
        self._owner = _PortOwner(self._open_port, self.address)
        await self._call(lambda _: None, 0.0)

    async def close(self) -> None:
        owner, self._owner = self._owner, None
        if owner:
            with contextlib.suppress(TimeoutError):
                await self._clock.outcome(owner.stop(), 2.0)

    async def write(self, data: bytes) -> None:
        await self._call(lambda port: port.write(data), WRITE_TIMEOUT_S)

    async def read(self, timeout_s: float) -> bytes:
        wait_s = timeout_s if self.is_bus else min(timeout_s, READ_SLICE_S)
        return await self._call(lambda port: port.read(wait_s), wait_s)

    async def clear_device(self) -> None:
        await self._call(lambda port: port.clear_device(), WRITE_TIMEOUT_S)

    async def _call(self, job: Callable[[BlockingPort], T], expected_s: float) -> T:
        if self._owner is None:
            raise LinkLostError("the port is closed")
        try:
            return await self._clock.outcome(self._owner.submit(job), expected_s + _HUNG_AFTER_S)
        except Exception as error:  # the libraries raise OSError, termios.error, their own types, and bare Exception
            # At once: a USB adapter whose old handle is still open comes back under another name.
            await self.close()
            raise LinkLostError(str(error) or "the port does not respond") from error


class _PortOwner:
    """The thread that opens, uses and closes one port. A daemon, so that a hung port cannot hold up exit."""

    def __init__(self, open_port: Callable[[], BlockingPort], address: str) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[BlockingPort], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._closed: Future[None] = Future()
        threading.Thread(target=self._serve, args=(open_port,), name=f"link {address}", daemon=True).start()

    def submit(self, job: Callable[[BlockingPort], T]) -> Future[T]:
        future: Future[T] = Future()
        self._jobs.put((job, future))
        return future

    def stop(self) -> Future[None]:
        self._jobs.put(None)
        return self._closed

    def _serve(self, open_port: Callable[[], BlockingPort]) -> None:
        port = None
        while (item := self._jobs.get()) is not None:
            job, future = item
            try:
                port = port or open_port()
                future.set_result(job(port))
            except Exception as error:  # noqa: BLE001 - handed to the caller
                future.set_exception(error)
        if port:
            with contextlib.suppress(Exception):  # a port that has gone cannot be closed any further
                port.close()
        self._closed.set_result(None)
