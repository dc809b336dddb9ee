"""Carries out the erasures that sites have signed.

A late record of an erased participant is stored, given its receipt and removed in one transaction. So its
sender's outbox empties, and its findings are listed. A finding stays, without answers, until it is seen.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from sqlalchemy import delete, update
from sqlmodel import Session as Database
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from store.identifiers import RevisionHash
from store.signed.envelope import Envelope
from store.signed.erasure import Erasure, Marked, Reach, covered_sites, erasure_of
from store.signed.identity import ParticipantKey
from store.signed.standing import merged_into
from store.signed.statements import StatementType, is_statement
from sync.hub.db import erased
from sync.hub.db.database import Hub
from sync.hub.db.erased import Erased
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Change, Finding, Query, Record, Remark, Revision
from sync.hub.db.transfer_models import PassedOn
from sync.hub.records import duplicates, revisions, standing
from sync.hub.reports.removal import erase_reports

RECORD_ERASED = "record erased"


def carry_out(hub: Hub, transaction: HubTransaction, arrived: Iterable[Envelope] = ()) -> bool:
    """Removes what the site's erasures cover, and returns whether anything was removed."""
    db, site = transaction.db, transaction.site
    payloads = [each.payload for each in arrived]
    stated = {each.identity.participant for each in payloads if is_statement(each.kind, each.type)}
    for study, name in stated:
        for each in standing.with_kept(db, study, {name}):
            _queue_for_sites(transaction, ParticipantKey(study, each))
    waiting = db.exec(select(Erased).where(Erased.site == site, Erased.kind == Marked.WAITING)).all()
    for row in waiting:
        db.delete(row)
        _take(transaction, row.statement)
    count = 0
    holding = select(Erased.study).where(Erased.site == site, Erased.kind == Marked.STATEMENT)
    for study in db.exec(holding.distinct()).all():
        if stated or waiting:
            _mark_participants(transaction, study)
        count += _erase_records(hub, transaction, study)
    marks = select(Erased).where(Erased.site == site)
    rows = db.exec(marks.where(col(Erased.kind).in_((Marked.PARTICIPANT, Marked.NAMED_RECORD)))).all()
    return count + (_erase_findings(transaction, rows) if rows else 0) > 0


def spared(db: Database, site: str, study: str) -> Iterator[tuple[Record, Erasure]]:
    """The site's records that wait for its decision, each with the erasure that has spared it."""
    if records := _concerned(db, site, study):
        reach = _reach(db, site, study)
        for record in records:
            if erasure := reach.spared_by(record.id, revisions.filings(db, record.id)):
                yield record, erasure


def erased_findings(db: Database, site: str, study: str) -> list[str]:
    return sorted(db.exec(_names(site, Marked.FINDING).where(Erased.study == study)))


def carry_out_elsewhere(hub: Hub, actor: str) -> bool:
    """Erases at the sites that a participant came from. A transaction locks one site, so each has its own."""
    with hub.read() as db:
        sites = db.exec(select(Erased.site).where(Erased.kind == Marked.WAITING).distinct()).all()
    removed = False
    for site in sites:
        with hub.change(site, actor) as transaction:
            removed |= carry_out(hub, transaction)
    return removed


def _queue_for_sites(transaction: HubTransaction, participant: ParticipantKey) -> None:
    """A restored hub gets an erasure and the transfers before it in any order, so each of them leads here."""
    db = transaction.db
    statements = standing.about(db, participant)
    for erasure in (each for each in statements if each.type == StatementType.ERASURE):
        revision = db.get_one(Record, erasure.record).revision
        for site in covered_sites(erasure.site, statements):
            _mark(transaction, participant.study, Marked.WAITING, erasure.record, revision, site)


def _take(transaction: HubTransaction, statement: RevisionHash) -> None:
    row = revisions.with_hash(transaction.db, statement)
    if row and (erasure := erasure_of(revisions.envelope_of(row))):
        for record in erasure.says.records:
            _mark(transaction, row.study, Marked.NAMED_RECORD, record, statement)
        if _mark(transaction, row.study, Marked.STATEMENT, statement, statement):
            transaction.log("participant erased", row.record, statement)


def _reach(db: Database, site: str, study: str) -> Reach:
    holding = (Erased.site == site, Erased.study == study, Erased.kind == Marked.STATEMENT)
    query = select(Revision).where(Revision.hash == Erased.statement, *holding).order_by(col(Revision.id))
    erasures = [each for row in db.exec(query).all() if (each := erasure_of(revisions.envelope_of(row)))]
    return Reach(
        site, erasures, cache(lambda name: merged_into(standing.about(db, ParticipantKey(study, name)), site))
    )


