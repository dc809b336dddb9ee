"""An open casebook, and a person's session in it. The operations are functions in the other modules."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, cast

from sqlalchemy import PoolProxiedConnection, bindparam
from sqlmodel import Session as Database
from sqlmodel import select

from forms.errors import Refused
from forms.i18n import _
from forms.loading import study_from_bundle
from forms.study import Study
from store.clock import Clock
from store.credentials import PasswordTrace
from store.db import database, integrity
from store.db.models import Account, Device, Spec
from store.db.precedence import Precedence
from store.db.replacement import OpenFiles
from store.db.transaction import FILES_REPLACED, PROGRAM, Actor, Transaction
from store.db.writer import Writer, get_cached, is_writer
from store.errors import Damaged, Denied
from store.roles import Right, Role, granting
from store.signed.crypto import PublicKey, SigningKey

# These queries are built once: nearly every read uses them, and building takes longer than running.
_SPEC_IN_USE = select(Device.spec)
_ACCOUNTS = Account.metadata.tables["account"]
_ACCOUNT = _ACCOUNTS.select().where(_ACCOUNTS.c.user == bindparam("user"))


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.transaction: Transaction | None = None
        self.nested_failed = False
        self.cache: dict[str, Any] = {}


class Casebook:
    """An open casebook. Any thread may use it, and other processes may have the same folder open."""

    def __init__(self, folder: Path, key: bytes, clock: Clock) -> None:
        self.folder, self.key, self.clock = folder, key, clock
        self.path = folder / database.FILE_NAME
        self.engine = database.open_engine(self.path, key)
        self._thread = _ThreadState()
        self.precedence = Precedence()
        self._studies: dict[str, Study] = {}
        self._damaged = False
        self._closed = False
        with self.read() as db:
            device = db.exec(select(Device)).one()
        with database.translating_errors():
            self._writer = Writer(self.engine, OpenFiles(self.path, key, self.engine))
        self.site, self._store = device.site, device.store
        self.device_key = SigningKey(device.secret)

    @property
    def device(self) -> PublicKey:
        return self.device_key.public

    @property
    def cache(self) -> dict[str, Any]:
        """The records that this thread read last. It is emptied when a transaction fails."""
        return self._thread.cache

    def today(self) -> date:
        return self.clock().date()

    def study(self, spec: str | None = None) -> Study:
        """Returns the study version with that hash, or the version in use if no hash is given."""
        if spec in self._studies:
            return self._studies[spec]
        with self.read() as db:
            spec = spec or db.exec(_SPEC_IN_USE).one()
            if spec not in self._studies:
                if not (row := db.get(Spec, spec)):
                    raise Refused(_("This version of the study is not in the casebook."))
                self._studies[spec] = study_from_bundle(row.bundle)
        return self._studies[spec]

    @contextmanager
    def read(self) -> Iterator[Database]:
        """Opens a read transaction. Inside `change`, it reuses that transaction and sees its writes."""
        if transaction := self._thread.transaction:
            transaction.flush()
            yield transaction.db
            return
        with self._guarded(), Database(self.engine, expire_on_commit=False) as db:
            yield db

    @contextmanager
    def driver(self) -> Iterator[PoolProxiedConnection]:
        """Like `read`, for a single statement of plain SQL, at a tenth of the cost."""
        if transaction := self._thread.transaction:
            transaction.flush()
            transaction.db.flush()
            yield transaction.db.connection().connection
            return
        with self._guarded(), closing(self.engine.raw_connection()) as connection:
            yield connection

    @contextmanager
    def change(self, actor: Actor = PROGRAM) -> Iterator[Transaction]:
        """Opens a write transaction that commits to disk when the block ends. Nested calls join it."""
        state = self._thread
        if transaction := state.transaction:
            outer, writes = transaction.actor, transaction.writes
            transaction.actor = actor
            try:
                yield transaction
            except BaseException:
                state.nested_failed = state.nested_failed or transaction.writes != writes
                raise
            finally:
                transaction.actor = outer
            return
        if self._damaged:
            raise database.damaged()
        try:
            with self._guarded(), self._writer.writing() as db:
                device = get_cached(db, Device, self._store)
                assert device
                if device.secret != self.device_key.secret:
                    # Another process has given the device a new key.
                    self.device_key = SigningKey(device.secret)
                state.transaction = transaction = Transaction(db, device, self.clock())
                transaction.actor, state.nested_failed = actor, False
                yield transaction
                if state.nested_failed:
                    raise RuntimeError("an operation failed half-way, and its caller went on")
                transaction.flush()
        except BaseException:
            if transaction and transaction.writes:
                for cached in state.cache.values():
                    cached.roll_back()
                state.cache.clear()
            raise
        else:
            for cached in state.cache.values():
                cached.mark_committed()
        finally:
            state.transaction = None
        if self._writer.recovered:
            self._writer.recovered = False
            with suppress(Refused), self.change() as transaction:
                transaction.note_accident(FILES_REPLACED)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        self.precedence.take_turn()
        if self._closed:
            raise Refused(_("The casebook is closed."))
        try:
            with database.translating_errors():
                yield
        except Damaged:
            self.stop_writing()
            raise

    def truncate_wal(self) -> None:
        """Empties the write-ahead log, which may still hold what was redacted or erased."""
        with closing(self.engine.raw_connection()) as connection:
            connection.cursor().execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def stop_writing(self) -> None:
        """Refuses all further changes. Called when the file is found to be damaged."""
        self._damaged = True

    def predecessors(self) -> list[tuple[str, str]]:
        """Returns the device keys used before each restore, oldest first.

        Each comes with its "handover" signature of the key that replaced it.
        """
        with self.read() as db:
            return [(key, handover) for key, handover in db.exec(select(Device)).one().predecessors]

    def close(self) -> None:
        self._closed = True
        self._writer.close()
        self.engine.dispose()
        with suppress(OSError):
            integrity.note_closed(self.path, sound=not self._damaged)


@dataclass(frozen=True)
class Person:
    user: str
    name: str
    rater_code: str
    roles: frozenset[Role]
    enabled: bool
    approved: bool
    """Whether the account's key may sign."""

    @classmethod
    def of(cls, account: Account) -> "Person":
        roles = frozenset(map(Role, account.roles))
        return cls(account.user, account.name, account.rater_code, roles, account.enabled, account.approved)


