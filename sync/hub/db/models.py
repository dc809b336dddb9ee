"""The hub's tables. Times are text in UTC, so that they sort alike in every database."""

import datetime
from typing import Any

from sqlalchemy import JSON, Index, String
from sqlalchemy.orm import registry
from sqlmodel import Field, SQLModel

from forms.alert_levels import AlertLevel
from forms.answers import Key
from store.column_types import enum_text
from store.identifiers import EditionHash, FindingId, RecordId, RevisionHash
from store.signed.identity import ParticipantKey, RecordIdentity
from store.signed.statements import is_statement
from store.states import QueryState, RecordState
from sync.hub.times import is_ahead

HUB_LEDGER = ""
ALL_SITES = ""


class Table(SQLModel, registry=registry()):
    """The base of the hub's tables. It has its own registry, since a process may also open a casebook."""


class Secret(Table, table=True):
    name: str = Field(primary_key=True)
    value: bytes


class Spec(Table, table=True):
    id: int | None = Field(default=None, primary_key=True)
    """Orders the versions from old to new. It is negative for one that the hub added by itself."""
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
    introduced_by: str | None = None
    """The device on whose word it may enrol, or has enrolled, without an invitation."""
    paired: bool = False
    put_out: bool = False
    accepted: str | None = None
    """When the administrator accepted the records that it signed. It cannot connect."""
    cursor: int = 0
    """The number of the change that its last upload's cursor named."""
    progress: dict[str, Any] | None = Field(default=None, sa_type=JSON)

    @property
    def standing(self) -> str:
        unenrolled = "introduced" if self.introduced_by else "accepted" if self.accepted else "replaced"
        return "revoked" if self.revoked else "enrolled" if self.token else unenrolled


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
    moves_to: str = Field(default="", index=True)
    """For a transfer, the site to which the participant moves."""
    merges_into: str = Field(default="", index=True)
    """For a merge, the identifier that is kept."""
    answered: list[str] | None = Field(default=None, sa_type=JSON)
    """The forms that the current revision answers. It is worked out once another record claims the visit."""
    disputed: list[str] | None = Field(default=None, sa_type=JSON)
    """For a log that is joined from several computers' revisions, the forms that have a dispute."""
    joins: list[str] | None = Field(default=None, sa_type=JSON)
    """The records of such a log, if it has no dispute."""
    part_of: RecordId | None = Field(default=None, sa_type=String)
    """The lowest id among the parts of its visit. None for that part, and for a visit of one record."""

    @property
    def is_statement(self) -> bool:
        return is_statement(self.kind, self.type)

    @property
    def visit(self) -> RecordId:
        """The same for all parts of one visit."""
        return self.part_of or self.id

    @property
    def conflict(self) -> bool:
        return self.forked or self.duplicate

    @property
    def identity(self) -> RecordIdentity:
        participant = ParticipantKey(self.study, self.participant)
        void, answered = (
            self.state == RecordState.VOID,
            None if self.answered is None else frozenset(self.answered),
        )
        return RecordIdentity(
            self.id, participant, self.kind, self.type, self.date, void, self.site, answered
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


class Finding(Table, table=True):
    """A finding of one site. It is never deleted. `FindingFacts` and `FindingStatus` explain most fields."""

    __table_args__ = (Index("ix_finding_change", "site", "change"),)

    site: str = Field(primary_key=True)
    id: FindingId = Field(primary_key=True, sa_type=String)
    study: str
    record: RecordId | None = Field(default=None, index=True, sa_type=String)
    participant: str = ""
    type: str = ""
    date: datetime.date = datetime.date.min
    form: str = ""
    variable: str = ""
    row: int = 0
    rule: str = ""
    level: AlertLevel = Field(default="urgent", sa_type=String)
    message: str = ""
    raised: str = ""
    hours: int | None = None
    report_by: str | None = None
    holds: bool = True
    superseded: bool = False
    voided: bool = False
    recent: bool | None = None
    replaced: bool = False
    acknowledged_by: str | None = None
    acknowledged: str | None = None
    acknowledged_on: str | None = None
    """The device that gave the acknowledgement."""
    action_in: RevisionHash | None = Field(default=None, sa_type=String)
    """The revision with the action's text. The text is not copied, so that a redaction removes it."""
    reported_by: str | None = None
    reported_at: str | None = None
    reported_how: str = ""
    reported_on: str | None = None
    """The device that gave the text of the report by phone."""
    arrived: str
    delivered: str | None = None
    seen_by: str | None = None
    seen_at: str | None = None
    change: int = 0
    """The number of its latest change in the site's feed."""
    alarm: int = 0
    """The number of the change by which it arrived or last became worse."""
    quiet: bool = False
    """It was already superseded, or corrected and acknowledged, when it arrived. It sends no message."""
    sequences: dict[str, int] = Field(default_factory=dict, sa_type=JSON)
    """For each device, the sequence of its latest report."""
    holders: dict[str, str] = Field(default_factory=dict, sa_type=JSON)
    """For each device that reported it as a holder, when its latest such report arrived."""
    revisions: dict[RevisionHash, bool] = Field(default_factory=dict, sa_type=JSON)
    """The revisions of its record that name it, and whether it holds in each."""
    notices: list[RevisionHash] = Field(default_factory=list, sa_type=JSON)
    signed: str = ""
    """When the newest revision or notice that names it was signed."""

    @property
    def key(self) -> Key:
        return Key(self.form, self.variable, self.row)

    @property
    def stands(self) -> bool:
        return self.holds and not self.replaced

    @property
    def has_successor(self) -> bool:
        """Whether it goes on as another finding."""
        return self.replaced or self.superseded

    @property
    def episode(self) -> tuple[str, ...]:
        """The same for all of a participant's findings in one record, or in one refused row."""
        if self.record:
            return self.site, self.record, self.participant
        # Rows that name nobody may be about different people.
        return self.site, self.study, self.participant or self.id, self.type, str(self.date)

    @property
    def first_report(self) -> str | None:
        """When the site first reported it, by a signed record or another way."""
        return min(filter(None, (self.delivered, self.reported_at)), default=None)

    @property
    def report_due(self) -> str | None:
        """The deadline, while the site has yet to report it."""
        return None if self.first_report or self.has_successor else self.report_by

    @property
    def wrong_clock(self) -> bool:
        return is_ahead(self.raised, self.arrived)


class Address(Table, table=True):
    """Where messages go, and how the latest attempts ended."""

    __table_args__ = ({"sqlite_autoincrement": True},)

    id: int = Field(default=None, primary_key=True)
    url: str = Field(repr=False)
    """It may hold a password, so only `shown` is ever displayed or logged."""
    shown: str
    site: str = ALL_SITES
    added: str
    last_success: str | None = None
    last_failure: str | None = None
    last_error: str = ""
    failing_since: str | None = None
    failures: int = 0
    """Failed attempts in a row."""
    test_wanted: bool = False
    sender: str | None = None
    """The notifier that is sending to it. Its lease runs from the time in `leased`."""
    leased: str | None = None

    def covers(self, site: str) -> bool:
        return self.site in (ALL_SITES, site)


class Told(Table, table=True):
    """The latest message that an address has accepted about one subject."""

    address: int = Field(primary_key=True)
    topic: str = Field(primary_key=True)
    subject: str = Field(primary_key=True)
    mark: str
    """How far the subject had come, so that news can be told from a repetition."""
    at: str


class Setting(Table, table=True):
    name: str = Field(primary_key=True)
    site: str = Field(primary_key=True)
    value: str


class Query(Table, table=True):
    id: str = Field(primary_key=True)
    record: RecordId = Field(index=True, sa_type=String)
    form: str = ""
    variable: str = ""
    row: int = 0
    row_id: str | None = None
    """In a log, the row's id, which stays when the row gets another number."""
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
