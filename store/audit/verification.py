"""Checks the whole casebook against its hash chains and signatures, and reports each mismatch."""

from collections.abc import Callable, Iterator
from typing import Any

from pydantic import ValidationError
from sqlalchemy import func
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from store.audit import erasures
from store.casebook import Session
from store.db import database, revisions, shared_changes
from store.db.models import Account, Alert, Audit, Delivery, Device, Record, Revision, Spec, Text
from store.db.transaction import DEVICE_CHAIN, read_entry
from store.errors import Damaged
from store.identifiers import NO_RECORD, RecordId, RevisionHash
from store.records.alert_tracking import RAISED, place_of_row
from store.records.content import stored_items
from store.records.editor import copy_identity
from store.records.shared_logs import reading
from store.signed.cells import digests_in, text_digest
from store.signed.chain import AuditEntry, Place, PlaceKind, StoredCell, chain_start, link, replay
from store.signed.crypto import sha256
from store.signed.envelope import Redaction
from store.states import RecordState

_UNREADABLE = (ValueError, TypeError, KeyError, AttributeError)


def verify(session: Session, progress: Callable[[int, int], None] = lambda done, total: None) -> list[str]:
    """Returns one message for each fault, or an empty list if there are none."""
    casebook = session.casebook
    try:
        database.check_pages(casebook.path, casebook.key)
    except Damaged as damage:
        casebook.stop_writing()
        return [str(damage)]
    with session.read() as db:
        faults = [
            f"Study version {row.hash[:12]}: changed."
            for row in db.exec(select(Spec))
            if sha256(row.bundle) != row.hash
        ]
        faults += _device_chain_faults(db)
        faults += erasures.faults(db)
        faults += shared_changes.faults(db)
        faults += _text_faults(db, NO_RECORD)
        total = db.exec(select(func.count()).select_from(Record)).one()
        for done, record_id in enumerate(db.exec(select(Record.id).execution_options(yield_per=500)), 1):
            where = f"Record {record_id}"
            try:
                record = db.get_one(Record, record_id)
                where = f"{record.participant}, {record.type} {record.date}"
                faults += [f"{where}: {fault}" for fault in _record_faults(db, record)]
            except _UNREADABLE:
                faults.append(f"{where}: its rows cannot be read.")
            progress(done, total)
    return faults


def _device_chain_faults(db: Database) -> Iterator[str]:
    device = db.exec(select(Device)).one()
    head, count = chain_start(device.store), 0
    accounts: dict[str, dict[str, Any]] = {}
    erased = erasures.erased_records(db)
    query = select(Audit).where(Audit.chain == DEVICE_CHAIN).order_by(col(Audit.id))
    for count, row in enumerate(db.connection().execute(query), 1):
        entry = _verified_entry(row.previous.hex(), row.entry, row.hash.hex())
        if row.previous.hex() != head:
            yield f"The device's audit trail: an entry is missing at number {count}."
        head = row.hash.hex()
        if entry is None:
            yield f"The device's audit trail: entry {count} was changed."
        elif entry.form == "account":
            _replay_account(accounts, entry)
        elif entry.form == "record" and entry.variable in erased:
            continue
        elif entry.action == "record created" and not db.get(Record, entry.variable):
            yield f"Record {entry.variable}, created {entry.at}, is missing."
        elif entry.action in ("signed", "countersigned", "revision received"):
            held = db.exec(select(Revision.id).where(Revision.hash == entry.new)).first()
            signers = {
                each.user
                for each in revisions.signatures(db, RevisionHash(str(entry.new)))
                if each.at == entry.at
            }
            if not held or (entry.action != "revision received" and entry.user not in signers):
                yield f"Record {entry.variable}: the revision or signature of {entry.at} is missing."
    if (head, count) != (device.head, device.entries):
        yield f"The device's audit trail should end at entry {device.entries}, and does not."
    for account in db.exec(select(Account)):
        if accounts.pop(account.user, None) != account.model_dump(
            include={"name", "roles", "key", "enabled", "approved"}
        ):
            yield f"Account {account.user}: it differs from its audit trail."
    yield from (f"Account {user} is missing." for user in accounts)


def _replay_account(accounts: dict[str, dict[str, Any]], entry: AuditEntry) -> None:
    changes: dict[str, dict[str, Any]] = {
        "account created": {"name": entry.new, "enabled": True, "approved": True},
        "roles changed": {"roles": str(entry.new).split(", ")},
        "signing key made": {"key": entry.new},
        "password reset": {"key": entry.new, "enabled": True, "approved": False},
        "signing key approved": {"approved": True},
        "account disabled": {"enabled": False},
        "account enabled": {"enabled": True},
        "full name changed": {"name": entry.new},
    }
    if entry.action == "user name changed":
        accounts[entry.variable] = accounts.pop(str(entry.old), {})
    if entry.action in changes:
        accounts.setdefault(entry.variable, {}).update(changes[entry.action])


