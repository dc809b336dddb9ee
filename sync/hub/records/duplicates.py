"""Finds and marks the records that claim one visit: its parts, and those that are in conflict."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.study import Study
from store.signed import parts
from store.signed.envelope import Envelope
from store.signed.identity import ParticipantKey, RecordIdentity, same_visit
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Record, Revision
from sync.hub.records import shared_logs
from sync.hub.records.inspection import evaluated
from sync.hub.records.shared_logs import Studies


def of_participant(db: Database, participant: ParticipantKey) -> Sequence[Record]:
    """Returns the participant's records from all sites."""
    query = select(Record).where(Record.participant == participant.id, Record.study == participant.study)
    return db.exec(query.order_by(col(Record.date), col(Record.received))).all()


def of_record(hub: Hub, db: Database, record: Record) -> list[Record]:
    """Returns the other records with which it is in conflict."""
    records = of_participant(db, record.identity.participant)
    return _rivals(partial(hub.known_study, db=db), record, records)


def parts_of(db: Database, record: Record) -> list[Record]:
    """Returns all parts of the record's visit, with itself, in the order of their arrival."""
    return [each for each in of_participant(db, record.identity.participant) if each.visit == record.visit]


def _among(
    rule: Callable[[Study, RecordIdentity, RecordIdentity], bool],
    studies: Studies,
    record: Record,
    records: Sequence[Record],
) -> list[Record]:
    others = [each for each in records if each.type == record.type and each.id != record.id]
    if not others or not (study := studies(record.spec)):
        return []
    return [other for other in others if rule(study, record.identity, other.identity)]


def _rivals(studies: Studies, record: Record, records: Sequence[Record]) -> list[Record]:
    if record.kind == "log":
        claims = _among(same_visit, studies, record, records)
        return [other for other in claims if other.id not in (record.joins or ())]
    return _among(parts.in_conflict, studies, record, records)


def mark(hub: Hub, transaction: HubTransaction, participant: ParticipantKey) -> None:
    """Marks the participant's records at this site. Call `mark_across_sites` after the commit."""
    mark_with(partial(hub.known_study, db=transaction.db), transaction, participant)


def mark_with(studies: Studies, transaction: HubTransaction, participant: ParticipantKey) -> None:
    records = of_participant(transaction.db, participant)
    transaction.participants.add(participant)
    own = [record for record in records if record.site == transaction.site]
    shared_logs.mark(studies, transaction, own)
    for record in own:
        if record.answered is None and _among(same_visit, studies, record, own):
            record.answered = _answered(transaction.db, record, studies(record.spec))
    for record in own:
        others = _among(parts.are_parts, studies, record, own)
        record.part_of = min(
            (each.id for each in others if each.id < record.id and studies(each.spec)), default=None
        )
        duplicate = bool(_rivals(studies, record, records))
        if duplicate != record.duplicate:
            record.duplicate = duplicate
            transaction.log("conflict: the same visit twice" if duplicate else "conflict settled", record.id)


def _answered(db: Database, record: Record, study: Study | None) -> list[str] | None:
    """None for a record that cannot be evaluated, which then contests every form of the others."""
    data = db.exec(select(Revision.envelope).where(Revision.hash == record.revision)).first()
    try:
        if not data or not study or not evaluated(envelope := Envelope.from_bytes(data), study):
            return None
        return sorted(parts.answered_forms(envelope.evaluation_with_other_parts(study)))
    except (Refused, ArithmeticError, LookupError, TypeError, ValueError):
        return None


def mark_across_sites(hub: Hub, participants: Collection[ParticipantKey], actor: str) -> None:
    """Corrects the marks at every site that has records of these participants.

    A transaction locks one site only, so the others are marked afterwards, each in its own.
    """
    if not participants:
        return
    query = select(Record).where(col(Record.participant).in_({each.id for each in participants}))
    with hub.read() as db:
        found: dict[ParticipantKey, list[Record]] = {}
        for record in db.exec(query):
            found.setdefault(record.identity.participant, []).append(record)
        stale = {
            (record.site, participant)
            for participant, records in found.items()
            for record in records
            if bool(_rivals(partial(hub.known_study, db=db), record, records)) != record.duplicate
            or (record.kind == "log" and any(each.site != record.site for each in records))
        }
    for site, participant in sorted(stale):
        with hub.change(site, actor) as transaction:
            mark(hub, transaction, participant)
