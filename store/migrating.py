"""Brings a database's tables up to date with Alembic. The hub uses it too."""

from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, inspect

from store.errors import newer_store


@dataclass(frozen=True)
class Migrations:
    """A folder with `env.py` and `versions/NNNN_name.py`, where NNNN is the revision."""

    folder: Path

    @property
    def known(self) -> list[str]:
        """The migration numbers. They are read from file names, because Alembic is slow to load."""
        return sorted(path.name[:4] for path in (self.folder / "versions").glob("[0-9]*.py"))

    def current(self, connection: Connection) -> str | None:
        """Returns the database's migration number. Raises `NewerStore` if this program does not know it."""
        if not inspect(connection).has_table("alembic_version"):
            return None
        found: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if found is not None and found not in self.known:
            raise newer_store()
        return found

    def upgrade(self, connection: Connection) -> None:
        """Migrates inside the caller's transaction, so that an interruption leaves the old tables intact."""
        from alembic import command
        from alembic.config import Config

        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(self.folder).replace("%", "%%"))
        command.upgrade(config, "head")


def run_environment() -> None:
    """Runs the migrations. A migration folder's `env.py` only needs to call this."""
    from alembic import context

    context.configure(
        connection=context.config.attributes["connection"], transactional_ddl=True, render_as_batch=True
    )
    with context.begin_transaction():
        context.run_migrations()


CASEBOOK = Migrations(Path(__file__).parent / "migrations")
