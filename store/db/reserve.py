"""A file that holds disk space back, so that people can unlock, send and back up when the disk is full.

Entering answers never uses it. It is given up a little at a time, as other programs may take what is freed.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

FILE_NAME = "reserve"
SIZE = 8_000_000
"""More than the write-ahead log needs at its largest."""
ROOM = 1_000_000


def make_room(folder: Path) -> None:
    """Frees enough of the reserve for a few small changes, if the disk is full."""
    path = folder / FILE_NAME
    with suppress(OSError):
        if (lacking := ROOM - shutil.disk_usage(folder).free) > 0:
            try:
                os.truncate(path, max(0, path.stat().st_size - lacking))
            except OSError:
                # Some file systems need space to shorten a file.
                path.unlink()


def fill(folder: Path) -> None:
    """Makes the reserve whole, if the disk has room to spare."""
    with suppress(OSError):
        if _is_short(folder) and not is_disk_full(folder):
            with (folder / FILE_NAME).open("wb") as file:
                # Zeros would take no space on a disk that compresses.
                file.write(os.urandom(SIZE))


def is_disk_full(folder: Path) -> bool:
    """Whether the disk has too little room to make the reserve whole."""
    try:
        return shutil.disk_usage(folder).free < (2 * SIZE if _is_short(folder) else ROOM)
    except OSError:
        return False


def _is_short(folder: Path) -> bool:
    path = folder / FILE_NAME
    return not path.is_file() or path.stat().st_size < SIZE
