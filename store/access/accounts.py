"""Accounts, passwords and signing keys."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from forms.values import one_line
from store import credentials
from store.access import key_copy, slots
from store.casebook import Casebook, Person, Session
from store.clock import stamp
from store.credentials import check_password
from store.db import database, keyfile, reserve
from store.db.models import Account
from store.db.transaction import Actor, Transaction
from store.errors import Denied, WrongPassword
from store.roles import Right, Role
from store.signed.crypto import SigningKey

_RECOVERY = Actor("", "Recovery key", "recovery")


@dataclass(frozen=True)
class NewAccount:
    user: str
    name: str
    """The full name, as it appears in signatures."""
    rater_code: str
    password: str = field(repr=False)

    def checked(self) -> "NewAccount":
        """Returns a normalised copy, or raises `Refused` with the reason."""
        user = credentials.new_user_name(self.user)
        check_password(self.password, user)
        return replace(self, user=user, name=_full_name(self.name), rater_code=_rater_code(self.rater_code))


class PendingKey(NamedTuple):
    """A signing key that awaits a second person's approval."""

    user: str
    name: str
    key: str
    made_by: str
    """The user who reset the account. Empty if the recovery key was used."""


def people(session: Session) -> list[Person]:
    with session.read() as db:
        return [Person.of(account) for account in db.exec(select(Account).order_by(col(Account.name)))]


def add(session: Session, new: NewAccount, roles: Collection[Role]) -> Person:
    new, signing = new.checked(), SigningKey()
    with session.read(Right.ADMINISTER) as db:
        _refuse_taken(db, new.user, new.name)
    with (
        _new_slot(session.casebook, new.user, new.password, signing) as slot,
        session.change(Right.ADMINISTER) as transaction,
    ):
        _refuse_taken(transaction.db, new.user, new.name)
        return Person.of(insert(transaction, new, roles, slot, signing))


def insert(
    transaction: Transaction, new: NewAccount, roles: Collection[Role], slot: str, signing: SigningKey
) -> Account:
    transaction.log("account created", "account", new.user, new=new.name)
    transaction.log("roles changed", "account", new.user, new=", ".join(_role_names(roles)))
    account = Account(
        user=new.user,
        name=new.name,
        rater_code=new.rater_code,
        roles=_role_names(roles),
        slot=slot,
        key=signing.public,
        key_entry=transaction.log("signing key made", "account", new.user, new=signing.public),
        key_maker=transaction.actor.user,
        approved=True,
    )
    transaction.db.add(account)
    return account


def update(session: Session, user: str, roles: Collection[Role], rater_code: str | None = None) -> None:
    with session.change(Right.ADMINISTER) as transaction:
        account = _account(transaction.db, user)
        if (listed := _role_names(roles)) != account.roles:
            old, account.roles = ", ".join(account.roles), listed
            transaction.log("roles changed", "account", account.user, old=old, new=", ".join(listed))
        if rater_code is not None and (code := _rater_code(rater_code)) != account.rater_code:
            transaction.log("rater code changed", "account", account.user, old=account.rater_code, new=code)
            account.rater_code = code
        _require_an_administrator(transaction.db)


def disable(session: Session, user: str, reason: str) -> None:
    """Stops the account's password from opening the casebook. `reset` enables the account again."""
    with session.change(Right.ADMINISTER) as transaction:
        account = _account(transaction.db, user)
        account.enabled = False
        _require_an_administrator(transaction.db)
        transaction.log("account disabled", "account", account.user, reason=transaction.reason(reason))
    with database.translating_errors(), keyfile.changing(session.casebook.folder) as keys:
        keys.users.pop(account.user, None)
        # Another computer may still hold the slot, which must not open this one.
        keys.sealed.pop(account.key, None)


def change_password(session: Session, old: str, new: str) -> None:
    user = session.person.user
    check_password(new, user)
    owner, signing = authenticate(session.casebook, user, old)
    if owner.person.user != user:
        raise credentials.wrong_password()
    with _new_slot(session.casebook, user, new, signing) as slot, session.change(Right.READ) as transaction:
        if (account := _account(transaction.db, user)).key == signing.public:
            account.slot = slot
            slots.replace_second(transaction.db, user)
            transaction.log("password changed", "account", user)
        else:
            slots.replace_second(transaction.db, user, slot, signing.public)
            transaction.log("password changed", "account", user, new=slots.SECOND)
    session.password_trace = credentials.PasswordTrace(new)


