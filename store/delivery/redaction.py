"""Removes free text that should never have been typed, such as a name. Chains and signatures still verify."""

from collections.abc import Collection

from sqlalchemy import literal_column
from sqlmodel import select

from forms.errors import Refused
from forms.i18n import _
from forms.values import one_line, required_text
from store.casebook import Casebook, Session
from store.db import revisions
from store.db.models import AutosavedText, Record, Text
from store.db.transaction import Transaction
from store.delivery import outbox
from store.errors import BadEnvelope
from store.identifiers import RecordId, RevisionHash
from store.records.shared_logs import reading
from store.roles import Right
from store.signed.envelope import Redaction


def texts_of(session: Session, record_id: RecordId) -> dict[str, str]:
    """Returns a record's free text by digest: current and earlier answers, reasons, notes and replies."""
    query = select(Text).where(Text.record == record_id).order_by(literal_column("rowid"))
    with session.read(Right.REDACT) as db:
        return {row.digest: row.text for row in db.exec(query) if row.text is not None}


def redact(session: Session, digests: Collection[str], reason: str) -> None:
    """Removes the texts with these digests. The EDC is told at the next sync.

    The reason is kept permanently, so it must not repeat the text.
    """
    reason = one_line(required_text(reason))
    with session.change(Right.REDACT) as transaction:
        for digest in [*digests, *reading.copies_of_texts(transaction.db, digests)]:
            if not (text := transaction.db.get(Text, digest)):
                raise Refused(_("There is no such text in the casebook."))
            outbox.require_ours(transaction.db, _revisions_with(transaction, text))
            name, device = session.person.name, session.casebook.device_key
            apply(transaction, Redaction.make(digest, name, transaction.at, reason, device))
    session.casebook.truncate_wal()


def _revisions_with(transaction: Transaction, text: Text) -> list[RevisionHash]:
    stored = revisions.parents_of(transaction.db, text.record)
    return [each for each in stored if text.digest in revisions.envelope_of(transaction.db, each).salted]


def receive(casebook: Casebook, redaction: Redaction) -> None:
    """Applies a redaction that was made at the EDC or on another device."""
    if not redaction.valid:
        raise BadEnvelope(_("A redaction does not match its signature."))
    with casebook.change() as transaction:
        apply(transaction, redaction)


def apply(transaction: Transaction, redaction: Redaction) -> None:
    db = transaction.db
    if not (row := db.get(Text, redaction.digest)) or row.redaction:
        return
    for draft in db.exec(select(AutosavedText).where(AutosavedText.record == row.record)).all():
        if row.text and row.text in draft.text:
            db.delete(draft)
    row.salt, row.text, row.redaction = None, None, redaction.model_dump()
    why = f"{redaction.name}: {redaction.reason}"
    transaction.log("text redacted", "record", row.record, old={"t": row.digest}, reason=why)
    if record := db.get(Record, row.record):
        record.version += 1
    for revision in revisions.parents_of(db, row.record):
        outbox.refresh(transaction, revision)
    outbox.forget_conflicts(db, row.record)
