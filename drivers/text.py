"""Sensors and switches that the rig file describes completely, by the strings that they take."""

import re

from drivers._numbers import NUMBER
from drivers.errors import BadReplyError, InstrumentError
from drivers.links import Dialect, Link
from drivers.roles import Instrument, Sensor, Switch

_PRINTABLE = re.compile(r"[\t -~°µ]+")
# The digits of a name such as CH1 are no number, but a sign may follow a name directly.
_STANDALONE_NUMBER = re.compile(rf"(?:(?<![\w.])|(?=[+-])){NUMBER}")


class _TextInstrument(Instrument):
    def __init__(self, link: Link, identity: str | None, identity_query: str, terminator: str, chatty: bool) -> None:
        super().__init__(link, identity)
        self.model = repr(identity)
        link.dialect = Dialect(
            terminator=terminator,
            timeout_s=3.0,
            landmark=identity_query if identity else None,
            landmark_reply=re.compile(f".*{re.escape(identity or '')}.*", re.IGNORECASE),
            chatty=chatty,
        )


class TextSensor(_TextInstrument, Sensor):
    """Sends `query`, and takes the reply's number at `position`, counted from 1."""

    def __init__(
        self,
        link: Link,
        identity: str | None,
        *,
        identity_query: str,
        terminator: str,
        query: str,
        position: int,
    ) -> None:
        super().__init__(link, identity, identity_query, terminator, chatty=False)
        self._query = query
        self._position = position

    async def read(self) -> float:
        reply = (await self.link.ask(self._query, _PRINTABLE))[0]
        numbers = _STANDALONE_NUMBER.findall(reply)
        if len(numbers) < self._position or abs(float(numbers[self._position - 1])) > 1e30:
            raise BadReplyError(f"{self._query} was answered with {reply!r}, which has no number {self._position}")
        return float(numbers[self._position - 1])


class TextSwitch(_TextInstrument, Switch):
    """`commands` and `states` are pairs: off first, then on. Echoes and acknowledgements are skipped."""

    def __init__(
        self,
        link: Link,
        identity: str | None,
        *,
        identity_query: str,
        terminator: str,
        commands: tuple[str, str],
        query: str,
        states: tuple[str, str],
        travel_s: float,
    ) -> None:
        super().__init__(link, identity, identity_query, terminator, chatty=True)
        self._commands = commands
        self._query = query
        self._states = states
        self._travel_s = travel_s

    async def turn(self, on: bool) -> None:
        await self.link.send(self._commands[on])
        await self.link.clock.sleep(self._travel_s)
        if await self.is_on() != on:
            raise InstrumentError(f"the switch was sent {self._commands[on]!r} but reads {self._states[not on]!r}")

    async def is_on(self) -> bool:
        either = re.compile("|".join(map(re.escape, self._states)))
        return (await self.link.ask(self._query, either))[0] == self._states[True]
