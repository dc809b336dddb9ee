"""Stores revisions, merges their signatures and redactions, and updates each record's summary row."""

from collections.abc import Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from store.errors import BadEnvelope
from store.signed.ancestry import ancestors, clash, leaves
from store.signed.envelope import ENVELOPE_BYTES, Envelope, Redaction
from store.signed.payload import Payload
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Device, Participant, Record, Revision
from sync.hub.records.inspection import Accepted, refuse_excess
from sync.protocol.messages import Receipt

STORED = "revision stored"
EXTENDED = "signature or redaction added"


def of_record(db: Database, record: str) -> Sequence[Revision]:
    """Returns a record's revisions in the order of their arrival."""
    return db.exec(select(Revision).where(Revision.record == record).order_by(col(Revision.id))).all()


def envelope_of(row: Revision) -> Envelope:
    return Envelope.from_bytes(row.envelope)


def receipt_for(hub: Hub, row: Revision, edition: str) -> Receipt:
    """Makes a revision's receipt.

    Ed25519 signatures are deterministic, so a repeated upload gets the same receipt.
    """
    return Receipt.make(hub.key, row.site, row.hash, edition, row.received)


def store_revision(
    hub: Hub, writing: HubTransaction, sender: Device, accepted: Accepted
) -> tuple[Revision, Record]:
    """Stores a revision, or merges it into the stored copy.

    If it raises `BadEnvelope`, nothing was written.
    """
    db, sent = writing.db, accepted.envelope
    record = db.get(Record, sent.payload.record)
    if record and (record.site, record.study) != (writing.site, sent.payload.study):
        raise BadEnvelope("The record belongs to another site or study.")
    rows = list(of_record(db, record.id)) if record else []
    row = next((each for each in rows if each.hash == sent.hash), None)
    if record and row and row.edition == sent.edition:
        return row, record
    held = {each.hash: envelope_of(each) for each in rows}
    redactions = [*(each for envelope in held.values() for each in envelope.redactions), *sent.redactions]
    merged = held.get(sent.hash, sent).merged(sent.signatures, redactions)
    refuse_excess(merged)
    if len(data := merged.to_bytes()) > ENVELOPE_BYTES:
        raise BadEnvelope(f"A signed record has at most {ENVELOPE_BYTES:,} bytes.")
    origin = sender.key if merged.edition == sent.edition else None
    if row is None:
        rows.append(row := _add(writing, sender, accepted, merged.edition, data, held))
        writing.announce(row.study, "revision", row.hash, origin)
    elif merged.edition != row.edition:
        row.doubts = list(dict.fromkeys(row.doubts + accepted.doubts))
        _extend(writing, row, merged, origin)
    if sent.redactions:
        redact(writing, rows, sent.redactions)
    record = _update_summary(hub, writing, record, rows, held | {sent.hash: sent}, sender)
    _note_alerts(record, sent.payload, accepted.unreported)
    return row, record


def _add(
    writing: HubTransaction,
    sender: Device,
    accepted: Accepted,
    edition: str,
    data: bytes,
    held: dict[str, Envelope],
) -> Revision:
    payload, doubts = accepted.envelope.payload, accepted.doubts
    previous = held.get(payload.previous or "")
    if previous and previous.payload.trail.head != payload.trail.start:
        doubts = [*doubts, "Its audit trail does not continue that of the revision before."]
    row = Revision(
        hash=accepted.envelope.hash,
        record=payload.record,
        site=writing.site,
        study=payload.study,
        spec=payload.spec,
        parents=payload.parents,
        sender=sender.key,
        received=accepted.received or writing.at,
        edition=edition,
        envelope=data,
        doubts=doubts,
        faults=accepted.faults,
    )
    writing.db.add(row)
    writing.log(STORED, row.record, f"{row.hash} {edition}")
    return row


def _extend(writing: HubTransaction, row: Revision, envelope: Envelope, origin: str | None) -> None:
    row.envelope, row.edition = envelope.to_bytes(), envelope.edition
    writing.log(EXTENDED, row.record, f"{row.hash} {row.edition}")
    writing.announce(row.study, "revision", row.hash, origin)


