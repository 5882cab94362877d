"""Statistics of replicates."""

from collections.abc import Callable

COMMANDS: dict[str, Callable[..., None]] = {}
