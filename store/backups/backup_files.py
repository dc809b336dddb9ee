"""Encrypted backups, and restoring them.

A backup is the encrypted database, then a JSON trailer with the key file and the database's SHA-256, then
the trailer's length in eight bytes, then `MAGIC`.
"""

import hashlib
import json
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from forms.errors import Refused
from forms.files import new_file, replacing, write_whole
from forms.i18n import _
from store import errors
from store.casebook import Session
from store.db import database, keyfile, reserve
from store.errors import Damaged
from store.roles import Right

FORMAT = 1
MAGIC = b"VISITBOOK-BACKUP"
SUFFIX = ".vbbackup"
TIME_FORMAT = "%Y%m%dT%H%M%SZ"
_TRAILER_BYTES = 4_000_000


def back_up(session: Session, path: Path) -> None:
    """Writes a backup to a new file. The copy is checked before it gets its final name."""
    session.require(Right.DELIVER)
    reserve.make_room(session.casebook.folder)
    write(session.casebook.folder, session.casebook.key, new_file(path))
    with session.change(Right.DELIVER) as transaction:
        transaction.log("backed up", "device")


def before_upgrade(folder: Path, key: bytes, revision: str, now: datetime) -> None:
    """Writes a backup before a migration. Rotation never deletes these backups."""
    (folder / "backups").mkdir(exist_ok=True)
    write(
        folder,
        key,
        folder / "backups" / f"before-upgrade-{revision}-{now.astimezone(UTC):{TIME_FORMAT}}{SUFFIX}",
    )


def write(folder: Path, key: bytes, path: Path) -> None:
    require_folder(path.parent)
    with database.translating_errors(), replacing(path) as part:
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


def require_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise Refused(_("There is no folder {folder}. Is its drive plugged in?").format(folder=folder))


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
                raise errors.newer_store()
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
