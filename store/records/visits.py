"""Visits and logs: starting, reading, amending, moving and voiding them."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from sqlalchemy import tuple_
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from forms.study import Study
from forms.values import required_text
from store.casebook import Casebook, Session
from store.db import erased, held_changes, revisions
from store.db.models import Record
from store.errors import Duplicate
from store.identifiers import NO_RECORD, RecordId
from store.records import alert_tracking, other_records, participants
from store.records.content import cached_content, record_row, remember
from store.records.editing import editing, finish, new_record
from store.records.editor import require_own
from store.records.outdated import signed_visits, taken_values
from store.records.parts import cancelled, dropped
from store.records.shared_logs import copies, reading
from store.records.views import Changed, Filing, RecordSummary, RecordView, summary_of, view_of
from store.roles import Right
from store.signed.envelope import Envelope
from store.signed.identity import ParticipantKey, RecordIdentity, same_occasion

EARLIEST = date(1900, 1, 1)


def create(session: Session, participant: str, visit_type: str, day: date | None = None) -> RecordView:
    """Starts a visit or a log, dated today by default. Adds the participant if new.

    For a visit whose signed parts leave forms outstanding, it starts the next part.
    """
    casebook = session.casebook
    with session.change(Right.ENTER) as transaction:
        study = casebook.study()
        participant, visit = (
            participants.for_filing(casebook, transaction.db, participant),
            study.visit(visit_type),
        )
        day = _checked_date(casebook, day or casebook.today())
        wanted = other_records.unsaved_record(study, participant, visit.name, day)
        parts = other_records.siblings_in(transaction.db, study, wanted)
        if not (parts and all(each.revision and each.visit.get("outstanding") for each in parts)):
            _refuse_duplicate(transaction.db, study, wanted)
        participants.ensure(transaction, participant)
        editor = new_record(casebook, transaction, visit.kind, participant, visit.name, day, study.hash)
        finish(editor)
        remember(casebook, editor.record, editor.content)
    return editor.changed.view


def find(
    session: Session, participant: str, visit_type: str, day: date | None = None
) -> RecordSummary | None:
    """Returns the visit of that type on that day, or the log of that type. Ignores void records."""
    study = session.casebook.study()
    with session.read() as db:
        records = other_records.records_of(db, participant)
        if log := reading.leading(db, [e for e in records if (e.kind, e.type) == ("log", visit_type)]):
            return summary_of(log)
    kind = next((each.kind for each in records if each.type == visit_type), "visit")
    wanted = RecordIdentity(
        NO_RECORD, ParticipantKey(study.id, participant), kind, visit_type, day or date.min
    )
    found = (each for each in records if same_occasion(wanted, other_records.identity_of(study, each)))
    return next(map(summary_of, found), None)


def view(session: Session, record_id: RecordId) -> RecordView:
    with session.read() as db:
        record = record_row(db, record_id)
        content, reason = cached_content(session.casebook, db, record), session.amending.get(record_id, "")
        return view_of(
            db, record, reading.shown_content(session.casebook, db, record, content, not reason), reason
        )


def listed(session: Session, states: Collection[str] | None = None) -> Iterator[RecordSummary]:
    """Yields all records, or those in `states`, by participant and date. Reads one page at a time."""
    order = (col(Record.participant), col(Record.date), col(Record.id))
    query = select(Record).order_by(*order).limit(200)
    page = query
    while True:
        with session.read() as db:
            rows = db.exec(page).all()
        if not rows:
            return
        yield from (summary_of(row) for row in rows if states is None or row.state in states)
        last = rows[-1]
        after = tuple_(*order) > (last.participant, last.date, last.id)
        page = query.where(order[0] >= last.participant, after)


def signed_revisions(session: Session, record_id: RecordId) -> list[Envelope]:
    """Returns all revisions in the order they were stored, including conflicting ones.

    `RecordSummary.revision` identifies the current one.
    """
    with session.read() as db:
        return [revisions.envelope_of(db, each) for each in revisions.parents_of(db, record_id)]


def amend(session: Session, record_id: RecordId, reason: str) -> RecordView:
    """Unlocks a signed record for this session. It stays signed until something is changed."""
    with session.read(Right.ENTER) as db:
        require_own(record_row(db, record_id))
    session.amending[record_id] = required_text(reason)
    return view(session, record_id)


def cancel_amendment(session: Session, record_id: RecordId) -> RecordView:
    """Locks the record again if nothing was changed."""
    session.amending.pop(record_id, None)
    return view(session, record_id)


def move(
    session: Session,
    record_id: RecordId,
    reason: str,
    *,
    participant: str | None = None,
    visit_type: str | None = None,
    day: date | None = None,
    along: Collection[RecordId] = (),
) -> Changed:
    """Changes a record's participant, type or date. A signed record must then be signed again.

    Values that were read from the first participant's records, or for the first date, are cleared.
    `along` are the parts of its visit that move with it, and so are not in its way.
    """
    with (
        _rechecked(session, record_id, participant) as reopened,
        editing(session, record_id, Right.CORRECT, take_in=False) as editor,
    ):
        record, study = editor.record, editor.content.study
        if participant and participant != record.participant:
            participant = participants.for_filing(session.casebook, editor.db, participant)
        participant = participant or record.participant
        visit, day = (
            study.visit(visit_type or record.type),
            _checked_date(session.casebook, day or record.date),
        )
        if (participant, visit.name, day) == (record.participant, record.type, record.date):
            raise Refused(_("The record is filed there already."))
        if visit.kind != record.kind:
            raise Refused(_("A visit cannot become a log, nor a log a visit."))
        if lost := [study.forms[form].title for form in record.summary if not study.slot(visit.name, form)]:
            message = _("A {type} visit has no place for {forms}. Deactivate those first.")
            raise Refused(message.format(type=visit.name, forms=", ".join(lost)))
        erased.refuse_erased(editor.db, participant)
        wanted = other_records.unsaved_record(study, participant, visit.name, day, record.id)
        _refuse_duplicate(editor.db, study, wanted, record, along)
        if record.kind == "log" and (participant, visit.name) != (record.participant, record.type):
            copies.refuse_moving(session.casebook, editor.db, record)
        why, evaluation = editor.reason(reason), editor.content.evaluation
        before = Filing(record.participant, record.type, record.date)
        participants.ensure(editor.transaction, participant)
        for variable, value in (
            ("participant", participant),
            ("type", visit.name),
            ("date", day.isoformat()),
        ):
            editor.set_record(variable, value, why)
        for form in record.summary:
            if (slot := study.slot(visit.name, form)) and (slot in visit.optional or slot in study.series):
                editor.set_form(slot, "form", form, why)
        editor.reshape()
        taken_values.after_move(editor, evaluation, why)
        alert_tracking.update_after_move(editor, other_participant=participant != before.participant)
        dropped.follow_move(editor.db, record, before)
    return replace(editor.changed, reopened=tuple(reopened))


def void(session: Session, record_id: RecordId, reason: str) -> Changed:
    """The record stays, but counts nowhere. If it was signed, the voiding must be signed too."""
    with (
        _rechecked(session, record_id) as reopened,
        editing(session, record_id, Right.CORRECT) as editor,
    ):
        if editor.record.void:
            raise Refused(_("The record is void already."))
        why = editor.reason(reason)
        cancelled.forget_settlements(editor, why)
        editor.set_record("void", why, why)
        editor.reshape()
    return replace(editor.changed, reopened=tuple(reopened))


def reinstate(session: Session, record_id: RecordId, reason: str) -> Changed:
    """Makes a void record count again."""
    with (
        _rechecked(session, record_id) as reopened,
        editing(session, record_id, Right.CORRECT) as editor,
    ):
        record = editor.record
        if not record.void:
            raise Refused(_("The record is not void."))
        study = editor.content.study
        wanted = other_records.unsaved_record(study, record.participant, record.type, record.date, record.id)
        _refuse_duplicate(editor.db, study, wanted, record)
        why = editor.reason(reason)
        cancelled.forget_settlements(editor, why)
        editor.set_record("void", None, why)
        editor.reshape()
    return replace(editor.changed, reopened=tuple(reopened))


@contextmanager
def _rechecked(session: Session, record_id: RecordId, goes_to: str | None = None) -> Iterator[list[Changed]]:
    """Wraps a change to one record, which may take it to another participant."""
    with session.change(Right.CORRECT) as transaction:
        participant = record_row(transaction.db, record_id).participant
        if goes_to:
            goes_to = participants.looked_up(transaction.db, session.casebook.study(), goes_to).id
        with signed_visits.rechecked(
            session.casebook, transaction, {participant, goes_to or participant}
        ) as reopened:
            yield reopened


def _checked_date(casebook: Casebook, day: date) -> date:
    if day > casebook.today():
        raise InvalidAnswer(_("The visit date is in the future."))
    if day < EARLIEST:
        raise InvalidAnswer(_("The visit date is before 1900."))
    return day


def _refuse_duplicate(
    db: Database, study: Study, wanted: Record, filed: Record | None = None, along: Collection[RecordId] = ()
) -> None:
    """`filed` is a record that is to be filed as `wanted`. It may join a visit that lacks its forms."""
    records = [each for each in other_records.records_of(db, wanted.participant) if each.id not in along]
    others = other_records.duplicates(study, wanted, records)
    if filed and (filed.summary or filed.visit or filed.revision):
        wanted.summary = filed.summary
        others = other_records.conflicting(study, wanted, records)
    # A draft comes first, because it is the record to go on with.
    for other in sorted(others, key=lambda each: bool(each.revision)):
        message = _("{participant} already has “{type}”, dated {date}.")
        raise Duplicate(
            message.format(participant=wanted.participant, type=wanted.type, date=other.date), other.id
        )
    held_changes.refuse_held_visit(db, study, other_records.identity_of(study, wanted))
