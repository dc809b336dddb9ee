"""The table of what was erased at each site."""

from sqlalchemy import String
from sqlmodel import Field
from sqlmodel import Session as Database

from store.column_types import enum_text
from store.identifiers import RevisionHash
from store.signed.erasure import Marked
from sync.hub.db.models import Table


class Erased(Table, table=True):
    site: str = Field(primary_key=True)
    kind: Marked = Field(primary_key=True, sa_type=enum_text(Marked))
    name: str = Field(primary_key=True)
    study: str = Field(primary_key=True)
    statement: RevisionHash = Field(sa_type=String)
    at: str


def cause(db: Database, site: str, study: str, kind: Marked, name: str) -> RevisionHash | None:
    """Returns the statement by which this was erased, if it was."""
    row = db.get(Erased, (site, kind, name, study))
    return row.statement if row else None
