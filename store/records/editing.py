"""All edits to a record go through here. A value, its audit entry and derived data commit together."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from sqlmodel import col, select

from forms.engine import milestones
from forms.engine.other_parts import read_across_forms
from forms.engine.participant_history import summary
from forms.i18n import _
from store.casebook import Casebook, Session
from store.db import erased, revisions
from store.db.models import Alert, Record
from store.db.transaction import PROGRAM, Transaction
from store.identifiers import NO_RECORD, RecordId
from store.records import alert_tracking, other_records
from store.records.content import Content, cached_content, read_content, record_row
from store.records.course.state import update_participant
from store.records.editor import Editor
from store.records.outdated import waivers
from store.records.parts import cancelled, joining
from store.records.shared_logs import taking_in
from store.records.views import Changed, alert_view, view_of
from store.roles import Right
from store.signed.chain import PlaceKind, chain_start
from store.states import RecordState


def refresh_participant(
    casebook: Casebook, transaction: Transaction, participant: str, but: str = ""
) -> None:
    """Updates the participant's other unsigned records, conflicts and due visits after a record changed."""
    db = transaction.db
    records = other_records.records_of(db, participant)
    disputed = _refresh_logs(casebook, transaction, records, but)
    _refresh_parts(casebook, transaction, records)
    for record in records:
        study = casebook.study(record.spec)
        unsigned = record.id != but and not record.signed
        if unsigned and record.context != other_records.context_of(db, study, record, records):
            editor = Editor(casebook, transaction, record, read_content(casebook, db, record))
            editor.reshape()
            finish(editor, refresh_others=False)
        record.conflict = bool(
            other_records.conflicting(study, record, records) or revisions.rivals(db, record)
        )
        if record.kind == "log" and record.type in disputed:
            record.conflict = disputed[record.type] and not record.void
    _refresh_parts(casebook, transaction, records)
    cancelled.mark(casebook, db, records)
    update_participant(casebook, db, casebook.study(), participant, records)


def refresh_visit_of(casebook: Casebook, transaction: Transaction, withdrawn: Alert) -> None:
    """Derives a visit again once a finding without a record no longer asks for one of its forms."""
    if withdrawn.asks_for and withdrawn.participant:
        for record in other_records.records_of(transaction.db, withdrawn.participant):
            if record.visit and (record.type, record.date) == (withdrawn.visit_type, withdrawn.visit_date):
                record.visit = record.visit | {"versions": {}}
        refresh_participant(casebook, transaction, withdrawn.participant)


def refresh_conflicts(casebook: Casebook, transaction: Transaction) -> None:
    """Derives the conflicts again after an upgrade. Release 0.1 took the parts of a visit for a conflict."""
    query = select(Record.participant).where(col(Record.conflict)).distinct()
    for participant in transaction.db.exec(query).all():
        refresh_participant(casebook, transaction, participant)


def _refresh_parts(casebook: Casebook, transaction: Transaction, records: list[Record]) -> None:
    for group in other_records.by_visit(casebook.study(), records):
        if joining.is_current(group):
            continue
        visit = [(record, _content(casebook, transaction, record)) for record in group]
        asked = joining.asked_by_dropped_findings(transaction.db, visit)
        # Nothing here is the doing of the person whose change set it off.
        with casebook.change(PROGRAM):
            for part in visit:
                others = [each for each in visit if each is not part]
                _take_inputs(Editor(casebook, transaction, *part), others, asked)
            for part in [each for each in visit if joining.is_superfluous(each, visit, asked)]:
                editor = Editor(casebook, transaction, *part)
                editor.set_record("void", editor.text(_("All its forms are signed in other parts.")))
                editor.reshape()
                finish(editor, refresh_others=False)
        if any(record.void for record in group) and len(group) > 1:
            _refresh_parts(casebook, transaction, group)
        elif group[0].void:
            group[0].visit, group[0].incomplete = {}, False
        else:
            joining.conclude(visit, asked)


def _content(casebook: Casebook, transaction: Transaction, record: Record) -> Content:
    cached: Content | None = casebook.cache.get(record.id)
    current = cached is not None and cached.version == record.version
    return cached if cached and current else read_content(casebook, transaction.db, record)


def _take_inputs(editor: Editor, others: list[joining.Part], asked: list[str]) -> None:
    """Evaluates a part again if what it takes from the other parts has changed."""
    record, content = editor.record, editor.content
    inputs = joining.inputs((record, content), others, asked)
    if inputs == {name: record.visit[name] for name in joining.INPUTS if name in record.visit}:
        return
    record.visit = inputs
    content.evaluate(editor.casebook, record)
    may_amend = not record.site and "beside" in inputs
    waived = may_amend and waivers.any_outdated(content)
    if record.signed and not (waived or (may_amend and alert_tracking.has_new_alert(editor))):
        record.summary = summary(content.evaluation)
        content.version = record.version = record.version + 1
        editor.transaction.writes += 1
        return
    editor.amending = (
        _("Answers in another part of the visit fail a criterion that the waiver did not cover.")
        if waived
        else _("Answers in another part of the visit raise an alert.")
    )
    editor.affected.add(record.participant)
    finish(editor, refresh_others=False)


