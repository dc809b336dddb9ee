"""The queue of records with forms that must be typed a second time, or whose two entries differ."""

from typing import NamedTuple

from sqlmodel import col, or_, select

from forms import labels
from store.casebook import Session
from store.db.models import Record, Value
from store.overview import blinding
from store.records.views import RecordSummary, summary_of


class AwaitingEntry(NamedTuple):
    record: RecordSummary
    forms: dict[str, str]
    """The titles of the forms that wait, by name, in the visit's order."""
    differ: bool
    """True if every second entry is typed, and these forms wait for their differences to be settled."""


def second_entries(session: Session, limit: int = 50) -> list[AwaitingEntry]:
    """Returns the oldest records first."""
    drafts = select(Record.id).where(blinding.NEVER_SIGNED)
    marked = select(Value.record).where(
        col(Value.record).in_(drafts), or_(blinding.AWAITS_SECOND_ENTRY, blinding.TYPED_TWICE)
    )
    query = select(Record).where(col(Record.id).in_(marked))
    casebook, found = session.casebook, []
    with session.read() as db:
        records = db.exec(query.order_by(col(Record.date), col(Record.participant))).all()
        blinded = blinding.blinded_forms(db, records)
        for record in records:
            waiting = blinded if record.id in blinded else blinding.differing_forms(casebook, db, [record])
            if names := waiting.get(record.id):
                study = casebook.study(record.spec)
                ordered = [name for name in study.visit_forms(record.type) if name in names]
                titles = {name: labels.title(study.forms[name]) for name in ordered}
                found.append(AwaitingEntry(summary_of(record), titles, record.id not in blinded))
            if len(found) == limit:
                break
    return found
