"""Brings this computer's accounts and key file into line with the shared state."""

from collections.abc import Iterator
from datetime import datetime

from sqlalchemy import update
from sqlmodel import Session as Database
from sqlmodel import col

from store.access import slots
from store.casebook import Casebook
from store.credentials import user_name
from store.db import database, keyfile
from store.db.models import Account, Bookmark
from store.db.shared_changes import Change
from store.db.transaction import Transaction
from store.pairing import publishing, staff
from store.pairing.applying import acting_as
from store.pairing.history import Credential, Kind
from store.pairing.staff import SharedAccount
from store.pairing.state import State, recall, remember


def apply(casebook: Casebook, transaction: Transaction, state: State) -> None:
    """Adds the passwords to the key file too. Call `drop_old_passwords` once the transaction is committed."""
    db, shared = transaction.db, state.accounts
    users = _rename(transaction, state)
    for subject, account in shared.items():
        row = db.get(Account, account.user) or _create(transaction, state, account)
        _update(transaction, state, subject, row, account)
        row.key_maker = users.get(account.credential.maker, "")
    for subject in users.keys() - shared.keys():
        if (row := db.get_one(Account, users[subject])).enabled:
            row.enabled = False
            transaction.log("account disabled", "account", row.user, reason="Its computer was put out.")
    second = {each.user: found for each in shared.values() if (found := _second(state, each)) and found.slot}
    slots.set_second(db, {user: (each.slot.salt, each.key) for user, each in second.items() if each.slot})
    slots.set_approvers(db, {each.credential.key: _approvers(state, each) for each in shared.values()})
    with database.translating_errors(), keyfile.changing(casebook.folder) as keys:
        for user, credential in _passwords(state):
            assert credential.slot
            keys.add(user, credential.slot, credential.made_for)
            keys.seal_for(credential.key, casebook.key)


def drop_old_passwords(casebook: Casebook, state: State, joining: bool = False) -> None:
    """Removes the shared passwords that no longer count, and puts the site's recovery key in place."""
    history, valid = state.history, list(_passwords(state))
    known = [
        staff.credential_of(history, each) for each in history.of(Kind.ACCOUNT, Kind.RESET, Kind.PASSWORD)
    ]
    recoveries = [history.value(each) for each in history.of(Kind.RECOVERY)]
    recovery: Credential = history.value(state.latest(Kind.RECOVERY)[""][0])
    with database.translating_errors(), keyfile.changing(casebook.folder) as keys:
        old = {each.slot for each in known}
        kept = {(user, each.slot) for user, each in valid}
        for user, held in list(keys.users.items()):
            keys.users[user] = [slot for slot in held if slot not in old or (user, slot) in kept]
            if not keys.users[user]:
                del keys.users[user]
        is_shared = any(each.slot == keys.recovery for each in recoveries)
        # Otherwise a slot that is not shared has just been made here, and the next exchange shares it.
        if recovery.slot and (is_shared or joining or not keys.recovery_public):
            if keys.recovery != recovery.slot:
                keys.own_recovery = None if is_shared else keys.recovery
            keys.recovery, keys.recovery_public = recovery.slot, recovery.key
        keys.seal_for(recovery.key, casebook.key)
        needed = {recovery.key, *(each.key for _user, each in valid)}
        for key in {each.key for each in known + recoveries} - needed:
            keys.sealed.pop(key, None)


def _second(state: State, account: SharedAccount) -> Credential | None:
    return next((account.second[key] for key in state.own if key in account.second), None)


def _passwords(state: State) -> Iterator[tuple[str, Credential]]:
    for account in state.accounts.values():
        for credential in (account.credential, _second(state, account)):
            if account.enabled and credential and credential.slot:
                yield account.user, credential


def _rename(transaction: Transaction, state: State) -> dict[str, str]:
    """Gives the rows the user names of the shared state. Returns each user name by its identity."""
    db = transaction.db
    before = {subject: user for user, subject in recall(db, "identities").items()}
    after = {subject: account.user for subject, account in state.accounts.items()}
    for subject in sorted(before.keys() - after.keys()):
        user = before[subject]
        while user in after.values():
            user += "-old"
        after[subject] = user
    moves = [(user, after[subject]) for subject, user in before.items() if user != after[subject]]
    taken = set(before.values())
    while moves:
        old, new = move = next((each for each in moves if each[1] not in taken), moves[0])
        moves.remove(move)
        if new in taken:
            # Two accounts exchange their names, so one of them needs a third name in between.
            moves.append((f"{old} ", new))
            new = f"{old} "
        taken = taken - {old} | {new}
        _move(db, old, new)
        transaction.log("user name changed", "account", new, old=old, new=new)
    remember(db, "identities", {user: subject for subject, user in after.items()})
    return after


def _move(db: Database, old: str, new: str) -> None:
    db.get_one(Account, old).user = new
    db.flush()
    db.connection().execute(update(Bookmark).where(col(Bookmark.user) == old).values(user=new))


