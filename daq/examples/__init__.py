"""The bundled examples. Each is a folder with a rig file and a protocol file."""

from pathlib import Path

from analysis.errors import InputError

DEFAULT = "step-melt"


def example_folder(name: str) -> Path:
    folders = {path.parent.name: path.parent for path in sorted(Path(__file__).parent.glob("*/rig.toml"))}
    if name not in folders:
        raise InputError(f'there is no example "{name}". The examples are {", ".join(folders)}')
    return folders[name]
