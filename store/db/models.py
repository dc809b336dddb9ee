"""The casebook's tables. A change here needs a migration in `store/migrations/versions`."""

import datetime
from typing import Any

from sqlalchemy import JSON, Index, String
from sqlalchemy.orm import registry
from sqlmodel import Field, SQLModel

from forms.alert_levels import is_finding
from forms.answers import Key
from forms.spec.models import RECENT_DAYS
from store.column_types import enum_text
from store.identifiers import EditionHash, FindingId, RecordId, RevisionHash
from store.states import AlertOrigin, DeliveryState, QueryState, RecordState


class Row(SQLModel, registry=registry()):
    """Keeps these tables apart from the hub's, which may live in the same process."""


class Device(Row, table=True):
    """The single row that identifies this casebook and its device."""

    store: str = Field(primary_key=True)
    site: str
    spec: str
    """The version of the study that new records use."""
    secret: bytes
    predecessors: list[list[str]] = Field(default_factory=list, sa_type=JSON)
    """The device keys used before each restore, each with its handover signature for the next key."""
    head: str
    entries: int = 0
    latest: str
    """The time of the last change. It is used to detect that the clock was set back."""


class Setting(Row, table=True):
    name: str = Field(primary_key=True)
    value: Any = Field(sa_type=JSON)


class Account(Row, table=True):
    user: str = Field(primary_key=True)
    name: str
    rater_code: str
    roles: list[str] = Field(sa_type=JSON)
    enabled: bool = True
    slot: str
    """The salt of the account's valid slot in the key file."""
    key: str
    key_entry: int
    """The number of the device's audit entry that made the key."""
    key_maker: str
    approved: bool


class Spec(Row, table=True):
    hash: str = Field(primary_key=True)
    version: str
    added: str
    bundle: bytes


class Pack(Row, table=True):
    hash: str = Field(primary_key=True)
    content: bytes


class Participant(Row, table=True):
    id: str = Field(primary_key=True)
    state: str = ""
    """A participant state from the spec. This and the next three columns are derived from the records."""
    last_visit: datetime.date | None = None
    next_due: datetime.date | None = Field(default=None, index=True)
    """When the earliest visit window opens."""
    visits: int = 0
    capitals: str = Field(default="", index=True)
    """The identifier in upper case, by which any spelling finds it."""
    merged_into: str = Field(default="", index=True)
    """This and the next two are derived from the statements about the participant."""
    moved_to: str = Field(default="", index=True)
    never_here: bool = False
    """Whether they are at that site without having been transferred there."""
    erased: bool = False
    withdrawn: datetime.date | None = None


class Record(Row, table=True):
    """A record's summary for lists. Its content is in `Value`, and these columns can all be recomputed."""

    __table_args__ = (Index("ix_record_state", "state", "kind", "date"),)

    id: RecordId = Field(primary_key=True, sa_type=String)
    kind: str
    participant: str = Field(index=True)
    type: str
    date: datetime.date
    spec: str
    void: bool = False
    site: str = ""
    """The other site that signed it. It is empty for a log, which any of their sites may continue."""
    state: RecordState = Field(default=RecordState.EDITING, sa_type=enum_text(RecordState))
    delivery: DeliveryState = Field(default=DeliveryState.UNSIGNED, sa_type=enum_text(DeliveryState))
    conflict: bool = Field(default=False, index=True)
    head: str
    entries: int = 0
    revision: RevisionHash | None = Field(default=None, sa_type=String)
    """The current revision. During an amendment, the revision that is being amended."""
    signed_head: str | None = None
    amendment: str | None = None
    """The digest of the current amendment's reason."""
    version: int = 0
    """Increases with every change, so that a stale cached copy can be detected."""
    context: dict[str, Any] = Field(default_factory=dict, sa_type=JSON)
    summary: dict[str, dict[str, str]] = Field(default_factory=dict, sa_type=JSON)
    visit: dict[str, Any] = Field(default_factory=dict, sa_type=JSON)
    """For a part of a visit, what `store.records.parts.joining` derives from all the parts."""
    incomplete: bool = Field(default=False, index=True)
    """Its visit has outstanding forms, or its signed forms do not fit the other parts."""

    @property
    def signed(self) -> bool:
        return self.head == self.signed_head


class Value(Row, table=True):
    """The current value at one `Place` of a record. For an answer, `part` says which pass it belongs to."""

    __table_args__ = {"sqlite_with_rowid": False}

    record: RecordId = Field(primary_key=True, sa_type=String)
    part: str = Field(primary_key=True)
    form: str = Field(primary_key=True)
    variable: str = Field(primary_key=True)
    row: int = Field(primary_key=True)
    cell: str
    at: str
    name: str


class Audit(Row, table=True):
    """Append-only. If two devices amend one revision, the record's chain forks and both branches stay."""

    id: int | None = Field(default=None, primary_key=True)
    chain: str = Field(index=True)
    """A record id, or empty for the device's chain."""
    about: str | None = Field(default=None, index=True)
    """The record that an entry of the device's chain concerns."""
    entry: str
    """A `trail.Entry` as it was hashed."""
    previous: bytes
    hash: bytes


class Text(Row, table=True):
    digest: str = Field(primary_key=True)
    record: RecordId = Field(index=True, sa_type=String)
    salt: str | None
    text: str | None
    redaction: dict[str, Any] | None = Field(default=None, sa_type=JSON)


