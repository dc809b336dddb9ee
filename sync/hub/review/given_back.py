"""Takes back from a site the queries, replies and review states that the hub has lost.

The hub cannot check them, so each monitor's name is marked. What a monitor has done since the hub was set up
or restored is never overruled.
"""

from collections.abc import Sequence

from sqlalchemy import func
from sqlmodel import col, select

from forms.answers import Key
from forms.values import clean_text, one_line
from store.clock import stamp
from store.identifiers import RecordId
from store.states import QueryState, RecordState
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Audit, Query, Record, Remark
from sync.hub.review import queries
from sync.hub.times import utc
from sync.protocol import messages

RESTORED = "restored from a backup"
MARK = " (given back by the site)"
_QUERY_ACTIONS = ("query raised", "query sent back")
_MOVES = (f"moved to {RecordState.REVIEWING}", f"moved to {RecordState.COMPLETED}")
_PROGRESS = (RecordState.SIGNED, RecordState.REVIEWING, RecordState.COMPLETED)


def take(
    transaction: HubTransaction,
    study: str,
    asked: Sequence[messages.Query],
    reviews: Sequence[messages.Review],
) -> None:
    for query in asked:
        if record := _record(transaction, study, query.record):
            _take_query(transaction, record, query)
    for review in reviews:
        record = _record(transaction, study, review.record)
        if record and record.revision == review.revision and _may_advance(transaction, record, review.state):
            _move(transaction, record, review.state, review.by)


def _record(transaction: HubTransaction, study: str, record_id: RecordId) -> Record | None:
    record = transaction.db.get(Record, record_id)
    return record if record and (record.site, record.study) == (transaction.site, study) else None


def _take_query(transaction: HubTransaction, record: Record, given: messages.Query) -> None:
    db = transaction.db
    query = db.get(Query, given.id)
    if (query and query.record != record.id) or not given.remarks:
        return
    is_new, before = query is None, query.state if query else None
    if query is None:
        place = Key(*given.key or ("", ""))._asdict()
        db.add(query := Query(id=given.id, record=record.id, raised=utc(given.remarks[0].at), **place))
        query.row_id = given.row_id
    held = {row.id: row for row in queries.remarks(db, query.id)}
    lost = {each.id: _remark(query, each) for each in given.remarks if each.id not in held}
    # The site has the remarks in their true order. Those that only the hub has were made since.
    rows = [(held | lost)[name] for name in dict.fromkeys([*(each.id for each in given.remarks), *held])]
    if lost:
        for number, row in enumerate(rows):
            row.number = number
            db.add(row)
    if given.state == QueryState.CLOSED and (is_new or not _acted_since(transaction, record, _QUERY_ACTIONS)):
        query.state = QueryState.CLOSED
    elif lost and query.state != QueryState.CLOSED:
        query.state = QueryState.ANSWERED if rows[-1].from_site else QueryState.OPEN
    if lost or query.state != before:
        transaction.log("query given back by the site", record.id, f"{query.id} {query.state}")
        transaction.announce(record.study, "query", query.id)
    if is_new and query.state != QueryState.CLOSED and record.state == RecordState.COMPLETED:
        _move(transaction, record, RecordState.REVIEWING, given.remarks[0].name)


def _remark(query: Query, given: messages.Remark) -> Remark:
    return Remark(
        query=query.id,
        id=given.id,
        number=0,
        name=one_line(given.name) if given.from_site else _marked(given.name),
        at=stamp(given.at),
        text=clean_text(given.text),
        from_site=given.from_site,
    )


def _may_advance(transaction: HubTransaction, record: Record, state: RecordState) -> bool:
    if record.state not in _PROGRESS or state not in _PROGRESS[_PROGRESS.index(record.state) + 1 :]:
        return False
    unclosed = select(Query).where(Query.record == record.id, Query.state != QueryState.CLOSED)
    if state == RecordState.COMPLETED and (record.conflict or transaction.db.exec(unclosed).first()):
        return False
    return not _acted_since(transaction, record, _MOVES)


def _move(transaction: HubTransaction, record: Record, state: RecordState, by: str) -> None:
    record.state, record.reviewer = state, _marked(by)
    transaction.log("review state given back by the site", record.id, f"{record.revision} {state}")
    transaction.announce(record.study, "review", record.id)


def _acted_since(transaction: HubTransaction, record: Record, actions: Sequence[str]) -> bool:
    """Whether a monitor has done one of these things to the record since the hub was last restored."""
    last = select(func.max(Audit.number)).where(Audit.site == transaction.site)
    acted = transaction.db.scalar(last.where(Audit.subject == record.id, col(Audit.action).in_(actions)))
    restored = transaction.db.scalar(last.where(Audit.subject == "", Audit.action == RESTORED))
    return (acted or 0) > (restored or 0)


def _marked(name: str) -> str:
    return (one_line(name.removesuffix(MARK)[:150]) + MARK).strip()
