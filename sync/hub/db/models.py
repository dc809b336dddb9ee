"""The hub's tables. Times are text in UTC, so that they sort alike in every database."""

import datetime
from typing import Any

from sqlalchemy import JSON, Index, String
from sqlalchemy.orm import registry
from sqlmodel import Field, SQLModel

from store.column_types import enum_text
from store.identifiers import EditionHash, RecordId, RevisionHash
from store.signed.identity import ParticipantKey, RecordIdentity
from store.states import QueryState, RecordState

HUB_LEDGER = ""


class Table(SQLModel, registry=registry()):
    """The base of the hub's tables. It has its own registry, since a process may also open a casebook."""


class Secret(Table, table=True):
    name: str = Field(primary_key=True)
    value: bytes


class Spec(Table, table=True):
    id: int | None = Field(default=None, primary_key=True)
    hash: str = Field(unique=True)
    study: str
    version: str
    added: str
    bundle: bytes


class Ledger(Table, table=True):
    """The end of an audit log and a feed.

    There is a row for each site and one for the hub. A writer for a site holds the lock on its row.
    """

    site: str = Field(primary_key=True)
    entries: int = 0
    head: str = ""
    changes: int = 0
    mark: str = ""


class Audit(Table, table=True):
    site: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    at: str
    actor: str
    action: str
    subject: str = Field(index=True)
    detail: str
    hash: str


class Change(Table, table=True):
    """One entry of the feed. It names what changed; the content is read when it is sent."""

    site: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    mark: str
    """The number and a random part, which differs if a restored hub gives out the number again."""
    study: str
    kind: str
    subject: str
    origin: str | None = None
    """The device that has it already."""


class Invitation(Table, table=True):
    digest: str = Field(primary_key=True)
    site: str
    name: str
    expires: str
    made: str
    device: str | None = None


class Device(Table, table=True):
    key: str = Field(primary_key=True)
    site: str = Field(index=True)
    study: str
    name: str = ""
    token: str | None = Field(default=None, unique=True)
    """The token's digest. It is None for a predecessor that never enrolled."""
    predecessors: list[str] = Field(default_factory=list, sa_type=JSON)
    enrolled: str
    revoked: str | None = None
    last_contact: str | None = None
    wrong_passwords: dict[str, int] = Field(default_factory=dict, sa_type=JSON)

    @property
    def standing(self) -> str:
        return "revoked" if self.revoked else "enrolled" if self.token else "replaced"


class Participant(Table, table=True):
    site: str = Field(primary_key=True)
    study: str = Field(primary_key=True)
    id: str = Field(primary_key=True)


class Record(Table, table=True):
    """A summary of a record's revisions, for lists."""

    __table_args__ = (Index("ix_record_participant", "participant", "site"),)

    id: RecordId = Field(primary_key=True, sa_type=String)
    site: str
    study: str
    spec: str
    participant: str
    kind: str
    type: str
    date: datetime.date
    revision: RevisionHash = Field(sa_type=String)
    received: str = Field(index=True)
    state: RecordState = Field(default=RecordState.SIGNED, sa_type=enum_text(RecordState))
    reviewer: str = ""
    forked: bool = False
    duplicate: bool = False
    flagged: bool = False
    alerts: list[dict[str, str]] = Field(default_factory=list, sa_type=JSON)
    """The urgent alerts of all the record's revisions, so that an amendment cannot hide one."""
    urgent: bool = False
    alerts_seen_by: str | None = None

    @property
    def conflict(self) -> bool:
        return self.forked or self.duplicate

    @property
    def identity(self) -> RecordIdentity:
        participant = ParticipantKey(self.study, self.participant)
        return RecordIdentity(
            self.id, participant, self.kind, self.type, self.date, self.state == RecordState.VOID
        )


class Revision(Table, table=True):
    id: int | None = Field(default=None, primary_key=True)
    hash: RevisionHash = Field(unique=True, sa_type=String)
    record: RecordId = Field(index=True, sa_type=String)
    site: str = Field(index=True)
    study: str
    spec: str
    parents: list[RevisionHash] = Field(sa_type=JSON)
    sender: str
    received: str
    edition: EditionHash = Field(sa_type=String)
    envelope: bytes
    """Its payload never changes. Signatures and redactions are added."""
    doubts: list[str] = Field(sa_type=JSON)
    """Flags about where the revision came from."""
    faults: list[str] = Field(sa_type=JSON)
    """Flags from the hub's own validation of the revision."""

    @property
    def flags(self) -> list[str]:
        return self.doubts + self.faults


class Query(Table, table=True):
    id: str = Field(primary_key=True)
    record: RecordId = Field(index=True, sa_type=String)
    form: str = ""
    variable: str = ""
    row: int = 0
    state: QueryState = Field(default=QueryState.OPEN, sa_type=enum_text(QueryState))
    raised: str


class Remark(Table, table=True):
    query: str = Field(primary_key=True)
    id: str = Field(primary_key=True)
    number: int
    name: str
    at: str
    text: str
    from_site: bool


class PendingKey(Table, table=True):
    site: str = Field(primary_key=True)
    key: str = Field(primary_key=True)
    device: str
    user: str
    name: str
    made_by: str
    reported: str
    approved_by: str | None = None


class Monitor(Table, table=True):
    user: str = Field(primary_key=True)
    name: str
    slot: dict[str, Any] = Field(sa_type=JSON)
    sites: list[str] = Field(sa_type=JSON)
    """The sites that the monitor may see. An empty list means all."""
    enabled: bool = True


class Failure(Table, table=True):
    """Wrong passwords in a row, by a keyed digest of the user name that was typed."""

    digest: str = Field(primary_key=True)
    count: int
    last: str


class Login(Table, table=True):
    digest: str = Field(primary_key=True)
    user: str
    started: str
    last_seen: str


def short_key(key: str) -> str:
    """Enough of a key to tell it from the others."""
    return key[:12]
