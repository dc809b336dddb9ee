"""Checks the database, the audit log, and every revision against its signatures and the log."""

from collections.abc import Generator, Iterator, Sequence
from typing import TypeVar

from sqlmodel import Session as Database
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from store.errors import BadEnvelope
from store.signed.crypto import sha256
from store.signed.erasure import Marked, erasure_of
from store.states import RecordState
from sync.hub.db.database import Hub
from sync.hub.db.erased import Erased
from sync.hub.db.ledger import entry_hash
from sync.hub.db.models import HUB_LEDGER, Audit, Device, Finding, Ledger, Record, Revision, Spec
from sync.hub.db.pairing_models import SharedState
from sync.hub.erasing import RECORD_ERASED
from sync.hub.findings.changes import LISTED
from sync.hub.findings.seen import SEEN
from sync.hub.records import revisions
from sync.hub.reports.checking import report_faults

Row = TypeVar("Row")


def faults(hub: Hub) -> Generator[str]:
    """Yields each fault with its location. An intact hub yields none."""
    with hub.read() as db:
        if hub.engine.name == "sqlite":
            found = db.connection().exec_driver_sql("PRAGMA integrity_check").scalars()
            yield from (f"database: {line}" for line in found if line != "ok")
        for spec in _streamed(db, select(Spec)):
            if sha256(spec.bundle) != spec.hash:
                yield f"study {spec.study} {spec.version}: it does not match its hash"
        for shared in _streamed(db, select(SharedState)):
            if sha256(shared.state.encode()) != shared.digest:
                yield f"the shared state of the device {shared.device[:12]} ({shared.site}) was changed"
        for ledger in db.exec(select(Ledger)).all():
            yield from _log_faults(db, ledger)
        keys = {(device.site, device.key) for device in db.exec(select(Device))}
        for record in _streamed(db, select(Record)):
            for fault in _record_faults(hub, db, record, keys):
                yield f"record {record.id} ({record.site}, {record.participant}, {record.type}): {fault}"
        marks = db.exec(select(Erased).where(Erased.kind != Marked.WAITING)).all()
        yield from _erasure_faults(db, marks)
        erased = {row.name for row in marks if row.kind in (Marked.RECORD, Marked.FINDING)}
        logged = select(Audit.subject).where(Audit.action == revisions.STORED)
        for source in (logged, select(Revision.record)):
            name = source.selected_columns[0]
            for lost in db.exec(source.where(~select(Record).where(Record.id == name).exists()).distinct()):
                if lost not in erased:
                    yield f"record {lost}: it was stored, but is gone"
        yield from _finding_faults(db, erased)
        yield from report_faults(db, erased)


def _erasure_faults(db: Database, rows: Sequence[Erased]) -> Iterator[str]:
    for row in rows:
        stored = revisions.with_hash(db, row.statement)
        logged = select(Audit).where(Audit.subject == row.name, Audit.action == RECORD_ERASED)
        try:
            erasure = erasure_of(revisions.envelope_of(stored)) if stored else None
        except BadEnvelope:
            erasure = None
        if not erasure:
            yield f"erased {row.kind} {row.name} ({row.site}): no statement of two people covers it"
        elif row.kind == Marked.RECORD and not db.exec(logged).first():
            yield f"erased record {row.name} ({row.site}): the audit log does not say that it was erased"


def _finding_faults(db: Database, erased: set[str]) -> Iterator[str]:
    entries = select(Audit).where(col(Audit.action).in_((LISTED, SEEN))).order_by(col(Audit.number))
    last_seen_by = {(entry.site, entry.detail[:64]): entry.detail[65:] for entry in _streamed(db, entries)}
    for row in _streamed(db, select(Finding)):
        logged = last_seen_by.pop((row.site, row.id), None)
        if logged is None:
            yield f"finding {row.id[:12]} ({row.site}): the audit log does not name it"
        elif row.seen_by not in (None, logged):
            yield f"finding {row.id[:12]} ({row.site}): the audit log does not say that this person saw it"
    for site, lost in last_seen_by:
        if lost not in erased:
            yield f"finding {lost[:12]} ({site}): it was listed, but is gone"


def _streamed(db: Database, query: SelectOfScalar[Row]) -> Iterator[Row]:
    return iter(db.exec(query.execution_options(yield_per=200)))


def _log_faults(db: Database, ledger: Ledger) -> Iterator[str]:
    place = "the hub's audit log" if ledger.site == HUB_LEDGER else f"the audit log of {ledger.site}"
    head, number = "", 0
    for entry in _streamed(db, select(Audit).where(Audit.site == ledger.site).order_by(col(Audit.number))):
        if entry.hash != entry_hash(head, entry):
            yield f"{place}: entry {entry.number} was changed, or one before it was removed"
        head, number = entry.hash, entry.number
    if (head, number) != (ledger.head, ledger.entries):
        yield f"{place}: it ends at entry {number}, but should end at {ledger.entries}"


def _record_faults(hub: Hub, db: Database, record: Record, keys: set[tuple[str, str]]) -> Iterator[str]:
    actions = (revisions.STORED, revisions.EXTENDED, RECORD_ERASED)
    entries = select(Audit).where(Audit.subject == record.id, col(Audit.action).in_(actions))
    # After a transfer, two sites may have added to a log, and each has an audit log of its own.
    logged: dict[tuple[str, str], str] = {}
    for entry in db.exec(entries.order_by(col(Audit.number))):
        # A record comes back if a later revision files it under another participant.
        logged = (
            {}
            if entry.action == RECORD_ERASED
            else logged | {(entry.detail[:64], entry.site): entry.detail[65:]}
        )
    rows = revisions.of_record(db, record.id)
    editions = {(revision, edition) for (revision, _site), edition in logged.items()}
    for lost in {revision for revision, _site in logged} - {row.hash for row in rows}:
        yield f"revision {lost[:12]} was stored, but is gone"
    for row in rows:
        try:
            envelope = revisions.envelope_of(row)
            envelope.check()
        except BadEnvelope as damage:
            yield f"revision {row.hash[:12]}: {damage}"
            continue
        payload = envelope.payload
        if (envelope.hash, payload.record, payload.site, payload.parents) != (
            row.hash,
            record.id,
            row.site,
            row.parents,
        ):
            yield f"revision {row.hash[:12]} is not the one that was stored"
        elif envelope.edition != row.edition or (row.hash, row.edition) not in editions:
            yield f"revision {row.hash[:12]} has other signatures or redactions than the audit log says"
        unknown_devices = {
            key for key in envelope.devices if keys.isdisjoint((each.site, key) for each in rows)
        } - {hub.key.public}
        if unknown_devices and not row.doubts:
            yield f"revision {row.hash[:12]} is vouched for by a device that is not the site's"
        signed = (payload.site, payload.participant, payload.type, payload.date, bool(payload.void))
        listed = (record.site, record.participant, record.type, record.date, record.state == RecordState.VOID)
        if row.hash == record.revision and signed != listed:
            yield "it is listed otherwise than it was signed"
    try:
        current = [revisions.current_revision(rows)] if revisions.latest_revisions(rows) else []
    except BadEnvelope:
        current = revisions.latest_revisions(rows)
    if record.revision not in [row.hash for row in current]:
        yield "the revision listed as current is not the latest"