def _mark_participants(transaction: HubTransaction, study: str) -> None:
    """An identifier whose merge was undone no longer stands for the erased person."""
    db, site = transaction.db, transaction.site
    names = _reach(db, site, study).participants()
    marks = select(Erased).where(
        Erased.site == site, Erased.study == study, Erased.kind == Marked.PARTICIPANT
    )
    for row in db.exec(marks).all():
        if row.name not in names:
            db.delete(row)
    for name, statement in names.items():
        _mark(transaction, study, Marked.PARTICIPANT, name, statement)


def _mark(
    transaction: HubTransaction, study: str, kind: Marked, name: str, statement: RevisionHash, site: str = ""
) -> bool:
    if erased.cause(transaction.db, site := site or transaction.site, study, kind, name):
        return False
    transaction.db.add(
        Erased(site=site, study=study, kind=kind, name=name, statement=statement, at=transaction.at)
    )
    return True


def _causes(rows: Iterable[Erased], kind: Marked) -> dict[tuple[str, str], RevisionHash]:
    return {(row.study, row.name): row.statement for row in rows if row.kind == kind}


def _names(site: str, kind: Marked) -> SelectOfScalar[str]:
    return select(Erased.name).where(Erased.site == site, Erased.kind == kind)


def _concerned(db: Database, site: str, study: str) -> list[Record]:
    """The records that an erasure lists, or that are filed under an erased participant."""
    ours = select(Record).where(Record.site == site, Record.study == study, ~standing.STATEMENT)
    found = {
        record.id: record
        for column, kind in ((Record.participant, Marked.PARTICIPANT), (Record.id, Marked.NAMED_RECORD))
        for record in db.exec(ours.where(col(column).in_(_names(site, kind))))
    }
    return list(found.values())


def _erase_records(hub: Hub, transaction: HubTransaction, study: str) -> int:
    db, site, count = transaction.db, transaction.site, 0
    if not (records := _concerned(db, site, study)):
        return 0
    reach = _reach(db, site, study)
    for record in records:
        if statement := reach.cause(record.id, revisions.filings(db, record.id)):
            participant = ParticipantKey(study, record.participant)
            _erase_record(transaction, record, statement)
            duplicates.mark(hub, transaction, participant)
            count += 1
    return count


def _erase_record(transaction: HubTransaction, record: Record, statement: RevisionHash) -> None:
    db, record_id = transaction.db, record.id
    _mark(transaction, record.study, Marked.RECORD, record_id, statement)
    transaction.log(RECORD_ERASED, record_id, statement)
    queries = db.exec(select(Query.id).where(Query.record == record_id)).all()
    hashes = db.exec(select(Revision.hash).where(Revision.record == record_id)).all()
    # The feed keeps its entries, because devices hold them as cursors. Another site's may have some too.
    announced = update(Change).where(col(Change.subject).in_([record_id, *queries, *hashes]))
    db.exec(announced.values(kind="erased"))
    db.exec(delete(Remark).where(col(Remark.query).in_(queries)))
    db.exec(delete(PassedOn).where(col(PassedOn.revision).in_(hashes)))
    for table in (Query, Revision):
        db.exec(delete(table).where(col(table.record) == record_id))
    erase_reports(transaction, record_id)
    db.delete(record)


def _erase_findings(transaction: HubTransaction, rows: Sequence[Erased]) -> int:
    db, site, count = transaction.db, transaction.site, 0
    people, named = _causes(rows, Marked.PARTICIPANT), _causes(rows, Marked.NAMED_RECORD)
    covered = col(Finding.participant).in_(_names(site, Marked.PARTICIPANT)) | col(Finding.record).in_(
        _names(site, Marked.NAMED_RECORD)
    )
    of_spared_record = select(Record).where(Record.id == Finding.record, Record.site == site).exists()
    for row in db.exec(select(Finding).where(Finding.site == site, covered, ~of_spared_record)).all():
        if not (
            statement := people.get((row.study, row.participant)) or named.get((row.study, row.record or ""))
        ):
            continue
        if row.seen_by or row.quiet or erased.cause(db, site, row.study, Marked.FINDING, row.id):
            _mark(transaction, row.study, Marked.FINDING, row.id, statement)
            db.delete(row)
            count += 1
        elif row.reported_how:
            row.reported_how = ""
            count += 1
    return count
