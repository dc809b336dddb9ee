"""Monitors' questions on a field, and the site's replies."""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Key
from forms.errors import Refused
from forms.i18n import _
from forms.values import clean_text
from store.casebook import Casebook, Session
from store.clock import stamp
from store.db import erased
from store.db.models import Query, Record, Remark, Text
from store.db.transaction import Transaction
from store.identifiers import RecordId
from store.records.shared_logs import queried_rows
from store.records.views import RecordSummary, summary_of
from store.roles import Right
from store.signed.cells import REDACTED
from store.signed.erasure import Marked
from store.states import QueryState, RecordState


class Message(NamedTuple):
    id: str
    name: str
    at: datetime
    text: str
    from_site: bool


@dataclass(frozen=True)
class QueryView:
    id: str
    record: RecordSummary
    key: Key | None
    """None for a question on the whole record."""
    state: QueryState
    messages: list[Message]


class StoredQuery(NamedTuple):
    """A query at the place where the monitor raised it, even if a shared log shows it elsewhere."""

    id: str
    key: Key | None
    state: QueryState
    messages: list[Message]
    row_id: str | None


class ReviewState(NamedTuple):
    """What the casebook knows of a record's review at the EDC."""

    state: RecordState
    queries: dict[str, QueryState]
    """The state of each query, by its id."""
    messages: set[str]


def waiting(session: Session, limit: int = 200) -> list[QueryView]:
    """Returns the queries that the site has not answered yet."""
    with session.read() as db:
        found = db.exec(select(Query).where(Query.state == QueryState.OPEN).limit(limit)).all()
        return _views(session.casebook, db, found)


def of_record(session: Session, record_id: RecordId) -> list[QueryView]:
    with session.read() as db:
        asked = select(Query).where(col(Query.record).in_(queried_rows.shown_together(db, record_id)))
        return _views(session.casebook, db, db.exec(asked).all(), record_id)


def to_give_back(casebook: Casebook, record_id: RecordId) -> list[StoredQuery]:
    """Returns a record's queries, for a hub that may have lost them."""
    with casebook.read() as db:
        return [
            StoredQuery(
                query.id,
                Key(query.form, query.variable, query.row) if query.variable else None,
                query.state,
                [_message(db, remark) for remark in _remarks(db, query.id)],
                query.row_id,
            )
            for query in db.exec(select(Query).where(Query.record == record_id)).all()
        ]


def reply(session: Session, query_id: str, text: str) -> None:
    """Works offline, and leaves the record signed. To change the answer as well, amend the record."""
    if not (text := clean_text(text)):
        raise Refused(_("The reply is empty."))
    with session.change(Right.ENTER) as transaction:
        query = transaction.db.get(Query, query_id)
        if not query or query.state == QueryState.CLOSED:
            raise Refused(_("The query is closed."))
        message = Message(str(uuid.uuid4()), session.person.name, transaction.now, text, True)
        _add(transaction, query, message, sent=False)
        query.state = QueryState.ANSWERED


def receive(
    casebook: Casebook,
    query_id: str,
    record_id: RecordId,
    key: Key | None,
    state: QueryState,
    messages: Sequence[Message],
    row_id: str | None = None,
) -> None:
    """Stores a query's current state and messages from the EDC. Receiving it twice is harmless."""
    with casebook.change() as transaction:
        db = transaction.db
        if erased.cause(db, Marked.RECORD, record_id) and not db.get(Record, record_id):
            return
        place = (key or Key("", ""))._asdict()
        query = db.get(Query, query_id) or Query(
            id=query_id, record=record_id, **place, state=QueryState.OPEN
        )
        query.row_id = query.row_id or row_id or queried_rows.row_id(casebook, db, query)
        db.add(query)
        known = {remark.id: remark for remark in _remarks(db, query_id)}
        for message in messages:
            if message.id in known:
                known[message.id].sent = True
            else:
                _add(transaction, query, message, sent=True)
        if state == QueryState.CLOSED and query.state != state:
            transaction.log("query closed", "record", record_id, new=query_id)
        # The EDC still shows the query as open if the last reply has not been sent yet.
        replied = any(not remark.sent for remark in _remarks(db, query_id)[-1:])
        query.state = QueryState.ANSWERED if state == QueryState.OPEN and replied else state


def unsent(casebook: Casebook) -> list[tuple[RecordId, str, Message]]:
    """Returns (record id, query id, reply) for each unsent reply, oldest first."""
    query = (
        select(Remark, Query).where(Remark.query == Query.id, ~col(Remark.sent)).order_by(col(Remark.number))
    )
    with casebook.read() as db:
        return [(asked.record, asked.id, _message(db, remark)) for remark, asked in db.exec(query).all()]


def mark_sent(casebook: Casebook, message_ids: Iterable[str]) -> None:
    with casebook.change() as transaction:
        for remark in transaction.db.exec(select(Remark).where(col(Remark.id).in_(list(message_ids)))):
            remark.sent = True


def send_again(casebook: Casebook) -> None:
    """Marks all of the site's replies as unsent, because the EDC may have lost them."""
    with casebook.change() as transaction:
        for remark in transaction.db.exec(select(Remark).where(col(Remark.from_site))):
            remark.sent = False


def records_under_review(casebook: Casebook) -> list[RecordId]:
    """Returns the records that have a query that is not closed, then those that the EDC is reviewing."""
    with casebook.read() as db:
        asked = db.exec(select(col(Query.record)).where(Query.state != QueryState.CLOSED)).all()
        return [*asked, *db.exec(select(col(Record.id)).where(Record.state == RecordState.REVIEWING))]


def review_state(casebook: Casebook, record_id: RecordId) -> ReviewState:
    with casebook.read() as db:
        asked = dict(db.exec(select(col(Query.id), col(Query.state)).where(Query.record == record_id)).all())
        messages = set(db.exec(select(Remark.id).where(col(Remark.query).in_(asked))))
        return ReviewState(db.get_one(Record, record_id).state, asked, messages)


def _add(transaction: Transaction, query: Query, message: Message, *, sent: bool) -> None:
    digest = transaction.keep_text(message.text, query.record)
    facts: dict[str, Any] = message._asdict() | {"at": stamp(message.at), "text": digest}
    transaction.db.add(Remark(**facts, query=query.id, sent=sent))
    action = "query answered" if message.from_site else "query received"
    transaction.log(action, "record", query.record, new={"t": digest})


def _remarks(db: Database, query_id: str) -> Sequence[Remark]:
    return db.exec(select(Remark).where(Remark.query == query_id).order_by(col(Remark.number))).all()


def _message(db: Database, remark: Remark) -> Message:
    text = db.get_one(Text, remark.text).text
    at = datetime.fromisoformat(remark.at)
    return Message(remark.id, remark.name, at, REDACTED if text is None else text, remark.from_site)


def _views(
    casebook: Casebook, db: Database, queries: Sequence[Query], shown: RecordId | None = None
) -> list[QueryView]:
    return [
        QueryView(
            query.id,
            summary_of(record),
            queried_rows.key_in(casebook, db, record, query),
            query.state,
            [_message(db, remark) for remark in _remarks(db, query.id)],
        )
        for query in queries
        if (record := queried_rows.record_to_show(db, query, shown))
    ]
