"""A calibration as a JSON file."""

import json
import os
from pathlib import Path

from analysis.dsc.calibration._calibration import Calibration
from analysis.errors import InputError
from analysis.text import decode, read_bytes


def read_calibration(path: Path) -> Calibration:
    text = decode(read_bytes(path), str(path))
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{path}{place}: is not JSON, so not a DSC calibration. Make one with daq analyze calibration"
        ) from None
    return Calibration.from_data(data, str(path))


def write_calibration(calibration: Calibration, path: Path, *, replace: bool = False) -> None:
    """The file is whole or absent, whenever the power fails."""
    if path.exists() and not replace:
        raise InputError(f"{path}: exists already. Give another name, or move it away")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(json.dumps(calibration.to_data(), indent=2, ensure_ascii=False) + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
