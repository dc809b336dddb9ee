"""Monitors' questions on a field, and the sites' replies."""

import uuid
from collections.abc import Sequence
from functools import partial

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Key
from forms.errors import Refused
from forms.values import clean_text
from store.clock import stamp
from store.identifiers import RecordId
from store.states import QueryState, RecordState
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Query, Record, Remark
from sync.hub.errors import NotFound
from sync.hub.records import shared_logs, transfers
from sync.hub.review.monitor_actions import reviewing, set_state
from sync.protocol.messages import Reply


def remarks(db: Database, query_id: str) -> Sequence[Remark]:
    return db.exec(select(Remark).where(Remark.query == query_id).order_by(col(Remark.number))).all()


def ask(hub: Hub, record_id: RecordId, key: Key | None, text: str, monitor: str, shown: str = "") -> str:
    """Raises a query on a field or, without a key, on the whole record.

    This puts the record under review, even a completed one. `shown` is the revision on the monitor's page.
    """
    text = _required(text)
    with reviewing(hub, record_id, monitor) as (transaction, record):
        if key:
            field = (study := hub.known_study(record.spec, transaction.db)) and study.field(key)
            if not field or key.row not in (range(1, 2**31) if field.repeat else [0]):
                raise Refused("The record has no such field.")
        query = Query(
            id=str(uuid.uuid4()), record=record.id, raised=transaction.at, **(key or Key("", ""))._asdict()
        )
        if key:
            studies = partial(hub.known_study, db=transaction.db)
            query.row_id = shared_logs.row_id(studies, transaction.db, record, key, shown)
        transaction.db.add(query)
        transaction.log("query raised", record.id, str(key or ""))
        _remark(transaction, record, query, text)
        if record.state != RecordState.VOID:
            set_state(transaction, record, RecordState.REVIEWING)
    return query.id


def ask_again(hub: Hub, record_id: RecordId, query_id: str, text: str, monitor: str) -> None:
    text = _required(text)
    with reviewing(hub, record_id, monitor) as (transaction, record):
        query = _unclosed(transaction, record, query_id)
        query.state = QueryState.OPEN
        transaction.log("query sent back", record.id, query.id)
        _remark(transaction, record, query, text)


def close(hub: Hub, record_id: RecordId, query_id: str, monitor: str, text: str = "") -> None:
    with reviewing(hub, record_id, monitor) as (transaction, record):
        query = _unclosed(transaction, record, query_id)
        query.state = QueryState.CLOSED
        transaction.log("query closed", record.id, query.id)
        _remark(transaction, record, query, clean_text(text))


def take_reply(transaction: HubTransaction, reply: Reply) -> None:
    """Stores a site's reply. A reply to a closed query is kept, and the query stays closed."""
    db = transaction.db
    query = db.get(Query, reply.query)
    record = db.get_one(Record, query.record) if query else None
    if not query or not record or not transfers.has_signed(db, transaction.site, record.id):
        transaction.log("reply to an unknown query", reply.query)
    elif not db.get(Remark, (query.id, reply.id)):
        facts = reply.model_dump(exclude={"at"})
        db.add(Remark(**facts, at=stamp(reply.at), number=len(remarks(db, query.id)), from_site=True))
        query.state = QueryState.CLOSED if query.state == QueryState.CLOSED else QueryState.ANSWERED
        transaction.log("query answered", record.id, query.id)
        transaction.announce(record.study, "query", query.id)


def _required(text: str) -> str:
    if not (text := clean_text(text)):
        raise Refused("The question is empty.")
    return text


def _unclosed(transaction: HubTransaction, record: Record, query_id: str) -> Query:
    query = transaction.db.get(Query, query_id)
    if not query or query.record != record.id:
        raise NotFound("There is no such query.")
    if query.state == QueryState.CLOSED:
        raise Refused("The query is closed already.")
    return query


def _remark(transaction: HubTransaction, record: Record, query: Query, text: str) -> None:
    if text:
        number = len(remarks(transaction.db, query.id))
        transaction.db.add(
            Remark(
                query=query.id,
                id=str(uuid.uuid4()),
                number=number,
                name=transaction.actor,
                at=transaction.at,
                text=text,
                from_site=False,
            )
        )
    transaction.announce(record.study, "query", query.id)
