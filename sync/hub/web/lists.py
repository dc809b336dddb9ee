"""What the list pages show, limited to the monitor's sites."""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import func, or_, tuple_
from sqlalchemy.orm import aliased
from sqlmodel import Session as Database
from sqlmodel import col, select

from store.errors import BadEnvelope
from store.identifiers import RecordId
from store.signed.identity import search_text
from store.signed.standing import Standing
from store.signed.statements import is_safety_notice
from store.states import QueryState, RecordState
from sync.hub.db.models import HUB_LEDGER, Audit, Device, Finding, Ledger, PendingKey, Query, Record, Remark
from sync.hub.findings import listing
from sync.hub.intake import keys
from sync.hub.records import duplicates, reading, revisions, standing
from sync.hub.records.reading import COUNTED_VISIT, IN_CONFLICT, UNSEEN, VISIT, count
from sync.hub.reports import versions
from sync.hub.review import queries
from sync.hub.web import episodes
from sync.hub.web.access import Viewer
from sync.hub.web.whole_visit import Lacking, lacking

PAGE = 50
STATES = (RecordState.SIGNED, RecordState.REVIEWING, RecordState.COMPLETED, RecordState.VOID)

Row = TypeVar("Row")


class Paged(NamedTuple, Generic[Row]):
    rows: Sequence[Row]
    number: int
    more: bool


class SiteRow(NamedTuple):
    name: str
    visits: int
    to_review: int
    alerts: int
    conflicts: int
    last_contact: str | None
    devices: list[Device]


class ConflictRow(NamedTuple):
    records: list[Record]
    """Only those of the sites that the monitor may see."""
    recorded_twice: bool
    across_sites: bool
    forms: list[str]
    """The titles of the contested forms."""
    of_identifier: bool
    cancelled: bool


class VisitRow(NamedTuple):
    record: Record
    """The part that arrived last, among those that were searched for."""
    parts: list[Record]
    lacking: Lacking


def waiting(viewer: Viewer) -> dict[str, int]:
    """Returns, for each page, the number of items that need attention."""
    own = viewer.sees(Record.site)
    with viewer.hub.read() as db:
        counts = {
            "alerts": count(db, Finding, viewer.sees(Finding.site), UNSEEN),
            "queries": count(db, Query, Query.record == Record.id, own, Query.state == QueryState.ANSWERED),
        }
    return counts | {"conflicts": len(conflicts(viewer)), "keys": len(pending_keys(viewer))}


def site_names(viewer: Viewer) -> Sequence[str]:
    query = select(Ledger.site).where(Ledger.site != HUB_LEDGER, viewer.sees(Ledger.site))
    with viewer.hub.read() as db:
        return db.exec(query.order_by(col(Ledger.site))).all()


def sites(viewer: Viewer) -> list[SiteRow]:
    to_review = col(Record.state).in_((RecordState.SIGNED, RecordState.REVIEWING)) & COUNTED_VISIT
    tallies = [func.count(VISIT.distinct()).filter(each) for each in (COUNTED_VISIT, to_review, IN_CONFLICT)]
    names, found = site_names(viewer), []
    with viewer.hub.read() as db:
        query = select(Record.site).add_columns(*tallies).group_by(col(Record.site))
        counts = {site: numbers for site, *numbers in db.execute(query)}
        unseen = dict(
            db.exec(select(Finding.site, func.count()).where(UNSEEN).group_by(col(Finding.site))).all()
        )
        devices = db.exec(select(Device).order_by(col(Device.enrolled))).all()
    for name in names:
        own = [device for device in devices if device.site == name]
        last = max((device.last_contact for device in own if device.last_contact), default=None)
        stored, unreviewed, in_conflict = counts.get(name, (0, 0, 0))
        found.append(SiteRow(name, stored, unreviewed, unseen.get(name, 0), in_conflict, last, own))
    return found


def visits(viewer: Viewer, search: str, site: str, state: str, number: int) -> Paged[VisitRow]:
    """Lists each visit once. It has a state if one of its parts has it."""
    query = select(Record).where(viewer.sees(Record.site))
    if bare := search_text(search):
        query = query.where(func.replace(Record.participant, "-", "").icontains(bare, autoescape=True))
    if site:
        query = query.where(Record.site == site)
    part = aliased(Record)
    later_parts = select(part.id).where(
        part.participant == Record.participant,
        func.coalesce(part.part_of, part.id) == VISIT,
        tuple_(col(part.received), col(part.id)) > tuple_(col(Record.received), col(Record.id)),
    )
    if state:
        query = query.where(col(Record.flagged) if state == "flagged" else Record.state == state)
        later_parts = later_parts.where(col(part.flagged) if state == "flagged" else part.state == state)
    query = query.where(~later_parts.exists()).order_by(col(Record.received).desc(), col(Record.id))
    with viewer.hub.read() as db:
        found = _paged(db, query, number)
        return Paged([_visit_row(viewer, db, record) for record in found.rows], number, found.more)


