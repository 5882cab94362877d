"""What follows the end of a run, in the foreground and in the daemon alike."""

from pathlib import Path

from daq.config import ConfigFile
from daq.rig_updates import update_rig
from daq.store import RunState
from daq.wiring import Wiring


async def wrap_up(rig_file: ConfigFile, folder: Path, state: RunState, wiring: Wiring) -> None:
    """Safe to repeat."""
    update_rig(rig_file, folder, state, wiring)
