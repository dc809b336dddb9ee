"""Compares what a device holds with what the hub holds for its site, and sends what the device lacks."""

from sqlmodel import Session as Database
from sqlmodel import col, select

from store import holdings
from store.holdings import Item, Part
from store.states import RecordState
from sync.hub.db.database import Hub
from sync.hub.db.models import Device, Query, Record, Remark, Revision
from sync.hub.intake import devices, feed, passed_back
from sync.hub.records import transfers
from sync.hub.review import given_back
from sync.protocol.levelling import Levelled, Levelling


def items(db: Database, device: Device) -> list[Item]:
    """Returns all that the device should hold too. Its side is `store.delivery.shared_with_hub.items`."""
    theirs = (Record.site == device.site, Record.study == device.study)
    signed = select(col(Revision.record), col(Revision.hash), col(Revision.edition)).where(
        transfers.held_for(db, device.site, device.study), Revision.study == device.study
    )
    reviews = select(col(Record.id), col(Record.revision), col(Record.state)).where(
        col(Record.state).in_((RecordState.REVIEWING, RecordState.COMPLETED)), *theirs
    )
    asked = (Query.record == Record.id, *theirs)
    queries = select(col(Query.record), col(Query.id), col(Query.state)).where(*asked)
    remarks = select(col(Query.record), col(Remark.id)).where(Remark.query == Query.id, *asked)
    return [
        *(Item(record, Part.REVISION, *rest) for record, *rest in db.exec(signed)),
        *(Item(record, Part.REVIEW, *rest) for record, *rest in db.exec(reviews)),
        *(Item(record, Part.QUERY, *rest) for record, *rest in db.exec(queries)),
        *(Item(record, Part.REMARK, remark) for record, remark in db.exec(remarks)),
    ]


def answer(hub: Hub, sender: Device, request: Levelling) -> Levelled:
    if request.passed_on:
        passed_back.take(hub, sender, request.passed_on, request.receipts)
    if request.queries or request.reviews:
        with hub.change(sender.site, devices.actor_of(sender.key)) as transaction:
            devices.admitted(transaction.db.get(Device, sender.key))
            given_back.take(transaction, sender.study, request.queries, request.reviews)
    found, budget, answered = feed.Updates(""), request.budget, 0
    with hub.read() as db:
        held = items(db, sender)
        subjects = {(item.part, item.subject) for item in held}
        for revision in request.wanted:
            if budget <= 0:
                break
            answered += 1
            if (Part.REVISION, revision) in subjects:
                budget -= feed.add_revision(hub, db, revision, found)
        own = select(Record.id).where(Record.site == sender.site, Record.study == sender.study)
        for record in db.exec(own.where(col(Record.id).in_(request.records))).all():
            feed.add_review(db, record, found)
            asked = db.exec(select(Query).where(Query.record == record).order_by(col(Query.raised))).all()
            found.queries += [feed.query_message(db, query) for query in asked]
    pairs = zip(holdings.group_digests(held), request.groups, strict=False)
    unequal = [group for group, (ours, theirs) in enumerate(pairs) if ours != theirs]
    return Levelled(
        revisions=found.revisions,
        answered=answered,
        reviews=found.reviews,
        queries=found.queries,
        unequal=unequal,
        lines=[item.line for item in held if item.group in unequal],
    )
