"""The commands that Keithley's instruments share."""

import re

from drivers._numbers import ask_number
from drivers.errors import BadReplyError
from drivers.links import Link

_ERROR = re.compile(r'([+-]?\d+),".*"')


async def reset(link: Link) -> None:
    await link.send("*RST")
    await link.clock.sleep(0.5)


async def next_error(link: Link) -> tuple[int, str]:
    """The oldest in the queue, with its code, which is 0 if there is none."""
    entry = await link.ask(":SYST:ERR?", _ERROR)
    return int(entry[1]), entry[0]


async def line_cycle_s(link: Link) -> float:
    if (mains_Hz := await ask_number(link, ":SYST:LFR?")) not in (50, 60):
        raise BadReplyError(f"the mains frequency reads as {mains_Hz:g} Hz")
    return 1 / mains_Hz
