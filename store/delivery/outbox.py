"""Tracks the delivery of signed revisions to the EDC. Delivered ones are kept with their receipts."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

from sqlalchemy import func, update
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook, Session
from store.clock import moment_of
from store.db import revisions
from store.db.models import Alert, Delivery, Record
from store.db.transaction import Transaction
from store.delivery import findings
from store.identifiers import EditionHash, RecordId, RevisionHash
from store.roles import Right
from store.signed.envelope import Envelope
from store.states import DeliveryState

DELIVERED = DeliveryState.DELIVERED
UNDELIVERED = (DeliveryState.CONFLICT, DeliveryState.REFUSED, DeliveryState.WAITING)
"""Ordered from most to least serious. The first two need a person to act."""
ORDINARY, URGENT, NOTICE = 0, 1, 2
_OURS = ~col(Delivery.of_other_site)


@dataclass(frozen=True)
class OutboxItem:
    revision: RevisionHash
    edition: EditionHash
    record: RecordId
    kind: str
    participant: str
    visit_type: str
    date: date
    state: DeliveryState
    priority: int
    queued: datetime
    attempts: int
    message: str
    """Why the revision has not been delivered, worded for the user."""
    details: dict[str, Any] | None
    delivered: datetime | None
    receipt: dict[str, Any] | None
    of_other_site: bool = False


class Backlog(NamedTuple):
    records: int
    stuck: int
    """How many of the records need a person to act."""
    urgent: int
    oldest: datetime | None


class Delivered(NamedTuple):
    revision: RevisionHash
    edition: EditionHash
    receipt: dict[str, Any]


class Undelivered(NamedTuple):
    revision: RevisionHash
    state: DeliveryState
    message: str
    details: dict[str, Any] | None = None


def add(transaction: Transaction, envelope: Envelope, receipt: dict[str, Any] | None = None) -> None:
    """Queues a revision. Pass `receipt` for one that came from the EDC, to store it as delivered."""
    payload, db = envelope.payload, transaction.db
    priority = NOTICE if payload.is_safety_notice else URGENT if payload.urgent else ORDINARY
    row = Delivery(
        revision=envelope.hash,
        record=payload.record,
        edition=envelope.edition,
        state=DeliveryState.WAITING,
        priority=priority,
        queued=transaction.at,
    )
    if payload.site != transaction.device.site:
        row.of_other_site, receipt = True, receipt or {}
    if receipt is not None:
        row.state, row.receipt, row.delivered = DELIVERED, receipt, transaction.at
    db.add(row)
    # A record's revisions are sent in order, so earlier revisions get the same priority.
    for other in db.exec(
        select(Delivery).where(Delivery.record == payload.record, Delivery.priority < priority)
    ):
        other.priority = priority
    update_delivery_state(db, payload.record)


def refresh(transaction: Transaction, revision: RevisionHash) -> None:
    """Queues a revision again if it has gained a signature or a redaction."""
    row, edition = _row(transaction.db, revision), revisions.envelope_of(transaction.db, revision).edition
    if row.edition != edition:
        row.edition = edition
        if row.state == DELIVERED and not row.of_other_site:
            row.state, row.queued, row.attempts = DeliveryState.WAITING, transaction.at, 0
        update_delivery_state(transaction.db, row.record)


def require_ours(db: Database, revisions: Collection[RevisionHash]) -> None:
    """Refuses an addition that would never reach the EDC, as this site delivers none of the revisions."""
    if revisions and all(_row(db, each).of_other_site for each in revisions):
        raise Refused(_("Another site signed this, so only that site can add to it."))


def undelivered(casebook: Casebook, limit: int | None = None) -> list[OutboxItem]:
    """Returns items in sending order: safety notices, urgent visits, then the rest, each oldest first."""
    order = (col(Delivery.priority).desc(), col(Delivery.id))
    return _items(casebook, col(Delivery.state).in_(UNDELIVERED), order, limit)


def recently_delivered(casebook: Casebook, limit: int = 50) -> list[OutboxItem]:
    return _items(casebook, (col(Delivery.state) == DELIVERED) & _OURS, (col(Delivery.id).desc(),), limit)


def of_record(casebook: Casebook, record_id: RecordId) -> list[OutboxItem]:
    """Returns one item for each of the record's revisions, oldest first."""
    return _items(casebook, col(Delivery.record) == record_id, (col(Delivery.id),), None)


