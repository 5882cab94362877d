"""Julabo circulators, by the commands that even the simplest models have."""

import re

from drivers._numbers import ZERO_CELSIUS_K
from drivers.errors import InstrumentError
from drivers.links import Dialect, Link
from drivers.roles import Bath

_DEGREES = re.compile(r"[+-]?\s*\d+\.\d+")
_SWITCH = re.compile("[01]")
_STATUS = re.compile(r"(-?\d\d)?\s*[A-Za-z][ -~]*")
_REFUSALS = (-8, -9, -10, -11, -13)
_WARNINGS = (-3, -4, -20, -21, -26, -40)


class Julabo(Bath):
    """The panel must be set to remote control and to °C. Set-points go in steps of 0.01 K."""

    model = "a Julabo circulator"

    def __init__(self, link: Link, identity: str | None = None) -> None:
        super().__init__(link, identity)
        link.dialect = Dialect(
            terminator="\r",
            timeout_s=2.0,
            landmark="VERSION",
            landmark_reply=re.compile(".*JULABO.*", re.IGNORECASE),
            pacing_s=0.3,
        )

    async def identify(self) -> str:
        try:
            return await super().identify()
        except InstrumentError:
            # Some models let the first query after the port is opened go unanswered.
            return await super().identify()

    async def set_temperature(self, setpoint_K: float) -> None:
        celsius = round(setpoint_K - ZERO_CELSIUS_K, 2)
        await self.link.send(f"OUT_SP_00 {celsius:.2f}")
        code, status = await self._status()
        taken = await self._degrees("IN_SP_00")
        if code in _REFUSALS or abs(taken - celsius) > 0.001:
            raise InstrumentError(f"the bath was sent {celsius:.2f} °C, holds {taken:.2f} °C, and says {status!r}")
        # After a power cut it stays stopped.
        if not await self._is_running():
            await self.link.send("OUT_MODE_05 1")
            if not await self._is_running():
                raise InstrumentError(f"the bath would not start, and says {(await self._status())[1]!r}")

    async def setpoint_K(self) -> float:
        return await self._degrees("IN_SP_00") + ZERO_CELSIUS_K

    async def holds(self, setpoint_K: float) -> bool:
        return abs(await self.setpoint_K() - setpoint_K) < 0.0051 and await self._is_running()

    async def temperature_K(self) -> float:
        return await self._degrees("IN_PV_00") + ZERO_CELSIUS_K

    async def alarm(self) -> str | None:
        code, status = await self._status()
        return f"the bath reports {status!r}" if code < 0 and code not in _REFUSALS + _WARNINGS else None

    async def _status(self) -> tuple[int, str]:
        reply = await self.link.ask("STATUS", _STATUS)
        return int(reply[1] or 0), reply[0]

    async def _is_running(self) -> bool:
        return (await self.link.ask("IN_MODE_05", _SWITCH))[0] == "1"

    async def _degrees(self, query: str) -> float:
        return float((await self.link.ask(query, _DEGREES))[0].replace(" ", ""))
