"""Records and alerts as the other packages see them."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple, cast

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import labels
from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.engine.results import Progress
from forms.i18n import N_, _
from forms.study import Study
from store.clock import moment_of
from store.db.models import Alert, Record, Text
from store.identifiers import RecordId, RevisionHash
from store.records import deadlines
from store.records.content import Content, compare
from store.records.outdated.notices import TakenBack, taken_back
from store.signed.cells import REDACTED
from store.signed.chain import PlaceKind
from store.signed.payload import FormSource
from store.states import WITHDRAWABLE, AlertOrigin, DeliveryState, RecordState

STATES = {
    RecordState.EDITING: N_("Editing"),
    RecordState.PLAUSIBLE: N_("Forms complete"),
    RecordState.SIGNED: N_("Signed"),
    RecordState.REVIEWING: N_("In review"),
    RecordState.COMPLETED: N_("Completed"),
    RecordState.VOID: N_("Void"),
}
UNSIGNED = (RecordState.EDITING, RecordState.PLAUSIBLE)
_VISIT_FACTS = ("parts", "outstanding", "asked", "contested", "cancelled", "unfit")
SecondEntry = Literal["", "due", "begun", "done"]


@dataclass(frozen=True)
class Provenance:
    """Where a form's answers come from. For direct entry, the rater is the user."""

    source: FormSource = "direct"
    rater: str = ""
    rater_code: str = ""
    wording: str = ""
    """The hash of the wording pack that is shown."""
    language: str = ""


@dataclass(frozen=True)
class FormView:
    name: str
    slot: str
    title: str
    """In the language of the interface."""
    progress: Progress
    started: bool
    """Whether the form has an answer other than the ones filled in automatically."""
    deactivated: str | None
    """The reason why the form was deactivated, or None if it is active."""
    optional: bool
    asked_for: bool
    """Whether an alert asks for this form."""
    provenance: Provenance | None
    """None until the form is opened."""
    typist: str
    second_entry: SecondEntry
    differences: int = 0
    """At how many places the two entries differ and have yet to be settled."""


@dataclass(frozen=True)
class AlertView:
    id: int
    record: RecordId
    """Empty unless the `origin` is a record here."""
    participant: str
    """Empty if a refused row names nobody."""
    visit_type: str
    visit_date: date
    key: Key
    level: str
    message: str
    raised: datetime
    holds: bool
    """False once the answer is changed. A finding must be acknowledged even then."""
    open: bool
    lifetime: bool
    """Whether the form covers the participant's lifetime, so the rater is asked if the event is recent."""
    recent: bool | None
    asks_for: str | None
    """The slot of the form that this alert asks for."""
    report_by: datetime | None
    """The deadline, while the reporting clock runs. Delivery to a hub that can tell nobody leaves it set."""
    reported: str | None
    """How the finding was reported: `delivered` to the EDC, or `otherwise`, such as by phone."""
    notice: RecordId | None
    action: str
    acknowledged_by: str
    acknowledged: datetime | None
    is_finding: bool = False
    superseded: bool = False
    """It no longer holds because another finding took its place, and not because of a correction."""
    origin: AlertOrigin = AlertOrigin.RECORD
    source: str = ""
    """The file and number of a refused row, or the id of another computer's record."""
    deadline: datetime | None = None
    """The deadline that applies or, for an event that is not recent, would apply. It stays after a report."""
    happened: str | None = None
    """The event's date, if the answers give one. It may be partial."""
    recent_since: date | None = None
    """On a lifetime form, the first day that counts as recent."""
    reported_at: datetime | None = None
    reported_by: str = ""
    reported_how: str = ""
    arrived: datetime | None = None
    """When the EDC got it, signed or not. That alone does not mean that anybody has been told."""
    elsewhere: tuple[str, ...] = ()
    """Who acknowledged it on another computer, when, and what they did."""
    seen_by: str = ""
    """Who marked it as seen at the study centre."""
    seen_at: datetime | None = None
    voided: bool = False
    """Its record is void."""
    must_phone: bool = False
    """The hub has it, but can send no message, and nobody has seen it there or been phoned."""

    @property
    def needs_attention(self) -> bool:
        """Whether somebody still has to acknowledge it or to report it."""
        return self.open or self.report_by is not None

    @property
    def may_be_reported(self) -> bool:
        """Whether it is a finding that the study centre has yet to get a report of."""
        due = self.is_finding and not self.reported and (self.holds or self.needs_attention)
        return due or self.must_phone

    @property
    def may_be_withdrawn(self) -> bool:
        """Whether it has no answer that could be corrected, here or on another computer."""
        return self.origin in WITHDRAWABLE and self.holds

    @property
    def recent_by_dates(self) -> bool | None:
        """What the event's date says about its recency. None if there is no date, or it does not tell."""
        return deadlines.recent_by_dates(self.happened, self.recent_since) if self.recent_since else None

    @property
    def old_by_dates(self) -> bool:
        """Whether its date shows that no report will be due, and only the acknowledgement is missing."""
        return self.holds and self.recent is None and self.recent_by_dates is False

    @property
    def episode(self) -> tuple[str, str, str, date]:
        """Is the same for the alerts that are dealt with together: those of one visit, log or table row."""
        # Rows that name nobody may be about different people.
        source = self.source if self.origin == AlertOrigin.OTHER_COMPUTER or not self.participant else ""
        source = source or ("" if self.participant else str(self.id))
        return self.record or source, self.participant, self.visit_type, self.visit_date


