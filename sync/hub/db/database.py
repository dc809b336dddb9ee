"""An open hub. The operations are functions in the other modules."""

import hmac
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine
from sqlalchemy.exc import DBAPIError, TimeoutError
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.loading import study_from_bundle
from forms.study import Study
from store.clock import Clock, system_clock
from store.migrating import Migrations
from store.signed.crypto import SigningKey, canonical
from sync.hub.db import engines, pairing_models, report_models, transfer_models  # noqa: F401 (a backup copies the tables that are loaded)
from sync.hub.db.engines import Place
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import HUB_LEDGER, Ledger, Secret, Spec
from sync.hub.errors import NotFound, Unavailable
from sync.protocol.messages import Identity
from sync.protocol.sealed_files import sealing_key

MIGRATIONS = Migrations(Path(__file__).parents[1] / "migrations")
OPERATOR = "command line"
_MIGRATION_LOCK = 0x56697369


class Hub:
    """An open hub database. Any thread may use it, and other processes may have the same database open."""

    def __init__(self, place: Place | URL, clock: Clock = system_clock) -> None:
        self.url, self.clock = place if isinstance(place, URL) else engines.address(place), clock
        if (file := engines.sqlite_file(self.url)) and not file.is_file():
            raise _no_hub()
        self.engine = engines.connect(self.url)
        self._writer = engines.writer(self.engine)
        self._studies: dict[str, Study] = {}
        try:
            self._upgrade()
            with self.read() as db:
                secrets = {row.name: row.value for row in db.exec(select(Secret))}
        except BaseException:
            self.close()
            raise
        self.key = SigningKey(secrets["signing"])
        self.identity = Identity(hub=self.key.public, sealing=sealing_key(self.key))
        self.recoding_secret = secrets["recoding"]

    @classmethod
    def create(cls, place: Place, study: Study, clock: Clock = system_clock) -> "Hub":
        with new_tables(engines.address(place)) as connection, Database(connection) as db:
            db.add_all(Secret(name=name, value=os.urandom(32)) for name in ("signing", "recoding"))
            db.add(ledger := Ledger(site=HUB_LEDGER))
            transaction = HubTransaction(db, ledger, OPERATOR, clock())
            transaction.log("hub set up")
            keep_study(transaction, study)
            db.flush()
        return cls(place, clock)

    def _upgrade(self) -> None:
        with self.read() as db:
            current = MIGRATIONS.current(db.connection())
        if current is None:
            raise _no_hub()
        if current != MIGRATIONS.known[-1]:
            with _migrating(self.engine) as connection:
                MIGRATIONS.upgrade(connection)

    def derive(self, purpose: str, *facts: str) -> str:
        """Returns an HMAC of the facts under the hub's secret key, so that only this hub can compute it."""
        return hmac.new(self.key.secret, canonical([purpose, *facts]), "sha256").hexdigest()

    @contextmanager
    def read(self) -> Iterator[Database]:
        """Opens a read transaction, which sees one consistent snapshot."""
        with plain_failures(), Database(self.engine, expire_on_commit=False) as db:
            yield db

    @contextmanager
    def change(self, site: str, actor: str) -> Iterator[HubTransaction]:
        """Opens a write transaction for one site.

        It is atomic, and on disk when it ends. Only one writer for a site runs at a time.
        """
        with plain_failures(), Database(self._writer, expire_on_commit=False) as db:
            if not (ledger := db.get(Ledger, site, with_for_update=True)):
                raise NotFound(f"The hub has no site “{site}”.")
            yield HubTransaction(db, ledger, actor, self.clock())
            db.commit()

    def known_study(self, spec: str, db: Database) -> Study | None:
        if spec not in self._studies and (
            bundle := db.exec(select(Spec.bundle).where(Spec.hash == spec)).first()
        ):
            self._studies[spec] = study_from_bundle(bundle)
        return self._studies.get(spec)

    def study(self, spec: str) -> Study:
        """The version with that hash."""
        if spec not in self._studies:
            with self.read() as db:
                if not self.known_study(spec, db):
                    raise NotFound(
                        f"The hub lacks the study version {spec[:12]}. Add it with `hub study add`."
                    )
        return self._studies[spec]

    def current_study(self, study: str | None = None) -> Study:
        """The version added last. A hub with several studies must be told which."""
        with self.read() as db:
            latest = dict(db.exec(select(col(Spec.study), col(Spec.hash)).order_by(col(Spec.id))).all())
        if study is None and len(latest) == 1:
            [study] = latest
        if study is None or study not in latest:
            raise Refused(f"Name one of the hub's studies: {', '.join(latest)}.")
        return self.study(latest[study])

    def truncate_wal(self) -> None:
        """Truncates SQLite's write-ahead log, which may still hold a text after its redaction."""
        if self.engine.name == "sqlite":
            with closing(self.engine.raw_connection()) as connection:
                # The timeout is short, because waiting for a long export would block every device.
                connection.detach()
                for pragma in ("busy_timeout=2000", "wal_checkpoint(TRUNCATE)"):
                    connection.cursor().execute(f"PRAGMA {pragma}")

    def close(self) -> None:
        self.engine.dispose()


def keep_study(transaction: HubTransaction, study: Study, *, as_oldest: bool = False) -> None:
    db = transaction.db
    row = Spec(
        hash=study.hash, study=study.id, version=study.spec.version, added=transaction.at, bundle=study.bundle
    )
    if as_oldest:
        row.id = min(0, *filter(None, db.exec(select(Spec.id)))) - 1
    db.add(row)
    transaction.log("study version added", study.id, study.hash)


@contextmanager
def new_tables(url: URL) -> Iterator[Connection]:
    """Creates empty tables to fill in the same transaction. Refuses a database that already holds a hub."""
    if file := engines.sqlite_file(url):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.touch(mode=0o600)
    engine = engines.connect(url)
    try:
        with _migrating(engine) as connection:
            if MIGRATIONS.current(connection):
                raise Refused("There is a hub here already. Choose an empty folder or database.")
            MIGRATIONS.upgrade(connection)
            yield connection
    finally:
        engine.dispose()


@contextmanager
def _migrating(engine: Engine) -> Iterator[Connection]:
    with plain_failures(), engines.writer(engine).begin() as connection:
        if engine.name == "postgresql":
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
        yield connection


@contextmanager
def plain_failures() -> Iterator[None]:
    try:
        yield
    except DBAPIError as error:
        # Only the first line is kept, because PostgreSQL's later lines may quote a row.
        cause = str(error.orig).partition("\n")[0].rstrip(".")
        raise Unavailable(f"The hub's database cannot be used: {cause}.") from error
    except TimeoutError as error:
        raise Unavailable("The hub's database is busy.") from error


def _no_hub() -> Refused:
    return Refused("There is no hub here. Set one up with `visitbook hub init`.")
