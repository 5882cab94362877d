"""What follows the end of a run, in the foreground and in the daemon alike."""

import json
import logging
import subprocess
import sys
from pathlib import Path

from analysis.errors import InputError
from daq.config import ConfigFile, calibration_path
from daq.engine.tasks import in_thread
from daq.new_files import drafted
from daq.rig_updates import update_rig
from daq.store import RunState
from daq.wiring import InProcessWiring, Wiring

_REPORT_TIMEOUT_S = 600.0

log = logging.getLogger("daq")


async def wrap_up(rig_file: ConfigFile, folder: Path, state: RunState, wiring: Wiring) -> None:
    """Safe to repeat."""
    update_rig(rig_file, folder, state, wiring)
    # Simulators in this process may have been run from a real rig's file.
    keep_calibrations(folder, state, None if isinstance(wiring, InProcessWiring) else rig_file.path)
    await in_thread(wiring.clock, lambda: _write_report(folder))


def keep_calibrations(folder: Path, state: RunState, rig_path: Path | None) -> None:
    """In the run's folder and, if the run was completed, beside the rig file for later runs to use."""
    rig_path = rig_path if state.status == "completed" else None
    for kind, data in state.findings.get("details", {}).get("new_calibrations", {}).items():
        for path in (folder / f"{kind}.json", *([calibration_path(rig_path, kind)] if rig_path else [])):
            try:
                with drafted(path, replace=True) as draft:
                    draft.write_text(json.dumps(data, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
                log.info(f"The calibration is stored in {path}.")
            except InputError as error:
                state.run_warnings.append(f"The calibration is not stored: {error}.")
                log.warning(state.run_warnings[-1], extra={"alert": True})


def _write_report(folder: Path) -> None:
    """In another process, since plotting takes more memory than all the rest."""
    command = [sys.executable, "-P", "-m", "daq.report", str(folder)]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_REPORT_TIMEOUT_S,
            start_new_session=True,
            check=False,
        )
        failure = (
            done.returncode and (done.stderr.decode(errors="replace").strip().splitlines() or ["it was ended."])[-1]
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        failure = f"{error}."
    if failure:
        log.warning(f"The report is not written: {failure} Try `daq report`.")
    else:
        log.info(f"The report is {folder / 'report.html'}")