def everything(casebook: Casebook) -> list[OutboxItem]:
    """Returns all outbox items, delivered or not, oldest first."""
    return _items(casebook, col(Delivery.id).is_not(None), (col(Delivery.id),), None)


def delivered_editions(casebook: Casebook) -> Iterator[tuple[RecordId, RevisionHash, EditionHash]]:
    """Yields (record, revision, edition) for everything that the EDC should hold."""
    columns, after = (
        (col(Delivery.id), col(Delivery.record), col(Delivery.revision), col(Delivery.edition)),
        0,
    )
    query = select(*columns).where(Delivery.state == DELIVERED, _OURS).order_by(columns[0]).limit(2000)
    while True:
        with casebook.read() as db:
            rows = db.exec(query.where(columns[0] > after)).all()
        if not rows:
            return
        yield from (row[1:] for row in rows)
        after = rows[-1][0] or 0


def backlog(casebook: Casebook) -> Backlog:
    def count(*conditions: Any) -> Any:
        return func.count(col(Delivery.record).distinct()).filter(*conditions)

    stuck, urgent = count(Delivery.state != DeliveryState.WAITING), count(Delivery.priority > ORDINARY)
    query = select(count(), stuck, urgent, func.min(Delivery.queued)).where(
        col(Delivery.state).in_(UNDELIVERED)
    )
    with casebook.read() as db:
        *counts, oldest = db.exec(query).one()
    return Backlog(counts[0], counts[1], counts[2], moment_of(oldest))


def revisions_waiting(casebook: Casebook) -> int:
    with casebook.read() as db:
        return db.exec(select(func.count()).where(Delivery.state == DeliveryState.WAITING)).one()


def envelope(casebook: Casebook, revision: RevisionHash) -> Envelope:
    with casebook.read() as db:
        return revisions.envelope_of(db, revision)


def receipt_of(db: Database, revision: RevisionHash) -> dict[str, Any] | None:
    row = _row(db, revision)
    return row.receipt if row.state == DELIVERED else None


def mark_delivered(
    casebook: Casebook, revision: RevisionHash, edition: EditionHash, receipt: dict[str, Any]
) -> None:
    """Call only after checking the receipt or read-back. A receipt for an older edition is ignored."""
    with casebook.change() as transaction:
        db, row = transaction.db, _row(transaction.db, revision)
        if row.state == DELIVERED or row.edition != edition:
            return
        row.state, row.receipt, row.delivered = DELIVERED, receipt, transaction.at
        row.message, row.details, row.missed = "", None, False
        transaction.log("delivered", "record", row.record, new=revision)
        update_delivery_state(db, row.record)
        if row.priority or db.exec(select(Alert.id).where(Alert.record == row.record)).first():
            findings.note_delivery(
                casebook, transaction, revisions.envelope_of(db, revision).payload, receipt
            )


def take_carried_receipt(
    casebook: Casebook, revision: RevisionHash, edition: EditionHash, receipt: dict[str, Any]
) -> bool:
    """Takes a receipt that a paired computer brought, and returns whether the revision now counts by it."""
    with casebook.change() as transaction:
        row = transaction.db.exec(select(Delivery).where(Delivery.revision == revision)).first()
        if not row or row.missed or row.state == DELIVERED:
            return False
        mark_delivered(casebook, revision, edition, receipt)
        return row.edition == edition


def mark_undelivered(
    casebook: Casebook,
    revision: RevisionHash,
    state: DeliveryState,
    message: str,
    details: dict[str, Any] | None = None,
) -> None:
    """Records a failed attempt."""
    with casebook.change() as transaction:
        row = _row(transaction.db, revision)
        if row.state == DELIVERED:
            return
        if state != DeliveryState.WAITING and state != row.state:
            transaction.log(f"delivery: {state}", "record", row.record, new=revision)
        row.state, row.message, row.attempts = state, message[:2000], row.attempts + 1
        row.details = row.details if details is None else details
        update_delivery_state(transaction.db, row.record)


