"""The queue of records with forms that must be typed a second time."""

from typing import NamedTuple

from sqlmodel import col, select

from forms import labels
from store.casebook import Session
from store.db.models import Record, Value
from store.overview.blinding import AWAITS_SECOND_ENTRY, blinded_forms
from store.records.views import UNSIGNED, RecordSummary, summary_of


class AwaitingEntry(NamedTuple):
    record: RecordSummary
    forms: list[str]
    """The titles of the forms that await it, in the study's order."""


def second_entries(session: Session, limit: int = 50) -> list[AwaitingEntry]:
    """Returns the oldest records first."""
    drafts = select(Record.id).where(col(Record.state).in_(UNSIGNED), col(Record.revision).is_(None))
    marked = select(Value.record).where(col(Value.record).in_(drafts), AWAITS_SECOND_ENTRY)
    awaiting = select(Record).where(col(Record.id).in_(marked))
    found = []
    with session.read() as db:
        for record in db.exec(awaiting.order_by(col(Record.date), col(Record.participant))):
            if names := blinded_forms(db, [record]).get(record.id):
                forms = session.casebook.study(record.spec).forms
                titles = [labels.title(form) for name, form in forms.items() if name in names]
                found.append(AwaitingEntry(summary_of(record), titles))
            if len(found) == limit:
                break
    return found
