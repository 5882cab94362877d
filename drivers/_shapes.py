"""Noticing a lost digit, where the exact form of an instrument's numbers is not documented."""

import statistics
from collections import deque


class UsualLength:
    def __init__(self) -> None:
        self._lengths: deque[int] = deque(maxlen=15)

    def fits(self, reply: str) -> bool:
        """Whether it is as long as most recent replies."""
        self._lengths.append(len(reply))
        return len(reply) == max(statistics.multimode(self._lengths))
