"""Lines, deadlines and pacing over any transport."""

import asyncio
import math
import re
from dataclasses import dataclass

from drivers.clock import Clock
from drivers.errors import BadReplyError, NoReplyError
from drivers.links._transport import Transport

_LONGEST_LINE = 1024
_QUIET_S = 0.1
_LINE_END, _BINARY_END = re.compile(rb"[\r\n]"), re.compile(rb"\r")
_FLOW_CONTROL = b"\x11\x13"


@dataclass(frozen=True)
class Dialect:
    """How one instrument talks.

    `landmark` is a harmless query whose reply, `landmark_reply`, is like no other. Instruments answer in order,
    so once that reply is in, nothing older is on its way. Without one, the link waits out a silence instead.
    A `chatty` instrument also sends echoes or unasked lines, which are skipped. In a `binary` one's replies every byte
    up to the CR counts, and an empty reply is a reply.
    """

    terminator: str
    timeout_s: float
    landmark: str | None
    landmark_reply: re.Pattern[str]
    pacing_s: float = 0.0
    chatty: bool = False
    binary: bool = False


class Link:
    """The one owner of a transport.

    A query that fails or is cancelled leaves the link out of step, and the next one first finds the landmark.
    So a late reply is never taken for a fresh one. `sent_s` is when the latest command went out.
    """

    dialect: Dialect

    def __init__(self, transport: Transport, clock: Clock, pacing_s: float | None = None) -> None:
        self.transport = transport
        self.clock = clock
        self._pacing_s = pacing_s
        self._turn = asyncio.Lock()
        self._buffer = b""
        self._in_step = False
        self.sent_s = -math.inf

    async def open(self) -> None:
        async with self._turn:
            self._buffer, self._in_step = b"", False
            await self.transport.open()

    async def close(self) -> None:
        await self.transport.close()

    async def send(self, *commands: str) -> None:
        """Commands that get no reply."""
        async with self._turn:
            for command in commands:
                await self._write(command)

    async def ask(self, query: str, reply: re.Pattern[str]) -> re.Match[str]:
        """The reply, which must match as a whole."""
        return await self._exchange(query, reply, [] if self.dialect.chatty else None)

    async def ask_list(self, query: str, last_line: re.Pattern[str]) -> list[str]:
        """A reply of several lines."""
        lines: list[str] = []
        last = await self._exchange(query, last_line, lines)
        return [*lines, last.string]

    async def synchronise(self) -> str:
        """Discards whatever is on its way, and returns the landmark's reply."""
        async with self._turn:
            return await self._find_landmark()

    async def interrupt(self, break_byte: bytes) -> None:
        """Makes the instrument drop what it is doing: by device clear on a bus, else by its break byte."""
        async with self._turn:
            self._in_step = False
            await (self.transport.clear_device() if self.transport.is_bus else self.transport.write(break_byte))

    async def _exchange(self, query: str, reply: re.Pattern[str], others: list[str] | None) -> re.Match[str]:
        async with self._turn:
            if not self._in_step or await self._heard_strays():
                await self._find_landmark()
            self._in_step = False
            await self._write(query)
            match = await self._await_reply(query, reply, others)
            self._in_step = True
            return match

    async def _write(self, command: str) -> None:
        pacing_s = self.dialect.pacing_s if self._pacing_s is None else self._pacing_s
        if (wait_s := self.sent_s + pacing_s - self.clock.now()) > 0:
            await self.clock.sleep(wait_s)
        terminator = "\n" if self.transport.is_bus else self.dialect.terminator
        try:
            await self.transport.write((command + terminator).encode("latin-1" if self.dialect.binary else "ascii"))
        finally:
            self.sent_s = self.clock.now()

    async def _heard_strays(self) -> bool:
        if not self.transport.is_bus:
            self._buffer += await self.transport.read(0)
        strays, self._buffer = self._buffer.strip(b"" if self.dialect.binary else b"\r\n" + _FLOW_CONTROL), b""
        return bool(strays) and not self.dialect.chatty

    async def _find_landmark(self) -> str:
        self._in_step, self._buffer = False, b""
        description = ""
        if self.dialect.landmark is None:
            await self._drain(self.dialect.timeout_s)
        else:
            await self._write(self.dialect.landmark)
            match = await self._await_reply(self.dialect.landmark, self.dialect.landmark_reply, [])
            description = match.string
            if not self.dialect.chatty:
                await self._drain(_QUIET_S)
        self._in_step = True
        return description

    async def _drain(self, quiet_s: float) -> None:
        now = self.transport.now
        quiet_at, give_up_at = now() + quiet_s, now() + quiet_s + self.dialect.timeout_s
        while not self.transport.is_bus and now() < quiet_at:
            if await self.transport.read(quiet_at - now()):
                quiet_at = now() + quiet_s
                if now() > give_up_at:
                    raise BadReplyError("the instrument does not stop sending")
        self._buffer = b""

    async def _await_reply(self, query: str, reply: re.Pattern[str], others: list[str] | None) -> re.Match[str]:
        """Lines that are not the reply are an error, unless there is a list of `others` to put them in."""
        deadline = self.transport.now() + self.dialect.timeout_s
        while (line := await self._next_line(deadline)) is not None:
            if match := reply.fullmatch(line):
                return match
            if others is None:
                raise BadReplyError(f"{query} was answered with {line!r}")
            others[:] = [*others[-20:], line]
        cut_off = f", only the unfinished {self._buffer[:40]!r}" if self._buffer.strip() else ""
        raise NoReplyError(f"no reply to {query} within {self.dialect.timeout_s:g} s{cut_off}", others or [])

    async def _next_line(self, deadline: float) -> str | None:
        """The next line that is not empty, or None at the deadline. A line without its end is never returned."""
        end = _BINARY_END if self.dialect.binary else _LINE_END
        while True:
            while len(parts := end.split(self._buffer, maxsplit=1)) == 2 and len(parts[0]) <= _LONGEST_LINE:
                line, self._buffer = parts
                if self.dialect.binary:
                    return line.decode("latin-1")
                if text := line.translate(None, _FLOW_CONTROL).decode("latin-1").strip():
                    return text
            if len(self._buffer) > _LONGEST_LINE:
                raise BadReplyError(f"a reply ran past {_LONGEST_LINE} bytes without ending")
            remaining_s = deadline - self.transport.now()
            if remaining_s <= 0:
                return None
            self._buffer += await self.transport.read(remaining_s)
