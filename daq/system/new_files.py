"""Writing a file so that it appears whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from analysis.errors import InputError


def _taken(path: Path) -> InputError:
    return InputError(f"{path}: exists already. Choose another name, or remove it")


def require_absent(path: Path) -> None:
    if os.path.lexists(path):
        raise _taken(path)


@contextlib.contextmanager
def drafted(target: Path, *, replace: bool = False, mode: int = 0o666) -> Iterator[Path]:
    """Yields an empty draft, which becomes `target` if the block ends well."""
    draft = target.parent / f".daq-{os.urandom(6).hex()}.draft"
    if not replace:
        require_absent(target)
    try:
        draft.touch(mode, exist_ok=False)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if replace:
            draft.replace(target)
        else:
            _publish(draft, target)
    except FileExistsError:
        raise _taken(target) from None
    except FileNotFoundError:
        raise InputError(f"{target}: its folder does not exist. Make it, or choose another") from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"{target}: cannot be written: {cause}. Choose another place") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _publish(draft: Path, target: Path) -> None:
    """Raises FileExistsError for a target that has appeared in the meantime."""
    try:
        os.link(draft, target)
    except OSError:  # where there are no links, the target is empty for a moment
        target.touch(exist_ok=False)
        draft.replace(target)