def _create(transaction: Transaction, state: State, account: SharedAccount) -> Account:
    user, first = account.user, account.first
    roles = [role.value for role in first.roles]
    with acting_as(
        transaction, state, next(each for each in account.changes if each.facts.kind == Kind.ACCOUNT)
    ):
        transaction.log("account created", "account", user, new=account.name)
        transaction.log("roles changed", "account", user, new=", ".join(roles))
        entry = transaction.log("signing key made", "account", user, new=first.credential.key)
    row = Account(
        user=user,
        name=account.name,
        rater_code=first.rater_code,
        roles=roles,
        slot=first.credential.slot.salt if first.credential.slot else "",
        key=first.credential.key,
        key_entry=entry,
        key_maker="",
        approved=True,
    )
    transaction.db.add(row)
    return row


def _update(
    transaction: Transaction, state: State, subject: str, row: Account, account: SharedAccount
) -> None:
    def log(action: str, changes: list[Change], old: str | None = None, new: str | None = None) -> int:
        with acting_as(transaction, state, changes[-1]):
            return transaction.log(action, "account", row.user, old=old, new=new)

    latest, credential, was_enabled = account.latest, account.credential, row.enabled
    keys = {each.key for each in (credential, _second(state, account)) if each}
    approved, password = keys <= account.approved_keys, latest[Kind.PASSWORD][:1]
    salt = credential.slot.salt if credential.slot else ""
    if row.name != account.name:
        transaction.log("full name changed", "account", row.user, old=row.name, new=account.name)
    if row.roles != (roles := [role.value for role in account.roles]):
        log("roles changed", latest[Kind.ROLES], ", ".join(row.roles), ", ".join(roles))
    if row.rater_code != account.rater_code:
        log("rater code changed", latest[Kind.RATER_CODE][:1], row.rater_code, account.rater_code)
    if row.key != credential.key or (row.approved and not approved):
        made = _made(state, account, credential.key) or password
        if approved and made[0].facts.kind == Kind.ACCOUNT:
            row.key_entry = log("signing key made", made, row.key, credential.key)
        else:
            row.key_entry = log("password reset", made, row.key, credential.key)
            row.enabled, row.approved = True, False
    elif salt and row.slot != salt:
        log("password changed", password)
    if approved and not row.approved:
        approvals = [each for each in account.changes if each.facts.kind == Kind.APPROVED]
        log("signing key approved", approvals or password, new=credential.key)
    if account.enabled and not row.enabled:
        log("account enabled", latest[Kind.ENABLED])
    elif row.enabled and not account.enabled:
        disablings = disabled_by(state, account)
        log("account disabled", disablings)
        if was_enabled:
            _share_what_it_signed(transaction, state, subject, row.user, disablings[0])
    row.name, row.roles, row.rater_code, row.enabled = (
        account.name,
        roles,
        account.rater_code,
        account.enabled,
    )
    row.key, row.slot, row.approved = credential.key, salt, approved


def disabled_by(state: State, account: SharedAccount) -> list[Change]:
    values = ((each, state.history.value(each)) for each in account.latest[Kind.ENABLED])
    return [change for change, value in values if not getattr(value, "enabled", value)]


def _share_what_it_signed(
    transaction: Transaction, state: State, subject: str, user: str, disabling: Change
) -> None:
    """Either clock may be wrong, so all that it signed since the last exchange is named too."""
    db = transaction.db
    mark = recall(db, "marks").get("taken")
    since_exchange = publishing.entries_after(db, mark) if mark else []
    first = since_exchange[0].number if since_exchange else transaction.device.entries + 1
    disabled = datetime.fromisoformat(disabling.facts.at)
    records = {
        entry.variable
        for entry in publishing.entries_after(db, 0)
        if entry.action in ("signed", "countersigned")
        and entry.user == user
        and (entry.number >= first or datetime.fromisoformat(entry.at) >= disabled)
    }
    if records:
        state.write(transaction, Kind.SIGNED_UNAWARE, subject, sorted(records))


def _made(state: State, account: SharedAccount, key: str) -> list[Change]:
    makers = [each for each in account.changes if each.facts.kind in (Kind.ACCOUNT, Kind.RESET)]
    own = [each for each in makers if staff.credential_of(state.history, each).key == key]
    return state.history.latest(own)


def _approvers(state: State, account: SharedAccount) -> list[str] | None:
    """Returns the keys that the reset had seen. Otherwise whoever did it could make an approver elsewhere."""
    if account.credential.key in account.approved_keys:
        return None
    resets = _made(state, account, account.credential.key)
    maker = state.accounts.get(account.credential.maker)
    involved = {user_name(each.first.name) for each in (account, maker) if each}
    return [
        other.credential.key
        for other in state.accounts.values()
        if user_name(other.first.name) not in involved
        and all(
            any(
                state.history.had_seen(reset, made)
                for made in _made(state, other, held.key)
                for reset in resets
            )
            for held in (other.credential, _second(state, other))
            if held
        )
    ]
