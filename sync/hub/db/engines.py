"""Connects to the hub's database: a SQLite file in a folder, or PostgreSQL."""

from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from forms.errors import Refused

FILE_NAME = "hub.sqlite"

Place = Path | str
"""A folder, or a database's URL."""


def address(place: Place) -> URL:
    if isinstance(place, Path):
        return sqlite_address(place / FILE_NAME)
    try:
        url = make_url(place)
    except (ArgumentError, ValueError):
        url = None
    if url and url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url and url.get_backend_name() == "sqlite" and url.database:
        return sqlite_address(Path(url.database))
    raise Refused("A database's address looks like postgresql://user@host/name.")


def sqlite_address(file: Path) -> URL:
    return URL.create("sqlite", database=str(file.resolve()))


def sqlite_file(url: URL) -> Path | None:
    return Path(url.database or "") if url.drivername == "sqlite" else None


def connect(url: URL) -> Engine:
    """Creates the engine.

    With the option `writes`, a transaction sees the latest state once it holds its lock. Without it, a
    transaction sees one snapshot.
    """
    if sqlite_file(url):
        engine = create_engine(url, hide_parameters=True, max_overflow=-1, connect_args={"timeout": 60})
        event.listen(engine, "connect", _prepare_sqlite)
        event.listen(engine, "begin", _begin_sqlite)
        return engine
    try:
        return create_engine(
            url,
            hide_parameters=True,
            pool_pre_ping=True,
            isolation_level="REPEATABLE READ",
            connect_args={"connect_timeout": 10, "client_encoding": "utf8"},
        )
    except ImportError:
        raise Refused("PostgreSQL needs its driver: install visitbook[postgres].") from None


def writer(engine: Engine) -> Engine:
    if engine.name == "sqlite":
        return engine.execution_options(writes=True)
    return engine.execution_options(isolation_level="READ COMMITTED")


def _prepare_sqlite(connection: Any, _record: object) -> None:
    # The driver's own BEGIN comes too late for a snapshot, and not at all before a migration.
    connection.isolation_level = None
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "secure_delete=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin_sqlite(connection: Connection) -> None:
    connection.exec_driver_sql(
        "BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN"
    )
