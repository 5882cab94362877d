"""Numbers in instruments' replies."""

import re
import statistics
from collections import deque

from drivers.links import Link

ZERO_CELSIUS_K = 273.15
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_NUMBER = re.compile(NUMBER)


async def ask_number(link: Link, query: str) -> float:
    return float((await link.ask(query, _NUMBER))[0])


class UsualLength:
    """Notices a lost digit, where the exact form of an instrument's numbers is not documented."""

    def __init__(self) -> None:
        self._lengths: deque[int] = deque(maxlen=15)

    def fits(self, reply: str) -> bool:
        """Whether it is as long as most recent replies."""
        self._lengths.append(len(reply))
        return len(reply) == max(statistics.multimode(self._lengths))
