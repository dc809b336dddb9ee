"""Opens the encrypted database file, and turns its errors into messages for the user."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

import sqlcipher3.dbapi2 as sqlcipher
from sqlalchemy import Connection, Engine, QueuePool, create_engine, event
from sqlalchemy.exc import DBAPIError

from forms.errors import Refused
from forms.i18n import _
from store.errors import Damaged, SaveFailed
from store.file_names import DATABASE_FILE

FILE_NAME = DATABASE_FILE
_BUSY_SECONDS = 30


def connect(path: Path, key: bytes, mode: str = "rw") -> Any:
    """Opens a SQLCipher connection without SQLAlchemy. `mode` is ro, rw, or rwc to create the file."""
    connection = sqlcipher.connect(
        f"{sqlite_uri(path.resolve())}?mode={mode}",
        uri=True,
        timeout=_BUSY_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        connection.execute("PRAGMA cipher_log_level = NONE")
        connection.execute(f"PRAGMA key = \"x'{key.hex()}'\"")
        # Temporary files would not be encrypted, and a redacted text must not linger in a free page.
        for pragma in ("temp_store = MEMORY", "secure_delete = ON", "synchronous = FULL", "fullfsync = ON"):
            connection.execute(f"PRAGMA {pragma}")
    except BaseException:
        connection.close()
        raise
    return connection


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so a Windows network share's server must be part of the path."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri())


def use_wal(path: Path, key: bytes) -> None:
    """Turns on write-ahead logging, and creates the file if it does not exist."""
    connection = connect(path, key, "rwc")
    try:
        connection.execute("PRAGMA journal_mode = WAL")
    finally:
        connection.close()


def open_engine(path: Path, key: bytes) -> Engine:
    """Creates an engine. Set the execution option `writes` for a transaction that needs the write lock."""
    engine = create_engine(
        "sqlite://",
        module=sqlcipher,
        creator=lambda: connect(path, key),
        poolclass=QueuePool,
        pool_use_lifo=True,
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # The driver would leave schema changes outside the transaction, and take the write lock late.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def check_pages(path: Path, key: bytes) -> None:
    """Reads every page in use, which checks its authentication code. Writes nothing."""
    with translating_errors():
        connection = connect(path, key, "ro")
        try:
            sound = connection.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok"
        except (sqlcipher.OperationalError, MemoryError) as error:
            # SQLCipher also reports a page that it cannot decrypt as a "logic error" or `MemoryError`.
            if isinstance(error, sqlcipher.Error) and "logic error" not in str(error):
                raise
            sound = False
        finally:
            connection.close()
    if not sound:
        raise damaged()


def damaged() -> Damaged:
    return Damaged(
        _("The casebook file is damaged and was left untouched. Restore the latest backup into a new folder.")
    )


@contextmanager
def translating_errors() -> Iterator[None]:
    """Turns known disk and database errors into `SaveFailed` or `Damaged`, with a message for the user."""
    try:
        yield
    except (DBAPIError, sqlcipher.Error, OSError) as error:
        if refusal := _explain(error.orig if isinstance(error, DBAPIError) else error):
            raise refusal from None
        raise


def _explain(error: BaseException | None) -> Refused | None:
    text, number = str(error), getattr(error, "errno", None)
    if isinstance(error, OSError):
        text = "disk is full" if number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else ""
        text = "readonly" if number in (errno.EROFS, errno.EACCES, errno.EPERM) else text
    if "malformed" in text or "not a database" in text or "logic error" in text:
        return damaged()
    if "disk is full" in text:
        return SaveFailed(_("Not saved: the disk is full. Free some space, then try again."))
    if "readonly" in text or "unable to open" in text:
        return SaveFailed(_("Not saved: the disk or folder cannot be written to. Fix that, then try again."))
    if "disk I/O error" in text:
        return SaveFailed(
            _("Not saved: the disk may be full, read-only or unplugged. Check it, then try again.")
        )
    if "is locked" in text:
        return SaveFailed(_("Not saved: another copy of Visitbook is busy with the data. Please try again."))
    return None
