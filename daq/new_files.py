"""Writing a file so that it appears whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from analysis.errors import InputError


@contextlib.contextmanager
def drafted(target: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yields an empty draft, which becomes `target` if the block ends well."""
    draft = target.parent / f".daq-{os.urandom(6).hex()}.draft"
    taken = InputError(f"{target}: exists already. Choose another name, or remove it")
    try:
        if not replace and os.path.lexists(target):
            raise taken
        draft.write_bytes(b"")
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if not replace:
            target.touch(exist_ok=False)  # it may have appeared in the meantime
        draft.replace(target)
    except FileExistsError:
        raise taken from None
    except FileNotFoundError:
        raise InputError(f"{target}: its folder does not exist. Make it, or choose another") from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"{target}: cannot be written: {cause}. Choose another place") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
