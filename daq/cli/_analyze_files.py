"""What is in a DSC file."""

from collections.abc import Callable

COMMANDS: dict[str, Callable[..., None]] = {}
