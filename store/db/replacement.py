"""Notices that another program has replaced the database's files while they are open, and recovers.

An open connection goes on using the old files, which no longer have a name. All that it writes would be gone
at the next start.
"""

import shutil
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Engine

from forms.errors import Refused
from forms.files import move
from forms.i18n import _
from store.db import database
from store.errors import SaveFailed
from store.file_names import KEY_FILE

_Identity = tuple[int, int] | None


class OpenFiles:
    """Keeps one connection to the files that were opened, through which their content can be rescued."""

    def __init__(self, path: Path, key: bytes, engine: Engine) -> None:
        self._path, self._log, self._key, self._engine = path, Path(f"{path}-wal"), key, engine
        self._refusal = ""
        self._open()

    def _open(self) -> None:
        self._ours = database.connect(self._path, self._key)
        _last_entry(self._ours)
        self._identities = _identity(self._path), _identity(self._log)

    def database_replaced(self) -> bool:
        return bool(self._refusal) or _identity(self._path) != self._identities[0]

    def log_replaced(self) -> bool:
        return _identity(self._log) != self._identities[1]

    def recover(self) -> None:
        """Goes on with whichever version holds all of the other. The writer must have no connection."""
        if self._refusal:
            raise SaveFailed(self._refusal)
        if not self._path.with_name(KEY_FILE).exists():
            text = _(
                "Not saved: the data folder {folder} has been moved, removed or unplugged. Leave Visitbook "
                "open, put the folder back, and try again."
            )
            raise SaveFailed(text.format(folder=self._path.parent))
        with tempfile.TemporaryDirectory(dir=self._path.parent, prefix="replaced-") as scratch:
            they_have_ours, we_have_theirs = self._compare(Path(scratch))
            if they_have_ours and self.database_replaced():
                self._release()
            elif we_have_theirs:
                self._write_ours(rescued := Path(scratch) / "rescued.db")
                self._release()
                for suffix in ("-wal", "-shm"):
                    Path(f"{self._path}{suffix}").unlink(missing_ok=True)
                move(rescued, self._path)
            else:
                raise self._keep_both()
        self._open()

    def _compare(self, scratch: Path) -> tuple[bool, bool]:
        """Says whether the files in the folder hold all that ours do, and the other way round."""
        for each in (self._path, self._log):
            with suppress(FileNotFoundError):
                shutil.copyfile(each, scratch / each.name)
        try:
            database.check_pages(scratch / self._path.name, self._key)
            with (
                database.translating_errors(),
                closing(database.connect(scratch / self._path.name, self._key)) as theirs,
            ):
                if theirs.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                    return _has(theirs, _last_entry(self._ours)), _has(self._ours, _last_entry(theirs))
        except Refused:
            pass  # They are missing, or were copied only in part.
        return False, True

    def _write_ours(self, path: Path) -> None:
        with closing(database.connect(path, self._key, "rwc")) as target:
            self._ours.backup(target)
        database.use_wal(path, self._key)

    def _keep_both(self) -> SaveFailed:
        folder = Path(tempfile.mkdtemp(dir=self._path.parent, prefix="rescued-"))
        self._write_ours(folder / self._path.name)
        shutil.copyfile(self._path.with_name(KEY_FILE), folder / KEY_FILE)
        text = _(
            "Not saved: another program has replaced the casebook with a version that has other entries. All "
            "that was saved here is in {folder}. Close Visitbook, move that folder to a place that is not "
            "synchronised, and open it as the data folder. Sign and send from both folders."
        )
        self._refusal = text.format(folder=folder)
        return SaveFailed(self._refusal)

    def _release(self) -> None:
        self._engine.dispose()
        self.close()

    def close(self) -> None:
        self._ours.close()


def _identity(path: Path) -> _Identity:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _last_entry(connection: Any) -> Any:
    return connection.execute("SELECT id, hash FROM audit ORDER BY id DESC LIMIT 1").fetchall()


def _has(connection: Any, entries: Any) -> bool:
    return all(
        connection.execute("SELECT 1 FROM audit WHERE id = ? AND hash = ?", entry).fetchall()
        for entry in entries
    )
