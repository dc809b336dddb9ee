"""Keeps one row in the table of alerts for each finding of a log, whichever record and row number it has.

The row goes with the finding from record to record, so its deadline and its reports stay as they are.
"""

from datetime import datetime

from sqlmodel import Session as Database
from sqlmodel import select

from forms.alert_levels import highest
from forms.engine.evaluation import Evaluation
from store.casebook import Casebook
from store.clock import moment_of
from store.db import revisions
from store.db.models import Alert, Record
from store.db.transaction import Transaction
from store.identifiers import NO_RECORD, RecordId
from store.records import deadlines
from store.records.alert_tracking import (
    LAPSED,
    RAISED,
    attach,
    copy_rule_details,
    place_of,
    place_of_row,
)
from store.records.content import Content
from store.records.editor import Editor
from store.records.shared_logs import reading
from store.signed.cells import digests_in
from store.signed.chain import PlaceKind
from store.signed.envelope import Envelope
from store.signed.joined_logs import JoinedLog
from store.signed.log_revisions import LogRevision, named_alerts
from store.signed.payload import Payload, SignedAlert
from store.states import AlertOrigin

_PLACE = {"form", "variable", "row", "rule", "level", "message", "raised"}


def follow_signed(
    row: Alert, signed: SignedAlert, evaluation: Evaluation, payload: Payload, now: datetime
) -> None:
    """Gives an alert the state in which it was signed. `evaluation` has that revision's answers."""
    study = evaluation.study
    row.sqlmodel_update(signed.model_dump(exclude={"finding", "action", "reported_by", "reported_at"}))
    row.action = next(iter(digests_in([signed.action])), None)
    row.signed, row.slip, row.send_after = True, False, None
    if signed.reported_at and not row.reported:
        row.reported, row.reported_at, row.reported_by = "otherwise", signed.reported_at, signed.reported_by
    rules = (each for each in study.spec.alerts if each.name == signed.rule and signed.form in each.forms)
    if rule := next(rules, None):
        copy_rule_details(row, study, rule)
        row.level = highest([row.level, signed.level]) or row.level
        deadlines.read_dates(row, rule, evaluation, payload.date if payload.kind == "visit" else None)
    deadlines.take_deadline(row, row.hours, moment_of(signed.report_by), now)
    deadlines.update(row)
    row.open = False


def _row_of(db: Database, signed: SignedAlert) -> Alert | None:
    return db.exec(select(Alert).where(Alert.finding == signed.finding)).first()


def _rows_of(db: Database, record: RecordId) -> list[Alert]:
    return list(db.exec(select(Alert).where(Alert.record == record)))


def _followed(transaction: Transaction, row: Alert | None, signed: SignedAlert, holder: LogRevision) -> Alert:
    assert holder.envelope
    row = row or Alert(record=NO_RECORD, finding=signed.finding, **signed.model_dump(include=_PLACE))
    evaluation = holder.envelope.evaluation(holder.study)
    follow_signed(row, signed, evaluation, holder.envelope.payload, transaction.now)
    transaction.db.add(row)
    return row


def lacks_alerts(db: Database, record: Record, content: Content) -> bool:
    """Whether one of the record's alerts has gone on to another record of the log."""
    raised = {p for p, item in content.items.items() if p.part == PlaceKind.ALERT and item.cell == RAISED}
    if record.kind != "log" or not raised:
        return False
    return bool(raised - {place_of_row(PlaceKind.ALERT, row) for row in _rows_of(db, record.id)})


def signed_elsewhere(casebook: Casebook, transaction: Transaction, record: Record) -> list[Alert]:
    """Returns the record's signed alerts whose rows another record has by now. They are in no table."""
    db, found = transaction.db, list[Alert]()
    if record.kind != "log" or not record.revision:
        return found
    envelope, own = revisions.envelope_of(db, record.revision), _rows_of(db, record.id)
    payload, places = envelope.payload, {(row.key, row.rule) for row in own}
    for signed in (each for each in payload.alerts if (each.key, each.rule) not in places):
        row = Alert(record=record.id, finding=payload.finding_of(signed), **signed.model_dump(include=_PLACE))
        follow_signed(
            row, signed, envelope.evaluation(casebook.study(payload.spec)), payload, transaction.now
        )
        found.append(row)
    return found


