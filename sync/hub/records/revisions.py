"""Stores revisions, merges their signatures and redactions, and updates each record's summary row."""

from collections.abc import Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Key
from store.errors import BadEnvelope
from store.identifiers import EditionHash, RecordId, RevisionHash
from store.signed.ancestry import ancestors, leaves
from store.signed.chain import AuditEntry, alerts_taken_out
from store.signed.envelope import Envelope, Redaction, refuse_oversized
from store.signed.erasure import Filing
from store.signed.identity import ParticipantKey
from store.signed.merges import former_identifiers
from store.signed.standing import stated
from store.states import RecordState
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Device, Participant, Record, Revision
from sync.hub.records import duplicates, transfers
from sync.hub.records.inspection import FAULTS_KEPT, Accepted, refuse_excess
from sync.protocol.messages import Receipt

STORED = "revision stored"
EXTENDED = "signature or redaction added"


def of_record(db: Database, record: RecordId) -> Sequence[Revision]:
    """Returns a record's revisions in the order of their arrival."""
    return db.exec(select(Revision).where(Revision.record == record).order_by(col(Revision.id))).all()


def with_hash(db: Database, revision: str) -> Revision | None:
    return db.exec(select(Revision).where(Revision.hash == revision)).first()


def envelope_of(row: Revision) -> Envelope:
    return Envelope.from_bytes(row.envelope)


def receipt_for(hub: Hub, row: Revision, edition: EditionHash) -> Receipt:
    """Makes a revision's receipt.

    Ed25519 signatures are deterministic, so a repeated upload gets the same receipt.
    """
    return Receipt.make(hub.key, row.site, row.hash, edition, row.received)


def store_revision(
    hub: Hub, transaction: HubTransaction, sender: Device, accepted: Accepted
) -> tuple[Revision, Record]:
    """Stores a revision, or merges it into the stored copy.

    If it raises `BadEnvelope`, nothing was written.
    """
    db, sent = transaction.db, accepted.envelope
    record = db.get(Record, sent.payload.record)
    ours = (
        not record
        or record.site == transaction.site
        or transfers.may_amend(db, transaction.site, record, sent)
    )
    if not ours or (record and record.study != sent.payload.study):
        raise BadEnvelope("The record belongs to another site or study.")
    rows = list(of_record(db, record.id)) if record else []
    row = next((each for each in rows if each.hash == sent.hash), None)
    if record and row and row.edition == sent.edition:
        return row, record
    held = {each.hash: envelope_of(each) for each in rows}
    redactions = [*(each for envelope in held.values() for each in envelope.redactions), *sent.redactions]
    merged = held.get(sent.hash, sent).merged(sent.signatures, redactions)
    refuse_excess(merged)
    refuse_oversized(len(data := merged.to_bytes()))
    origin = sender.key if merged.edition == sent.edition else None
    if row is None:
        rows.append(row := _add(transaction, sender, accepted, merged.edition, data, held))
        transaction.announce(row.study, "revision", row.hash, origin)
    elif merged.edition != row.edition:
        row.doubts = list(dict.fromkeys(row.doubts + accepted.doubts))
        _extend(transaction, row, merged, origin)
    if sent.redactions:
        redact(transaction, rows, sent.redactions)
    record = _update_summary(hub, transaction, record, rows, held | {sent.hash: sent}, sender)
    return row, record


def _add(
    transaction: HubTransaction,
    sender: Device,
    accepted: Accepted,
    edition: EditionHash,
    data: bytes,
    held: dict[RevisionHash, Envelope],
) -> Revision:
    payload, doubts = accepted.envelope.payload, accepted.doubts
    previous = held.get(payload.previous) if payload.previous else None
    if previous and previous.payload.trail.head != payload.trail.start:
        doubts = [*doubts, "Its audit trail does not continue that of the revision before."]
    doubts = (
        doubts
        + accepted.envelope.trail_faults(_whole_trail(accepted.envelope, held), accepted.study)[:FAULTS_KEPT]
    )
    row = Revision(
        hash=accepted.envelope.hash,
        record=payload.record,
        site=transaction.site,
        study=payload.study,
        spec=payload.spec,
        parents=payload.parents,
        sender=sender.key,
        received=accepted.received or transaction.at,
        edition=edition,
        envelope=data,
        doubts=doubts,
        faults=accepted.faults,
    )
    transaction.db.add(row)
    transaction.log(STORED, row.record, f"{row.hash} {edition}")
    return row


def _whole_trail(envelope: Envelope, held: dict[RevisionHash, Envelope]) -> list[AuditEntry] | None:
    """Returns the audit entries from the record's beginning, or None if an earlier revision is missing."""
    payload, entries = envelope.payload, list(envelope.payload.trail.entries)
    while payload.previous:
        if payload.previous not in held:
            return None
        payload = held[payload.previous].payload
        entries = payload.trail.entries + entries
    return entries


