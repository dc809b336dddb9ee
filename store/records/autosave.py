"""Autosaved text, doubted answers, text that was set aside, and each user's bookmark."""

from collections.abc import Container
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import bindparam, delete
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import limits
from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.i18n import _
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
_DOUBTED = "?"
"""A doubt is kept like autosaved text, under the field's name with this before it. No name begins so."""
_SET_ASIDE = "!"
"""Text that belongs to no field is kept under this name, with its place in the list as the row."""


class Doubt(StrEnum):
    """Why a field is marked. Each mark stops signing."""

    TAKEN_BACK = "taken back"
    KEPT = "kept"
    REPLACED = "replaced"

    @property
    def message(self) -> str:
        if self == Doubt.TAKEN_BACK:
            return _("An answer here may have been typed by mistake, and was taken back.")
        if self == Doubt.KEPT:
            return _("This answer may have been typed by mistake.")
        return _("This answer replaced another, perhaps by mistake.")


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
            kept = _storable(text)
            transaction.db.add(AutosavedText(record=record_id, second=second, **key._asdict(), text=kept))
        _save_bookmark(transaction, Position(record_id, key, second, False))


def kept(session: Session, record_id: RecordId, *, second: bool = False) -> dict[Key, str]:
    with session.read() as db:
        return stored(db, record_id, second)


def stored(db: Database, record_id: RecordId, second: bool) -> dict[Key, str]:
    rows = db.exec(_DRAFTS_OF, params={"record": record_id, "second": second})
    typed = (row for row in rows if row.variable[0] not in (_DOUBTED, _SET_ASIDE))
    return {Key(row.form, row.variable, row.row): row.text for row in typed}


def set_aside(session: Session, record_id: RecordId, texts: list[str]) -> None:
    """Replaces the record's list of texts that were typed where no field took them."""
    with session.change(Right.ENTER) as transaction:
        record_row(transaction.db, record_id)
        _drop_set_aside(transaction, record_id)
        for row, text in enumerate(texts):
            place = Key("", _SET_ASIDE, row)._asdict()
            transaction.db.add(AutosavedText(record=record_id, second=False, **place, text=_storable(text)))


def texts_set_aside(session: Session, record_id: RecordId) -> list[str]:
    with session.read() as db:
        return stored_set_aside(db, record_id)


def stored_set_aside(db: Database, record_id: RecordId) -> list[str]:
    rows = db.exec(_DRAFTS_OF, params={"record": record_id, "second": False})
    return [row.text for row in sorted(rows, key=lambda row: row.row) if row.variable == _SET_ASIDE]


def _drop_set_aside(transaction: Transaction, record_id: RecordId) -> None:
    transaction.run("DELETE FROM draft WHERE (record, variable) = (?, ?)", [(record_id, _SET_ASIDE)])


def _storable(text: str) -> str:
    return text[: 2 * limits.TEXT_LENGTH].encode(errors="replace").decode()


def set_doubt(session: Session, record_id: RecordId, key: Key, doubt: Doubt | None) -> None:
    """Marks a field of the first entry. None removes the mark, which an answer alone does not."""
    with session.change(Right.ENTER) as transaction:
        record_row(transaction.db, record_id)
        _drop(transaction, record_id, place := _doubt_place(key), False)
        if doubt:
            transaction.db.add(
                AutosavedText(record=record_id, second=False, **place._asdict(), text=doubt.value)
            )


def doubts(session: Session, record_id: RecordId) -> dict[Key, Doubt]:
    with session.read() as db:
        return stored_doubts(db, record_id)


def stored_doubts(db: Database, record_id: RecordId) -> dict[Key, Doubt]:
    rows = db.exec(_DRAFTS_OF, params={"record": record_id, "second": False})
    marks = (row for row in rows if row.variable[0] == _DOUBTED)
    return {Key(row.form, row.variable[1:], row.row): Doubt(row.text) for row in marks}


def is_asked(evaluation: Evaluation, key: Key) -> bool:
    """Whether a doubted field is still part of the record. Its form, row or study version may have gone."""
    return key.form in evaluation.forms and key in evaluation.keys(key.form) and evaluation.shown(key)


def _doubt_place(key: Key) -> Key:
    return key._replace(variable=_DOUBTED + key.variable)


def answered(transaction: Transaction, record_id: RecordId, key: Key, second: bool) -> None:
    _drop(transaction, record_id, key, second)
    _save_bookmark(transaction, Position(record_id, key, second, True))


def drop_all(
    transaction: Transaction, record_id: RecordId, but: Container[tuple[str, str]] | None = None
) -> None:
    """Removes a record's autosaved text, doubts and bookmarks.

    With `but`, the doubts and what was set aside stay, and so does the text in those (form, variable) pairs.
    """
    if but is None:
        _drop_set_aside(transaction, record_id)
    for key in stored_doubts(transaction.db, record_id) if but is None else ():
        _drop(transaction, record_id, _doubt_place(key), False)
    for second in (False, True):
        for key in stored(transaction.db, record_id, second):
            if key[:2] not in (but or ()):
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
