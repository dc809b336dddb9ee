"""Stores and reads signed revisions, and the chains of audit entries that lead to them."""

from collections.abc import Collection, Iterator

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from store.db.models import Audit, Record, Revision, Signed, Text, Value
from store.db.transaction import Transaction, read_entry
from store.identifiers import RecordId, RevisionHash
from store.signed.ancestry import leaves
from store.signed.chain import AuditEntry, PlaceKind, chain_start
from store.signed.envelope import Envelope, Redaction, Signature
from store.signed.log_revisions import JOINED, ORIGIN, taken_in
from store.signed.payload import Payload


def keep(transaction: Transaction, envelope: Envelope) -> None:
    payload = envelope.payload
    transaction.db.add(
        Revision(
            hash=envelope.hash,
            record=payload.record,
            parents=payload.parents,
            head=payload.trail.head,
            payload=envelope.signed,
        )
    )


def add_signature(transaction: Transaction, revision: RevisionHash, signature: Signature) -> None:
    transaction.db.add(Signed(revision=revision, signature=signature.model_dump()))


def signatures(db: Database, revision: RevisionHash) -> list[Signature]:
    rows = db.exec(select(Signed).where(Signed.revision == revision).order_by(col(Signed.id)))
    return [Signature.model_validate(row.signature) for row in rows]


def envelope_of(db: Database, revision: RevisionHash) -> Envelope:
    """Returns a revision's envelope, with all its signatures and redactions so far."""
    if not (row := db.exec(select(Revision).where(Revision.hash == revision)).first()):
        raise Refused(_("There is no such signed record in the casebook."))
    texts = db.exec(select(Text).where(Text.record == row.record).order_by(col(Text.digest))).all()
    wanted = Payload.model_validate_json(row.payload).digests() if texts else set()
    texts = [text for text in texts if text.digest in wanted]
    return Envelope(
        row.payload,
        signatures(db, revision),
        {text.digest: (text.salt, text.text) for text in texts if text.salt and text.text is not None},
        [Redaction.model_validate(text.redaction) for text in texts if text.redaction],
    )


def parents_of(db: Database, record: RecordId) -> dict[RevisionHash, list[RevisionHash]]:
    """Returns the parents of each of a record's revisions, in the order the revisions were stored."""
    query = select(col(Revision.hash), col(Revision.parents)).where(Revision.record == record)
    return dict(db.exec(query.order_by(col(Revision.id))).all())


def rivals(db: Database, record: Record) -> list[RevisionHash]:
    """Returns the revisions that conflict with the local record and have not been overruled."""
    others = [leaf for leaf in leaves(parents_of(db, record.id)) if leaf != record.revision]
    place = (record.id, PlaceKind.RECORD, "", "settles", 0)
    settles = db.get(Value, place, populate_existing=True) if others else None
    return [leaf for leaf in others if not settles or leaf not in settles.cell]


def joined_cell(db: Database, record: Record) -> str:
    """Returns the text that lists the revisions which a log's record has taken in."""
    found = db.get(Value, (record.id, PlaceKind.RECORD, "", JOINED, 0), populate_existing=True)
    return found.cell if found else ""


def logs_that_took_in(
    db: Database, among: Collection[RecordId] | None = None
) -> Iterator[tuple[Record, set[RevisionHash]]]:
    """Yields each log's record that has ever taken revisions in, with all of those."""
    joined = select(Value).where(
        Value.record == Record.id, Value.part == PlaceKind.RECORD, Value.variable == JOINED
    )
    query = select(Record).where(Record.kind == "log", joined.exists()).order_by(col(Record.id))
    for record in db.exec(query if among is None else query.where(col(Record.id).in_(among))).all():
        lists = select(Audit.entry).where(Audit.chain == record.id, col(Audit.entry).contains(JOINED))
        yield record, taken_in(map(read_entry, db.exec(lists)))


def origins_of_rows(db: Database, record: RecordId) -> set[RecordId]:
    """Returns the records in which the rows that a log's record has taken in were first entered."""
    cells = select(Value.cell).where(
        Value.record == record, Value.part == PlaceKind.FORM, col(Value.variable).startswith(f"{ORIGIN}:")
    )
    return {RecordId(str(each).split()[1]) for each in db.exec(cells)}


def links_of(db: Database, record: RecordId) -> dict[str, tuple[str, str]]:
    """Maps the hash of each of a record's audit entries to the previous hash and the entry's JSON."""
    query = select(col(Audit.hash), col(Audit.previous), col(Audit.entry)).where(Audit.chain == record)
    return {own.hex(): (previous.hex(), entry) for own, previous, entry in db.connection().execute(query)}


def entries_between(
    links: dict[str, tuple[str, str]], record: RecordId, head: str, start: str | None = None
) -> dict[str, AuditEntry] | None:
    """Returns the entries from `start` (default: the beginning) to `head`, by hash, or None at a gap."""
    start, found = start or chain_start(record), {}
    while head != start:
        if head not in links or head in found:
            return None
        found[head] = read_entry(links[head][1])
        head = links[head][0]
    return dict(reversed(found.items()))