def reset(session: Session, user: str, password: str) -> None:
    """Sets another user's password. The new signing key needs approval; old signatures still verify."""
    with session.read(Right.ADMINISTER) as db:
        actor = session.actor(db, Right.ADMINISTER)
    if credentials.user_name(user) == actor.user:
        raise Refused(_("To keep your signing key, change your own password instead of resetting it."))
    _reset(session.casebook, actor, user, password)


def reset_by_recovery(casebook: Casebook, user: str, password: str) -> Session:
    with casebook.read() as db:
        if not _account(db, user).enabled:
            raise Denied(_("This account is disabled. An administrator can bring it back."))
    return Session(casebook, _reset(casebook, _RECOVERY, user, password))


def _reset(casebook: Casebook, actor: Actor, user: str, password: str) -> Account:
    with casebook.read() as db:
        user = _account(db, user).user
    check_password(password, user)
    signing = SigningKey()
    with _new_slot(casebook, user, password, signing) as slot, casebook.change(actor) as transaction:
        account = _account(transaction.db, user)
        account.key_entry = transaction.log(
            "password reset", "account", user, old=account.key, new=signing.public
        )
        account.slot, account.key, account.key_maker = slot, signing.public, actor.user
        account.enabled, account.approved = True, False
        slots.replace_second(transaction.db, user)
    return account


def pending_keys(casebook: Casebook) -> list[PendingKey]:
    with casebook.read() as db:
        rows = db.exec(select(Account).where(col(Account.enabled), ~col(Account.approved)))
        return [PendingKey(row.user, row.name, row.key, row.key_maker) for row in rows]


def approve_key(session: Session, user: str) -> None:
    """The approver confirms that the account's owner, and nobody else, knows the new password."""
    with session.change(Right.APPROVE) as transaction:
        account, own = _account(transaction.db, user), _account(transaction.db, session.person.user)
        if account.approved:
            raise Refused(_("This account's key needs no approval."))
        # Newer accounts cannot approve, or whoever did the reset could create one and approve with it.
        if (
            own.user in (account.user, account.key_maker)
            or not own.approved
            or not slots.is_older(transaction.db, own, account)
        ):
            raise Denied(
                _("A second person must approve: not the owner, not whoever reset it, and no newer account.")
            )
        _approve(transaction, account)


def approve_key_from_edc(casebook: Casebook, key: str, approver: str) -> None:
    with casebook.change(Actor("", approver, "edc")) as transaction:
        for account in transaction.db.exec(select(Account).where(Account.key == key, ~col(Account.approved))):
            _approve(transaction, account)


def _approve(transaction: Transaction, account: Account) -> None:
    account.approved = True
    transaction.log("signing key approved", "account", account.user, new=account.key)


def replace_recovery_key(session: Session, recovery_key: str) -> None:
    """Replaces a lost or exposed recovery key. Earlier backups still open with the old one."""
    casebook, secret = session.casebook, SigningKey()
    paired = bool(keyfile.read(casebook.folder).sealed)
    slot = keyfile.recovery_slot(recovery_key, secret.secret if paired else casebook.key)
    with session.change(Right.ADMINISTER) as transaction:
        transaction.log("recovery key replaced", "device")
    with database.translating_errors(), keyfile.changing(casebook.folder) as keys:
        if paired:
            keys.sealed.pop(keys.recovery_public, None)
            keys.seal_for(secret.public, casebook.key)
            keys.recovery_public, keys.own_recovery = secret.public, None
        keys.recovery = slot
    key_copy.compare(casebook)


def authenticate(
    casebook: Casebook, user: str, password: str, action: str | None = None
) -> tuple[Session, SigningKey]:
    user = credentials.user_name(user)
    reserve.make_room(casebook.folder)
    with database.translating_errors():
        keys = keyfile.authenticate(casebook.folder, user, password, casebook.clock())
    return start_session(casebook, user, keys, action), keys.signing


