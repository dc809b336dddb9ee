"""Monitors' questions on a field, and the sites' replies."""

import uuid
from collections.abc import Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Key
from forms.errors import Refused
from forms.values import clean_text
from store.clock import stamp
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Query, Record, Remark
from sync.hub.errors import NotFound
from sync.hub.review.monitor_actions import reviewing, set_state
from sync.protocol.messages import Reply


def remarks(db: Database, query_id: str) -> Sequence[Remark]:
    return db.exec(select(Remark).where(Remark.query == query_id).order_by(col(Remark.number))).all()


def ask(hub: Hub, record_id: str, key: Key | None, text: str, monitor: str) -> str:
    """Raises a query on a field or, without a key, on the whole record.

    This puts the record under review, even a completed one.
    """
    text = _required(text)
    with reviewing(hub, record_id, monitor) as (writing, record):
        if key:
            field = (study := hub.known_study(record.spec, writing.db)) and study.field(key)
            if not field or key.row not in (range(1, 2**31) if field.repeat else [0]):
                raise Refused("The record has no such field.")
        query = Query(
            id=str(uuid.uuid4()), record=record.id, raised=writing.at, **(key or Key("", ""))._asdict()
        )
        writing.db.add(query)
        writing.log("query raised", record.id, str(key or ""))
        _remark(writing, record, query, text)
        if record.state != "void":
            set_state(writing, record, "reviewing")
    return query.id


def ask_again(hub: Hub, record_id: str, query_id: str, text: str, monitor: str) -> None:
    text = _required(text)
    with reviewing(hub, record_id, monitor) as (writing, record):
        query = _unclosed(writing, record, query_id)
        query.state = "open"
        writing.log("query sent back", record.id, query.id)
        _remark(writing, record, query, text)


def close(hub: Hub, record_id: str, query_id: str, monitor: str, text: str = "") -> None:
    with reviewing(hub, record_id, monitor) as (writing, record):
        query = _unclosed(writing, record, query_id)
        query.state = "closed"
        writing.log("query closed", record.id, query.id)
        _remark(writing, record, query, clean_text(text))


def take_reply(writing: HubTransaction, reply: Reply) -> None:
    """Stores a site's reply. A reply to a closed query is kept, and the query stays closed."""
    db = writing.db
    query = db.get(Query, reply.query)
    record = db.get_one(Record, query.record) if query else None
    if not query or not record or record.site != writing.site:
        writing.log("reply to an unknown query", reply.query)
    elif not db.get(Remark, (query.id, reply.id)):
        facts = reply.model_dump(exclude={"at"})
        db.add(Remark(**facts, at=stamp(reply.at), number=len(remarks(db, query.id)), from_site=True))
        query.state = "closed" if query.state == "closed" else "answered"
        writing.log("query answered", record.id, query.id)
        writing.announce(record.study, "query", query.id)


def _required(text: str) -> str:
    if not (text := clean_text(text)):
        raise Refused("The question is empty.")
    return text


def _unclosed(writing: HubTransaction, record: Record, query_id: str) -> Query:
    query = writing.db.get(Query, query_id)
    if not query or query.record != record.id:
        raise NotFound("There is no such query.")
    if query.state == "closed":
        raise Refused("The query is closed already.")
    return query


def _remark(writing: HubTransaction, record: Record, query: Query, text: str) -> None:
    if text:
        number = len(remarks(writing.db, query.id))
        writing.db.add(
            Remark(
                query=query.id,
                id=str(uuid.uuid4()),
                number=number,
                name=writing.actor,
                at=writing.at,
                text=text,
                from_site=False,
            )
        )
    writing.announce(record.study, "query", query.id)