def redact(writing: HubTransaction, rows: Sequence[Revision], redactions: Sequence[Redaction]) -> None:
    """Applies the redactions to every revision that holds one of the texts."""
    for row in rows:
        if (merged := envelope_of(row).merged(redactions=redactions)).edition != row.edition:
            _extend(writing, row, merged, None)


def latest_revisions(rows: Sequence[Revision]) -> list[Revision]:
    """Returns the revisions that no other supersedes.

    The last is the current one: it has the most ancestors or, in a tie, arrived last.
    """
    parents = {row.hash: row.parents for row in rows}
    tips = set(leaves(parents))
    return sorted(
        (row for row in rows if row.hash in tips), key=lambda row: len(ancestors(parents, row.hash))
    )


def _update_summary(
    hub: Hub,
    writing: HubTransaction,
    record: Record | None,
    rows: list[Revision],
    envelopes: dict[str, Envelope],
    sender: Device,
) -> Record:
    *rivals, current = latest_revisions(rows)
    payload = envelopes[current.hash].payload
    facts = payload.model_dump(include={"site", "study", "spec", "participant", "kind", "type", "date"})
    facts |= {"revision": current.hash, "received": current.received, "reviewer": ""}
    facts["state"] = "void" if payload.void else "signed"
    affected = {payload.participant, record.participant} if record else {payload.participant}
    if record is None:
        writing.db.add(record := Record(id=payload.record, **facts))
    elif record.revision != current.hash:
        record.sqlmodel_update(facts)
    if bool(rivals) != record.forked:
        record.forked = bool(rivals)
        writing.log("conflict: two amendments" if rivals else "conflict settled", record.id)
    record.flagged = bool(current.flags)
    add_participant(writing, record.study, record.participant, sender.key)
    for participant in sorted(affected):
        mark_duplicates(hub, writing, record.study, participant)
    return record


def _note_alerts(record: Record, payload: Payload, unreported: list[dict[str, str]]) -> None:
    """Adds the revision's urgent alerts to the record.

    A safety notice is always urgent, whatever it holds.
    """
    named = [
        {"place": str(alert.key), "message": alert.message, "raised": alert.raised}
        for alert in payload.alerts
        if alert.level == "urgent" or payload.kind == "notice"
    ]
    if new := [alert for alert in named + unreported if alert not in record.alerts]:
        record.alerts, record.alerts_seen_by = record.alerts + new, None
    record.urgent = bool(record.alerts) or payload.kind == "notice"


def add_participant(writing: HubTransaction, study: str, participant: str, origin: str) -> None:
    if not writing.db.get(Participant, (writing.site, study, participant)):
        writing.db.add(Participant(site=writing.site, study=study, id=participant))
        writing.announce(study, "participant", participant, origin)


def of_participant(db: Database, site: str, study: str, participant: str) -> Sequence[Record]:
    query = select(Record).where(
        Record.participant == participant, Record.site == site, Record.study == study
    )
    return db.exec(query.order_by(col(Record.date), col(Record.received))).all()


def duplicates(hub: Hub, db: Database, record: Record, records: Sequence[Record]) -> list[Record]:
    """Those of the participant's records that are the same visit."""
    same_type = [
        each
        for each in records
        if each.type == record.type and each.state != "void" and each.kind != "notice"
    ]
    others = [each for each in same_type if each.id != record.id]
    if not others or len(others) == len(same_type):
        return []
    study = hub.known_study(record.spec, db)
    visit = study.visits.get(record.type) if study else None
    return [other for other in others if visit and clash(visit, record.date, other.date)]


def mark_duplicates(hub: Hub, writing: HubTransaction, study: str, participant: str) -> None:
    records = of_participant(writing.db, writing.site, study, participant)
    for record in records:
        if (duplicate := bool(duplicates(hub, writing.db, record, records))) != record.duplicate:
            record.duplicate = duplicate
            writing.log("conflict: the same visit twice" if duplicate else "conflict settled", record.id)
