"""What the page of one record shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import values
from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.study import Field, Study
from store.errors import BadEnvelope
from store.signed import descriptions
from store.signed.cells import REDACTED, digests_in, read_text
from store.signed.chain import AuditEntry, PlaceKind
from store.signed.envelope import Envelope, computed_values
from store.signed.parts import are_parts, contested
from store.signed.payload import Payload, SignedForm, key_from
from store.signed.standing import Standing
from store.states import QueryState
from sync.export.whole_log import WholeLog
from sync.hub.db.models import Audit, Finding, Query, Record, Remark, Revision
from sync.hub.errors import NotFound
from sync.hub.findings import listing
from sync.hub.records import duplicates, revisions, shared_logs, standing
from sync.hub.reports import removal
from sync.hub.reports.versions import MonitoredVisit, monitored
from sync.hub.review import queries
from sync.hub.web.access import Viewer
from sync.hub.web.episodes import Episode, episode_of


class Line(NamedTuple):
    key: Key
    title: str
    shown: str
    computed: bool


class FormPart(NamedTuple):
    signed: SignedForm
    title: str
    lines: list[Line]
    source: str


class Rival(NamedTuple):
    revision: Revision
    envelope: Envelope
    differences: list[tuple[str, str, str]]
    """The field, its answer here, and its answer there."""
    forms: list[str]
    """For another part of the visit, the titles of the forms that both answer."""
    cancelled: bool = False
    """Both parts have given up those forms. The differences are between the answers that they had."""


class HistoryRow(NamedTuple):
    entry: AuditEntry
    subject: str
    old: str
    new: str
    reason: str

    @property
    def caption(self) -> str:
        return (
            self.subject if self.entry.action == PlaceKind.ANSWER else f"{self.subject} · {self.entry.action}"
        )


@dataclass(frozen=True)
class Visit:
    record: Record
    study: Study | None
    revision: Revision
    """The revision that is shown."""
    envelope: Envelope
    damage: str
    """Why the check of its signatures failed, or blank if it passed."""
    revisions: list[tuple[Revision, Envelope]]
    rivals: list[Rival]
    queries: list[tuple[Query, Key | None, Sequence[Remark]]]
    log: Sequence[Audit]
    episode: Episode | None
    standing: Standing
    monitored: MonitoredVisit
    whole_log: WholeLog | None = None
    """Set on the current page of a log that is joined from several computers' revisions."""

    @property
    def payload(self) -> Payload:
        return self.whole_log.payload if self.whole_log else self.envelope.payload

    @property
    def current(self) -> bool:
        return self.revision.hash == self.record.revision

    @property
    def queried(self) -> set[Key | None]:
        return {key for query, key, _remarks in self.queries if query.state != QueryState.CLOSED}

    def title(self, key: Key) -> str:
        return _title(self.study, key, with_form=True)

    def form_title(self, name: str) -> str:
        return self.study.forms[name].title if self.study and name in self.study.forms else name

    def forms(self, whole: Evaluation | None = None) -> list[FormPart]:
        """Returns the signed forms. If the record is valid, unanswered fields are included.

        With the evaluation of the `whole` visit, the scores are taken from that.
        """
        study, answers, parts = self.study, self.envelope.answers(), []
        evaluation = whole
        if study and not whole and not self.revision.faults:
            evaluation = self.envelope.evaluation_with_other_parts(study)
        if self.whole_log:
            evaluation = self.whole_log.evaluation
            answers = evaluation.answers
        for form in self.payload.forms:
            held = {key: answer for key, answer in answers.items() if key.form == form.name}
            scores = computed_values(whole, form.name) if whole and form.name in whole.forms else form.scores
            held |= {key_from(form.name, name): Answer(value) for name, value in scores.items()}
            keys = evaluation.keys(form.name) if evaluation and form.name in evaluation.forms else list(held)
            lines = [
                Line(
                    key, _title(study, key), _shown(study, key, held.get(key)), bool(field and field.computed)
                )
                for key in keys
                for field in [_field(study, key)]
            ]
            spec = study.forms.get(form.name) if study else None
            source = spec.source_name(form.source or "") if spec else form.source or ""
            parts.append(FormPart(form, self.form_title(form.name), lines, source))
        return parts

    def steps(self, envelope: Envelope) -> list[HistoryRow]:
        """A revision's audit entries."""
        steps, texts = [], envelope.texts
        for entry in envelope.payload.trail.entries:
            if self.study:
                _key, subject, old, new = descriptions.describe(self.study, entry, texts)
            else:
                subject = f"{entry.form}.{entry.variable}"
                old, new = read_text(entry.old, texts), read_text(entry.new, texts)
            steps.append(HistoryRow(entry, subject, old, new, read_text(entry.reason, texts)))
        return steps

    def texts(self) -> dict[str, tuple[str, str]]:
        """Returns the location and content of each text that can be redacted, by its digest or remark ID."""
        found: dict[str, tuple[str, str]] = {}
        for _row, envelope in self.revisions:
            places = {
                digest: step.caption + (" (reason)" if cell is step.entry.reason else "")
                for step in self.steps(envelope)
                for cell in (step.entry.reason, step.entry.new)
                for digest in digests_in([cell])
            }
            for digest, (_salt, text) in envelope.salted.items():
                found.setdefault(digest, (places.get(digest, ""), text))
        found |= removal.redactable(self.monitored)
        said = [remark for _query, _key, remarks in self.queries for remark in remarks]
        return found | {each.id: (f"Query: {each.name}", each.text) for each in said if each.text != REDACTED}


