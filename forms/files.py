"""Writes files so that a crash leaves the old file or the new one, never a part of one."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from forms.errors import Refused
from forms.i18n import _

_WAITS_FOR_READERS = (0.02, 0.1, 0.3, 0.6, 1.0) if os.name == "nt" else ()


@contextmanager
def replacing(path: Path, mode: int = 0o600) -> Iterator[Path]:
    """Yields a temporary file to write and close. It replaces `path` when the block ends."""
    part = path.with_name(f".{os.urandom(8).hex()}.part")
    part.touch(mode, exist_ok=False)
    try:
        yield part
        with part.open("rb+") as file:
            os.fsync(file.fileno())
        move(part, path)
    finally:
        part.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        except OSError:
            pass  # Some network and USB file systems cannot sync a folder.
        finally:
            os.close(folder)


def move(source: Path, target: Path) -> None:
    """Renames a file, retrying on Windows.

    Windows refuses while either file is open elsewhere, and virus scanners open every new file.
    """
    for seconds in _WAITS_FOR_READERS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path) as part:
        part.write_bytes(data)


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Like `replacing`, for a file that is handed on: makes the folder and gives the usual permissions."""
    if path.exists() and not path.is_file():
        raise Refused(_("{name} is not a file.").format(name=path))
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, mode=0o666) as part:
        yield part


def new_file(path: Path) -> Path:
    """Returns the path, or refuses it if something is there that writing would destroy."""
    if path.exists():
        raise Refused(_("{path} exists already. Choose another name.").format(path=path))
    return path
