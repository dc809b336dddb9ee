"""The parts of the worklist other than alerts, queries and conflicts: unsigned records and due visits."""

from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import func
from sqlmodel import col, select

from forms.engine.participant_history import Due
from store.casebook import Session
from store.db.models import Participant, Record
from store.db.standing import standing_of
from store.records import other_records
from store.records.course.state import due_here, state_and_due_visits
from store.records.views import STATES, UNSIGNED, RecordSummary, summary_of


class DueVisit(NamedTuple):
    participant: str
    window: Due
    overdue: bool


def state_counts(session: Session, kind: str = "visit") -> dict[str, int]:
    query = select(col(Record.state), func.count()).where(Record.kind == kind).group_by(col(Record.state))
    with session.read() as db:
        return dict.fromkeys(STATES, 0) | dict(db.exec(query).all())


def unsigned(session: Session, limit: int = 50) -> list[RecordSummary]:
    """Returns the unsigned visits and logs, newest first."""
    found: list[Record] = []
    with session.read() as db:
        # One query for each state and kind can use the index, so it stays fast with many records.
        for state in UNSIGNED:
            for kind in ("visit", "log"):
                query = select(Record).where(Record.state == state, Record.kind == kind)
                found += db.exec(query.order_by(col(Record.date).desc()).limit(limit))
    return [
        summary_of(record) for record in sorted(found, key=lambda record: record.date, reverse=True)[:limit]
    ]


def due(session: Session, days_ahead: int = 30, limit: int | None = 50) -> list[DueVisit]:
    """Returns windows that are missed, open, or open within `days_ahead`. `limit` counts participants."""
    study, today = session.casebook.study(), session.casebook.today()
    horizon, found = today + timedelta(days_ahead), []
    query = (
        select(Participant.id).where(col(Participant.next_due) <= horizon).order_by(col(Participant.next_due))
    )
    with session.read() as db:
        for participant in db.exec(query.limit(limit)).all():
            records = other_records.records_of(db, participant)
            windows = state_and_due_visits(session.casebook, db, study, participant, records)[1]
            windows = due_here(study, standing_of(db, participant), windows)
            found += [
                DueVisit(participant, each, each.closes < today) for each in windows if each.opens <= horizon
            ]
    return sorted(found, key=lambda each: (each.window.closes, each.participant))
