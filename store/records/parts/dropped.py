"""Keeps a finding that was dropped in a conflict with the record that it came from."""

from sqlmodel import Session as Database
from sqlmodel import col, select

from store.db.models import Alert, Record
from store.records import other_records
from store.records.views import Filing
from store.states import AlertOrigin


def follow_move(db: Database, record: Record, before: Filing) -> None:
    """Moves the record's dropped findings with it. Each keeps its id, its state and its deadline."""
    now = Filing(record.participant, record.type, record.date)
    if now == before:
        return
    sources = [record.id, *_void_parts_left_alone(db, record, before)]
    query = select(Alert).where(Alert.origin == AlertOrigin.DROPPED_VERSION, col(Alert.source).in_(sources))
    for alert in db.exec(query).all():
        if now.participant != before.participant:
            alert.participant = now.participant
        if (now.visit_type, now.date) != (before.visit_type, before.date):
            alert.visit_type, alert.visit_date = now.visit_type, now.date


def _void_parts_left_alone(db: Database, record: Record, before: Filing) -> list[str]:
    """A part that lost its only form is void and does not move, so its findings go with the last part.

    They do not go to another participant, since the conflict may have been between two people's records.
    """
    if record.participant != before.participant or record.kind != "visit" or record.void:
        return []
    records = other_records.records_of(db, record.participant)
    if any(not each.void and (each.type, each.date) == (before.visit_type, before.date) for each in records):
        return []
    query = select(Record.id).where(
        col(Record.void),
        Alert.source == Record.id,
        Alert.participant == before.participant,
        Alert.visit_type == before.visit_type,
        Alert.visit_date == before.date,
    )
    return list(db.exec(query))
