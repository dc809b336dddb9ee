"""Passes a transferred participant's records on to the site that has them now.

Only a site's own signed transfer sends its records anywhere, so no site can fetch another's participant.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import or_
from sqlmodel import Session as Database
from sqlmodel import col, select

from store.identifiers import EditionHash, RevisionHash
from store.signed.envelope import Envelope
from store.signed.erasure import covered_sites
from store.signed.identity import ParticipantKey
from store.signed.payload import Payload
from store.signed.standing import Stated, home, routes, stated, transfers
from store.signed.statements import StatementType
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Record, Revision, Spec
from sync.hub.db.transfer_models import PassedOn
from sync.hub.records import standing


class _Due(NamedTuple):
    revision: RevisionHash
    edition: EditionHash
    record: str
    own: bool


def destination(payload: Payload) -> str:
    """The site to which a transfer sends its participant. It is empty for any other record."""
    return next((each.says.site for each in transfers(stated([payload]))), "")


def pass_on(transaction: HubTransaction, study: str) -> None:
    """Announces to the transaction's site what it has yet to get. It writes under that site's lock only."""
    db, site = transaction.db, transaction.site
    for due in _due(db, site, study):
        if not due.own and not db.get(PassedOn, (site, due.revision)):
            transaction.log("revision passed on after a transfer", due.record, due.revision)
        db.merge(PassedOn(site=site, revision=due.revision, edition=due.edition))
        transaction.announce(study, "revision", due.revision)


def note_held(transaction: HubTransaction, study: str, envelopes: Sequence[Envelope]) -> None:
    """Counts these as passed on to the site that has shown them, if a transfer names that site."""
    db, site = transaction.db, transaction.site
    for envelope in envelopes:
        row = db.exec(select(Revision).where(Revision.hash == envelope.hash, Revision.study == study)).first()
        if row is None or db.get(PassedOn, (site, row.hash)) is not None:
            continue
        names = {envelope.payload.participant, db.get_one(Record, row.record).participant}
        moves = (
            each for name in names for each in transfers(standing.about(db, ParticipantKey(study, name)))
        )
        if any(site in (each.site, each.says.site) for each in moves):
            db.add(PassedOn(site=site, revision=row.hash, edition=envelope.edition))


def held_for(db: Database, site: str, study: str) -> Any:
    """The condition for the revisions that a site's computers should have."""
    passed_on = select(PassedOn.revision).where(PassedOn.site == site)
    due = [each.revision for each in _due(db, site, study)]
    return or_(col(Revision.site) == site, col(Revision.hash).in_(passed_on), col(Revision.hash).in_(due))


def begun_here(db: Database, site: str) -> Any:
    """The condition for a site's own revisions, without those that continue another site's log."""
    own = select(Revision.record).where(Revision.site == site).correlate(None)
    shared = select(Revision.record, Revision.parents).where(
        Revision.site != site, col(Revision.record).in_(own)
    )
    continued = [record for record, parents in db.exec(shared) if not parents]
    return (col(Revision.site) == site) & col(Revision.record).not_in(continued)


def _due(db: Database, site: str, study: str) -> list[_Due]:
    """Transfers and merges come first, since a site accepts the rest by them. Later revisions come early."""
    involved = (col(Record.moves_to) == site) | ((col(Record.moves_to) > "") & (col(Record.site) == site))
    if not (names := set(db.exec(select(Record.participant).where(involved, Record.study == study)))):
        return []
    found = standing.statements(db, standing.with_kept(db, study, names))
    statements = {
        key: each
        for key, each in found.items()
        if key.study == study and any(site in (move.site, move.says.site) for move in transfers(each))
    }
    names |= {key.id for key in statements}
    theirs = (col(Record.participant).in_(names), col(Record.study) == study)
    routed = {key.id: routes(each) for key, each in statements.items()}
    news = {record for each in statements.values() for record in _news_for(site, each)}
    sent = dict(db.exec(select(PassedOn.revision, PassedOn.edition).where(PassedOn.site == site)).all())
    given = select(Revision.record).where(Revision.hash == PassedOn.revision, PassedOn.site == site)
    readable = col(Revision.spec).in_(select(Spec.hash))
    columns = (col(Revision.hash), col(Revision.edition), col(Revision.site), Record)
    due = []
    for whose in (theirs, [col(Record.id).in_(given.correlate(None)), col(Record.participant).not_in(names)]):
        query = select(*columns).where(Revision.record == Record.id, readable, *whose)
        for revision, edition, signer, record in db.exec(query.order_by(col(Revision.id).desc())):
            if signer == site:
                # The other site may redact a text of the log that this site began.
                wanted = record.kind == "log"
            elif record.participant in names:
                wanted = record.id in news or home(routed.get(record.participant, {}), signer) == site
            else:
                # The site that sent a visit has since filed it under somebody else.
                wanted = record.kind != "log"
            if (wanted or revision in sent) and sent.get(revision) != edition:
                merge = record.merges_into and record.received
                rank = (record.moves_to != site, not record.moves_to, not merge, merge)
                due.append((rank, _Due(revision, edition, record.id, signer == site)))
    return [each for _rank, each in sorted(due, key=lambda each: each[0])]


def _news_for(site: str, statements: Sequence[Stated]) -> set[str]:
    """The statements that tell a site where a participant has gone, or that their data were erased."""
    moves = transfers(statements)
    own = {each.record for each in moves if site in (each.site, each.says.site)}
    told = [*moves, *(each for each in statements if each.type == StatementType.ERASURE)]
    # Two computers may have sent the participant to two sites, neither of which knows of the other.
    senders = {each.site for each in moves if each.says.site == site}
    beside = {each.record for each in moves if each.site in senders}
    erasures = {
        each.record
        for each in told[len(moves) :]
        if each.site in senders
        or not beside.isdisjoint(each.says.follows)
        or (each.site != site and site in covered_sites(each.site, statements))
    }
    return own | erasures | {each.record for each in told if not own.isdisjoint(each.says.follows)}


def may_amend(db: Database, site: str, record: Record, sent: Envelope) -> bool:
    """Whether a site may add to a record that another site's revision is the latest of.

    It may if it has signed a revision of that log itself, or the log was sent to it by a transfer.
    """
    if record.kind != "log" or sent.payload.kind != "log":
        return False
    rows = db.exec(select(Revision.site, Revision.parents).where(Revision.record == record.id)).all()
    senders = {signer for signer, _parents in rows}
    if any(sent.hash in parents for _signer, parents in rows):
        # A restored hub gets the revisions of two sites in any order.
        return True
    moves = transfers(standing.about(db, ParticipantKey(record.study, record.participant)))
    for _step in moves:
        senders |= {each.says.site for each in moves if each.site in senders}
    return site in senders


def has_signed(db: Database, site: str, record: str) -> bool:
    return bool(db.exec(select(Revision.id).where(Revision.record == record, Revision.site == site)).first())
