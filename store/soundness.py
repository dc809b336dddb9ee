"""Finds damage before anything is written, without reading a large file at every unlock."""

from pathlib import Path

from store import database

ALWAYS_CHECK_BYTES = 4_000_000


def ensure_sound(path: Path, key: bytes) -> None:
    """Reads the whole file, unless it is large and exactly as Visitbook left it.

    Damage that leaves size and date alone is found when its page is read, or by the next backup.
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
