"""Detects a damaged file before anything is written, without reading a large file at every unlock."""

from pathlib import Path

from store.db import database

ALWAYS_CHECK_BYTES = 4_000_000


def check_file(path: Path, key: bytes) -> None:
    """Checks every page, unless the file is large and unchanged since Visitbook closed it.

    Damage that changes neither size nor modification time is found when the page is read, or by the next
    backup.
    """
    if not path.is_file() or not path.stat().st_size:
        raise database.damaged()
    mark = path.with_suffix(".closed")
    if (
        path.stat().st_size < ALWAYS_CHECK_BYTES
        or not mark.is_file()
        or mark.read_bytes() != _fingerprint(path)
    ):
        database.check_pages(path, key)


def note_closed(path: Path, *, sound: bool) -> None:
    path.with_suffix(".closed").write_bytes(_fingerprint(path) if sound else b"")


def _fingerprint(path: Path) -> bytes:
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns}".encode()
