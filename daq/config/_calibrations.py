"""The calibrations that lie beside a rig file, named after it, so that no other rig's are ever taken."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis.dsc.calibration import Calibration
from analysis.dsc.mountings import ConductivityCalibration
from analysis.errors import InputError
from analysis.text import decode, read_bytes

_KINDS: dict[str, type[Calibration | ConductivityCalibration]] = {
    "calibration": Calibration,
    "conductivity": ConductivityCalibration,
}


def calibration_path(rig_path: Path, kind: str) -> Path:
    return rig_path.with_name(f"{rig_path.stem}.{kind}.json")


def read_calibrations(rig_path: Path) -> dict[str, dict[str, Any]]:
    found = {}
    for kind, model in _KINDS.items():
        if (path := calibration_path(rig_path, kind)).exists():
            try:
                data = json.loads(decode(read_bytes(path), str(path)))
            except (json.JSONDecodeError, RecursionError):
                raise InputError(f"{path}: is not JSON. Restore it from the run that made it, or remove it") from None
            found[kind] = model.from_data(data, str(path)).model_dump(mode="json")
    return found


def require_real(rig_path: Path, calibrations: Mapping[str, dict[str, Any]]) -> None:
    for kind, data in calibrations.items():
        if data["conditions"]["simulated"]:
            raise InputError(f"{calibration_path(rig_path, kind)}: is from simulation, and this rig is real. Remove it")
