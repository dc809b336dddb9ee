"""The one connection through which a process writes."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError
from sqlmodel import Session as Database

from store.tables import Row

R = TypeVar("R", bound=Row)
_HELD_ROWS = 16


class Writer:
    """Keeps the rows that it last used. Loading them anew would take most of an answer's time.

    They stay true because all of this process's writes pass through here, and SQLite tells when another
    process has written.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine.execution_options(writes=True)
        self._lock = threading.Lock()
        self._open: tuple[Connection, Database] | None = None
        self._data_version: int | None = None

    @contextmanager
    def writing(self) -> Iterator[Database]:
        with self._lock:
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

    def close(self) -> None:
        with self._lock:
            self._discard()

    def _discard(self) -> None:
        opened, self._open, self._data_version = self._open, None, None
        for part in reversed(opened or ()):
            # Closing rolls back. If the disk fails that too, SQLite does it at the next opening.
            with suppress(SQLAlchemyError):
                part.close()


def is_writer(db: Database) -> bool:
    return "held" in db.info


def held(db: Database, table: type[R], key: str) -> R | None:
    """Like `db.get`, and keeps the row in a writer's memory, which otherwise holds rows only weakly."""
    row = db.get(table, key)
    rows = db.info.get("held")
    if row is not None and rows is not None and not any(each is row for each in rows):
        rows.append(row)
    return row
