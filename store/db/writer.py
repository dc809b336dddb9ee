"""The one connection through which a process writes."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TypeVar

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError
from sqlmodel import Session as Database

from forms.errors import Refused
from store.db import database
from store.db.models import Row
from store.db.replacement import OpenFiles

R = TypeVar("R", bound=Row)
_HELD_ROWS = 16


class Writer:
    """Caches the rows that it used last, because reloading them would dominate the time to save an answer.

    The cache stays valid because all of this process's writes go through here, and SQLite reports when
    another process has written.
    """

    def __init__(self, engine: Engine, files: OpenFiles) -> None:
        self._files = files
        self.recovered = False
        """Set when the files were found replaced, until the caller has logged that."""
        self._engine = engine.execution_options(writes=True)
        self._closed = False
        self._lock = threading.Lock()
        self._open: tuple[Connection, Database] | None = None
        self._data_version: int | None = None

    @contextmanager
    def writing(self) -> Iterator[Database]:
        with self._lock:
            # An answer costs two stat calls: one for the database here, and one for its log after the commit.
            if self._files.database_replaced() or (self._open is None and self._files.log_replaced()):
                self._recover()
            try:
                if self._open is None:
                    connection = self._engine.connect()
                    held = {"held": deque[Row](maxlen=_HELD_ROWS)}
                    self._open = connection, Database(connection, expire_on_commit=False, info=held)
                db = self._open[1]
                version = db.connection().exec_driver_sql("PRAGMA data_version").scalar()
                if version != self._data_version:
                    db.expunge_all()
                    self._data_version = version
                yield db
                db.commit()
            except BaseException:
                self._discard()
                raise
            if self._files.log_replaced():
                self._recover()

    def _recover(self) -> None:
        self._discard()
        self._files.recover()
        self.recovered = True

    def close(self) -> None:
        with self._lock, closing(self._files):
            self._discard()
            if not self._closed and (self._files.database_replaced() or self._files.log_replaced()):
                with suppress(Refused), database.translating_errors():
                    self._files.recover()
            self._closed = True

    def _discard(self) -> None:
        opened, self._open, self._data_version = self._open, None, None
        for part in reversed(opened or ()):
            # Closing rolls back. If that fails too, SQLite rolls back when the file is next opened.
            with suppress(SQLAlchemyError):
                part.close()


def is_writer(db: Database) -> bool:
    return "held" in db.info


def get_cached(db: Database, table: type[R], key: str) -> R | None:
    """Like `db.get`, but keeps the row cached in the writer. SQLAlchemy holds only weak references."""
    row = db.get(table, key)
    rows = db.info.get("held")
    if row is not None and rows is not None and not any(each is row for each in rows):
        rows.append(row)
    return row
