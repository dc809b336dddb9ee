"""The updates that a device has not received yet, read from its site's changes with a cursor."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import update
from sqlmodel import Session as Database
from sqlmodel import col, select

from store.signed.envelope import Envelope
from store.states import RecordState
from sync.hub.db.database import Hub
from sync.hub.db.models import Change, Device, Ledger, PendingKey, Query, Record, Revision, Spec
from sync.hub.records import revisions, transfers
from sync.hub.review import queries
from sync.protocol import messages

PAGE = 2000
_SMALL_CHANGE_BYTES = 100


@dataclass
class Updates:
    """The fields of a `Download` that come from the feed."""

    cursor: str
    more: bool = False
    studies: list[str] = field(default_factory=list)
    participants: list[str] = field(default_factory=list)
    revisions: list[messages.Revision] = field(default_factory=list)
    reviews: list[messages.Review] = field(default_factory=list)
    queries: list[messages.Query] = field(default_factory=list)
    approvals: list[messages.Approval] = field(default_factory=list)
    pairing_changed: bool = False


def position(db: Database, site: str, mark: str) -> int | None:
    """Returns the change number of a mark, or None if the hub's current database never issued that mark."""
    if not mark:
        return 0
    number = mark.partition(".")[0]
    change = db.get(Change, (site, int(number))) if number.isdecimal() and len(number) < 10 else None
    return change.number if change and change.mark == mark else None


def send_own_changes_too(db: Database, device: Device, cursor: str, mark: str) -> None:
    """Stops withholding the changes that were made with this device's key, and that the sender has not seen.

    A copy of its folder made them, or its folder was put back, or it has moved its cursor back.
    """
    start, seen = position(db, device.site, cursor), position(db, device.site, mark)
    if start is not None and seen is not None:
        known = start if start < device.cursor else max(start, seen)
        own = (col(Change.site) == device.site, col(Change.number) > known, col(Change.origin) == device.key)
        db.exec(update(Change).where(*own).values(origin=None))
    device.cursor = start or 0


def withhold(db: Database, device: Device, envelopes: Sequence[Envelope]) -> None:
    """Withholds again the revisions that the device has just sent once more, as after a lost reply."""
    sent = {(each.hash, each.edition) for each in envelopes}
    stored = select(col(Revision.hash), col(Revision.edition)).where(
        col(Revision.hash).in_([each.hash for each in envelopes]), Revision.sender == device.key
    )
    if sent and (same := [row[0] for row in db.exec(stored) if tuple(row) in sent]):
        later = (col(Change.site) == device.site, col(Change.number) > device.cursor)
        named = (col(Change.subject).in_(same), col(Change.origin).is_(None))
        db.exec(update(Change).where(*later, *named).values(origin=device.key))


def note_progress(device: Device, progress: messages.Progress | None) -> messages.Progress | None:
    """Stores how far the device has come, and returns what was stored before."""
    if not progress:
        return None
    before = messages.Progress.model_validate(device.progress) if device.progress else None
    device.progress = progress.model_dump() | {
        "reports": max(progress.reports, before.reports if before else 0)
    }
    return before


def updates_after(
    hub: Hub, db: Database, device: Device, cursor: str, budget: int, has_studies: list[str]
) -> Updates:
    """Returns the updates after the cursor, up to about `budget` bytes.

    A positive budget gives at least one change, however large.
    """
    found = Updates(cursor)
    specs = select(col(Spec.id), col(Spec.hash)).where(Spec.study == device.study).order_by(col(Spec.id))
    for number, spec in db.exec(specs).all():
        # A version that the hub added by itself goes only to the sites that have records of it.
        if spec not in has_studies and ((number or 0) > 0 or _is_used(db, device.site, device.study, spec)):
            if budget <= 0:
                found.more = True
                return found
            found.studies.append(db.exec(select(Spec.bundle).where(Spec.hash == spec)).one().decode())
            budget -= len(found.studies[-1])
    after = position(db, device.site, cursor) or 0
    # Findings have a cursor of their own.
    query = select(Change).where(Change.site == device.site, Change.number > after, Change.kind != "finding")
    changes, told = db.exec(query.order_by(col(Change.number)).limit(PAGE)).all(), set()
    found.more = len(changes) == PAGE
    for change in changes:
        wanted = change.origin != device.key and change.study == device.study
        if wanted and (change.kind, change.subject) not in told:
            if budget <= 0:
                found.more = True
                break
            told.add((change.kind, change.subject))
            budget -= _SMALL_CHANGE_BYTES + _add(hub, db, change, found)
        found.cursor = change.mark
    if not found.more:
        found.cursor = db.get_one(Ledger, device.site).mark
    return found


