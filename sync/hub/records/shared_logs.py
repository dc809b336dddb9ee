"""The records of one participant's log, and their amendments, joined as at the site."""

from collections.abc import Callable, Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Key
from forms.errors import Refused
from forms.study import Study
from store.identifiers import RevisionHash
from store.signed.ancestry import leaves
from store.signed.envelope import Envelope
from store.signed.joined_logs import JoinedLog, join_signed
from store.signed.log_revisions import taken_in
from store.signed.standing import home, routes
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Record, Revision
from sync.hub.records import standing

Studies = Callable[[str], Study | None]
"""Finds a version of the study by its hash."""


def records_of(db: Database, record: Record) -> Sequence[Record]:
    """Returns the records of this log, void ones too. Another site's count if a transfer connects the two."""
    same = (
        Record.participant == record.participant,
        Record.study == record.study,
        Record.type == record.type,
    )
    found = db.exec(select(Record).where(Record.kind == "log", *same).order_by(col(Record.id))).all()
    apart = any(each.site != record.site for each in found)
    routed = routes(standing.about(db, record.identity.participant)) if apart else {}
    return [each for each in found if home(routed, each.site) == home(routed, record.site)]


def _revisions(db: Database, record: Record) -> Sequence[Revision]:
    records = [each.id for each in records_of(db, record)]
    return db.exec(select(Revision).where(col(Revision.record).in_(records))).all()


def _is_shared(rows: Sequence[Revision]) -> bool:
    parents = {row.hash: row.parents for row in rows}
    return len(leaves(parents)) > 1 or any(each[1:] for each in parents.values())


def joined(studies: Studies, db: Database, record: Record, *, if_shared: bool = True) -> JoinedLog | None:
    """With `if_shared`, it is None for a log of one record whose revisions follow one another."""
    rows = _revisions(db, record) if record.kind == "log" else []
    known = {spec: study for spec in {row.spec for row in rows} if (study := studies(spec))}
    if not rows or (if_shared and not _is_shared(rows)):
        return None
    try:
        return join_signed((Envelope.from_bytes(row.envelope) for row in rows), known.__getitem__)
    except Refused:
        return None


def mark(studies: Studies, transaction: HubTransaction, records: Sequence[Record]) -> None:
    """Notes for each of a site's log records whether its log joins, and which forms have a dispute."""
    db, joins = transaction.db, dict[str, list[str] | None]()
    for record in (each for each in records if each.kind == "log"):
        if record.type not in joins:
            log = joined(studies, db, record)
            joins[record.type] = sorted({each.place.form for each in log.disputes}) if log else None
        disputed = None if record.identity.void else joins[record.type]
        parents = db.exec(select(Revision.hash, Revision.parents).where(Revision.record == record.id))
        forked = len(leaves({RevisionHash(own): each for own, each in parents})) > 1 and disputed != []
        record.disputed = disputed
        record.joins = [each.id for each in records_of(db, record)] if disputed == [] else None
        if forked != record.forked:
            record.forked = forked
            transaction.log("conflict: two amendments" if forked else "conflict settled", record.id)


def latest(db: Database, record: Record) -> set[RevisionHash]:
    """Returns the revisions of a log's records that nothing has superseded or taken in."""
    rows = _revisions(db, record)
    tips = set(leaves({row.hash: row.parents for row in rows}))
    if len(tips) < 2:
        return tips
    counted = {each.id for each in records_of(db, record) if not each.identity.void}
    payloads = (Envelope.from_bytes(row.envelope).payload for row in rows if row.record in counted)
    return tips.difference(*(taken_in(each.trail.entries) for each in payloads))


def row_id(studies: Studies, db: Database, record: Record, key: Key, shown: str) -> str | None:
    """Returns the id of the row at `key`, on the page of the revision `shown`."""
    log = joined(studies, db, record, if_shared=False) if key.row else None
    host = log and log.revisions.get(RevisionHash(shown or record.revision))
    return log.row_at(host, key) if log and host else None


def copies_of_text(db: Database, record: Record, digest: str) -> tuple[list[Revision], set[str]]:
    """Returns the revisions of the log's other records, and the digests under which they keep this text."""
    rows = _revisions(db, record) if record.kind == "log" else []
    texts = [(row, Envelope.from_bytes(row.envelope).texts) for row in rows]
    wanted = {each[digest] for _row, each in texts if digest in each}
    others = [(row, each) for row, each in texts if row.record != record.id and row.site == record.site]
    digests = {own for _row, each in others for own, text in each.items() if text in wanted}
    return [row for row, _each in others], digests