def _extend(transaction: HubTransaction, row: Revision, envelope: Envelope, origin: str | None) -> None:
    row.envelope, row.edition = envelope.to_bytes(), envelope.edition
    transaction.log(EXTENDED, row.record, f"{row.hash} {row.edition}")
    transaction.announce(row.study, "revision", row.hash, origin)


def redact(transaction: HubTransaction, rows: Sequence[Revision], redactions: Sequence[Redaction]) -> None:
    """Applies the redactions to every revision that holds one of the texts."""
    for row in rows:
        if (merged := envelope_of(row).merged(redactions=redactions)).edition != row.edition:
            _extend(transaction, row, merged, None)


def latest_revisions(rows: Sequence[Revision]) -> list[Revision]:
    """Returns the revisions that no other supersedes.

    The last has the most ancestors or, in a tie, arrived last.
    """
    parents = {row.hash: row.parents for row in rows}
    tips = set(leaves(parents))
    return sorted(
        (row for row in rows if row.hash in tips), key=lambda row: len(ancestors(parents, row.hash))
    )


def is_known_conflict(db: Database, record: Record) -> bool:
    """While a revision is missing, it may be the one that connects two latest ones."""
    if record.duplicate or not record.forked:
        return record.duplicate
    rows = of_record(db, record.id)
    return {parent for row in rows for parent in row.parents} <= {row.hash for row in rows}


def current_revision(rows: Sequence[Revision]) -> Revision:
    """The last of the latest. But a merged log is the kept identifier's, whatever was amended meanwhile."""
    latest = latest_revisions(rows)
    held = {row.hash: envelope_of(row) for row in rows} if latest[1:] else {}
    if not held or held[latest[-1].hash].payload.kind != "log":
        return latest[-1]
    merged = {old for row in latest for old in former_identifiers(_whole_trail(held[row.hash], held) or ())}
    return max(latest[::-1], key=lambda row: held[row.hash].payload.participant not in merged)


def filings(db: Database, record: RecordId) -> list[Filing]:
    """Where each of the record's latest revisions is filed."""
    rows = of_record(db, record)
    held = {row.hash: envelope_of(row) for row in rows}
    return [
        Filing(
            each.payload.participant,
            each.hash,
            former_identifiers(_whole_trail(each, held) or each.payload.trail.entries),
        )
        for each in (held[row.hash] for row in latest_revisions(rows))
    ]


def taken_out(db: Database, envelope: Envelope) -> set[tuple[Key, str]]:
    """The field and rule of each alert that has left the record with its form, up to this revision."""
    held = {row.hash: envelope_of(row) for row in of_record(db, envelope.payload.record)}
    return alerts_taken_out(_whole_trail(envelope, held) or envelope.payload.trail.entries)


def _update_summary(
    hub: Hub,
    transaction: HubTransaction,
    record: Record | None,
    rows: list[Revision],
    envelopes: dict[RevisionHash, Envelope],
    sender: Device,
) -> Record:
    rivals, current = latest_revisions(rows)[:-1], current_revision(rows)
    payload = envelopes[current.hash].payload
    facts = payload.model_dump(include={"site", "study", "spec", "participant", "kind", "type", "date"})
    facts |= {"revision": current.hash, "received": current.received, "reviewer": "", "answered": None}
    facts["moves_to"] = transfers.destination(payload)
    facts["merges_into"] = next((each.says.participant for each in stated([payload])), "")
    facts["state"] = RecordState.VOID if payload.void else RecordState.SIGNED
    affected = {payload.participant, record.participant} if record else {payload.participant}
    if record is None:
        transaction.db.add(record := Record(id=payload.record, **facts))
    elif record.revision != current.hash:
        record.sqlmodel_update(facts)
    # Whether the amendments of a log conflict is decided when the participant's records are marked.
    if record.kind != "log" and bool(rivals) != record.forked:
        record.forked = bool(rivals)
        transaction.log("conflict: two amendments" if rivals else "conflict settled", record.id)
    record.flagged = bool(current.flags)
    add_participant(transaction, record.study, record.participant, sender.key)
    for participant in sorted(affected):
        duplicates.mark(hub, transaction, ParticipantKey(record.study, participant))
    return record


def add_participant(transaction: HubTransaction, study: str, participant: str, origin: str) -> None:
    if not transaction.db.get(Participant, (transaction.site, study, participant)):
        transaction.db.add(Participant(site=transaction.site, study=study, id=participant))
        transaction.announce(study, "participant", participant, origin)
