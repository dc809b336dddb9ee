"""Reads a visit with all its parts, and lists the visits that are not complete."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import func
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import labels
from forms.answers import Answer, Key
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook, Session
from store.db import revisions
from store.db.models import Record
from store.identifiers import RecordId
from store.records import other_records, visits, worklist
from store.records.content import read_content, record_row
from store.records.editing import finish, new_record
from store.records.parts.joining import summary_of_visit
from store.records.views import FormView, RecordSummary, RecordView, view_of
from store.roles import Right

_DAYS_APART = 14


class FormElsewhere(NamedTuple):
    """A form of the visit that one of its records does not hold."""

    slot: str
    title: str
    asked_for: bool
    record: RecordId | None = None
    """The part that holds it. None if it waits for a colleague."""
    form: FormView | None = None
    signed_by: str = ""
    """Empty while that part is not signed."""
    answers: dict[Key, Answer] = {}  # noqa: RUF012

    @property
    def rater(self) -> str:
        return self.form.provenance.rater if self.form and self.form.started and self.form.provenance else ""


def forms_elsewhere(session: Session, record_id: RecordId) -> list[FormElsewhere]:
    """The forms that this record leaves, and those that it deactivates while another part answers them."""
    casebook = session.casebook
    with session.read() as db:
        record = record_row(db, record_id)
        if not record.visit or record.void:
            return []
        content = read_content(casebook, db, record)
        study, held = content.study, _held_by_others(casebook, db, record)
        found = []
        for slot in study.visits[record.type].forms:
            other, own = held.get(slot), content.slots.get(slot)
            deactivated = own is not None and own not in content.evaluation.forms
            if other and (own is None or (deactivated and other.form and other.form.started)):
                found.append(other)
            elif slot in content.left and content.would_apply(content.left[slot]):
                asked = slot in record.visit.get("asked", ())
                found.append(FormElsewhere(slot, labels.title(study.forms[content.left[slot]]), asked))
        return found


def _held_by_others(casebook: Casebook, db: Database, record: Record) -> dict[str, FormElsewhere]:
    held: dict[str, FormElsewhere] = {}
    for other in other_records.siblings_in(db, casebook.study(record.spec), record):
        view = view_of(db, other, read_content(casebook, db, other))
        signer = revisions.signatures(db, other.revision)[0].name if other.signed and other.revision else ""
        for form in view.forms:
            known = held.get(form.slot)
            if (form.started or form.deactivated is not None) and not (known and known.answers):
                answers = view.evaluation.data(form.name) if form.started else {}
                held[form.slot] = FormElsewhere(
                    form.slot, form.title, form.asked_for, other.id, form, signer, answers
                )
    return held


def incomplete(session: Session) -> list[RecordSummary]:
    """The visits with outstanding forms, or with parts that do not fit each other. Newest first.

    Those in which an alert asks for an outstanding form come before all others.
    """
    query = select(Record).where(col(Record.incomplete)).order_by(col(Record.date).desc())
    with session.read() as db:
        found = _by_visit(db.exec(query))
    return sorted(map(summary_of_visit, found), key=lambda visit: not visit.asked_and_outstanding)


def continue_visit(session: Session, record_id: RecordId) -> RecordId:
    """Returns the draft in which to go on with this record's visit. Starts a new part if there is none."""
    casebook = session.casebook
    with session.change(Right.ENTER) as transaction:
        db = transaction.db
        record = record_row(db, record_id)
        parts = [record, *other_records.siblings_in(db, casebook.study(record.spec), record)]
        if any(not (each.revision or each.void) for each in parts):
            return unsigned_part(session, record_id)
        if not record.visit.get("outstanding"):
            raise Refused(_("No form of this visit is outstanding."))
        filing = (record.kind, record.participant, record.type, record.date, record.spec)
        finish(editor := new_record(casebook, transaction, *filing))
        return editor.record.id


def part_to_work_on(session: Session, record_id: RecordId) -> RecordId:
    """For an incomplete visit: a draft for the outstanding forms, or else a part that does not fit."""
    view = visits.view(session, record_id)
    if view.outstanding and session.may(Right.ENTER):
        return continue_visit(session, record_id)
    return next((each for each in view.parts if visits.view(session, each).unfit), record_id)


def unsigned_part(session: Session, record_id: RecordId) -> RecordId:
    """The part of a visit to open: the user's own draft, else any draft, else one that is being amended."""

    def rank(part: RecordView) -> tuple[bool, ...]:
        raters = (each.provenance.rater for each in part.forms if each.started and each.provenance)
        return part.signed, bool(part.revision), session.person.name not in raters

    parts = visits.view(session, record_id).parts or (record_id,)
    return min((visits.view(session, each) for each in parts), key=rank).id


def state_counts(session: Session) -> dict[str, int]:
    """Counts the visits by state. A visit in parts counts once, in the state of its least advanced part."""
    counts = worklist.state_counts(session)
    query = select(Record).where(func.json_array_length(Record.visit, "$.parts") > 0)
    with session.read() as db:
        for parts in _by_visit(db.exec(query)):
            for part in parts:
                counts[part.state] -= 1
            counts[summary_of_visit(parts).state] += 1
    return counts


def _by_visit(parts: Iterable[Record]) -> list[list[Record]]:
    found: dict[object, list[Record]] = {}
    for record in parts:
        found.setdefault((record.participant, record.type, record.date), []).append(record)
    return list(found.values())


def may_belong_with(visit: RecordSummary, others: Iterable[RecordSummary]) -> RecordSummary | None:
    """An incomplete visit a few days apart that has forms which this one leaves, and none in common."""

    def fills(one: RecordSummary, other: RecordSummary) -> bool:
        return bool(one.values.keys() & other.outstanding) and one.values.keys().isdisjoint(other.values)

    alike = (
        each
        for each in others
        if (each.participant, each.visit_type) == (visit.participant, visit.visit_type)
        and 0 < abs((each.date - visit.date).days) <= _DAYS_APART
    )
    return next((each for each in alike if fills(each, visit) or fills(visit, each)), None)
