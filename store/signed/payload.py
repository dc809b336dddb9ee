"""The payload: one revision of a record, frozen by signing. `docs/signed-record.md` describes it."""

import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, StringConstraints

from forms.alert_levels import AlertLevel, is_finding
from forms.answers import Key
from forms.engine.evaluation import Context
from forms.i18n import N_, _
from store.identifiers import EditionHash, FindingId, RecordId, RevisionHash
from store.signed.cells import Cell, digests_in
from store.signed.chain import AuditEntry
from store.signed.crypto import canonical, sha256
from store.signed.identity import ParticipantKey, RecordIdentity
from store.signed.statements import Statement, is_safety_notice

FORMAT = 1
NOTICE_TYPE = "Safety notice"

Uuid = Annotated[RecordId, StringConstraints(pattern=r"^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$")]
_HASH = StringConstraints(pattern=r"^[0-9a-f]{64}$")
Hash = Annotated[str, _HASH]
RevisionField = Annotated[RevisionHash, _HASH]
FindingField = Annotated[FindingId, _HASH]
EditionField = Annotated[EditionHash, _HASH]
Label = Annotated[str, StringConstraints(pattern=r"^[^\x00-\x1f]*$", max_length=200)]
Kind = Literal["visit", "log", "notice"]
LogReview = Literal["none", "unchanged"]
LOG_REVIEWS: dict[LogReview, str] = {"none": N_("None to record"), "unchanged": N_("Reviewed, no change")}
LOG_REVIEW = "log_review"
"""The variable at which a visit holds a `LogReview`, under the name of the log's form."""
FormSource = Literal["direct", "participant", "paper", "table"]


class Document(BaseModel):
    model_config = ConfigDict(frozen=True)


class AtField(Document):
    form: Label
    variable: Label
    row: int = 0

    @property
    def key(self) -> Key:
        return Key(self.form, self.variable, self.row)


class SignedForm(Document):
    name: Label
    deactivated: Cell | None = None
    """The reason why the form was deactivated. A deactivated form has no answers."""
    source: FormSource | None = None
    rater: Cell | None = None
    typist: str | None = None
    wording: str | None = None
    """The hash of the wording pack that was shown."""
    language: str | None = None
    second_typist: str | None = None
    answers: dict[str, Cell] = {}
    """The answers that count, by `variable` or `variable[row]`. A row itself is `group[row]`."""
    scores: dict[str, str] = {}
    """The values of computed fields, except text fields."""


class SignedAlert(AtField):
    rule: Label
    level: AlertLevel
    message: str
    raised: str
    holds: bool = True
    """False where the answer was changed afterwards."""
    recent: bool | None = None
    report_by: str | None = None
    action: Cell | None = None
    acknowledged_by: str | None = None
    acknowledged: str | None = None
    finding: FindingField | None = None
    """Given only where `finding_id` cannot derive it, as for an alert that began in a refused table row."""
    reported_by: str | None = None
    """Who recorded that it was reported another way, such as by phone."""
    reported_at: str | None = None
    superseded: bool = False
    """It no longer holds because another of the record's findings took its place."""

    @property
    def is_finding(self) -> bool:
        return is_finding(self.level, self.report_by)

    @property
    def standing(self) -> str:
        """Its level while it holds, and otherwise what became of it."""
        return self.level if self.holds else "replaced" if self.superseded else "corrected"


class SignedNote(AtField):
    text: Cell
    name: str
    at: str


class SignedLogReview(Document):
    """A rater's statement, at this visit, about one form of the participant's logs."""

    form: Label
    review: LogReview
    name: str
    at: str

    @property
    def label(self) -> str:
        return _(LOG_REVIEWS[self.review])


class SignedTrail(Document):
    """The entries since the previous revision. Linking them one by one leads from `start` to `head`."""

    start: Hash
    head: Hash
    entries: list[AuditEntry]


class Payload(Document):
    format: int
    study: Label
    spec: Hash
    site: Label
    device: Hash
    participant: Label
    record: Uuid
    kind: Kind
    type: Label
    date: datetime.date
    revision: int
    previous: RevisionField | None = None
    settles: list[RevisionField] = []
    """The conflicting revisions that this one overrules."""
    reason: Cell | None = None
    """Why the record was amended."""
    void: Cell | None = None
    """Why the record no longer counts."""
    about: Uuid | None = None
    """The visit that a safety notice is about. It may not have been signed yet."""
    message: Cell | None = None
    """A notice's text."""
    statement: Statement | None = None
    today: datetime.date
    outside: dict[str, str] = {}
    """What the rules read from the participant's other records."""
    forms: list[SignedForm] = []
    left: list[Label] = []
    """The slots of the visit type that are left to a colleague. Their forms are not among `forms`."""
    kept_in: dict[Label, Uuid] = {}
    """For each slot that this part gave up in a conflict, the part whose form was kept."""
    beside: dict[str, str] = {}
    """What the rules read from the visit's other parts. The `scores` are computed without it."""
    alerts: list[SignedAlert] = []
    notes: list[SignedNote] = []
    logs: list[SignedLogReview] = []
    trail: SignedTrail

    @property
    def parents(self) -> list[RevisionHash]:
        return [self.previous, *self.settles] if self.previous else self.settles

    @property
    def identity(self) -> RecordIdentity:
        participant = ParticipantKey(self.study, self.participant)
        return RecordIdentity(
            self.record, participant, self.kind, self.type, self.date, self.void is not None, self.site
        )

    @property
    def is_safety_notice(self) -> bool:
        return is_safety_notice(self.kind, self.type)

    @property
    def urgent(self) -> bool:
        """Whether it reports a finding."""
        return any(alert.is_finding and alert.holds for alert in self.alerts)

    def finding_of(self, alert: SignedAlert) -> FindingId:
        record = self.about or self.record
        return alert.finding or finding_id(record, self.participant, alert.key, alert.rule, alert.raised)

    def to_bytes(self) -> bytes:
        """Returns the bytes that are signed."""
        return canonical(self.model_dump(mode="json", exclude_defaults=True))

    @property
    def context(self) -> Context:
        visit_type = None if self.kind == "notice" else self.type
        return Context(self.today, visit_type, self.date, self.participant, self.outside)

    def digests(self) -> set[str]:
        """Returns the digests of all free text that the payload refers to."""
        cells = [self.reason, self.void, self.message]
        for form in self.forms:
            cells += [form.deactivated, form.rater, *form.answers.values()]
        cells += [alert.action for alert in self.alerts] + [note.text for note in self.notes]
        for entry in self.trail.entries:
            cells += [entry.old, entry.new, entry.reason]
        return digests_in(cells)


def finding_id(record: RecordId, participant: str, key: Key, rule: str, raised: str) -> FindingId:
    """An alert that is raised anew, or moved to another participant, is another finding."""
    return FindingId(sha256(canonical(["finding", record, participant, *key, rule, raised])))


def short_name(key: Key) -> str:
    """Formats a key without its form, as `variable` or `variable[row]`."""
    return f"{key.variable}[{key.row}]" if key.row else key.variable


def key_from(form: str, name: str) -> Key:
    variable, _bracket, row = name.partition("[")
    return Key(form, variable, int(row.removesuffix("]") or 0))
