"""Carries a water check's result into the rig file, which is the one record of a thermometer's R(TPW)."""

import logging
import os
import shutil
import stat
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from analysis.errors import InputError
from daq.config import ConfigFile, load_cell_rig, load_rig
from daq.store import RunState
from daq.wiring import InProcessWiring, Wiring

log = logging.getLogger("daq")


def update_rig(rig_file: ConfigFile, folder: Path, state: RunState, wiring: Wiring) -> None:
    """Safe to repeat."""
    new = state.findings.get("details", {}).get("new_r_tpw")
    if not new or state.status != "completed":
        return
    path = rig_file.path
    try:
        if isinstance(wiring, InProcessWiring):  # under `daq sim`, the rig file is one that it wrote
            raise InputError("a simulated check must not change a real thermometer's")
        _write(path.resolve(), new, folder.resolve().name)
        log.info(f"R(TPW) of the {new['thermometer']} thermometer is now {new['ohm']:.7f} Ω in {path}.")
    except (InputError, OSError, TOMLKitError, ValueError) as error:
        state.run_warnings.append(f"R(TPW) is not updated in {path}: {error}.")
        log.warning(state.run_warnings[-1], extra={"alert": True})


def _write(path: Path, new: dict[str, Any], run: str) -> None:
    file = ConfigFile.read(path)
    thermometer = load_cell_rig(file).thermometers.get(new["thermometer"])
    if thermometer is None or thermometer.serial != new["serial"]:
        raise InputError("the file now names another thermometer")
    if any((check.run, round(check.after, 7)) == (run, round(new["ohm"], 7)) for check in thermometer.r_tpw_history):
        return
    if not path.stat().st_mode & stat.S_IWUSR:
        raise InputError("the file is read-only")
    document: Any = tomlkit.parse(file.text)
    table, after = document["thermometers"][new["thermometer"]], f"{new['ohm']:.7f} ohm"
    entry = tomlkit.inline_table()
    entry.update(utc=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}", before=str(table["r_tpw"]), after=after, run=run)
    table["r_tpw"] = after
    table.setdefault("r_tpw_history", tomlkit.array().multiline(True)).append(entry)

    content = tomlkit.dumps(document).replace("\n", "\r\n" if b"\r" in file.content else "\n").encode()
    load_rig(ConfigFile(file.name, content))
    draft = path.with_name(f".{path.name}.new")
    with draft.open("wb") as output:
        output.write(content)
        output.flush()
        os.fsync(output.fileno())
    shutil.copymode(path, draft)
    draft.replace(path)
