"""The bundled examples. Each is a folder with a protocol file, and a rig file unless it shares the default's."""

from pathlib import Path

from analysis.errors import InputError

DEFAULT = "step-melt"
# Times real time, so that each takes under a minute or so to watch.
DEMO_SPEEDS = {
    DEFAULT: 3000,
    "step-melt-adaptive": 2000,
    "quasi-adiabatic": 15000,
    "water-check": 1000,
    "modulated": 300,
}


def example_files(name: str) -> tuple[Path, Path]:
    """The rig and the protocol."""
    if name not in DEMO_SPEEDS:
        raise InputError(f'there is no example "{name}". The examples are {", ".join(DEMO_SPEEDS)}')
    folder = Path(__file__).parent / name
    rig = folder / "rig.toml"
    return rig if rig.exists() else folder.parent / DEFAULT / "rig.toml", folder / "protocol.toml"
