"""What the administrator should know about how the computers' changes were put together."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlmodel import Session as Database

from forms.i18n import N_, _
from store.casebook import Casebook, Session
from store.db.models import Record, Spec
from store.db.shared_changes import Change
from store.pairing import staff
from store.pairing.applying_accounts import disabled_by
from store.pairing.history import Kind
from store.pairing.staff import SharedAccount
from store.pairing.state import STUDY_IN_USE, WORDING_IN_USE, State, recall, remember
from store.roles import Right
from store.signed.crypto import canonical, sha256

_POWERS = (Kind.ACCOUNT, Kind.ROLES, Kind.ENABLED, Kind.APPROVED, Kind.SETTING)
_SETTINGS = {
    "safety_procedure": N_("the safety procedure"),
    "safety_contact": N_("the safety contact"),
    "idle_minutes": N_("the idle time"),
    "double_entry": N_("double entry"),
    "edc_alerts": N_("whether the EDC alerts someone"),
    STUDY_IN_USE: N_("the study version in use"),
    WORDING_IN_USE: N_("the wording pack"),
}


class Notice(NamedTuple):
    id: str
    text: str


def unread(session: Session) -> list[Notice]:
    """Every paired computer shows the same notices, until its administrator dismisses them there."""
    with session.read(Right.ADMINISTER) as db:
        return unread_in(db, State.load(db))


def unread_in(db: Database, state: State) -> list[Notice]:
    read = recall(db, "read")
    found = [*_about_computers(state), *_about_settings(db, state), *_about_signatures(db, state)]
    for account in state.accounts.values():
        found += _about_account(state, account)
    # Two changes can read alike. They are shown once, and dismissed together.
    ids: dict[str, list[str]] = {}
    for each in (each for each in found if each.id not in read):
        ids.setdefault(each.text, []).append(each.id)
    return [Notice(" ".join(own), text) for text, own in ids.items()]


def about_last_administrator(casebook: Casebook) -> list[str]:
    """Says who has stayed an administrator. Anyone may hear it, also the one who has lost their account."""
    with casebook.read() as db:
        state, read = State.load(db), recall(db, "read")
        kept = [_kept(each) for each in state.accounts.values() if each.kept_as_administrator]
    return [each.text for each in kept if each.id not in read]


def dismiss(session: Session, shown: list[Notice]) -> None:
    with session.change(Right.ADMINISTER) as transaction:
        read = {own: True for each in shown for own in each.id.split()}
        remember(transaction.db, "read", recall(transaction.db, "read") | read)
        transaction.log("pairing notices read", "device", new=str(len(shown)))


def _notice(topic: str, changes: list[Change], text: str, **parts: object) -> Notice:
    return Notice(sha256(canonical([topic, sorted(each.hash for each in changes)])), text.format(**parts))


def _kept(account: SharedAccount) -> Notice:
    text = _("Changes on two computers would have left no administrator, so {name} stays one.")
    return _notice("kept", account.latest[Kind.ROLES] + account.latest[Kind.ENABLED], text, name=account.name)


def _about_account(state: State, account: SharedAccount) -> Iterator[Notice]:
    latest, first = account.latest, account.first
    created = [each for each in account.changes if each.facts.kind == Kind.ACCOUNT]
    who = {"name": account.name, "user": account.user}
    if account.user != first.user:
        text = _("Two people had the user name “{old}”. {name} is now “{user}”, with the same password.")
        yield _notice(account.user, created, text, old=first.user, **who)
    if account.name != first.name:
        text = _(
            "Two accounts had the full name “{old}”. “{user}” now signs as “{name}”. "
            "If they are one person's, disable one of them."
        )
        yield _notice(account.name, created, text, old=first.name, **who)
    for device in account.second:
        text = _(
            "{name} had the account “{user}” on two computers, and now has one. The password from {first} "
            "works everywhere. The one from {second} works only there, until the other is changed."
        )
        places = {
            "first": state.computer_name(created[0].facts.device),
            "second": state.computer_name(device),
        }
        yield _notice(device, created, text, **places, **who)
    if account.kept_as_administrator:
        yield _kept(account)
    elif account.enabled and len({frozenset(_roles(state, each)) for each in latest[Kind.ROLES]}) > 1:
        text = _("{name} had different roles on two computers, and keeps the lesser: {roles}.")
        roles = ", ".join(role.label for role in account.roles)
        yield _notice("roles", latest[Kind.ROLES], text, roles=roles, **who)
    disablings = disabled_by(state, account)
    if not account.enabled and len(disablings) < len(latest[Kind.ENABLED]):
        text = _("{name} was disabled on one computer and active on another, and is now disabled on all.")
        yield _notice("disabled", latest[Kind.ENABLED], text, **who)
    if account.enabled and len(passwords := latest[Kind.PASSWORD]) > 1:
        text = _("The password of {name} was set on two computers. The one from {computer} counts.")
        yield _notice(
            "password", passwords, text, computer=state.computer_name(passwords[0].facts.device), **who
        )
    for change in state.counted if disablings else []:
        by_it = staff.identity(change.facts.user, change.facts.name) == staff.identity(
            account.user, account.name
        )
        if (
            by_it
            and change.facts.kind in _POWERS
            and all(_concurrent(state, change, each) for each in disablings)
        ):
            text = _(
                "{name} changed the account or setting “{what}” on {computer}, which did not know yet that "
                "they were disabled. Check it."
            )
            subject = state.accounts.get(change.facts.subject)
            what = subject.user if subject else change.facts.subject
            yield _notice(
                "by", [change], text, what=what, computer=state.computer_name(change.facts.device), **who
            )


def _concurrent(state: State, one: Change, other: Change) -> bool:
    return one is not other and not (state.history.had_seen(one, other) or state.history.had_seen(other, one))


def _roles(state: State, change: Change) -> list[str]:
    value = state.history.value(change)
    return list(getattr(value, "roles", value))


def _about_settings(db: Database, state: State) -> Iterator[Notice]:
    for name, (kept, *others) in state.latest(Kind.SETTING).items():
        lost = [each for each in others if each.facts.value not in (kept.facts.value, "", None)]
        if lost and name in _SETTINGS:
            text = _("Two computers differed in {setting}. “{kept}” from {computer} counts, not “{lost}”.")
            yield _notice(
                name,
                [kept, *lost],
                text,
                setting=_(_SETTINGS[name]),
                computer=state.computer_name(kept.facts.device),
                kept=_shown(db, kept),
                lost=_shown(db, lost[0]),
            )
    for change in state.of(Kind.STUDY):
        if not db.get(Spec, change.facts.subject):
            text = _(
                "{computer} has a version of the study that this Visitbook cannot read. Install a newer one."
            )
            yield _notice("study", [change], text, computer=state.computer_name(change.facts.device))


def _shown(db: Database, change: Change) -> str:
    value = change.facts.value
    if change.facts.subject in (STUDY_IN_USE, WORDING_IN_USE):
        return spec.version if (spec := db.get(Spec, str(value))) else str(value)[:12]
    return (_("Yes") if value else _("No")) if isinstance(value, bool) else str(value)


def _about_signatures(db: Database, state: State) -> Iterator[Notice]:
    for change in state.of(Kind.SIGNED_UNAWARE):
        rows = ((each, db.get(Record, each)) for each in state.history.value(change))
        records = "; ".join(
            f"{row.participant} {row.type} {row.date}" if row else own[:8] for own, row in rows
        )
        text = _(
            "{name} signed on {computer} before it knew that the account was disabled. "
            "These records are kept, and should be reviewed: {records}."
        )
        name = account.name if (account := state.accounts.get(change.facts.subject)) else change.facts.subject
        computer = state.computer_name(change.facts.device)
        yield _notice("signed", [change], text, name=name, computer=computer, records=records)


def _about_computers(state: State) -> Iterator[Notice]:
    membership = state.membership
    for device, removal in membership.out.items():
        void = [
            each
            for each in state.history.changes.values()
            if each.facts.device == device and not membership.counts(each)
        ]
        if void:
            text = _(
                "{computer} was put out. Its changes that had not reached {other} by then no longer count. "
                "Check the accounts and settings, and repeat any that were right."
            )
            other = state.computer_name(removal.facts.device)
            yield _notice("void", void, text, computer=state.computer_name(device), other=other)