class Filing(NamedTuple):
    """Whose alert it is, and of which occasion."""

    participant: str
    visit_type: str
    date: date


class Note(NamedTuple):
    text: str
    name: str
    at: datetime


@dataclass(frozen=True)
class RecordSummary:
    id: RecordId
    kind: str
    participant: str
    visit_type: str
    date: date
    spec: str
    state: RecordState
    delivery: DeliveryState
    void: bool
    conflict: bool
    signed: bool
    """Whether the current content is signed. False during an amendment."""
    revision: RevisionHash | None
    """The hash of the last signed payload."""
    values: dict[str, dict[str, str]]
    """Answers and scores by form and variable, without free text and rows."""
    site: str = field(default="", kw_only=True)
    """The other site that did the visit, before the participant was transferred."""
    parts: tuple[RecordId, ...] = field(default=(), kw_only=True)
    """All the records of its visit, this one included. Empty if it is the only one."""
    outstanding: tuple[str, ...] = field(default=(), kw_only=True)
    """The slots that were left to a colleague, and that no signed part holds."""
    asked: tuple[str, ...] = field(default=(), kw_only=True)
    """In a visit in parts, the slots that an alert in any part asks for."""
    contested: tuple[str, ...] = field(default=(), kw_only=True)
    """The slots that another part answers too."""
    cancelled: tuple[str, ...] = field(default=(), kw_only=True)
    """The slots that this part and another have each given up in favour of the other."""
    unfit: tuple[str, ...] = field(default=(), kw_only=True)
    """Its signed forms that have an error or lack an answer, given the answers in the other parts."""

    @property
    def asked_and_outstanding(self) -> tuple[str, ...]:
        return tuple(slot for slot in self.outstanding if slot in self.asked)

    @property
    def state_label(self) -> str:
        return _(STATES[self.state])


@dataclass(frozen=True)
class RecordView(RecordSummary):
    head: str
    """The hash of the latest audit entry. Pass it to `sign`, so that only what was reviewed is signed."""
    locked: bool
    """True if the record is signed and this session has given no reason to amend it."""
    amendment: str
    """The reason of the amendment under way."""
    study: Study
    evaluation: Evaluation
    """Treat it as read-only. It stays the same object while only answers change.

    If a later view has a different object, redraw the form.
    """
    forms: list[FormView]
    """The forms that apply to this record, including deactivated ones."""
    addable: list[str]
    """Optional slots that are not part of the record."""
    alerts: list[AlertView]
    notes: dict[Key, Note]
    taken_back: tuple[TakenBack, ...] = field(default=(), kw_only=True)
    """The answers that a later change has cleared, and that are still to be given again."""

    def form(self, name: str) -> FormView | None:
        return next((form for form in self.forms if form.name == name), None)


@dataclass(frozen=True)
class Changed:
    """What an operation did to a record."""

    view: RecordView
    keys: set[Key]
    """The keys whose answer, visibility, problems or alerts changed."""
    raised: list[AlertView]
    superseded: tuple[AlertView, ...] = ()
    """The findings whose place one of `raised` has taken."""
    reopened: tuple["Changed", ...] = ()
    """The other signed visits in which this has raised an alert."""


def summary_of(record: Record) -> RecordSummary:
    return RecordSummary(
        record.id,
        record.kind,
        record.participant,
        record.type,
        record.date,
        record.spec,
        record.state,
        record.delivery,
        record.void,
        record.conflict,
        record.signed,
        record.revision,
        record.summary,
        site=record.site,
        **{name: tuple(record.visit.get(name, ())) for name in _VISIT_FACTS},
    )


