"""Finds stored answers that differ from their audit trail, before signing and in a record that arrives."""

from sqlalchemy import delete
from sqlmodel import Session as Database
from sqlmodel import col

from forms.errors import Refused
from forms.i18n import _
from store.accidents import notices
from store.accidents.notices import Accident
from store.casebook import Casebook, Session
from store.db import database, revisions
from store.db.models import Record, Value
from store.db.transaction import Transaction
from store.identifiers import RecordId
from store.records.content import Content, cached_content, record_row, stored_items
from store.records.editing import editing
from store.records.editor import write_items
from store.roles import Right
from store.signed.chain import Place, StoredCell, chain_start, link, replay
from store.signed.envelope import Envelope


def put_right(session: Session, record_id: RecordId) -> None:
    """Puts altered values back as the trail has them. It then refuses, so that the signer looks again."""
    with session.read(Right.SIGN) as db:
        record = record_row(db, record_id)
        if (
            _by_trail(db, record)
            == stored_items(db, record_id)
            == cached_content(session.casebook, db, record).items
        ):
            return
    with session.change(Right.SIGN) as transaction:
        db, record = transaction.db, record_row(transaction.db, record_id)
        true, stored = _by_trail(db, record), stored_items(db, record_id)
        altered = sorted(
            place for place in true.keys() | stored.keys() if true.get(place) != stored.get(place)
        )
        names = ", ".join(dict.fromkeys(str(place.key).lstrip(".") for place in altered[:10]))
        transaction.log("altered values put back", "record", record_id, new=names)
        db.connection().execute(delete(Value).where(col(Value.record) == record_id))
        write_items(transaction, record_id, true)
        record.version += 1
        with editing(session, record_id, Right.SIGN) as editor:
            editor.reshape()
    text = _(
        "Something outside Visitbook changed stored values of this record: {names}. They are now as they "
        "were entered. Review the record, sign again, and tell your administrator."
    )
    raise Refused(text.format(names=names))


def require_as_entered(transaction: Transaction, record: Record, content: Content) -> None:
    transaction.flush()
    if content.items != _by_trail(transaction.db, record):
        raise Refused(_("The stored values differ from the audit trail. Open the record, and sign it there."))


def _by_trail(db: Database, record: Record) -> dict[Place, StoredCell]:
    links, head = revisions.links_of(db, record.id), chain_start(record.id)
    entries = (revisions.entries_between(links, record.id, record.head) or {}).values()
    for entry in entries:
        head = link(head, entry)
    if head != record.head:
        raise database.damaged()
    return replay(entries)


def check_arrival(casebook: Casebook, transaction: Transaction, envelope: Envelope) -> None:
    """The record is kept in any case. This computer shows the answers that its trail gives."""
    payload = envelope.payload
    links = revisions.links_of(transaction.db, payload.record)
    whole = revisions.entries_between(links, payload.record, payload.trail.head)
    if envelope.trail_faults(list(whole.values()) if whole else None, casebook.study(payload.spec)):
        transaction.log("answers differ from their trail", "record", payload.record, new=envelope.hash)
        notices.add(casebook, Accident.ALTERED_RECORD)
