"""Signed records and their receipts, between paired computers."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pydantic import BaseModel
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from store.carrying.items import RECEIPT, REVISION, Offer, mark_of
from store.casebook import Casebook
from store.db import erased, revisions
from store.db.models import Delivery
from store.delivery import edc, outbox, receiving
from store.erasing import removal
from store.signed.envelope import Envelope
from store.signed.erasure import Marked
from store.signed.payload import EditionField, RevisionField


class CarriedReceipt(BaseModel):
    edc: str
    """The identity of the EDC that gave it."""
    revision: RevisionField
    edition: EditionField
    receipt: dict[str, Any]


def offers(casebook: Casebook) -> Iterator[Offer]:
    """Offers each revision after its parents, and then the receipts."""
    columns = (col(Delivery.revision), col(Delivery.edition), col(Delivery.state))
    with casebook.read() as db:
        rows = db.exec(select(*columns).order_by(col(Delivery.id))).all()
    for revision, edition, _state in rows:
        yield Offer(REVISION, mark_of(REVISION, edition), partial(_envelope, casebook, revision))
    if identity := edc.identity(casebook):
        for revision, edition, state in rows:
            if state == outbox.DELIVERED:
                content = partial(_receipt, casebook, identity, revision, edition)
                yield Offer(RECEIPT, mark_of(RECEIPT, identity, edition), content)


def _envelope(casebook: Casebook, revision: RevisionField) -> str:
    return outbox.envelope(casebook, revision).to_bytes().decode()


def _receipt(casebook: Casebook, identity: str, revision: RevisionField, edition: EditionField) -> str:
    with casebook.read() as db:
        receipt = outbox.receipt_of(db, revision) or {}
    return CarriedReceipt(edc=identity, revision=revision, edition=edition, receipt=receipt).model_dump_json()


def take_revision(casebook: Casebook, text: str) -> None:
    """Stores a colleague's revision, and queues it. An EDC must get a record's revisions in order."""
    envelope = Envelope.from_bytes(text.encode())
    payload = envelope.payload
    with casebook.change() as transaction:
        if removal.was_erased(transaction.db, envelope):
            return
        # Another site's revisions are never delivered from here, and come with the latest first.
        previous = payload.previous if payload.site == casebook.site else None
        # What was erased here returns from its latest revision, which says that it is somebody else's.
        returns = erased.cause(transaction.db, Marked.RECORD, payload.record)
        if previous and not returns and previous not in revisions.parents_of(transaction.db, payload.record):
            raise Refused(_("An amendment came without the revision before it. Exchange once more."))
        receiving.receive(casebook, envelope, None)


def take_receipt(casebook: Casebook, carried: CarriedReceipt) -> bool:
    """Returns whether the revision counts as delivered by it. Another EDC's receipt says nothing here."""
    return (
        bool(carried.receipt)
        and carried.edc == edc.identity(casebook)
        and outbox.take_carried_receipt(casebook, carried.revision, carried.edition, carried.receipt)
    )
