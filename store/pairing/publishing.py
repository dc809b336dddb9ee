"""Turns what was done on this computer into shared changes.

It reads the device's audit trail before anything is sent or taken, so no operation has to remember to share
what it did, and each change follows exactly what this computer knew when it was made.
"""

import platform
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from sqlalchemy import func, literal_column
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.values import one_line
from store import settings
from store.access import slots
from store.casebook import Casebook
from store.db import keyfile
from store.db.models import Account, Audit, Pack, Spec
from store.db.transaction import DEVICE_CHAIN, Actor, Transaction, read_entry
from store.pairing import staff
from store.pairing.history import Admission, Credential, FirstFacts, Kind
from store.pairing.state import STUDY_IN_USE, WORDING_IN_USE, State, recall, remember
from store.roles import Role
from store.signed.chain import AuditEntry
from store.signed.crypto import SigningKey

_OWN_SETTINGS = {"backup_folder"}
_ACCOUNT_ACTIONS = {
    "account created": [Kind.ACCOUNT],
    "roles changed": [Kind.ROLES],
    "rater code changed": [Kind.RATER_CODE],
    "account disabled": [Kind.ENABLED],
    "password reset": [Kind.RESET, Kind.ENABLED],
    "password changed": [Kind.PASSWORD],
    "signing key approved": [Kind.APPROVED],
}


def computer_name(typed: str = "") -> str:
    return one_line(typed, 60) or platform.node()[:60]


def shared_settings(casebook: Casebook, transaction: Transaction) -> dict[str, Any]:
    site = asdict(settings.site_settings(casebook))
    return {name: value for name, value in site.items() if name not in _OWN_SETTINGS} | {
        STUDY_IN_USE: transaction.device.spec,
        WORDING_IN_USE: settings.load_value(casebook, WORDING_IN_USE),
    }


def entries_after(db: Database, mark: int) -> list[AuditEntry]:
    query = select(Audit.entry).where(Audit.chain == DEVICE_CHAIN, col(Audit.id) > mark)
    return [read_entry(text) for text in db.exec(query.order_by(col(Audit.id)))]


def set_mark(transaction: Transaction, name: str) -> None:
    """Notes how far the audit trail has come."""
    transaction.flush()
    last = transaction.db.scalar(select(func.max(Audit.id)).where(Audit.chain == DEVICE_CHAIN))
    remember(transaction.db, "marks", recall(transaction.db, "marks") | {name: last})


def catch_up(casebook: Casebook, transaction: Transaction) -> State:
    """Shares what was done here since the last call, and returns the state."""
    db = transaction.db
    transaction.flush()
    state = State.load(db)
    if not state.pairing:
        return state
    _announce_new_device_key(transaction, state)
    if entries := entries_after(db, recall(db, "marks")["published"]):
        _publish_entries(_Local(casebook, transaction), state, entries)
        set_mark(transaction, "published")
    recovery = keyfile.read(casebook.folder)
    if recovery.recovery_public not in {
        "",
        *(each.facts.value["key"] for each in state.history.of(Kind.RECOVERY)),
    }:
        # The key file changes after the audit trail, so the entry alone does not show that the slot is there.
        replaced = [each for each in entries if each.action == "recovery key replaced"]
        by = Actor(replaced[-1].user, replaced[-1].name, replaced[-1].role) if replaced else None
        credential = Credential(key=recovery.recovery_public, slot=recovery.recovery)
        state.write(transaction, Kind.RECOVERY, "", credential, by=by)
    facts = recall(db, "facts")
    for name, (at, *actor) in recall(db, "new facts").items():
        state.write(transaction, Kind.FACT, name, facts[name], by=Actor(*actor), at=at)
    remember(db, "new facts", {})
    return state


def publish_all(casebook: Casebook, transaction: Transaction, state: State) -> None:
    """Shares all that a computer had before it was paired. None of it had seen the others' changes."""
    db, local = transaction.db, _Local(casebook, transaction)
    accounts = db.exec(select(Account).order_by(col(Account.key_entry))).all()
    found: list[tuple[Kind, str, object]] = [
        *(
            (Kind.ACCOUNT, local.identity(each.user), local.value(Kind.ACCOUNT, each.user))
            for each in accounts
        ),
        *((Kind.STUDY, each, None) for each in db.exec(select(Spec.hash).order_by(literal_column("rowid")))),
        *((Kind.PACK, each, None) for each in db.exec(select(Pack.hash))),
        *((Kind.SETTING, name, value) for name, value in shared_settings(casebook, transaction).items()),
        *((Kind.FACT, name, value) for name, value in recall(db, "facts").items()),
    ]
    if not state.of(Kind.RECOVERY):
        found.append((Kind.RECOVERY, "", local.value(Kind.RECOVERY, "")))
    disablings = {
        each.variable: each.at for each in entries_after(db, 0) if each.action == "account disabled"
    }
    disabled_at = {
        local.identity(each.user): disablings.get(each.user, "") for each in accounts if not each.enabled
    }
    seen: list[str] = []
    for kind, subject, value in found:
        seen = [
            state.write(transaction, kind, subject, value, seen=seen, at=disabled_at.get(subject, "")).hash
        ]
    remember(db, "new facts", {})
    set_mark(transaction, "published")


