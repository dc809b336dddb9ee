"""Finds the records that one computer has merged while another amended them."""

from sqlmodel import Session as Database

from store.db import revisions
from store.db.models import Participant, Record
from store.identifiers import RevisionHash
from store.signed import merges
from store.signed.ancestry import ancestors
from store.signed.chain import AuditEntry
from store.signed.payload import Payload


def to_follow(db: Database, record: Record, rival: RevisionHash) -> bool:
    """Whether a signed record changes over to a rival revision, so that all computers hold the same.

    A log goes to the kept identifier, where its amendments join. Any other record stays with its amendment
    under the old identifier, until it is merged again.
    """
    if not (record.signed and record.revision):
        return False
    ours, theirs = (revisions.envelope_of(db, each).payload for each in (record.revision, rival))
    if record.kind == "log" and not (ours.void or theirs.void):
        old, own, other = ours.participant, _trail(db, ours), _trail(db, theirs)
        return (
            old in merges.former_identifiers(other)
            and merges.departures(other)[old] > merges.departures(own)[old]
            and theirs.participant not in merges.former_identifiers(own)
        )
    return merges.left_behind(theirs, ours) and _adds_nothing(db, ours, rival)


def _trail(db: Database, payload: Payload) -> list[AuditEntry]:
    links = revisions.links_of(db, payload.record)
    return list((revisions.entries_between(links, payload.record, payload.trail.head) or {}).values())


def _adds_nothing(db: Database, merged: Payload, amended: RevisionHash) -> bool:
    known = {amended, *ancestors(revisions.parents_of(db, merged.record), amended)}
    return merges.only_merges(merged) and merged.previous in known


def overtaken(db: Database, record: Record) -> dict[RevisionHash, str]:
    """The rival revisions that only merge the record, each with the identifier that is kept.

    Merging again overrules them, and loses nothing. There are none once the merge is undone.
    """
    rivals = revisions.rivals(db, record)
    if not (rivals and record.revision and (kept := db.get_one(Participant, record.participant).merged_into)):
        return {}
    payloads = {each: revisions.envelope_of(db, each).payload for each in rivals}
    return {own: kept for own, each in payloads.items() if _adds_nothing(db, each, record.revision)}
