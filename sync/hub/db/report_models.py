"""The hub's tables for monitoring reports. A saved version changes only when one of its texts is redacted."""

import datetime

from sqlalchemy import JSON, String
from sqlmodel import Field

from store.identifiers import RecordId, RevisionHash
from store.signed.cells import Cell
from sync.hub.db.models import Table


class ReportVersion(Table, table=True):
    report: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    site: str
    """The site whose audit log names it."""
    record: RecordId = Field(sa_type=String)
    """The record on whose page it was saved."""
    spec: str
    form: str
    participant: str
    type: str
    date: datetime.date
    today: datetime.date
    """With the three fields before it, what its rules read when it was saved."""
    complete: bool
    user: str
    name: str
    at: str
    answers: dict[str, Cell] = Field(sa_type=JSON)
    reason: str
    """The digest of the reason for a change after completion, or empty."""
    salt: str
    """Keeps the digest in the audit log from giving away the answers after an erasure."""
    texts: dict[str, list[str]] = Field(sa_type=JSON)
    """The salt and the text for each digest that is not redacted."""


class ReportedRevision(Table, table=True):
    """One of the visit's latest revisions at the time when a version of its report was saved."""

    report: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    revision: RevisionHash = Field(primary_key=True, sa_type=String)
    record: RecordId = Field(index=True, sa_type=String)
