"""Autosaved text and each user's bookmark, which let the program reopen where it stopped."""

from collections.abc import Container
from typing import NamedTuple

from sqlalchemy import bindparam, delete
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import limits
from forms.answers import Key
from store.casebook import Session
from store.db.models import AutosavedText, Bookmark
from store.db.transaction import Transaction
from store.identifiers import RecordId
from store.records.content import record_row
from store.roles import Right

# This query is built once, because opening a visit runs it twice.
_DRAFTS_OF = select(AutosavedText).where(
    AutosavedText.record == bindparam("record"), AutosavedText.second == bindparam("second")
)


class Position(NamedTuple):
    record: RecordId
    key: Key
    second: bool
    answered: bool
    """True if the user's last action was to answer this field, and so had moved on to the next."""


def keep(session: Session, record_id: RecordId, key: Key, text: str, *, second: bool = False) -> None:
    """Autosaves the text in a field and bookmarks the field. Empty text removes the autosaved text.

    Autosaved text is not audited. It blocks signing until it becomes an answer or is removed.
    """
    with session.change(Right.ENTER) as transaction:
        record_row(transaction.db, record_id)
        _drop(transaction, record_id, key, second)
        if text:
            kept = text[: 2 * limits.TEXT_LENGTH].encode(errors="replace").decode()
            transaction.db.add(AutosavedText(record=record_id, second=second, **key._asdict(), text=kept))
        _save_bookmark(transaction, Position(record_id, key, second, False))


def kept(session: Session, record_id: RecordId, *, second: bool = False) -> dict[Key, str]:
    with session.read() as db:
        return stored(db, record_id, second)


def stored(db: Database, record_id: RecordId, second: bool) -> dict[Key, str]:
    rows = db.exec(_DRAFTS_OF, params={"record": record_id, "second": second})
    return {Key(row.form, row.variable, row.row): row.text for row in rows}


def answered(transaction: Transaction, record_id: RecordId, key: Key, second: bool) -> None:
    _drop(transaction, record_id, key, second)
    _save_bookmark(transaction, Position(record_id, key, second, True))


def drop_all(transaction: Transaction, record_id: RecordId, but: Container[tuple[str, str]] = ()) -> None:
    """Removes a record's autosaved text and bookmarks. Text in the (form, variable) pairs of `but` stays."""
    for second in (False, True):
        for key in stored(transaction.db, record_id, second):
            if key[:2] not in but:
                _drop(transaction, record_id, key, second)
    transaction.db.connection().execute(delete(Bookmark).where(col(Bookmark.record) == record_id))


def bookmark(session: Session, record_id: RecordId, key: Key, *, second: bool = False) -> None:
    """Saves the user's position after a move to a field without answering."""
    with session.change(Right.ENTER) as transaction:
        _save_bookmark(transaction, Position(record_id, key, second, False))


def clear_bookmark(session: Session) -> None:
    """Removes the user's bookmark when the record is closed, so that it is not reopened."""
    with session.change(Right.READ) as transaction:
        transaction.db.connection().execute(delete(Bookmark).where(col(Bookmark.user) == session.person.user))


def position(session: Session) -> Position | None:
    with session.read() as db:
        row = db.get(Bookmark, session.person.user)
        return (
            Position(row.record, Key(row.form, row.variable, row.row), row.second, row.answered)
            if row
            else None
        )


def _drop(transaction: Transaction, record_id: RecordId, key: Key, second: bool) -> None:
    transaction.run(
        "DELETE FROM draft WHERE (record, second, form, variable, row) = (?, ?, ?, ?, ?)",
        [(record_id, second, *key)],
    )


def _save_bookmark(transaction: Transaction, at: Position) -> None:
    transaction.run(
        "REPLACE INTO bookmark (user, record, form, variable, row, second, answered) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        [(transaction.actor.user, at.record, *at.key, at.second, at.answered)],
    )