def save_attempts(casebook: Casebook, attempts: Iterable[Delivered | Undelivered]) -> None:
    """Records the results of several attempts in one commit."""
    with casebook.change():
        for attempt in attempts:
            if isinstance(attempt, Delivered):
                mark_delivered(casebook, *attempt)
            else:
                mark_undelivered(casebook, *attempt)


def settle_conflict(session: Session, revision: RevisionHash, decision: dict[str, Any], reason: str) -> None:
    """Settles a conflict with the EDC and queues the revision again.

    The connector reads the decision from `details["decision"]`.
    """
    with session.change(Right.CORRECT) as transaction:
        row = _row(transaction.db, revision)
        if row.state != DeliveryState.CONFLICT:
            raise Refused(_("This delivery is not in conflict."))
        why = transaction.reason(reason, row.record)
        transaction.log("conflict with the EDC settled", "record", row.record, new=revision, reason=why)
        row.state, row.message, row.details = (
            DeliveryState.WAITING,
            "",
            {**(row.details or {}), "decision": decision},
        )
        update_delivery_state(transaction.db, row.record)


def forget_conflicts(db: Database, record_id: RecordId) -> None:
    """Clears stored conflict details, which may quote redacted text. The next attempt fetches new ones."""
    for row in db.exec(select(Delivery).where(Delivery.record == record_id)).all():
        if row.details:
            row.details, row.message = None, ""
            row.state = DeliveryState.WAITING if row.state == DeliveryState.CONFLICT else row.state
            update_delivery_state(db, record_id)


def send_again(
    casebook: Casebook, why: str, only: Collection[RevisionHash] | None = None, *, missed: bool = True
) -> None:
    """Queues the revisions in `only`, or all of them, after the EDC lost them or was replaced.

    With `missed`, only a receipt from the EDC itself counts for them, and none that a colleague brings.
    """
    again = {"state": DeliveryState.WAITING, "attempts": 0, "message": "", "details": None, "missed": missed}
    with casebook.change() as transaction:
        db = transaction.db
        if only is None:
            db.exec(update(Delivery).where(_OURS).values(**again, queued=transaction.at))
            queued = col(Record.id).in_(select(Delivery.record).where(_OURS))
            db.exec(update(Record).where(queued).values(delivery=DeliveryState.WAITING))
        for revision in only or ():
            if not (row := _row(db, revision)).of_other_site:
                row.sqlmodel_update(again | {"queued": transaction.at})
            update_delivery_state(db, row.record)
        transaction.log("queued again", "device", new="all" if only is None else str(len(only)), reason=why)


def update_delivery_state(db: Database, record_id: RecordId) -> None:
    states = set(db.exec(select(Delivery.state).where(Delivery.record == record_id)))
    if record := db.get(Record, record_id):
        record.delivery = next((state for state in UNDELIVERED if state in states), DELIVERED)


def _row(db: Database, revision: RevisionHash) -> Delivery:
    if not (row := db.exec(select(Delivery).where(Delivery.revision == revision)).first()):
        raise Refused(_("There is no such signed record in the casebook."))
    return row


def _items(casebook: Casebook, condition: Any, order: tuple[Any, ...], limit: int | None) -> list[OutboxItem]:
    record = (col(Record.kind), col(Record.participant), col(Record.type), col(Record.date))
    query = select(Delivery).add_columns(*record).where(col(Delivery.record) == Record.id, condition)
    with casebook.read() as db:
        return [
            OutboxItem(
                row.revision,
                row.edition,
                row.record,
                kind,
                participant,
                visit_type,
                day,
                row.state,
                row.priority,
                datetime.fromisoformat(row.queued),
                row.attempts,
                row.message,
                row.details,
                moment_of(row.delivered),
                row.receipt,
                row.of_other_site,
            )
            for row, kind, participant, visit_type, day in db.execute(query.order_by(*order).limit(limit))
        ]
