"""Isotech milliK precision thermometer, with or without millisKanners."""

import math
import re

from drivers._numbers import ask_number
from drivers.errors import InstrumentError
from drivers.links import Dialect, Link
from drivers.roles import Bridge

_CURRENTS_A = {"NORM": 1e-3, "ROOT2": math.sqrt(2) * 1e-3}


def current_setting(current_A: float) -> str | None:
    """The instrument's word for a sense current, if it has that current."""
    return next((word for word, value in _CURRENTS_A.items() if math.isclose(value, current_A, rel_tol=1e-3)), None)


class MilliK(Bridge):
    model = "an Isotech milliK"

    def __init__(self, link: Link, identity: str | None = None) -> None:
        super().__init__(link, identity)
        self._channels: list[int] | None = None
        link.dialect = Dialect(
            terminator="\r",
            timeout_s=6.0,
            landmark="*IDN?",
            landmark_reply=re.compile(r"[^,]*,\s*milliK\s*,.*", re.IGNORECASE),
        )

    async def set_up(self) -> None:
        await self.link.send("MILLIK:REMOTE")
        devices = await self.link.ask_list("MILL:LIST?", self.link.dialect.landmark_reply)
        scanners = range(1, 1 + sum("milliskanner" in device.lower() for device in devices))
        self._channels = [1, *([10 * scanner + n for scanner in scanners for n in range(8)] or [2])]

    async def release(self) -> None:
        await self.link.send("MILLIK:LOCAL")

    async def resistance_ohm(self, channel: int, current_A: float, range_ohm: float) -> float:
        if (current := current_setting(current_A)) is None:
            raise InstrumentError("a milliK measures at 1 mA or 1.414 mA only")
        if self._channels is None:
            await self.set_up()
        # It would ignore a channel that it does not have, and read the previous one in its place.
        if channel not in (self._channels or ()):
            raise InstrumentError(f"this milliK has no channel {channel}, only {self._channels}")
        # One line with the whole set-up: a restart or a lost line cannot leave it on another channel.
        query = (
            f"SENS:CHAN {channel};SENS:FUNC RES;SENS:RES:RANG {math.ceil(range_ohm)};"
            f"SENS:RES:WIR 4;SENS:CURR {current};READ?"
        )
        return await ask_number(self.link, query)