def view_of(db: Database, record: Record, content: Content, pending_reason: str = "") -> RecordView:
    alerts = []
    if any(place.part == PlaceKind.ALERT for place in content.items):
        rows = db.exec(select(Alert).where(Alert.record == record.id).order_by(col(Alert.id)))
        alerts = [alert_view(db, row, record) for row in rows if row.holds or row.open or row.action]
    visit = content.study.visits.get(record.type)
    optional = visit.optional if visit else []
    asked = {alert.asks_for for alert in alerts if alert.holds} | {*record.visit.get("asked", ())}
    amendment = content.texts.get(record.amendment) or REDACTED if record.amendment else ""
    return RecordView(
        **vars(summary_of(record)),
        head=record.head,
        locked=record.signed and not pending_reason,
        amendment=amendment or (pending_reason if record.signed else ""),
        study=content.study,
        evaluation=content.evaluation,
        forms=[
            _form_view(record, content, slot, slot in optional, slot in asked or form in asked)
            for slot, form in content.slots.items()
            if content.holds(slot)
        ],
        addable=[slot for slot in optional if slot not in content.slots and slot not in content.left],
        alerts=alerts,
        notes={
            place.key: Note(content.plain(*place), item.name, datetime.fromisoformat(item.at))
            for place, item in content.items.items()
            if place.part == PlaceKind.NOTE
        },
        taken_back=() if record.void or record.signed else tuple(taken_back(content)),
    )


def _form_view(record: Record, content: Content, slot: str, optional: bool, asked_for: bool) -> FormView:
    name = content.slots[slot]
    active, started = name in content.evaluation.forms, name in record.summary
    second = content.plain(PlaceKind.FORM, name, "second_entry")
    # A signed form needs no second pass. Later changes are amendments with their own reasons.
    if not active or (second != "done" and (record.revision or not started)):
        second = ""
    return FormView(
        name,
        slot,
        labels.title(content.study.forms[name]),
        content.evaluation.progress(name) if active else Progress(0, 0, 0, 0),
        started,
        None if active else content.plain(PlaceKind.FORM, name, "deactivated"),
        optional,
        asked_for,
        provenance_of(content, name),
        content.plain(PlaceKind.FORM, name, "typist"),
        cast(SecondEntry, second),
        len(compare(content, name)) if active and not record.revision else 0,
    )


def provenance_of(content: Content, form: str) -> Provenance | None:
    if not (source := content.plain(PlaceKind.FORM, form, "source")):
        return None
    rest = (
        content.plain(PlaceKind.FORM, form, name) for name in ("rater", "rater_code", "wording", "language")
    )
    return Provenance(cast(FormSource, source), *rest)


def alert_view(db: Database, alert: Alert, record: Record | None = None) -> AlertView:
    assert alert.id is not None
    record = record or (db.get(Record, alert.record) if alert.record else None)
    filed, learned = filing_of(db, alert, record), moment_of(alert.learned)
    must_phone = deadlines.must_phone(db, alert, record)
    return AlertView(
        alert.id,
        alert.record,
        *filed,
        alert.key,
        alert.level,
        alert.message,
        datetime.fromisoformat(alert.raised),
        alert.holds,
        alert.open,
        alert.lifetime,
        alert.recent,
        alert.asks_for,
        None if alert.reported and not must_phone else moment_of(alert.report_by),
        alert.reported,
        alert.notice,
        text_of(db, alert.action),
        alert.acknowledged_by or "",
        moment_of(alert.acknowledged),
        is_finding=alert.is_finding,
        superseded=alert.superseded,
        origin=alert.origin,
        source=alert.source,
        deadline=learned + timedelta(hours=alert.hours) if learned and alert.hours else None,
        happened=alert.happened,
        recent_since=deadlines.recent_since(alert, filed.date) if alert.lifetime else None,
        reported_at=moment_of(alert.reported_at),
        reported_by=alert.reported_by or "",
        reported_how=text_of(db, alert.reported_how),
        arrived=moment_of(alert.arrived),
        elsewhere=tuple(alert.elsewhere or ()),
        seen_by=alert.seen_by or "",
        seen_at=moment_of(alert.seen_at),
        voided=bool(record and record.void),
        must_phone=must_phone,
    )


def filing_of(db: Database, alert: Alert, record: Record | None = None) -> Filing:
    if record := record or (db.get(Record, alert.record) if alert.record else None):
        return Filing(record.participant, record.type, record.date)
    return Filing(
        alert.participant, alert.visit_type, alert.visit_date or date.fromisoformat(alert.raised[:10])
    )


def text_of(db: Database, digest: str | None) -> str:
    return db.get_one(Text, digest).text or REDACTED if digest else ""
