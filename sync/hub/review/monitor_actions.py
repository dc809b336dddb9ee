"""What a monitor does to a record. None of it changes an answer."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlmodel import select

from forms.errors import Refused
from forms.values import one_line
from store.identifiers import RecordId
from store.signed.cells import REDACTED
from store.signed.envelope import Redaction
from store.states import QueryState, RecordState
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Finding, Query, Record, Remark
from sync.hub.errors import NotFound
from sync.hub.findings.seen import put_mark
from sync.hub.records import revisions, shared_logs
from sync.hub.records.reading import UNSEEN
from sync.hub.reports import removal


@contextmanager
def reviewing(hub: Hub, record_id: RecordId, monitor: str) -> Iterator[tuple[HubTransaction, Record]]:
    with hub.read() as db:
        site = db.exec(select(Record.site).where(Record.id == record_id)).first()
    if site is None:
        raise NotFound("There is no such record.")
    with hub.change(site, monitor) as transaction:
        yield transaction, transaction.db.get_one(Record, record_id)


def move(hub: Hub, record_id: RecordId, state: str, monitor: str, seen: str | None = None) -> None:
    """Changes a record's review state. `seen` is the revision that the monitor was shown."""
    with reviewing(hub, record_id, monitor) as (transaction, record):
        if state not in (RecordState.REVIEWING, RecordState.COMPLETED) or record.state == RecordState.VOID:
            raise Refused("The record cannot be moved to that state.")
        _require_current(record, seen)
        if state == RecordState.COMPLETED:
            if transaction.db.exec(
                select(Query).where(Query.record == record.id, Query.state != QueryState.CLOSED)
            ).first():
                raise Refused("A visit cannot be completed while a query is open. Close its queries first.")
            if record.conflict:
                raise Refused("A visit cannot be completed until the site has settled its conflict.")
        set_state(transaction, record, RecordState(state))


def _require_current(record: Record, seen: str | None) -> None:
    if seen not in (None, record.revision):
        raise Refused("The site has amended this record since it was shown. Please review it again.")


def set_state(transaction: HubTransaction, record: Record, state: RecordState) -> None:
    if record.state != state:
        record.state, record.reviewer = state, transaction.actor
        transaction.log(f"moved to {state}", record.id, record.revision)
        transaction.announce(record.study, "review", record.id)


def mark_revision_seen(hub: Hub, record_id: RecordId, monitor: str, shown: str) -> None:
    """Serves the form of release 0.1, which names a revision. Its page showed only the urgent findings."""
    with reviewing(hub, record_id, monitor) as (transaction, record):
        _require_current(record, shown)
        query = select(Finding).where(Finding.site == record.site, Finding.level == "urgent", UNSEEN)
        for row in transaction.db.exec(query).all():
            if shown in (*row.revisions, *row.notices):
                put_mark(transaction, row, monitor, transaction.at)


def redact(hub: Hub, record_id: RecordId, text_id: str, reason: str, monitor: str) -> None:
    """Redacts a signed text or a monitoring report's by its digest, or a remark by its ID.

    A signed text is also removed from the site's devices, but the others only from the hub.
    """
    if not (reason := one_line(reason)):
        raise Refused("Give the reason. It is kept for good, so it must not repeat the text.")
    with reviewing(hub, record_id, monitor) as (transaction, record):
        rows = revisions.of_record(transaction.db, record.id)
        remarks = select(Remark).where(
            Remark.id == text_id, Remark.query == Query.id, Query.record == record.id
        )
        if any(text_id in revisions.envelope_of(row).salted for row in rows):
            copies, digests = shared_logs.copies_of_text(transaction.db, record, text_id)
            made = [
                Redaction.make(each, monitor, transaction.at, reason, hub.key) for each in {text_id, *digests}
            ]
            revisions.redact(transaction, [*rows, *copies], made)
        elif remark := transaction.db.exec(remarks).first():
            remark.text = REDACTED
            transaction.announce(record.study, "query", remark.query)
        elif not removal.redact(hub, transaction, record.id, text_id):
            raise NotFound("The record has no such text.")
        transaction.log("text redacted", record.id, reason)
    hub.truncate_wal()
