"""Writes files atomically: a crash leaves the old file or the new one, never a partial file."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

KEY_FILE = "keys.json"
"""A folder with this file holds a site. The window checks for it before loading the rest of the store."""
FAULT_LOG = "faults.log"

_WAITS_FOR_READERS = (0.02, 0.1, 0.3, 0.6, 1.0) if os.name == "nt" else ()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a private temporary file to write and close. It replaces `path` when the block ends."""
    import tempfile

    handle, name = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".part")
    os.close(handle)
    part = Path(name)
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
