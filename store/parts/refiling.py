"""Moves or voids all the parts of a visit together."""

from datetime import date

from store.casebook import Session
from store.identifiers import RecordId
from store.records import visits
from store.records.views import Changed
from store.roles import Right


def _all_parts(session: Session, record_id: RecordId) -> list[RecordId]:
    """Drafts come first: an empty one that lost its other parts would count as a visit of its own."""
    others = [visits.view(session, each) for each in visits.view(session, record_id).parts]
    ordered = [each.id for each in sorted(others, key=lambda each: bool(each.revision))]
    return ordered or [record_id]


def move_visit(
    session: Session,
    record_id: RecordId,
    reason: str,
    *,
    participant: str | None = None,
    visit_type: str | None = None,
    day: date | None = None,
) -> list[Changed]:
    """Moves every part, or none. Each part that was signed must then be signed again."""
    with session.change(Right.CORRECT):
        parts = _all_parts(session, record_id)
        return [
            visits.move(
                session, each, reason, participant=participant, visit_type=visit_type, day=day, along=parts
            )
            for each in parts
        ]


def void_visit(session: Session, record_id: RecordId, reason: str) -> list[Changed]:
    with session.change(Right.CORRECT):
        return [visits.void(session, each, reason) for each in _all_parts(session, record_id)]