def _refresh_logs(
    casebook: Casebook, transaction: Transaction, records: list[Record], but: str
) -> dict[str, bool]:
    for record in records:
        if record.kind == "log" and not record.signed and record.id != but:
            editor = Editor(casebook, transaction, record, read_content(casebook, transaction.db, record))
            if taking_in.take_in_if_clean(editor):
                finish(editor, refresh_others=False)
    return taking_in.refresh(casebook, transaction, records)


@contextmanager
def editing(
    session: Session, record_id: RecordId, right: Right = Right.ENTER, *, take_in: bool = True
) -> Iterator[Editor]:
    with session.change(right) as transaction:
        record = record_row(transaction.db, record_id)
        content = cached_content(session.casebook, transaction.db, record)
        editor = Editor(session.casebook, transaction, record, content, session.amending.get(record_id, ""))
        if take_in:
            taking_in.take_in_if_clean(editor)
        yield editor
        taking_in.after_change(editor)
        finish(editor)
    if not record.signed:
        session.amending.pop(record_id, None)


def new_record(
    casebook: Casebook,
    transaction: Transaction,
    kind: str,
    participant: str,
    type: str,
    day: date,
    spec: str,
    record_id: RecordId = NO_RECORD,
) -> Editor:
    """Creates a record and returns its editor. The caller must pass it to `finish`."""
    if kind != "notice":
        erased.refuse_erased(transaction.db, participant)
    record_id = record_id or RecordId(str(uuid.uuid4()))
    record = Record(
        id=record_id,
        kind=kind,
        participant=participant,
        type=type,
        date=day,
        spec=spec,
        head=chain_start(record_id),
    )
    transaction.db.add(record)
    transaction.log("record created", "record", record_id)
    record.context = other_records.context_of(
        transaction.db, casebook.study(spec), record, other_records.records_of(transaction.db, participant)
    )
    editor = Editor(casebook, transaction, record, Content(casebook, record, {}, {}))
    identity = {"kind": kind, "participant": participant, "type": type, "date": day.isoformat(), "spec": spec}
    for variable, value in identity.items():
        editor.set_record(variable, value)
    editor.affected.add(participant)
    return editor


def finish(editor: Editor, *, refresh_others: bool = True) -> None:
    """Ends an edit: updates alerts, state and the participant's other records, and writes the cells."""
    record, content, raised = editor.record, editor.content, []
    if editor.changed_places or editor.affected:
        if editor.stale:
            editor.reshape()
        waivers.track(editor)
        raised = alert_tracking.track(editor)
        before = other_records.read_by_others(content.study, record.summary)
        touched = content.evaluation.forms if editor.affected else {key.form for key in editor.changed_keys}
        kept = {
            form: each for form, each in record.summary.items() if form not in touched and not editor.affected
        }
        record.summary, record.state = kept | summary(content.evaluation, touched), _state(editor)
        content.version = record.version = record.version + 1
        # Count a write even without an audit entry, so that a failed commit clears the cache. Otherwise a
        # later change would reuse this version number and the stale copy would look current.
        editor.transaction.writes += 1
        editor.write_cells()
        joining.note_left_forms(record, content)
        read_elsewhere = before != other_records.read_by_others(content.study, record.summary)
        if read_elsewhere or _concerns_parts(editor) or _concerns_death(editor):
            editor.affected.add(record.participant)
        for participant in sorted(editor.affected) if refresh_others else ():
            refresh_participant(editor.casebook, editor.transaction, participant, but=record.id)
        if content.version != record.version:
            content = editor.content = read_content(editor.casebook, editor.db, record)
    view = view_of(editor.db, record, content, editor.amending)
    editor.changed = Changed(
        view,
        editor.changed_keys,
        [alert for alert in view.alerts if alert.id in raised],
        tuple(alert_view(editor.db, each, record) for each in editor.superseded),
    )


def _concerns_death(editor: Editor) -> bool:
    read = milestones.read_by(editor.casebook.study(), "death")
    return any(key[:2] in read for key in editor.changed_keys)


def _concerns_parts(editor: Editor) -> bool:
    if not editor.record.visit:
        return False
    read = read_across_forms(editor.content.study)
    return (
        any(key[:2] in read for key in editor.changed_keys)
        or any(place.part != PlaceKind.ANSWER for place in editor.changed_places)
        or bool(editor.record.visit.get("unfit"))
    )


def _state(editor: Editor) -> RecordState:
    record, evaluation = editor.record, editor.content.evaluation
    if record.void:
        # A voided record that was signed before must be signed again, so that the EDC is told.
        return RecordState.PLAUSIBLE if record.revision else RecordState.VOID
    return (
        RecordState.PLAUSIBLE
        if all(evaluation.progress(form).complete for form in evaluation.forms)
        else RecordState.EDITING
    )