class Session:
    """A signed-in user. Each call checks rights against the current state of the account."""

    def __init__(self, casebook: Casebook, account: Account) -> None:
        self.casebook = casebook
        self.person = Person.of(account)
        self.ended = False
        self.amending: dict[str, str] = {}
        """The reasons for amendments that have not changed anything yet, by record id."""
        self._key = account.key
        self.password_trace: PasswordTrace | None = None

    def continue_as(self, later: "Session") -> None:
        """Lets an ended session go on, once the same user has signed in again as `later`."""
        if later.ended or later.person.user != self.person.user:
            raise Denied(_("You are no longer signed in. Unlock again."))
        self.person, self._key, self.ended = later.person, later._key, False
        self.password_trace = later.password_trace

    def may(self, right: Right) -> bool:
        """Checks a right without reading the database. Use it only to show or hide controls."""
        return granting(self.person.roles, right) is not None

    def actor(self, db: Database, right: Right) -> Actor:
        user = self.person.user
        if is_writer(db):
            account = get_cached(db, Account, user)
        else:
            # A plain SQL row has the same attributes as the model, and loads in a third of the time.
            account = cast(Account | None, db.connection().execute(_ACCOUNT, {"user": user}).first())
        if account and not account.enabled:
            raise Denied(
                _("You are no longer signed in, because an administrator has disabled your account.")
            )
        if self.ended or not account or account.key != self._key:
            raise Denied(_("You are no longer signed in. Unlock again."))
        self.person = Person.of(account)
        if not (role := granting(account.roles, right)):
            raise Denied(_(right.value))
        return Actor(account.user, account.name, role.value)

    def require(self, right: Right) -> None:
        with self.read(right):
            pass

    @contextmanager
    def read(self, right: Right = Right.READ) -> Iterator[Database]:
        with self.casebook.read() as db:
            self.actor(db, right)
            yield db

    @contextmanager
    def change(self, right: Right) -> Iterator[Transaction]:
        with self.casebook.change() as transaction:
            transaction.actor = self.actor(transaction.db, right)
            yield transaction
