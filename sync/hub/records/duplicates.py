"""Finds and marks the visits that the hub holds twice, from one site or from two."""

from collections.abc import Collection, Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from store.signed.identity import ParticipantKey, same_visit
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Record


def of_participant(db: Database, participant: ParticipantKey) -> Sequence[Record]:
    """Returns the participant's records from all sites."""
    query = select(Record).where(Record.participant == participant.id, Record.study == participant.study)
    return db.exec(query.order_by(col(Record.date), col(Record.received))).all()


def of_record(hub: Hub, db: Database, record: Record) -> list[Record]:
    """Returns the other records that are the same visit."""
    return _among(hub, db, record, of_participant(db, record.identity.participant))


def _among(hub: Hub, db: Database, record: Record, records: Sequence[Record]) -> list[Record]:
    others = [each for each in records if each.type == record.type and each.id != record.id]
    if not others or not (study := hub.known_study(record.spec, db)):
        return []
    return [other for other in others if same_visit(study, record.identity, other.identity)]


def mark(hub: Hub, transaction: HubTransaction, participant: ParticipantKey) -> None:
    """Marks the participant's records at this site. Call `mark_across_sites` after the commit."""
    records = of_participant(transaction.db, participant)
    transaction.participants.add(participant)
    for record in records:
        duplicate = bool(_among(hub, transaction.db, record, records))
        if record.site == transaction.site and duplicate != record.duplicate:
            record.duplicate = duplicate
            transaction.log("conflict: the same visit twice" if duplicate else "conflict settled", record.id)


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
            if bool(_among(hub, db, record, records)) != record.duplicate
        }
    for site, participant in sorted(stale):
        with hub.change(site, actor) as transaction:
            mark(hub, transaction, participant)
