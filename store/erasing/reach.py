"""Reads from the casebook which erasures hold, and where the records that they concern are filed."""

from collections.abc import Iterator
from functools import cache

from sqlmodel import Session as Database
from sqlmodel import col, select

from store.db import revisions
from store.db.erased import Erased
from store.db.models import Device, Record, Revision
from store.db.standing import statements_for
from store.identifiers import RecordId, RevisionHash
from store.signed import standing
from store.signed.ancestry import leaves
from store.signed.chain import AuditEntry
from store.signed.erasure import Erasure, Filing, Marked, Reach, covered_sites, erasure_of
from store.signed.merges import MergedInto, former_identifiers
from store.signed.statements import is_statement


def merges_here(db: Database) -> MergedInto:
    site = db.exec(select(Device.site)).one()
    return cache(lambda name: standing.merged_into(_about(db, name), site))


def of_casebook(db: Database) -> Reach:
    site, erasures = db.exec(select(Device.site)).one(), []
    holding = select(Revision.hash).where(Erased.kind == Marked.STATEMENT, Erased.statement == Revision.hash)
    for statement in db.exec(holding.order_by(col(Revision.id))).all():
        if erasure := erasure_of(revisions.envelope_of(db, RevisionHash(statement))):
            sites = covered_sites(erasure.site, _about(db, erasure.participant))
            erasures.append(erasure._replace(stands_for_them=site in sites))
    return Reach(site, erasures, merges_here(db))


def concerned(db: Database) -> list[RecordId]:
    """The records here that an erasure lists, or that are filed under an erased participant."""
    named, people = (
        select(Erased.name).where(Erased.kind == each) for each in (Marked.NAMED_RECORD, Marked.PARTICIPANT)
    )
    rows = db.exec(
        select(Record).where(col(Record.id).in_(named) | col(Record.participant).in_(people))
    ).all()
    statements = {each.id for each in rows if is_statement(each.kind, each.type)}
    # A record has no row while an earlier revision has yet to arrive.
    signed = db.exec(select(Revision.record).where(col(Revision.record).in_(named)))
    return sorted({*(each.id for each in rows), *signed} - statements)


def spared(db: Database) -> Iterator[tuple[Record, Erasure]]:
    """The records that wait for a decision, each with the erasure that has spared it."""
    if records := [record for each in concerned(db) if (record := db.get(Record, each))]:
        reach = of_casebook(db)
        for record in records:
            if erasure := reach.spared_by(record.id, filings(db, record.id)):
                yield record, erasure


def with_copies(db: Database) -> Iterator[tuple[Record, str, bool]]:
    """The logs that have taken in an erased record, each with its participant and whether it was kept."""
    reach = of_casebook(db)
    for record, taken in revisions.logs_that_took_in(db) if reach.participants() else ():
        for participant, erasure in {each.participant: each for each in reach.copied_from(taken)}.items():
            if record.id not in erasure.says.records:
                yield record, participant, reach.is_kept(record.id, erasure)


def filings(db: Database, record_id: RecordId) -> list[Filing]:
    record, links, found = db.get(Record, record_id), revisions.links_of(db, record_id), []
    if record:
        revision = record.revision if record.signed else ""
        found.append(Filing(record.participant, revision or "", former_identifiers(trail(db, record))))
    for leaf in revisions.rivals(db, record) if record else leaves(revisions.parents_of(db, record_id)):
        payload = revisions.envelope_of(db, leaf).payload
        whole = revisions.entries_between(links, record_id, payload.trail.head)
        entries = whole.values() if whole else payload.trail.entries
        found.append(Filing(payload.participant, leaf, former_identifiers(entries)))
    return found


def trail(db: Database, record: Record) -> list[AuditEntry]:
    return list(
        (revisions.entries_between(revisions.links_of(db, record.id), record.id, record.head) or {}).values()
    )


def _about(db: Database, participant: str) -> list[standing.Stated]:
    return statements_for(db, participant)