def take_in(editor: Editor, log: JoinedLog, host: LogRevision) -> None:
    """Makes the alerts of the log's other sides the record's own, each as the finding that it is already."""
    db, numbers = editor.db, log.numbers(host)
    own = {place_of_row(PlaceKind.ALERT, row): row for row in _rows_of(db, editor.record.id)}
    for place, holder in sorted(log.holders(host).items()):
        if place.part != PlaceKind.ALERT or (place.row and place.row not in numbers):
            continue
        signed = holder.placed_alerts[place]
        key = signed.key._replace(row=numbers.get(place.row, 0))
        present = own.get(place_of(PlaceKind.ALERT, key, signed.rule))
        if not holder.envelope or (present and log.knows(host, holder)):
            continue
        row = _followed(editor.transaction, _row_of(db, signed), signed, holder)
        if present and present is not row:
            # The other side has raised the alert anew.
            db.delete(present)
        attach(row, editor.record.id)
        row.row = key.row
        action = signed.action and reading.copied(signed.action, holder, editor.content, editor.text)
        row.action = next(iter(digests_in([action])), None)
        recent = None if signed.recent is None else "yes" if signed.recent else "no"
        editor.put(place_of_row(PlaceKind.ALERT, row), RAISED if signed.holds else LAPSED)
        editor.put(place_of_row(PlaceKind.RECENT, row), recent)
        editor.put(place_of_row(PlaceKind.ACKNOWLEDGED, row), action)


def list_those_not_taken_in(transaction: Transaction, log: JoinedLog) -> None:
    """Lists the findings of an amendment that was signed elsewhere, until a record here takes them in."""
    for place, holder in sorted(log.holders(log.lead).items()):
        signed = holder.placed_alerts.get(place)
        if not (signed and signed.is_finding and holder.envelope):
            continue
        row = _row_of(transaction.db, signed)
        if row and (row.origin != AlertOrigin.OTHER_COMPUTER or (row.signed and signed.holds)):
            continue
        if row or signed.holds:
            _set_apart(_followed(transaction, row, signed, holder), holder.envelope.payload)


def _set_apart(row: Alert, payload: Payload) -> None:
    row.record, row.origin, row.source = NO_RECORD, AlertOrigin.OTHER_COMPUTER, payload.record
    row.participant, row.visit_type, row.visit_date = payload.participant, payload.type, payload.date


def give_back(casebook: Casebook, transaction: Transaction, record: Record, *, voiding: bool = False) -> None:
    """Hands the findings that a record has taken in back to where they were signed.

    It is called before the record is voided or its amendment discarded, which must not end them.
    """
    db = transaction.db
    rows = {row.finding: row for row in _rows_of(db, record.id)} if record.kind == "log" else {}
    if rows and record.revision and not voiding:
        own = revisions.envelope_of(db, record.revision).payload
        named = {own.finding_of(each) for each in own.alerts}
        rows = {finding: row for finding, row in rows.items() if finding not in named}
    for other in reading.records_of_log(db, record) if rows else ():
        if other.void or (voiding and other.id == record.id):
            continue
        for revision in reversed(revisions.parents_of(db, other.id)):
            envelope = revisions.envelope_of(db, revision)
            payload = envelope.payload
            for signed in payload.alerts:
                if row := rows.pop(payload.finding_of(signed), None):
                    evaluation = envelope.evaluation(casebook.study(payload.spec))
                    follow_signed(row, signed, evaluation, payload, transaction.now)
                    if revision == other.revision and other.id != record.id:
                        attach(row, other.id)
                    else:
                        _set_apart(row, payload)


def alerts_to_adopt(db: Database, envelope: Envelope) -> list[SignedAlert]:
    """Returns the alerts of a revision that replaces its record's content, and frees their rows' places.

    A finding stays with another record of the log that is unsigned, or that knows of this revision. Nor
    does voiding a record end what another has taken in from it.
    """
    payload, found = envelope.payload, []
    known = revisions.parents_of(db, payload.record) if payload.kind == "log" else {}
    for signed in named_alerts(
        payload, lambda each: revisions.envelope_of(db, each).payload if each in known else None
    ):
        row = _row_of(db, signed)
        if payload.kind == "log" and row and row.record:
            holder = db.get_one(Record, row.record)
            ahead = payload.void or not holder.signed or envelope.hash in revisions.joined_cell(db, holder)
            if holder.id != payload.record and ahead and not holder.void:
                continue
            if (row.record, row.key) != (payload.record, signed.key):
                _set_apart(row, payload)
        found.append(signed)
    return found