def start_session(casebook: Casebook, user: str, keys: keyfile.Keys, action: str | None) -> Session:
    """Starts a session, and adds the wrong passwords counted in the key file to the audit trail."""
    mended = key_copy.compare(casebook)
    failures = keyfile.read(casebook.folder).failures
    counted = [name for name in (user, keyfile.NOBODY) if name in failures]
    with casebook.change() as transaction:
        account = transaction.db.get(Account, keys.user)
        if not account or keys.slot not in slots.valid(transaction.db, account):
            raise _slot_refused(casebook, account, mended)
        for name in counted:
            count, last = failures[name]
            when = stamp(datetime.fromtimestamp(last, UTC))
            transaction.log("wrong passwords", "account", name, new=f"{count}, the last at {when}")
        if action:
            transaction.actor = Actor(account.user, account.name, account.roles[0])
            transaction.log(action, "account", account.user)
    if counted:
        with database.translating_errors(), keyfile.changing(casebook.folder) as file:
            for name in counted:
                file.failures.pop(name, None)
    return Session(casebook, account)


def _slot_refused(casebook: Casebook, account: Account | None, key_file_mended: bool) -> Refused:
    """Explains why a password that opens the key file does not open the account."""
    if not account or key_copy.has_no_password(casebook, account.user):
        return WrongPassword(
            _(
                "The casebook and its key file are from different days, and disagree on your account. Ask "
                "an administrator to add or reset it, or use the recovery key."
            )
        )
    if account.enabled and key_file_mended:
        return WrongPassword(
            _(
                "The casebook or its key file was put back from an earlier day. If it was the key file, use "
                "your newest password. Otherwise use the one that you had on that day."
            )
        )
    return credentials.wrong_password()


def wrong_passwords(casebook: Casebook) -> dict[str, int]:
    """Counts wrong passwords since the last correct one, for each user who has enough to cause a delay."""
    failures = keyfile.read(casebook.folder).failures
    return {user: count for user, (count, _last) in failures.items() if count >= credentials.FREE_ATTEMPTS}


@contextmanager
def _new_slot(casebook: Casebook, user: str, password: str, signing: SigningKey) -> Iterator[str]:
    """Adds a password slot to the key file, and afterwards removes the slots that are not in use.

    The database names the valid slot, so a crash at any point leaves one password that works.
    """
    paired = bool(keyfile.read(casebook.folder).sealed)
    slot = keyfile.user_slot(user, password, keyfile.NO_KEY if paired else casebook.key, signing)
    with database.translating_errors(), keyfile.changing(casebook.folder) as keys:
        if paired:
            keys.seal_for(signing.public, casebook.key)
        keys.users.setdefault(user, []).insert(0, slot)
    try:
        yield slot.salt
    finally:
        with casebook.read() as db:
            account = db.get(Account, user)
            valid = slots.valid(db, account) if account else []
        with database.translating_errors(), keyfile.changing(casebook.folder) as keys:
            if valid:
                held = {each.salt: each for each in keys.users[user]}
                keys.users[user] = [held[salt] for salt in valid if salt in held]
            else:
                del keys.users[user]
            if slot.salt in valid:
                keys.failures.pop(user, None)
    key_copy.compare(casebook)


def _account(db: Database, user: str) -> Account:
    if not (account := db.get(Account, credentials.user_name(user))):
        raise Refused(_("There is no account “{user}”.").format(user=user[:64]))
    return account


def _refuse_taken(db: Database, user: str, name: str) -> None:
    for account in db.exec(select(Account)):
        if account.user == user:
            raise Refused(_("The user name “{user}” is taken. Names are never reused.").format(user=user))
        if credentials.user_name(account.name) == credentials.user_name(name):
            raise Refused(
                _("Another account signs as “{name}”. Add a middle name or a number.").format(name=name)
            )


def _require_an_administrator(db: Database) -> None:
    if not any(row.enabled and Role.ADMINISTRATOR in row.roles for row in db.exec(select(Account))):
        raise Refused(_("The site needs at least one administrator."))


def _role_names(roles: Collection[Role]) -> list[str]:
    if not (listed := [role.value for role in Role if role in roles]):
        raise Refused(_("An account needs at least one role."))
    return listed


def _full_name(typed: str) -> str:
    if not (name := one_line(typed, 100)):
        raise Refused(_("Give the person's full name, as it should stand in signatures."))
    return name


def _rater_code(typed: str) -> str:
    if not re.fullmatch("[0-9]{0,4}", code := typed.strip()):
        raise Refused(_("A rater code has up to four digits."))
    return code
