"""Carries out the erasures that this casebook knows of, whichever computer signed them.

Statements about the participant stay. So does a finding that nobody has closed or been told of, without its
answers.
"""

from sqlalchemy import delete
from sqlmodel import Session as Database
from sqlmodel import col, select

from store import settings
from store.backups.automatic import OUTDATED, back_up_if_due
from store.casebook import Casebook
from store.db import erased, held_changes, revisions
from store.db.erased import Erased
from store.db.models import (
    Alert,
    Audit,
    AutosavedText,
    Bookmark,
    Delivery,
    Query,
    Record,
    Remark,
    Revision,
    Signed,
    Text,
    Value,
)
from store.db.transaction import Transaction
from store.erasing import reach
from store.identifiers import NO_RECORD, RecordId, RevisionHash
from store.records import deadlines, other_records, participants
from store.records.editing import refresh_participant
from store.signed.envelope import Envelope
from store.signed.erasure import Filing, Marked, Reach, erasure_of, is_erasure
from store.signed.merges import former_identifiers
from store.signed.payload import NOTICE_TYPE
from store.signed.statements import is_statement
from store.states import AlertOrigin, DeliveryState


def was_erased(db: Database, envelope: Envelope) -> bool:
    """Whether this revision belongs to a record that is gone, so that it need not be looked at."""
    payload = envelope.payload
    if not erased.cause(db, Marked.RECORD, payload.record) or revisions.parents_of(db, payload.record):
        return False
    filing = Filing(payload.participant, envelope.hash, former_identifiers(payload.trail.entries))
    return bool(reach.of_casebook(db).cause(payload.record, [filing]))


def after_arrival(casebook: Casebook, transaction: Transaction, envelope: Envelope) -> None:
    """Carries out an erasure that was just stored, or erases a late record of an erased participant."""
    payload, db = envelope.payload, transaction.db
    if is_erasure(payload.kind, payload.type):
        _take(transaction, envelope)
    if is_statement(payload.kind, payload.type):
        # A transfer may show that an erasure concerns this site, and an undone merge that it covers less.
        reconsider(casebook, transaction)
    elif erased.cause(db, Marked.NAMED_RECORD, payload.record) or erased.cause(
        db, Marked.PARTICIPANT, payload.participant
    ):
        _erase_covered(casebook, transaction, reach.of_casebook(db), [payload.record])


def carry_out_waiting(casebook: Casebook) -> None:
    """Carries out the erasures that an older release stored."""
    with casebook.read() as db:
        waiting = db.exec(select(Erased.statement).where(Erased.kind == Marked.WAITING)).all()
    if not waiting:
        return
    with casebook.change() as transaction:
        transaction.db.exec(delete(Erased).where(col(Erased.kind) == Marked.WAITING))
        for statement in waiting:
            _take(transaction, revisions.envelope_of(transaction.db, RevisionHash(statement)))
        reconsider(casebook, transaction)
    casebook.truncate_wal()
    # The backup from before the upgrade holds the answers too.
    back_up_if_due(casebook)


def catch_up(casebook: Casebook) -> None:
    """Removes the findings that were closed since, and what has come under an erased participant here.

    Call it after an exchange, when the hub has had the chance to hear how those findings were closed.
    """
    carry_out_waiting(casebook)
    with casebook.read() as db:
        named = select(Erased.name).where(Erased.kind == Marked.PARTICIPANT)
        left = set(db.exec(select(Alert.participant).where(col(Alert.participant).in_(named))))
        if records := _removable(db):
            holding = reach.of_casebook(db)
            records = [each for each in records if holding.cause(each, reach.filings(db, each))]
    if not (left or records):
        return
    with casebook.change() as transaction:
        db = transaction.db
        _erase_covered(casebook, transaction, reach.of_casebook(db), records)
        for participant in left:
            if statement := erased.cause(db, Marked.PARTICIPANT, participant):
                _drop_closed_findings(db, participant, statement)
    casebook.truncate_wal()


def drop_seen_at_hub(casebook: Casebook, findings: list[str]) -> None:
    """Removes the findings that stayed only until somebody at the study centre had seen them."""
    if not findings:
        return
    named = select(Erased.name).where(Erased.kind == Marked.PARTICIPANT)
    query = select(Alert).where(col(Alert.finding).in_(findings), col(Alert.participant).in_(named))
    with casebook.change() as transaction:
        db = transaction.db
        for alert in db.exec(query).all():
            statement = erased.cause(db, Marked.PARTICIPANT, alert.participant)
            if statement and not (alert.open or deadlines.clock_runs(alert)):
                _drop(db, alert, statement)


def _removable(db: Database) -> list[RecordId]:
    """A safety notice that was signed after the erasure, about a finding that stayed, is delivered first."""
    unsent = (Record.type == NOTICE_TYPE, Record.delivery != DeliveryState.DELIVERED)
    records = reach.concerned(db)
    waiting = set(db.exec(select(Record.id).where(col(Record.id).in_(records), *unsent)))
    return [each for each in records if each not in waiting]


