"""The table of what was erased. It lets the append-only tables give up those rows, and keeps them out."""

from sqlalchemy import String
from sqlmodel import Field
from sqlmodel import Session as Database

from forms.errors import InvalidAnswer
from forms.i18n import _
from store.column_types import enum_text
from store.db.models import Row
from store.identifiers import RevisionHash
from store.signed.erasure import Marked


class Erased(Row, table=True):
    kind: Marked = Field(primary_key=True, sa_type=enum_text(Marked))
    name: str = Field(primary_key=True)
    statement: RevisionHash = Field(sa_type=String)


def cause(db: Database, kind: Marked, name: str) -> RevisionHash | None:
    """Returns the statement by which this was erased, if it was."""
    row = db.get(Erased, (kind, name))
    return row.statement if row else None


def mark(db: Database, kind: Marked, name: str, statement: RevisionHash) -> None:
    if not cause(db, kind, name):
        db.add(Erased(kind=kind, name=name, statement=statement))
        db.flush()


def refuse_erased(db: Database, participant: str) -> None:
    if cause(db, Marked.PARTICIPANT, participant):
        message = _("The data of {participant} were erased on request, so nothing can be filed there.")
        raise InvalidAnswer(message.format(participant=participant))
