"""Works out the site's accounts from the changes that count. Of concurrent changes, less power wins."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

from store.credentials import user_name
from store.db.shared_changes import Change
from store.pairing.history import Credential, FirstFacts, History, Kind
from store.roles import Role

ACCOUNT_KINDS = (
    *(Kind.ACCOUNT, Kind.ROLES, Kind.RATER_CODE, Kind.ENABLED),
    *(Kind.RESET, Kind.PASSWORD, Kind.APPROVED),
)


def identity(user: str, name: str) -> str:
    """Accounts that were made with the same user name and full name are one person's."""
    return f"{user} {user_name(name)}"


@dataclass
class SharedAccount:
    first: FirstFacts
    user: str
    name: str
    rater_code: str
    roles: list[Role]
    enabled: bool
    credential: Credential
    second: dict[str, Credential]
    """By device: the password that the person had there already. It works on that computer alone."""
    approved_keys: set[str]
    latest: dict[Kind, list[Change]]
    """The changes behind each fact. The password's are under `PASSWORD`, with the one in force first."""
    changes: list[Change]
    kept_as_administrator: bool = False

    @property
    def administers(self) -> bool:
        return self.enabled and Role.ADMINISTRATOR in self.roles


def accounts(history: History, changes: list[Change]) -> dict[str, SharedAccount]:
    """Returns the accounts by identity. `changes` are in the order of `Membership.rank`."""
    changes = [each for each in changes if each.facts.kind in ACCOUNT_KINDS]
    found = _merged(history, changes)
    if not any(each.administers for each in found.values()) and (
        last := _last_administrator(history, changes)
    ):
        kept = found[last]
        kept.enabled = kept.kept_as_administrator = True
        kept.roles = [role for role in Role if role in kept.roles or role == Role.ADMINISTRATOR]
    _make_names_distinct(list(found.values()))
    return found


def credential_of(history: History, change: Change) -> Credential:
    value: FirstFacts | Credential = history.value(change)
    return value.credential if isinstance(value, FirstFacts) else value


def _merged(history: History, changes: list[Change]) -> dict[str, SharedAccount]:
    by_account = defaultdict(list)
    for change in changes:
        by_account[change.facts.subject].append(change)
    created = dict.fromkeys(each.facts.subject for each in changes if each.facts.kind == Kind.ACCOUNT)
    return {subject: _account(history, by_account[subject]) for subject in created}


def _account(history: History, changes: list[Change]) -> SharedAccount:
    def of(*kinds: Kind) -> list[Change]:
        return [each for each in changes if each.facts.kind in kinds]

    latest = {
        kind: history.latest(of(Kind.ACCOUNT, kind)) for kind in (Kind.ROLES, Kind.RATER_CODE, Kind.ENABLED)
    }

    def values(kind: Kind, first: Callable[[FirstFacts], Any]) -> list[Any]:
        found = map(history.value, latest[kind])
        return [first(each) if isinstance(each, FirstFacts) else each for each in found]

    created: list[FirstFacts] = [history.value(each) for each in of(Kind.ACCOUNT)]
    latest[Kind.PASSWORD], second = _passwords(history, of(Kind.ACCOUNT, Kind.RESET, Kind.PASSWORD))
    given = values(Kind.ROLES, lambda first: first.roles)
    return SharedAccount(
        first=created[0],
        user=created[0].user,
        name=created[0].name,
        rater_code=next(filter(None, values(Kind.RATER_CODE, lambda first: first.rater_code)), ""),
        roles=[role for role in Role if all(role in each for each in given)] or [Role.MONITOR],
        enabled=all(values(Kind.ENABLED, lambda first: first.enabled)),
        credential=credential_of(history, latest[Kind.PASSWORD][0]),
        second=second,
        approved_keys={each.credential.key for each in created if each.approved}
        | {key for each in of(Kind.APPROVED) for key in history.value(each)},
        latest=latest,
        changes=changes,
    )


def _passwords(history: History, changes: list[Change]) -> tuple[list[Change], dict[str, Credential]]:
    """A key that another computer made for the same person signs only there, for nobody has approved it."""

    def key(change: Change) -> str:
        return credential_of(history, change).key

    first, *again = (each for each in changes if each.facts.kind == Kind.ACCOUNT)
    made = [first, *(each for each in changes if each.facts.kind == Kind.RESET)]
    # A reset ends every key that it had seen or was concurrent with, whatever passwords those were given.
    keys = history.latest(made[1:]) or made
    in_force = [each for each in changes if key(each) == key(keys[0]) and each not in again]
    ranked = sorted(history.latest(in_force), key=lambda each: each.facts.at, reverse=True)
    second = {}
    for created in again:
        own = [
            each
            for each in changes
            if each is created
            or (each.facts.kind == Kind.PASSWORD and key(each) == key(created) != key(first))
        ]
        last = history.latest(own)[0]
        is_copy = credential_of(history, last) in (credential_of(history, each) for each in made + in_force)
        if not is_copy and not any(history.had_seen(each, created) for each in made[1:] + in_force):
            second[created.facts.device] = credential_of(history, last)
    return ranked + keys[1:], second


def _last_administrator(history: History, changes: list[Change]) -> str | None:
    """Returns an administrator as the computer that was paired first saw them before the changes met."""
    while latest := history.latest(changes):
        for last in latest:
            seen = [each for each in changes if each is last or history.had_seen(last, each)]
            for subject, account in _merged(history, seen).items():
                if account.administers:
                    return subject
        changes = [each for each in changes if each not in latest]
    return None


def _make_names_distinct(found: list[SharedAccount]) -> None:
    wanted = {each.user for each in found}
    users: set[str] = set()
    names: set[str] = set()
    for account in found:
        if account.user in users:
            numbered = (f"{account.user[:60]}-{number}" for number in count(2))
            account.user = next(each for each in numbered if each not in users | wanted)
        while user_name(account.name) in names:
            account.name = f"{account.name} ({account.user})"
        users.add(account.user)
        names.add(user_name(account.name))