class AutosavedText(Row, table=True):
    """Autosaved text: what has been typed in a field and is not yet an answer."""

    __tablename__ = "draft"

    record: RecordId = Field(primary_key=True, sa_type=String)
    second: bool = Field(primary_key=True)
    form: str = Field(primary_key=True)
    variable: str = Field(primary_key=True)
    row: int = Field(primary_key=True)
    text: str


class Bookmark(Row, table=True):
    user: str = Field(primary_key=True)
    record: RecordId = Field(sa_type=String)
    form: str
    variable: str
    row: int
    second: bool
    answered: bool


class Alert(Row, table=True):
    """An alert of a record here. Without a `record`, its `origin` says where it comes from."""

    id: int | None = Field(default=None, primary_key=True)
    record: RecordId = Field(index=True, sa_type=String)
    form: str
    variable: str
    row: int
    rule: str
    level: str
    message: str
    raised: str
    holds: bool = True
    open: bool = Field(default=True, index=True)
    lifetime: bool = False
    recent: bool | None = None
    asks_for: str | None = None
    report_by: str | None = Field(default=None, index=True)
    action: str | None = None
    acknowledged_by: str | None = None
    acknowledged: str | None = None
    notice: RecordId | None = Field(default=None, sa_type=String)
    reported: str | None = None

    finding: FindingId | None = Field(default=None, index=True, sa_type=String)
    """None once another row has taken its place."""
    origin: AlertOrigin = Field(default=AlertOrigin.RECORD, sa_type=enum_text(AlertOrigin))
    participant: str = Field(default="", index=True)
    """This and the next three are set only without a `record`."""
    visit_type: str = ""
    visit_date: datetime.date | None = None
    source: str = ""
    """The refused row's file and number, or the id of the record that has it elsewhere or dropped it."""

    hours: int | None = None
    noticed: str | None = None
    """The latest moment from which the deadline may count."""
    learned: str | None = None
    """The moment from which it does count."""
    happened: str | None = None
    """The date of the event, as the answers give it. It may be partial."""
    recent_days: int = RECENT_DAYS
    reported_at: str | None = None
    reported_by: str | None = None
    reported_how: str | None = None
    """The digest of what was said about a report that was recorded on this computer."""

    superseded: bool = False
    """It lapsed because another finding took its place, which carries on its deadline."""
    signed: bool = False
    """Whether a signed revision or safety notice names this finding."""
    send_after: str | None = None
    slip: bool = False
    """It was corrected before `send_after`, so the hub need not hear of it before the record is signed."""
    sent: str | None = None
    """The digest of the last report that the hub took."""
    arrived: str | None = None
    seen_by: str | None = None
    seen_at: str | None = None
    reports: dict[str, Any] | None = Field(default=None, sa_type=JSON)
    """The latest report of each paired computer, by its key, and what the hub last said."""
    elsewhere: list[str] | None = Field(default=None, sa_type=JSON)
    """Who acknowledged it on another computer, when, and what they did."""

    @property
    def key(self) -> Key:
        return Key(self.form, self.variable, self.row)

    @property
    def is_finding(self) -> bool:
        return is_finding(self.level, self.hours) or self.notice is not None


class Revision(Row, table=True):
    """Append-only."""

    id: int | None = Field(default=None, primary_key=True)
    hash: RevisionHash = Field(index=True, unique=True, sa_type=String)
    record: RecordId = Field(index=True, sa_type=String)
    parents: list[RevisionHash] = Field(sa_type=JSON)
    head: str
    payload: bytes


class Signed(Row, table=True):
    """Append-only."""

    id: int | None = Field(default=None, primary_key=True)
    revision: RevisionHash = Field(index=True, sa_type=String)
    signature: dict[str, Any] = Field(sa_type=JSON)


class Delivery(Row, table=True):
    """The outbox, with one row for each revision. After delivery the row holds the receipt."""

    id: int | None = Field(default=None, primary_key=True)
    revision: RevisionHash = Field(index=True, unique=True, sa_type=String)
    record: RecordId = Field(index=True, sa_type=String)
    edition: EditionHash = Field(sa_type=String)
    state: DeliveryState = Field(index=True, sa_type=enum_text(DeliveryState))
    priority: int
    queued: str
    attempts: int = 0
    message: str = ""
    details: dict[str, Any] | None = Field(default=None, sa_type=JSON)
    """The connector's description of a conflict, and later the decision that settled it."""
    delivered: str | None = None
    receipt: dict[str, Any] | None = Field(default=None, sa_type=JSON)
    of_other_site: bool = False
    """It came with a transferred participant. Only the site that signed it delivers it."""
    missed: bool = False
    """The EDC was found to lack it, so a receipt that a colleague brings may be out of date."""
    review: list[str] | None = Field(default=None, sa_type=JSON)
    """When one of the site's computers heard of its latest review state, and who set that."""


class Query(Row, table=True):
    id: str = Field(primary_key=True)
    record: RecordId = Field(index=True, sa_type=String)
    form: str
    variable: str
    row: int
    row_id: str | None = None
    """In a log, the row's id, which stays when the row gets another number."""
    state: QueryState = Field(index=True, sa_type=enum_text(QueryState))


class Remark(Row, table=True):
    """One message in a query."""

    number: int | None = Field(default=None, primary_key=True)
    id: str = Field(index=True, unique=True)
    query: str = Field(index=True)
    name: str
    at: str
    text: str
    """The digest of the message's text."""
    from_site: bool
    sent: bool = Field(index=True)