def visit_of(viewer: Viewer, record: Record, revision: str = "") -> Visit:
    hub = viewer.hub
    with hub.read() as db:
        record = db.get_one(Record, record.id)
        rows = revisions.of_record(db, record.id)
        if not (shown := next((row for row in rows if row.hash == (revision or record.revision)), None)):
            raise NotFound("The record has no such revision.")
        study, envelope = hub.known_study(shown.spec, db), revisions.envelope_of(shown)
        asked = db.exec(select(Query).where(Query.record == record.id).order_by(col(Query.raised))).all()
        log = select(Audit).where(Audit.subject == record.id, Audit.site == record.site)
        about = envelope.payload.about or record.id
        findings = db.exec(select(Finding).where(Finding.site == record.site, Finding.record == about)).all()
        joined = shared_logs.joined(partial(hub.known_study, db=db), db, record)
        in_log = WholeLog(joined, joined.revisions[shown.hash]) if joined else None
        whole = in_log if not revision and not envelope.payload.void else None
        return Visit(
            record,
            study,
            shown,
            whole.envelope if whole else envelope,
            _damage(shown, envelope),
            [(row, revisions.envelope_of(row)) for row in rows],
            [
                _rival(study, envelope, row, _contested(study, record, db.get_one(Record, row.record)))
                for row in _rivals(viewer, db, record, rows)
                if row is not shown and not (whole and row.hash in whole.log.revisions)
            ]
            + (_cancelled(study, db, record) if study and record.duplicate else []),
            [
                (
                    each,
                    _queried_key(each, in_log),
                    queries.remarks(db, each.id),
                )
                for each in asked
            ],
            db.exec(log.order_by(col(Audit.number))).all(),
            episode_of(db, listing.in_order(findings), hub.clock()) if findings else None,
            standing.of_records(db, [record])[record.id],
            monitored(hub, db, record.id),
            whole,
        )


def _queried_key(query: Query, log: WholeLog | None) -> Key | None:
    row = log.numbers.get(query.row_id, 0) if log and query.row_id else query.row
    return Key(query.form, query.variable, row) if query.form and (row or not query.row) else None


def _damage(row: Revision, envelope: Envelope) -> str:
    try:
        envelope.check()
    except BadEnvelope as damage:
        return str(damage)
    return (
        "" if (envelope.hash, envelope.edition) == (row.hash, row.edition) else "It is not what was received."
    )


def _rivals(viewer: Viewer, db: Database, record: Record, rows: Sequence[Revision]) -> list[Revision]:
    others = duplicates.of_record(viewer.hub, db, record)
    doubles = [other.revision for other in others if viewer.may_see(other.site)]
    forks = revisions.latest_revisions(rows) if record.forked else []
    return [*forks, *db.exec(select(Revision).where(col(Revision.hash).in_(doubles)))]


def _cancelled(study: Study, db: Database, record: Record) -> list[Rival]:
    def last_with(part: Record, slot: str) -> Revision | None:
        for row in reversed(revisions.of_record(db, part.id)):
            if any(each.name in study.variants(slot) for each in revisions.envelope_of(row).payload.forms):
                return row
        return None

    records = duplicates.of_participant(db, record.identity.participant)
    return [
        _rival(study, revisions.envelope_of(ours), theirs, [slot])._replace(cancelled=True)
        for slot, givers in duplicates.cancelled(lambda _spec: study, db, record, records).items()
        for other in givers
        if other.id != record.id and (ours := last_with(record, slot)) and (theirs := last_with(other, slot))
    ]


def _contested(study: Study | None, one: Record, other: Record) -> list[str]:
    if not study or one.kind != "visit" or not are_parts(study, one.identity, other.identity):
        return []
    return contested(study, one.identity, other.identity)


def _rival(study: Study | None, ours: Envelope, row: Revision, slots: list[str]) -> Rival:
    forms = {form for slot in slots for form in study.variants(slot)} if study else set()
    theirs = revisions.envelope_of(row)
    one, other = ours.answers(), theirs.answers()
    differences = [
        (
            _title(study, key, with_form=True),
            _shown(study, key, one.get(key)),
            _shown(study, key, other.get(key)),
        )
        for key in one | other
        if one.get(key) != other.get(key) and (key.form in forms or not slots)
    ]
    return Rival(row, theirs, differences, [study.slot_title(slot) for slot in slots] if study else [])


def _field(study: Study | None, key: Key) -> Field | None:
    return study.forms[key.form].fields.get(key.variable) if study and key.form in study.forms else None


def _title(study: Study | None, key: Key, *, with_form: bool = False) -> str:
    if not study or not (field := _field(study, key)):
        return str(key)
    title = field.title + (f" [{key.row}]" if key.row else "")
    return f"{study.forms[key.form].title}: {title}" if with_form else title


def _shown(study: Study | None, key: Key, answer: Answer | None) -> str:
    if answer is None:
        return ""
    if field := _field(study, key):
        return values.describe(field, answer)
    return answer.exceptional.label if answer.exceptional else answer.value or ""
