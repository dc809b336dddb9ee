"""Sets up, unlocks, recovers and restores a casebook."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from sqlmodel import Session as Database

from forms.errors import Refused
from forms.files import move, write_whole
from forms.i18n import _
from forms.study import Study
from store import credentials
from store.access import accounts, key_copy
from store.accidents import copies
from store.backups import backup_files
from store.casebook import Casebook, Session
from store.clock import Clock, stamp, system_clock
from store.credentials import Slot, site_code
from store.db import database, integrity, keyfile, reserve
from store.db.models import Device, Spec
from store.db.transaction import Actor
from store.erasing import removal
from store.errors import SaveFailed
from store.migrating import CASEBOOK
from store.records import deadlines
from store.records.editing import refresh_conflicts
from store.roles import Right, Role
from store.signed.chain import chain_start
from store.signed.crypto import SigningKey

_UNFINISHED = "unfinished"


def create_site(
    folder: Path,
    study: Study,
    site: str,
    first: accounts.NewAccount,
    recovery_key: str,
    clock: Clock = system_clock,
) -> Session:
    """Creates a casebook whose first account has every role.

    Create `recovery_key` with `keyfile.new_recovery_key`, and show it to the user before calling this.
    """
    site, first = site_code(site), first.checked()
    key, signing = os.urandom(32), SigningKey()
    slot = keyfile.user_slot(first.user, first.password, key, signing)
    keys = keyfile.KeyFile(keyfile.recovery_slot(recovery_key, key), {first.user: [slot]})
    keys.site = keyfile.site_digest(site, study.id)
    with _new_store(folder) as building:
        _create_tables(building / database.FILE_NAME, key, study, site, stamp(clock()))
        casebook = Casebook(building, key, clock)
        try:
            with casebook.change(Actor(first.user, first.name, Role.ADMINISTRATOR.value)) as transaction:
                transaction.log("site set up", "device", casebook.device, new=site)
                transaction.log("study switched on", "study", study.id, new=study.hash)
                account = accounts.insert(transaction, first, set(Role), slot.salt, signing)
        finally:
            casebook.close()
        write_whole(building / keyfile.FILE_NAME, keys.to_bytes())
    _look_around(casebook := Casebook(folder, key, clock))
    key_copy.compare(casebook)
    return Session(casebook, account)


@contextmanager
def empty_site(folder: Path, study: Study, site: str, recovery: Slot, clock: Clock) -> Iterator[Casebook]:
    """Yields a casebook without accounts. It appears in `folder` only if the block succeeds."""
    key, keys = os.urandom(32), keyfile.KeyFile(recovery, site=keyfile.site_digest(site, study.id))
    with _new_store(folder) as building:
        _create_tables(building / database.FILE_NAME, key, study, site_code(site), stamp(clock()))
        write_whole(building / keyfile.FILE_NAME, keys.to_bytes())
        casebook = Casebook(building, key, clock)
        try:
            yield casebook
        finally:
            casebook.close()


def _create_tables(path: Path, key: bytes, study: Study, site: str, now: str) -> None:
    database.use_wal(path, key)
    engine, store = database.open_engine(path, key), str(uuid.uuid4())
    try:
        with Database(engine) as db:
            CASEBOOK.upgrade(db.connection())
            db.add(Spec(hash=study.hash, version=study.spec.version, added=now, bundle=study.bundle))
            secret, head = SigningKey().secret, chain_start(store)
            db.add(Device(store=store, site=site, spec=study.hash, secret=secret, head=head, latest=now))
            db.commit()
    finally:
        engine.dispose()


def unlock(folder: Path, user: str, password: str, clock: Clock = system_clock) -> Session:
    """Opens the casebook. Close it with `session.casebook.close()`."""
    user = credentials.user_name(user)
    reserve.make_room(folder)
    with database.translating_errors():
        keys = keyfile.authenticate(folder, user, password, clock())
    with _opened(folder, keys.store, clock) as casebook:
        session = accounts.start_session(casebook, user, keys, "unlocked")
        session.password_trace = credentials.PasswordTrace(password)
        deadlines.correct_for_clock(casebook)
        if folder.name != _UNFINISHED:
            _look_around(casebook)
        return session


def _look_around(casebook: Casebook) -> None:
    """Notices a copied folder, and holds disk space back. A full disk must not keep anyone out."""
    with suppress(SaveFailed):
        copies.check_place(casebook)
    reserve.fill(casebook.folder)


def sign_in(casebook: Casebook, user: str, password: str) -> Session:
    """Unlocks a casebook that stayed open, as the same user or another."""
    session = accounts.authenticate(casebook, user, password, "unlocked")[0]
    session.password_trace = credentials.PasswordTrace(password)
    return session


def lock(session: Session) -> None:
    """Ends the session. The casebook stays open, so sending goes on."""
    # Locking must work with a full disk too.
    with suppress(Refused), session.change(Right.READ) as transaction:
        transaction.log("locked", "account", session.person.user)
    session.ended = True


def recover(
    folder: Path, recovery_key: str, user: str, password: str, clock: Clock = system_clock
) -> Session:
    """Gives an account a new password. Its new key signs only once a second person has approved it."""
    reserve.make_room(folder)
    with _opened(folder, keyfile.read(folder).recover(recovery_key), clock) as casebook:
        return accounts.reset_by_recovery(casebook, user, password)


def restore(
    path: Path, folder: Path, user: str, password: str, recovery_key: str = "", clock: Clock = system_clock
) -> Session:
    """Restores a backup into a folder that has no site. With a recovery key, `password` is a new password.

    The restored casebook is a new device, which must enrol again. The old device key signs a handover to the
    new one, so that the hub accepts the revisions that were still in the outbox.
    """
    with _new_store(folder) as building:
        backup_files.unpack(path, building)
        if recovery_key:
            session = recover(building, recovery_key, user, password, clock)
        else:
            session = unlock(building, user, password, clock)
        old = session.casebook
        try:
            with session.change(Right.READ) as transaction:
                transaction.replace_device_key(SigningKey(), "restored from a backup")
                copies.forget_place(old)
        finally:
            old.close()
        database.use_wal(old.path, old.key)
    session.casebook = Casebook(folder, old.key, clock)
    _look_around(session.casebook)
    return session


@contextmanager
def _new_store(folder: Path) -> Iterator[Path]:
    """Yields a temporary folder to build a casebook in, then moves the files into `folder`.

    An existing site is never overwritten.
    """
    building = folder / _UNFINISHED
    with database.translating_errors():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(folder / "keys.lock"):
            # The key file moves last. If it is still in `building`, a database in `folder` is left over from
            # an interrupted attempt.
            if keyfile.exists(building) and not keyfile.exists(folder):
                (folder / database.FILE_NAME).unlink(missing_ok=True)
            if keyfile.exists(folder) or (folder / database.FILE_NAME).exists():
                raise Refused(
                    _("{folder} holds a site already. Choose an empty folder.").format(folder=folder)
                )
            shutil.rmtree(building, ignore_errors=True)
            building.mkdir()
            try:
                yield building
                for name in (database.FILE_NAME, keyfile.FILE_NAME):
                    move(building / name, folder / name)
            finally:
                shutil.rmtree(building, ignore_errors=True)


@contextmanager
def _opened(folder: Path, key: bytes, clock: Clock) -> Iterator[Casebook]:
    """Checks, migrates and opens the casebook. Closes it only if the block raises."""
    integrity.check_file(folder / database.FILE_NAME, key)
    upgraded = _upgrade(folder, key, clock)
    casebook = Casebook(folder, key, clock)
    try:
        if upgraded:
            with casebook.change() as transaction:
                transaction.log("casebook upgraded", "device", old=upgraded, new=CASEBOOK.known[-1])
                refresh_conflicts(casebook, transaction)
        # A full disk must not keep anyone out. It is tried again at the next unlock or exchange.
        with suppress(SaveFailed):
            removal.carry_out_waiting(casebook)
        yield casebook
    except BaseException:
        casebook.close()
        raise


def _upgrade(folder: Path, key: bytes, clock: Clock) -> str | None:
    """Backs up and migrates an older casebook. Returns its old migration number, or None if it is current."""
    engine = database.open_engine(folder / database.FILE_NAME, key)
    try:
        with database.translating_errors():
            with engine.connect() as connection:
                found = CASEBOOK.current(connection)
            if found is None:
                raise database.damaged()
            if found == CASEBOOK.known[-1]:
                return None
            with FileLock(folder / "upgrade.lock"):
                try:
                    backup_files.before_upgrade(folder, key, found, clock())
                except SaveFailed as failure:
                    message = _("The casebook must be backed up before this version can open it. {cause}")
                    raise SaveFailed(message.format(cause=failure)) from None
                with engine.execution_options(writes=True).begin() as connection:
                    CASEBOOK.upgrade(connection)
            return found
    finally:
        engine.dispose()
