"""Encrypted backups, and restoring them.

A backup is the encrypted database, then a JSON trailer with the key file and the database's SHA-256, then
the trailer's length in eight bytes, then `MAGIC`.
"""

import hashlib
import json
import shutil
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from forms.errors import Refused
from forms.i18n import _
from store import database, keyfile, settings
from store.casebook import Casebook, Session
from store.clock import moment_of, stamp
from store.errors import Damaged
from store.files import replacing, write_whole
from store.roles import Right

FORMAT = 1
MAGIC = b"VISITBOOK-BACKUP"
SUFFIX = ".vbbackup"
INTERVAL = timedelta(hours=4)
KEEP_LATEST = 4
KEEP_DAYS = 7
KEEP_MONTHS = 6
_TIME = "%Y%m%dT%H%M%SZ"
_TRAILER_BYTES = 4_000_000


@dataclass(frozen=True)
class BackupState:
    last: datetime | None
    """The time of the last automatic backup that was written to every backup folder."""
    problem: str


def back_up(session: Session, path: Path) -> None:
    """Writes a backup to a new file. The copy is checked before it gets its final name."""
    session.require(Right.DELIVER)
    if path.exists():
        raise Refused(_("{path} exists already. Choose another name.").format(path=path))
    _write(session.casebook.folder, session.casebook.key, path)
    with session.change(Right.DELIVER) as transaction:
        transaction.log("backed up", "device")


def back_up_if_due(casebook: Casebook, *, anyway: bool = False) -> BackupState:
    """Writes the automatic backup to the data folder and to the site's backup folder, if one is set.

    Call it from a background thread.
    """
    now, state = casebook.clock(), backup_state(casebook)
    if state.last and timedelta() <= now - state.last < INTERVAL and not (state.problem or anyway):
        return state
    prefix = f"visitbook-{casebook.device[:8]}-"
    first = casebook.folder / "backups" / f"{prefix}{now.astimezone(UTC):{_TIME}}{SUFFIX}"
    try:
        with database.plain_failures():
            first.parent.mkdir(exist_ok=True)
            _write(casebook.folder, casebook.key, first)
            _rotate(first, prefix)
            if second := settings.site_settings(casebook).backup_folder:
                _copy(first, Path(second) / first.name)
                _rotate(Path(second) / first.name, prefix)
        state = BackupState(now, "")
    except (Refused, OSError) as failure:
        state = replace(state, problem=str(failure))
        if isinstance(failure, Damaged):
            casebook.stop_writing()
    try:
        settings.keep(casebook, "backup", [stamp(state.last) if state.last else None, state.problem])
    except Refused as failure:
        return replace(state, problem=state.problem or str(failure))
    return state


def backup_state(casebook: Casebook) -> BackupState:
    last, problem = settings.kept(casebook, "backup") or (None, "")
    return BackupState(moment_of(last), problem)


def before_upgrade(folder: Path, key: bytes, revision: str, now: datetime) -> None:
    """Writes a backup before a migration. Rotation never deletes these backups."""
    (folder / "backups").mkdir(exist_ok=True)
    _write(
        folder, key, folder / "backups" / f"before-upgrade-{revision}-{now.astimezone(UTC):{_TIME}}{SUFFIX}"
    )


def _write(folder: Path, key: bytes, path: Path) -> None:
    _require_folder(path.parent)
    with database.plain_failures(), replacing(path) as part:
        # Lock the key file during the copy, so that its passwords match the accounts in the backup.
        with FileLock(folder / "keys.lock"):
            keys = replace(keyfile.read(folder), failures={})
            with (
                closing(database.connect(folder / database.FILE_NAME, key, "ro")) as source,
                closing(database.connect(part, key)) as target,
            ):
                source.backup(target)
                # Turn off WAL mode, so that reading the copy creates no extra files beside it.
                target.execute("PRAGMA journal_mode = DELETE")
        database.check_pages(part, key)
        with part.open("rb+") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            trailer = json.dumps(
                {"format": FORMAT, "sha256": digest, "keys": keys.to_bytes().decode()}
            ).encode()
            file.write(trailer + len(trailer).to_bytes(8) + MAGIC)


def _copy(source: Path, target: Path) -> None:
    _require_folder(target.parent)
    with replacing(target) as part:
        shutil.copyfile(source, part)
        read_backup(part)


def _require_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise Refused(_("There is no folder {folder}. Is its drive plugged in?").format(folder=folder))


def _rotate(made: Path, prefix: str) -> None:
    """Keeps the latest few, the last of each recent day and month, and always the one just made."""
    paths = sorted(made.parent.glob(f"{prefix}*{SUFFIX}"))
    keep = {made, *paths[-KEEP_LATEST:]}
    for digits, count in ((8, KEEP_DAYS), (6, KEEP_MONTHS)):
        last_of_period = {path.name.removeprefix(prefix)[:digits]: path for path in paths}
        keep.update(list(last_of_period.values())[-count:])
    for path in set(paths) - keep:
        path.unlink()


def read_backup(path: Path, copy_to: BinaryIO | None = None) -> keyfile.KeyFile:
    """Checks that a backup is complete and undamaged, and returns its key file. Needs no password."""
    not_a_backup = Damaged(_("{name} is not a whole Visitbook backup.").format(name=path.name))
    with path.open("rb") as file:
        end = file.seek(max(0, file.seek(0, 2) - len(MAGIC) - 8))
        length = int.from_bytes(file.read(8))
        if file.read() != MAGIC or length > min(end, _TRAILER_BYTES):
            raise not_a_backup
        size = file.seek(end - length)
        try:
            trailer = json.loads(file.read(length))
            if trailer["format"] > FORMAT:
                raise keyfile.newer_store()
            keys, expected = keyfile.KeyFile.from_bytes(trailer["keys"].encode()), trailer["sha256"]
        except (ValueError, KeyError, TypeError, AttributeError, Damaged):
            raise not_a_backup from None
        digest = hashlib.sha256()
        file.seek(0)
        while chunk := file.read(min(2**20, size - file.tell())):
            digest.update(chunk)
            if copy_to:
                copy_to.write(chunk)
    if digest.hexdigest() != expected:
        raise not_a_backup
    return keys


def unpack(path: Path, folder: Path) -> None:
    with (folder / database.FILE_NAME).open("wb") as file:
        keys = read_backup(path, file)
    write_whole(folder / keyfile.FILE_NAME, keys.to_bytes())
