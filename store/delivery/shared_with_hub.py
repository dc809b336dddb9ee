"""The site's side of what it and its hub should both hold. The hub's is in `sync.hub.intake.levelling`."""

from sqlmodel import Session as Database
from sqlmodel import col, select

from store.casebook import Casebook
from store.db import revisions
from store.db.models import Delivery, Query, Record, Remark
from store.holdings import Item, Part
from store.identifiers import RecordId, RevisionHash
from store.states import RecordState

_REVIEWED = (RecordState.REVIEWING, RecordState.COMPLETED)


def items(casebook: Casebook) -> list[Item]:
    """Returns all that the hub should hold too, whether it has been delivered or not."""
    signed = select(col(Delivery.record), col(Delivery.revision), col(Delivery.edition))
    reviews = select(col(Record.id), col(Record.revision), col(Record.state))
    queries = select(col(Query.record), col(Query.id), col(Query.state))
    remarks = select(col(Query.record), col(Remark.id)).where(Remark.query == Query.id)
    with casebook.read() as db:
        found = [
            Item(record, Part.REVIEW, str(revision), state)
            for record, revision, state in db.exec(reviews.where(col(Record.state).in_(_REVIEWED)))
        ]
        found += [Item(record, Part.QUERY, *rest) for record, *rest in db.exec(queries)]
        found += [Item(record, Part.REMARK, remark) for record, remark in db.exec(remarks)]
        gone = _logs_of_other_sites(db, casebook.site)
        return [
            *(Item(record, Part.REVISION, *rest) for record, *rest in db.exec(signed)),
            *(item for item in found if item.record not in gone),
        ]


def _logs_of_other_sites(db: Database, site: str) -> set[RecordId]:
    """Once another site has amended a transferred participant's log, the queries on it are that site's."""
    logs = select(col(Record.id), col(Record.revision)).where(Record.kind == "log")
    asked = logs.where(col(Record.id).in_(select(Query.record)))
    return {
        record
        for record, revision in db.exec(asked).all()
        if revision and revisions.envelope_of(db, revision).payload.site != site
    }


def review_state(casebook: Casebook, record_id: RecordId, revision: str) -> RecordState | None:
    """Returns the state of a revision, or None if a review cannot apply to it here.

    That is so while the record is being amended, has a later revision, or has two latest revisions.
    """
    with casebook.read() as db:
        record = db.get(Record, record_id)
        if not record or not record.signed or record.void or record.revision != RevisionHash(revision):
            return None
        return None if revisions.rivals(db, record) else record.state


def reviewer(casebook: Casebook, revision: str) -> str:
    """Returns the name of the monitor who set the revision's state, if it is known."""
    with casebook.read() as db:
        review = db.exec(select(Delivery.review).where(Delivery.revision == revision)).first()
    return review[1] if review else ""