def _take(transaction: Transaction, envelope: Envelope) -> None:
    db = transaction.db
    if (erasure := erasure_of(envelope)) and not erased.cause(db, Marked.STATEMENT, envelope.hash):
        erased.mark(db, Marked.STATEMENT, envelope.hash, envelope.hash)
        for record in erasure.says.records:
            erased.mark(db, Marked.NAMED_RECORD, record, envelope.hash)
        transaction.log("participant erased", "participant", erasure.participant, new=envelope.hash)
        held_changes.forget_records(db, erasure.says.records)


def reconsider(casebook: Casebook, transaction: Transaction) -> None:
    """Works out again which identifiers stand for an erased person, and removes what is covered."""
    db = transaction.db
    if not db.exec(select(Erased.name).where(Erased.kind == Marked.STATEMENT)).first():
        return
    holding = reach.of_casebook(db)
    names = holding.participants()
    for row in db.exec(select(Erased).where(Erased.kind == Marked.PARTICIPANT)).all():
        if not names.pop(row.name, None):
            db.delete(row)
    records = _removable(db)
    for name, statement in names.items():
        erased.mark(db, Marked.PARTICIPANT, name, statement)
        filed = other_records.records_of(db, name)
        held_changes.forget_participant(db, name, [each.id for each in filed])
        records += [each.id for each in filed if not is_statement(each.kind, each.type)]
    _erase_covered(casebook, transaction, holding, sorted(set(records)))
    for name, statement in sorted(names.items()):
        _finish(casebook, transaction, name, statement)


def _erase_covered(
    casebook: Casebook, transaction: Transaction, holding: Reach, records: list[RecordId]
) -> None:
    affected = {}
    for record_id in records:
        filings = reach.filings(transaction.db, record_id)
        if statement := holding.cause(record_id, filings):
            _erase_record(transaction, record_id, statement)
            affected[filings[0].participant] = statement
    for participant, statement in sorted(affected.items()):
        _finish(casebook, transaction, participant, statement)


def _finish(casebook: Casebook, transaction: Transaction, participant: str, statement: RevisionHash) -> None:
    if erased.cause(transaction.db, Marked.PARTICIPANT, participant):
        _drop_closed_findings(transaction.db, participant, statement)
        _strip_findings_without_record(transaction.db, participant)
    participants.ensure(transaction, participant)
    refresh_participant(casebook, transaction, participant)
    settings.save_value(casebook, OUTDATED, True)


def _erase_record(transaction: Transaction, record_id: RecordId, statement: RevisionHash) -> None:
    db = transaction.db
    transaction.flush()
    erased.mark(db, Marked.RECORD, record_id, statement)
    transaction.log("record erased", "record", record_id, new=statement)
    if record := db.get(Record, record_id):
        for alert in db.exec(select(Alert).where(Alert.record == record_id)).all():
            _keep_if_open(db, alert, record, statement)
        db.delete(record)
    queries = select(Query.id).where(Query.record == record_id)
    signed = select(Revision.hash).where(Revision.record == record_id)
    db.exec(delete(Remark).where(col(Remark.query).in_(queries)))
    db.exec(delete(Signed).where(col(Signed.revision).in_(signed)))
    db.exec(delete(Audit).where(col(Audit.chain) == record_id))
    for table in (Query, Revision, Delivery, Value, Text, AutosavedText, Bookmark):
        db.exec(delete(table).where(col(table.record) == record_id))


def _keep_if_open(db: Database, alert: Alert, record: Record, statement: RevisionHash) -> None:
    if not (alert.is_finding and _needs_attention(db, alert)):
        _drop(db, alert, statement)
        return
    alert.record, alert.origin, alert.source = NO_RECORD, AlertOrigin.ERASED_RECORD, ""
    alert.participant, alert.visit_type, alert.visit_date = record.participant, record.type, record.date
    alert.action = alert.reported_how = alert.happened = alert.asks_for = alert.notice = None
    alert.reports = alert.elsewhere = None


def _needs_attention(db: Database, alert: Alert) -> bool:
    closed_before = erased.cause(db, Marked.FINDING, alert.finding or "")
    waits = alert.open or deadlines.clock_runs(alert) or deadlines.nobody_was_told(db, alert)
    return waits and not closed_before


def _drop_closed_findings(db: Database, participant: str, statement: RevisionHash) -> None:
    for alert in db.exec(select(Alert).where(Alert.participant == participant)).all():
        if not _needs_attention(db, alert):
            _drop(db, alert, statement)


def _strip_findings_without_record(db: Database, participant: str) -> None:
    others = select(Alert).where(Alert.participant == participant, Alert.origin != AlertOrigin.ERASED_RECORD)
    for alert in db.exec(others).all():
        _delete_texts(db, alert)
        alert.action = alert.reported_how = alert.happened = alert.elsewhere = alert.reports = None


def _drop(db: Database, alert: Alert, statement: RevisionHash) -> None:
    if alert.finding:
        erased.mark(db, Marked.FINDING, alert.finding, statement)
    _delete_texts(db, alert)
    db.delete(alert)


def _delete_texts(db: Database, alert: Alert) -> None:
    for text in db.exec(select(Text).where(col(Text.digest).in_([alert.action, alert.reported_how]))).all():
        db.delete(text)