def _announce_new_device_key(transaction: Transaction, state: State) -> None:
    """A restored or copied casebook shows the handovers from the last of its keys that the pairing knows."""
    known = state.membership.known
    if state.own[-1] not in known:
        start = max(index for index, key in enumerate(state.own) if key in known)
        proofs = [(key, handover) for key, handover in transaction.device.predecessors[start:]]
        before = state.history.value(known[state.own[start]])
        name = getattr(before, "name", "") or computer_name()
        state.write(transaction, Kind.JOINED, "", Admission(name=name, proofs=proofs))


def _publish_entries(local: "_Local", state: State, entries: list[AuditEntry]) -> None:
    transaction = local.transaction
    last: dict[tuple[Kind, str], AuditEntry] = {}
    for entry in entries:
        for changed in _changed_by(entry):
            last.pop(changed, None)
            last[changed] = entry
    if any(kind in staff.ACCOUNT_KINDS for kind, _name in last):
        # Otherwise the administrator who was kept would lose the role on naming another one.
        for subject, account in list(state.accounts.items()):
            if account.kept_as_administrator:
                state.write(transaction, Kind.ENABLED, subject, True)
                state.write(transaction, Kind.ROLES, subject, account.roles)
    for (kind, name), entry in last.items():
        value = local.value(kind, name)
        if kind == Kind.PASSWORD:
            value = local.credential(name, second=entry.new == slots.SECOND)
        if kind != Kind.PASSWORD or value.slot:
            subject = local.identity(name) if kind in staff.ACCOUNT_KINDS else name
            by = Actor(entry.user, entry.name, entry.role)
            state.write(transaction, kind, subject, value, by=by, at=entry.at)


def _changed_by(entry: AuditEntry) -> Iterator[tuple[Kind, str]]:
    yield from ((kind, entry.variable) for kind in _ACCOUNT_ACTIONS.get(entry.action, []))
    match entry.action:
        case "setting changed" if entry.variable not in _OWN_SETTINGS:
            yield Kind.SETTING, entry.variable
        case "study version added":
            yield Kind.STUDY, str(entry.new)
        case "study switched on":
            yield Kind.SETTING, STUDY_IN_USE
        case "wording pack changed":
            if entry.new:
                yield Kind.PACK, str(entry.new)
            yield Kind.SETTING, WORDING_IN_USE


class _Local:
    """Reads this computer's present values in the form in which they are shared."""

    def __init__(self, casebook: Casebook, transaction: Transaction) -> None:
        self._casebook, self.transaction, self._db = casebook, transaction, transaction.db
        self._keys = keyfile.read(casebook.folder)

    def identity(self, user: str) -> str:
        identities = recall(self._db, "identities")
        if user not in identities and (account := self._db.get(Account, user)):
            identities[user] = staff.identity(user, account.name)
            remember(self._db, "identities", identities)
        return str(identities.get(user, ""))

    def credential(self, user: str, second: bool = False) -> Credential:
        account = self._db.get_one(Account, user)
        salt, key = slots.second(self._db, user) if second else (account.slot, account.key)
        return Credential(
            key=key,
            slot=next((each for each in self._keys.users.get(user, []) if each.salt == salt), None),
            made_for=self._keys.made_for.get(salt, user),
            maker=self.identity(account.key_maker),
        )

    def value(self, kind: Kind, name: str) -> Any:
        if kind == Kind.SETTING:
            return shared_settings(self._casebook, self.transaction).get(name)
        if kind == Kind.RECOVERY:
            key = self._keys.recovery_public or SigningKey(self._casebook.key).public
            return Credential(key=key, slot=self._keys.recovery)
        if kind not in staff.ACCOUNT_KINDS:
            return None
        account = self._db.get_one(Account, name)
        first = FirstFacts(
            **account.model_dump(include={"user", "name", "rater_code", "enabled", "approved"}),
            roles=[Role(each) for each in account.roles],
            credential=self.credential(name),
        )
        keys = [account.key, slots.second(self._db, name)[1]]
        return {
            Kind.ACCOUNT: first,
            Kind.ROLES: first.roles,
            Kind.RATER_CODE: first.rater_code,
            Kind.ENABLED: first.enabled,
            Kind.APPROVED: [key for key in keys if key and account.approved],
        }.get(kind, first.credential)