def _visit_row(viewer: Viewer, db: Database, record: Record) -> VisitRow:
    parts = duplicates.parts_of(db, record)
    rows = [revisions.with_hash(db, part.revision) for part in parts if part.kind == "visit"]
    try:
        payloads = [revisions.envelope_of(row).payload for row in rows if row]
    except BadEnvelope:
        # A damaged revision must not hide the list.
        payloads = []
    return VisitRow(record, parts, lacking(viewer.hub.known_study(record.spec, db), payloads))


def standings(viewer: Viewer, records: Sequence[Record]) -> dict[str, Standing]:
    with viewer.hub.read() as db:
        return standing.of_records(db, records)


def with_findings(viewer: Viewer, records: Sequence[Record]) -> set[RecordId]:
    """Returns the ids of those records that have a finding. A safety notice always has one."""
    query = select(Record.id).where(
        col(Record.id).in_([each.id for each in records]),
        Finding.record == Record.id,
        Finding.site == Record.site,
    )
    with viewer.hub.read() as db:
        return {*db.exec(query), *(each.id for each in records if is_safety_notice(each.kind, each.type))}


def reported(viewer: Viewer, records: Sequence[Record]) -> dict[RecordId, bool]:
    """For each record that has a monitoring report, whether that is complete."""
    with viewer.hub.read() as db:
        found = versions.latest_about(db, [each.id for each in records])
    return {record: row.complete for record, row in sorted(found, key=lambda each: not each[1].complete)}


def alerts(viewer: Viewer, number: int) -> Paged[episodes.Episode]:
    """Lists the episodes, the unseen and most pressing first."""
    groups = episodes.grouped(listing.listed(viewer.hub, viewer.sees(Finding.site)))[(number - 1) * PAGE :]
    with viewer.hub.read() as db:
        shown = [episodes.episode_of(db, rows, viewer.hub.clock()) for rows in groups[:PAGE]]
    return Paged(shown, number, len(groups) > PAGE)


def conflicts(viewer: Viewer) -> list[ConflictRow]:
    found = []
    for conflict in reading.described_conflicts(viewer.hub):
        records, titles = conflict.records, list(conflict.forms.values())
        if visible := [record for record in records if viewer.may_see(record.site)]:
            across_sites = len({each.site for each in records}) > 1
            kind = conflict.of_identifier, conflict.cancelled
            found.append(ConflictRow(visible, len(records) > 1, across_sites, titles, *kind))
    return found


def open_queries(viewer: Viewer, number: int) -> Paged[tuple[Query, Record, Remark]]:
    """Lists the queries that are not closed, answered ones first, each with its latest remark."""
    query = select(Query, Record).where(
        Query.record == Record.id, viewer.sees(Record.site), Query.state != QueryState.CLOSED
    )
    with viewer.hub.read() as db:
        found = _paged(db, query.order_by(col(Query.state), col(Query.raised), col(Query.id)), number)
        rows = [(asked, record, queries.remarks(db, asked.id)[-1]) for asked, record in found.rows]
    return Paged(rows, number, found.more)


def pending_keys(viewer: Viewer) -> list[PendingKey]:
    return [key for key in keys.pending(viewer.hub) if viewer.may_see(key.site)]


def audit(viewer: Viewer, search: str, number: int) -> Paged[Audit]:
    query = select(Audit).where(viewer.sees(Audit.site))
    columns = (Audit.site, Audit.actor, Audit.action, Audit.subject, Audit.detail)
    for word in search[:200].split():
        query = query.where(or_(*(col(each).icontains(word, autoescape=True) for each in columns)))
    order = (col(Audit.at).desc(), col(Audit.site), col(Audit.number).desc())
    with viewer.hub.read() as db:
        return _paged(db, query.order_by(*order), number)


def _paged(db: Database, query: Any, number: int) -> Paged[Any]:
    rows = db.exec(query.offset((number - 1) * PAGE).limit(PAGE + 1)).all()
    return Paged(rows[:PAGE], number, len(rows) > PAGE)