def _is_used(db: Database, site: str, study: str, spec: str) -> bool:
    query = select(Revision.id).where(transfers.held_for(db, site, study), Revision.spec == spec)
    return bool(db.exec(query.limit(1)).all())


def _add(hub: Hub, db: Database, change: Change, found: Updates) -> int:
    """Adds one change to the updates, and returns the size of its text."""
    match change.kind:
        case "participant":
            found.participants.append(change.subject)
        case "revision":
            spec = db.exec(select(Revision.spec).where(Revision.hash == change.subject)).first()
            # Devices cannot read a revision without its spec. It is announced again when the spec is added.
            if spec and hub.known_study(spec, db):
                return add_revision(hub, db, change.subject, found)
        case "review":
            add_review(db, change.subject, found)
        case "query":
            found.queries.append(query_message(db, db.get_one(Query, change.subject)))
            return sum(len(remark.text) for remark in found.queries[-1].remarks)
        case "pairing":
            found.pairing_changed = True
        case "approval":
            key = db.get_one(PendingKey, (change.site, change.subject))
            found.approvals.append(messages.Approval(key=key.key, by=key.approved_by or ""))
    return 0


def add_revision(hub: Hub, db: Database, revision: str, found: Updates) -> int:
    """Returns the size of its text."""
    row = db.exec(select(Revision).where(Revision.hash == revision)).one()
    receipt = revisions.receipt_for(hub, row, row.edition)
    found.revisions.append(
        messages.Revision(envelope=row.envelope.decode(), receipt=receipt, findings_listed=True)
    )
    return len(row.envelope)


def add_review(db: Database, record_id: str, found: Updates) -> None:
    record = db.get_one(Record, record_id)
    if record.state != RecordState.VOID:
        facts = {"record": record.id, "revision": record.revision, "state": record.state}
        found.reviews.append(messages.Review.model_validate(facts | {"by": record.reviewer}))


def query_message(db: Database, query: Query) -> messages.Query:
    remarks = [
        messages.Remark(
            id=row.id,
            name=row.name,
            at=datetime.fromisoformat(row.at),
            text=row.text,
            from_site=row.from_site,
        )
        for row in queries.remarks(db, query.id)
    ]
    key = (query.form, query.variable, query.row) if query.variable else None
    return messages.Query.model_validate(
        {"id": query.id, "record": query.record, "key": key, "state": query.state, "remarks": remarks}
        | {"row_id": query.row_id}
    )


def inventory(hub: Hub, device: Device, after: int, transferred: bool = False) -> messages.Inventory:
    """Release 0.1 gets no records from other sites, so they are listed only on request."""
    columns = (col(Revision.id), col(Revision.record), col(Revision.hash), col(Revision.edition))
    with hub.read() as db:
        held = (
            transfers.held_for(db, device.site, device.study)
            if transferred
            else transfers.begun_here(db, device.site)
        )
        query = select(*columns).where(held, Revision.study == device.study)
        rows = db.exec(query.where(columns[0] > after).order_by(columns[0]).limit(messages.LIST_LENGTH)).all()
    return messages.Inventory(
        holdings=[messages.Holding(record=row[1], hash=row[2], edition=row[3]) for row in rows],
        after=rows[-1][0] if len(rows) == messages.LIST_LENGTH else None,
    )
