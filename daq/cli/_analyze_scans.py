"""Peaks, glass transitions and heat capacity."""

from collections.abc import Callable

COMMANDS: dict[str, Callable[..., None]] = {}
