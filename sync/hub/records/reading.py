"""What the hub holds, for counts and exports."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import func, or_
from sqlmodel import Session as Database
from sqlmodel import col, select

from store.signed import parts
from store.signed.envelope import Stored
from store.states import QueryState, RecordState
from sync.export.source import ExportSource
from sync.hub.db.database import OPERATOR, Hub
from sync.hub.db.models import (
    HUB_LEDGER,
    Address,
    Audit,
    Device,
    Finding,
    Ledger,
    Query,
    Record,
    Revision,
    Spec,
)
from sync.hub.errors import NotFound
from sync.hub.records import duplicates, revisions, standing
from sync.hub.records.inspection import evaluated
from sync.hub.records.standing import STATEMENT

IN_CONFLICT = or_(col(Record.forked), col(Record.duplicate))
UNSEEN = col(Finding.seen_by).is_(None)
FAILING = col(Address.failing_since).is_not(None)
COUNTED_VISIT = (col(Record.kind) == "visit") & (col(Record.state) != RecordState.VOID)
FIRST_PART = col(Record.part_of).is_(None)
"""It holds for one record of each visit, so that a visit in parts is counted once."""
VISIT = func.coalesce(Record.part_of, Record.id)
NOTICE = col(Record.kind) == "notice"


class Conflict(NamedTuple):
    """One record with conflicting amendments, several records of one visit, or parts that answer one form."""

    records: list[Record]
    forms: dict[str, str]
    """The title of each contested slot. It is empty where the conflict is about whole records."""
    of_identifier: bool = False
    """The records are of participants who share an identifier, one record of each."""
    cancelled: bool = False
    """Each of the parts has given up the forms in favour of another."""

    @property
    def kind(self) -> str:
        if self.of_identifier:
            spellings = {each.participant for each in self.records}
            return (
                "one identifier in two spellings"
                if spellings - {self.records[0].participant}
                else "one identifier at two sites"
            )
        return "the same visit twice" if self.records[1:] else "two amendments"


def count(db: Database, table: type[Any], *conditions: Any) -> int:
    return db.exec(select(func.count()).select_from(table).where(*conditions)).one()


def status(hub: Hub) -> dict[str, int]:
    with hub.read() as db:
        return {
            "visits": count(db, Record, COUNTED_VISIT, FIRST_PART),
            "revisions": count(db, Revision),
            "conflicts": len(_conflicts(hub, db)),
            "logs": count(db, Record, Record.kind == "log", Record.state != RecordState.VOID, FIRST_PART),
            "notices": count(db, Record, NOTICE, ~STATEMENT),
            "voided": count(db, Record, Record.state == RecordState.VOID),
            "flagged": count(db, Record, col(Record.flagged)),
            "urgent": count(db, Finding, UNSEEN),
            "queries": count(db, Query, Query.state != QueryState.CLOSED),
            "sites": count(db, Ledger, Ledger.site != HUB_LEDGER),
            "devices": count(db, Device, col(Device.token).is_not(None), col(Device.revoked).is_(None)),
            "failing_addresses": count(db, Address, FAILING),
            "statements": count(db, Record, STATEMENT),
        }


def conflicts(hub: Hub) -> list[list[Record]]:
    """Lists the records of each conflict."""
    return [conflict.records for conflict in described_conflicts(hub)]


def described_conflicts(hub: Hub) -> list[Conflict]:
    with hub.read() as db:
        return _conflicts(hub, db)


def _conflicts(hub: Hub, db: Database) -> list[Conflict]:
    order = (col(Record.site), col(Record.participant), col(Record.received))
    found: dict[frozenset[str], Conflict] = {}
    for record in db.exec(select(Record).where(IN_CONFLICT).order_by(*order)).all():
        if record.kind == "log" and (record.duplicate or record.disputed):
            claims, study = [record, *duplicates.of_record(hub, db, record)], hub.known_study(record.spec, db)
            forms = {form: study.slot_title(form) for form in record.disputed or () if study}
            found.setdefault(frozenset(each.id for each in claims), Conflict(claims, forms))
            continue
        if record.forked:
            found[frozenset([record.id])] = Conflict([record], {})
        for conflict in _with_other_records(hub, db, record):
            known = found.setdefault(frozenset(each.id for each in conflict.records), conflict)
            known.forms.update(conflict.forms)
    for records in standing.shared_identifiers(db):
        sites = {(each.site, each.participant) for each in records}
        # A visit that both sites have recorded shows it already.
        if not any(
            sites <= {(each.site, each.participant) for each in known.records} for known in found.values()
        ):
            found[frozenset(each.id for each in records)] = Conflict(records, {}, of_identifier=True)
    return list(found.values())


def _with_other_records(hub: Hub, db: Database, record: Record) -> Iterator[Conflict]:
    others, study = duplicates.of_record(hub, db, record), hub.known_study(record.spec, db)
    if not study:
        return
    records = duplicates.of_participant(db, record.identity.participant)
    for slot, givers in duplicates.cancelled(lambda _spec: study, db, record, records).items():
        yield Conflict(givers, {slot: study.slot_title(slot)}, cancelled=True)
    if not all(parts.are_parts(study, record.identity, other.identity) for other in others):
        claims = {each.id: each for each in (record, *duplicates.parts_of(db, record), *others)}
        yield Conflict(list(claims.values()), {})
        return
    contested = [(other, parts.contested(study, record.identity, other.identity)) for other in others]
    for slot in study.visits[record.type].forms if others else ():
        if rivals := [other for other, slots in contested if slot in slots]:
            yield Conflict([record, *rivals], {slot: study.slot_title(slot)})


def stored(hub: Hub, *conditions: Any) -> Iterator[Stored]:
    """Yields records by participant and date. They are read from one snapshot, a few at a time."""
    order = (col(Record.participant), col(Record.date), col(Record.received), col(Record.id))
    query = select(col(Record.id), col(Record.participant), col(Record.state)).where(*conditions)
    with hub.read() as db:
        for record, participant, state in db.exec(query.order_by(*order).execution_options(yield_per=500)):
            yield Stored(
                participant, [revisions.envelope_of(row) for row in revisions.of_record(db, record)], state
            )


def source(hub: Hub, study: str | None = None, site: str | None = None) -> tuple[ExportSource, int]:
    """Returns an export's source, and the number of records left out because no known spec fits them."""
    study = hub.current_study(study).id
    with hub.read() as db:
        if site and not count(db, Ledger, Ledger.site == site):
            raise NotFound(f"The hub has no site “{site}”.")
        specs = db.exec(select(Spec.hash).where(Spec.study == study).order_by(col(Spec.id))).all()
        chosen = [Record.study == study, *([Record.site == site] if site else [])]
        left_out, merged = _unusable(hub, db, chosen), standing.of_kept_identifiers(db, study)
    found = ExportSource(
        [hub.study(spec) for spec in specs],
        lambda: stored(hub, *chosen, col(Record.id).not_in(left_out)),
        lambda: hub.recoding_secret,
        merged=merged,
    )
    with hub.change(HUB_LEDGER, OPERATOR) as transaction:
        transaction.log("exported", study, site or "all sites")
    return found, len(left_out)


def _unusable(hub: Hub, db: Database, chosen: list[Any]) -> list[str]:
    query = select(col(Revision.id), col(Revision.faults)).where(Revision.record == Record.id, *chosen)
    faulty = [number for number, faults in db.exec(query.execution_options(yield_per=500)) if faults]
    found = set()
    for number in faulty:
        row = db.get_one(Revision, number)
        study, rows = hub.known_study(row.spec, db), revisions.of_record(db, row.record)
        if row in revisions.latest_revisions(rows) and (
            not study or study.id != row.study or not evaluated(revisions.envelope_of(row), study)
        ):
            found.add(row.record)
    return sorted(found)


def audit_rows(hub: Hub) -> Iterator[list[str]]:
    names = ["site", "number", "at", "actor", "action", "subject", "detail"]
    yield names
    query = select(Audit).order_by(col(Audit.site), col(Audit.number)).execution_options(yield_per=500)
    with hub.read() as db:
        for entry in db.exec(query):
            yield [str(getattr(entry, name)) for name in names]
