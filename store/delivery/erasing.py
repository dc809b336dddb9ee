"""Carries out the erasures that this casebook knows of, whichever computer signed them.

Statements about the participant stay. So does a finding that nobody has closed, without its answers.
"""

from sqlalchemy import delete
from sqlmodel import Session as Database
from sqlmodel import col, select

from store import settings
from store.backups.automatic import OUTDATED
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
from store.db.standing import statements_among
from store.db.transaction import Transaction
from store.identifiers import NO_RECORD, RecordId, RevisionHash
from store.records import deadlines, other_records, participants
from store.records.editing import refresh_participant
from store.signed.ancestry import leaves
from store.signed.envelope import Envelope
from store.signed.erasure import Marked, covered_sites, erasure_of, is_erasure
from store.signed.payload import NOTICE_TYPE
from store.signed.statements import is_statement
from store.states import AlertOrigin, DeliveryState


def was_erased(db: Database, envelope: Envelope) -> bool:
    """Whether this revision belongs to a record that is gone, so that it need not be looked at."""
    payload = envelope.payload
    return bool(
        erased.cause(db, Marked.RECORD, payload.record)
        and _cause(db, payload.record, payload.participant)
        and not revisions.parents_of(db, payload.record)
    )


def after_arrival(casebook: Casebook, transaction: Transaction, envelope: Envelope) -> None:
    """Carries out an erasure that was just stored, or erases a late record of an erased participant."""
    payload, db = envelope.payload, transaction.db
    if is_erasure(payload.kind, payload.type):
        _carry_out(casebook, transaction, envelope.hash)
    elif is_statement(payload.kind, payload.type):
        # A transfer that arrives after the erasure may show that it concerns this site.
        for each in other_records.records_of(db, payload.participant):
            if is_erasure(each.kind, each.type) and each.revision:
                _carry_out(casebook, transaction, each.revision)
    elif _cause(db, payload.record, payload.participant):
        participant = _filed_under(db, payload.record)
        if statement := _cause(db, payload.record, participant):
            _erase_record(transaction, payload.record, statement)
            _finish(casebook, transaction, participant, statement)


def catch_up(casebook: Casebook) -> None:
    """Removes the findings that were closed since, and carries out erasures that an older release stored.

    Call it after an exchange, when the hub has had the chance to hear how those findings were closed.
    """
    with casebook.read() as db:
        waiting = db.exec(select(Erased.statement).where(Erased.kind == Marked.WAITING)).all()
        named = select(Erased.name).where(Erased.kind == Marked.PARTICIPANT)
        left = set(db.exec(select(Alert.participant).where(col(Alert.participant).in_(named))))
        # A safety notice may have been signed about such a finding.
        delivered = (Record.type == NOTICE_TYPE, Record.delivery == DeliveryState.DELIVERED)
        notices = db.exec(select(Record.revision).where(col(Record.participant).in_(named), *delivered)).all()
    if not (waiting or left or notices):
        return
    with casebook.change() as transaction:
        db = transaction.db
        db.exec(delete(Erased).where(col(Erased.kind) == Marked.WAITING))
        for statement in waiting:
            _carry_out(casebook, transaction, RevisionHash(statement))
        for notice in filter(None, notices):
            after_arrival(casebook, transaction, revisions.envelope_of(db, RevisionHash(notice)))
        for participant in left:
            _drop_closed_findings(
                db, participant, db.get_one(Erased, (Marked.PARTICIPANT, participant)).statement
            )
    casebook.truncate_wal()


def _cause(db: Database, record: RecordId, participant: str) -> RevisionHash | None:
    return erased.cause(db, Marked.NAMED_RECORD, record) or erased.cause(db, Marked.PARTICIPANT, participant)


def _filed_under(db: Database, record_id: RecordId) -> str:
    if record := db.get(Record, record_id):
        return record.participant
    # An earlier revision has yet to arrive, so the record has no row.
    return revisions.envelope_of(db, leaves(revisions.parents_of(db, record_id))[-1]).payload.participant


def _carry_out(casebook: Casebook, transaction: Transaction, statement: RevisionHash) -> None:
    db = transaction.db
    payload = (envelope := revisions.envelope_of(db, statement)).payload
    if not (erasure := erasure_of(envelope)):
        return
    known = statements_among(db, other_records.records_of(db, payload.participant))
    if casebook.site not in covered_sites(payload.site, known):
        erasure = erasure._replace(participants=[])
    if all(erased.cause(db, *each) for each in erasure.marks()):
        return
    for kind, name in erasure.marks():
        erased.mark(db, kind, name, statement)
    transaction.log("participant erased", "participant", payload.participant, new=statement)
    filed = [each.id for name in erasure.participants for each in other_records.records_of(db, name)]
    affected = set(erasure.participants)
    for name in erasure.participants:
        held_changes.forget_participant(db, name, [*filed, *erasure.records])
    for record_id in dict.fromkeys([*filed, *map(RecordId, erasure.records)]):
        record = db.get(Record, record_id)
        if not (record and is_statement(record.kind, record.type)):
            affected.update([record.participant] if record else [])
            _erase_record(transaction, record_id, statement)
    for participant in sorted(affected):
        _finish(casebook, transaction, participant, statement)


def _finish(casebook: Casebook, transaction: Transaction, participant: str, statement: RevisionHash) -> None:
    if erased.cause(transaction.db, Marked.PARTICIPANT, participant):
        _drop_closed_findings(transaction.db, participant, statement)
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
    return (alert.open or deadlines.clock_runs(alert)) and not closed_before


def _drop_closed_findings(db: Database, participant: str, statement: RevisionHash) -> None:
    for alert in db.exec(select(Alert).where(Alert.participant == participant)).all():
        if not _needs_attention(db, alert):
            _drop(db, alert, statement)


def _drop(db: Database, alert: Alert, statement: RevisionHash) -> None:
    if alert.finding:
        erased.mark(db, Marked.FINDING, alert.finding, statement)
    for text in db.exec(select(Text).where(col(Text.digest).in_([alert.action, alert.reported_how]))).all():
        db.delete(text)
    db.delete(alert)
