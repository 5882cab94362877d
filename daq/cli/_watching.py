"""The live page."""

from collections.abc import Callable

COMMANDS: dict[str, Callable[..., None]] = {}
