"""Queries, replies and review states, between paired computers. They may come late, or twice."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import partial

from pydantic import AwareDatetime, BaseModel
from sqlalchemy import func
from sqlmodel import col, select

from forms.answers import Key
from store.carrying.items import QUERY, REVIEW, Offer, mark_of
from store.casebook import Casebook
from store.clock import moment_of, stamp
from store.db.models import Delivery, Query, Record, Remark
from store.delivery import queries, receiving
from store.records.views import text_of
from store.signed.payload import RevisionField, Uuid
from store.states import QueryState, RecordState

_REVIEWED = (RecordState.REVIEWING, RecordState.COMPLETED)


class _Review(BaseModel):
    record: Uuid
    revision: RevisionField
    state: RecordState
    heard: AwareDatetime
    by: str


class _Query(BaseModel):
    id: str
    record: Uuid
    key: tuple[str, str, int] | None
    state: QueryState
    messages: list[queries.Message]
    unsent: list[str]
    row_id: str | None = None


def offers(casebook: Casebook) -> Iterator[Offer]:
    reviewed = select(col(Record.id), col(Record.state), Delivery).where(
        Record.revision == Delivery.revision,
        Record.head == Record.signed_head,
        ~col(Record.void),
        col(Record.state).in_(_REVIEWED) | (func.json_type(Delivery.review) == "array"),
    )
    remarks = defaultdict(list)
    with casebook.read() as db:
        states = db.exec(reviewed).all()
        asked = db.exec(select(col(Query.id), col(Query.state))).all()
        for query, remark in db.exec(select(col(Remark.query), col(Remark.id)).order_by(col(Remark.id))):
            remarks[query].append(remark)
    for record, state, row in states:
        # Release 0.1 did not note when it heard of a state.
        heard, by = row.review or (row.delivered or row.queued, "")
        review = _Review(
            record=record, revision=row.revision, state=state, heard=datetime.fromisoformat(heard), by=by
        )
        yield Offer(REVIEW, mark_of(REVIEW, row.revision, state), review.model_dump_json)
    for query, standing in asked:
        yield Offer(QUERY, mark_of(QUERY, query, standing, remarks[query]), partial(_query, casebook, query))


def _query(casebook: Casebook, query_id: str) -> str:
    with casebook.read() as db:
        query = db.get_one(Query, query_id)
        rows = db.exec(select(Remark).where(Remark.query == query_id).order_by(col(Remark.number))).all()
        return _Query(
            id=query.id,
            record=query.record,
            key=(query.form, query.variable, query.row) if query.variable else None,
            row_id=query.row_id,
            state=query.state,
            messages=[
                queries.Message(
                    row.id, row.name, datetime.fromisoformat(row.at), text_of(db, row.text), row.from_site
                )
                for row in rows
            ],
            unsent=[row.id for row in rows if not row.sent],
        ).model_dump_json()


def take_review(casebook: Casebook, text: str) -> None:
    """The state that was heard last counts."""
    review = _Review.model_validate_json(text)
    with casebook.change() as transaction:
        row = transaction.db.exec(select(Delivery).where(Delivery.revision == review.revision)).first()
        known = moment_of(row.review[0]) if row and row.review else None
        if not known or known < review.heard:
            heard = stamp(review.heard)
            receiving.receive_state(casebook, review.record, review.revision, review.state, review.by, heard)


def take_query(casebook: Casebook, text: str) -> None:
    """Adds the messages that are new here. A reply that has not been sent is sent from here too."""
    theirs = _Query.model_validate_json(text)
    with casebook.change() as transaction:
        db = transaction.db
        if not db.get(Record, theirs.record):
            return
        ours = dict(
            db.exec(select(col(Remark.id), col(Remark.from_site)).where(Remark.query == theirs.id)).all()
        )
        new = [message for message in theirs.messages if message.id not in ours]
        query = db.get(Query, theirs.id)
        state = _merged_state(query.state, ours, theirs) if query else theirs.state
        if query and not new and state == query.state:
            return
        queries.receive(
            casebook,
            theirs.id,
            theirs.record,
            Key(*theirs.key) if theirs.key else None,
            state,
            new,
            theirs.row_id,
        )
        db.get_one(Query, theirs.id).state = state
        unsent = [message.id for message in new if message.id in theirs.unsent]
        for remark in db.exec(select(Remark).where(col(Remark.id).in_(unsent))):
            remark.sent = False


def _merged_state(state: QueryState, ours: dict[str, bool], theirs: _Query) -> QueryState:
    """Only a computer that has seen all the questions can know that they are answered or closed."""
    own = {message for message, from_site in ours.items() if not from_site}
    other = {message.id for message in theirs.messages if not message.from_site}
    informed = [each for each, seen in ((state, own), (theirs.state, other)) if seen == own | other]
    return next(
        (each for each in (QueryState.CLOSED, QueryState.ANSWERED) if each in informed), QueryState.OPEN
    )
