"""The checks that need no site and no password."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from store.accidents import places
from store.db import database
from sync.client import tokens
from visitbook.doctor.report import Check
from visitbook.window import has_display

CLOCK_TOLERANCE = timedelta(minutes=5)
_RELEASE_YEAR = 2026
_DISPLAY_SECONDS = 60
_MEGABYTE = 10**6
_LEAST_ROOM, _GOOD_ROOM = 50 * _MEGABYTE, 500 * _MEGABYTE


def display() -> Check:
    """Checks the display in a separate process, because Qt ends the process if it cannot start."""
    if not has_display():
        return Check("display", "warning", "There is none. The commands work, but the window cannot open.")
    program = [sys.executable] if getattr(sys, "frozen", False) else [sys.executable, "-P", "-m", "visitbook"]
    try:
        probe = subprocess.run(
            [*program, "doctor", "--display-only"],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_DISPLAY_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return Check("display", "error", "The display does not answer.")
    if probe.returncode:
        return Check("display", "error", "The window cannot open.", probe.stderr.strip())
    return Check("display", "ok", probe.stdout.strip())


def keyring() -> Check:
    kept = tokens.keep(secrets.token_hex())
    tokens.forget(kept)
    if kept.entry:
        return Check("keyring", "ok", "It keeps a secret and gives it back.")
    return Check("keyring", "warning", "None is usable. A new EDC token is kept in the encrypted casebook.")


def disk(folder: Path) -> Check:
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
            file.write(bytes(4096))
            os.fsync(file.fileno())
        free = shutil.disk_usage(nearest).free
    except (OSError, StopIteration) as error:
        cause = getattr(error, "strerror", None) or "Its drive is missing"
        return Check("disk", "error", f"The data folder cannot be written to. {cause}.", str(folder))
    room = f"{free // _MEGABYTE:,} MB are free"
    # A backup is as large as the casebook.
    needed = sum(path.stat().st_size for path in folder.glob(f"{database.FILE_NAME}*"))
    if free < needed + _GOOD_ROOM:
        text = f"Only {room}. Free some space."
        return Check("disk", "error" if free < needed + _LEAST_ROOM else "warning", text, str(folder))
    return Check("disk", "ok", f"The data folder can be written to, and {room}.", str(folder))


def place(folder: Path) -> Iterator[Check]:
    if danger := places.warning(folder):
        yield Check("folder", "warning", danger, str(folder))


def clock(folder: Path, now: datetime) -> Check:
    shown = f"It shows {now:%Y-%m-%d %H:%M} (UTC{now:%z})"
    if now.year < _RELEASE_YEAR:
        return Check("clock", "error", f"{shown}, which is before this version was made. Set it.")
    casebook = folder / database.FILE_NAME
    if os.access(casebook, os.F_OK) and casebook.stat().st_mtime > (now + CLOCK_TOLERANCE).timestamp():
        return Check("clock", "warning", f"{shown}, which is before the casebook was last written.")
    return Check("clock", "ok", f"{shown}. Signatures carry this time, so compare it with a watch.")