def _verified_entry(previous: str, text: str, own: str) -> AuditEntry | None:
    try:
        entry = read_entry(text)
    except _UNREADABLE:
        return None
    return entry if link(previous, entry) == own else None


def _record_faults(db: Database, record: Record) -> Iterator[str]:
    links = revisions.links_of(db, record.id)
    changed = [
        number for number, (own, each) in enumerate(links.items(), 1) if not _verified_entry(*each, own)
    ]
    yield from (f"audit entry {number} was changed." for number in changed)
    if not db.exec(select(Audit.id).where(Audit.about == record.id).limit(1)).first():
        yield "the device's audit trail does not know it."
    yield from _revision_faults(db, record, links)
    if changed:
        return
    if not (entries := revisions.entries_between(links, record.id, record.head)):
        yield "an entry of its audit trail is missing."
        return
    items, stored = replay(entries.values()), stored_items(db, record.id)
    for place in sorted(items.keys() | stored.keys()):
        if items.get(place) != stored.get(place):
            yield f"the stored {place.part} {str(place.key).lstrip('.')} differs from the audit trail."
    copy = Record(**record.model_dump())
    copy_identity(copy, items)
    if copy.model_dump() != record.model_dump():
        yield "its participant, type, date or version differs from the audit trail."
    used = digests_in(cell for entry in entries.values() for cell in (entry.new, entry.reason))
    yield from _text_faults(db, record.id, used)
    if record.kind != "notice":
        yield from _alert_faults(db, record, items)


def _revision_faults(db: Database, record: Record, links: dict[str, tuple[str, str]]) -> Iterator[str]:
    hashes = list(revisions.parents_of(db, record.id))
    queued = set(db.exec(select(Delivery.revision).where(Delivery.record == record.id)))
    signed_head = None
    for number, revision in enumerate(hashes, 1):
        try:
            envelope = revisions.envelope_of(db, revision)
            if envelope.hash != revision:
                raise Refused("The payload was changed.")
            envelope.check()
        except (Refused, ValidationError) as fault:
            cause = fault if isinstance(fault, Refused) else "The payload was changed."
            yield f"signed revision {number}: {cause}"
            return
        trail = envelope.payload.trail
        if not revisions.entries_between(links, record.id, trail.head, trail.start):
            yield f"signed revision {number} has audit entries that the trail lacks."
        whole = revisions.entries_between(links, record.id, trail.head)
        for differing in envelope.trail_faults(list(whole.values()) if whole else None, None):
            yield f"signed revision {number}: {differing}."
        if revision not in queued:
            yield f"signed revision {number} is missing from the outbox."
        if revision == record.revision:
            signed_head = trail.head
    if signed_head != record.signed_head or (
        record.state in (RecordState.SIGNED, RecordState.REVIEWING, RecordState.COMPLETED)
        and not record.signed
    ):
        yield "it is marked as signed, but no signature covers it."


def _text_faults(db: Database, record_id: RecordId, used: set[str] | None = None) -> Iterator[str]:
    rows = db.exec(select(Text).where(Text.record == record_id)).all()
    for row in rows:
        if row.redaction:
            redaction = Redaction.model_validate(row.redaction)
            intact = redaction.valid and redaction.digest == row.digest and row.text is None
        else:
            intact = text_digest(row.salt or "", row.text or "") == row.digest
        if not intact:
            yield f"the free text {row.digest[:8]} was changed."
    yield from (
        f"the free text {digest[:8]} is missing." for digest in (used or set()) - {row.digest for row in rows}
    )


def _alert_faults(db: Database, record: Record, items: dict[Place, StoredCell]) -> Iterator[str]:
    raised = [place for place, item in items.items() if place.part == PlaceKind.ALERT and item.cell == RAISED]
    rows = db.exec(select(Alert).where(Alert.record == record.id)).all() if raised else []
    shown = {place_of_row(PlaceKind.ALERT, row): row.open for row in rows}
    # The alert of a log goes on with the record that has taken in its row.
    moved = raised and record.kind == "log" and len(reading.records_of_log(db, record)) > 1
    for place in (each for each in raised if each in shown or not moved):
        if shown.get(place) != (place._replace(part=PlaceKind.ACKNOWLEDGED) not in items):
            yield f"the alert at {place.key} differs from the audit trail."
