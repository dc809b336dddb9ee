"""What a paired computer keeps about passwords and keys, beside the accounts' rows."""

from sqlmodel import Session as Database

from store.db.models import Account, Setting
from store.settings import stored_value

SECOND = "on this computer alone"
"""Marks the audit entry for a change of a second password."""
_SECOND = "second passwords"
_APPROVERS = "approvers"


def second(db: Database, user: str) -> tuple[str, str]:
    """Returns the slot and key that a person had here before two accounts became one, or empty texts."""
    salt, key = (stored_value(db, _SECOND) or {}).get(user, ("", ""))
    return salt, key


def set_second(db: Database, by_user: dict[str, tuple[str, str]]) -> None:
    db.merge(Setting(name=_SECOND, value=by_user))


def replace_second(db: Database, user: str, salt: str = "", key: str = "") -> None:
    if user in (known := stored_value(db, _SECOND) or {}):
        set_second(db, known | {user: (salt, key)})


def valid(db: Database, account: Account) -> list[str]:
    """Returns the salts of the slots that open the account."""
    return [account.slot, second(db, account.user)[0]] if account.enabled else []


def set_approvers(db: Database, by_key: dict[str, list[str] | None]) -> None:
    db.merge(Setting(name=_APPROVERS, value=by_key))


def is_older(db: Database, approver: Account, account: Account) -> bool:
    """Whether the approver's key existed when the account was reset, on whichever computer that was."""
    known = (stored_value(db, _APPROVERS) or {}).get(account.key)
    return approver.key_entry < account.key_entry if known is None else approver.key in known
