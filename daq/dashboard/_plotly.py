"""The chart library's script, from its installed package, so that the page needs no network."""

import importlib.util
import re
from pathlib import Path

# The bundle's last module loads some fifty kinds of chart beside the core's scatter, which is all that the page draws.
_OTHER_KINDS = re.compile(rb"(?<=\.register\(\[)(?:[\w$]+\(\),){30,}[\w$]+\(\)(?=\]\))")
_TAIL = 100_000


def plotly_script() -> bytes:
    """Without its maps and 3D scenes, which take a browser most of a second to start. An unknown layout stays whole."""
    package = importlib.util.find_spec("plotly")
    if not (package and package.origin):
        raise ModuleNotFoundError("plotly")
    script = (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    return script[:-_TAIL] + _OTHER_KINDS.sub(b"", script[-_TAIL:])
