"""Moves or voids all the parts of a visit together."""

from datetime import date

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.identifiers import RecordId
from store.participants import origins
from store.records import visits
from store.records.views import Changed
from store.roles import Right


def _all_parts(session: Session, record_id: RecordId) -> list[RecordId]:
    """Drafts come first: an empty one that lost its other parts would count as a visit of its own."""
    others = [visits.view(session, each) for each in visits.view(session, record_id).parts]
    ordered = [each.id for each in sorted(others, key=lambda each: bool(each.revision))]
    return ordered or [record_id]


def of_the_same_person(session: Session, record_id: RecordId) -> list[RecordId]:
    """The visit's other parts, without those that only an undone merge has put beside this one."""
    others = [each for each in _all_parts(session, record_id) if each != record_id]
    with session.read() as db:
        came_from = {record.id: old for record, old in origins.not_moved_back(db)} if others else {}
    return [each for each in others if came_from.get(each) == came_from.get(record_id)]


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
        if participant and len(of_the_same_person(session, record_id)) < len(parts) - 1:
            raise Refused(_("A merge that was undone has brought these parts together. Move each by itself."))
        return [
            visits.move(
                session, each, reason, participant=participant, visit_type=visit_type, day=day, along=parts
            )
            for each in parts
        ]


def void_visit(session: Session, record_id: RecordId, reason: str) -> list[Changed]:
    with session.change(Right.CORRECT):
        return [visits.void(session, each, reason) for each in _all_parts(session, record_id)]
