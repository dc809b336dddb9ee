"""Reads from the casebook whether a participant has withdrawn, was merged, or has moved."""

from collections.abc import Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from store.db.models import Device, Participant, Record, Revision
from store.signed.payload import Payload
from store.signed.standing import Standing, Stated, standing, stated
from store.signed.statements import is_statement


def statements_among(db: Database, records: Sequence[Record]) -> list[Stated]:
    if not (hashes := [each.revision for each in records if is_statement(each.kind, each.type)]):
        return []
    payloads = db.exec(select(Revision.payload).where(col(Revision.hash).in_(hashes)))
    return stated(map(Payload.model_validate_json, payloads))


def standing_of(db: Database, records: Sequence[Record]) -> Standing:
    """`records` are all of one participant's."""
    if not (statements := statements_among(db, records)):
        # The site that sent a visit may have filed it under one of its other participants since.
        sites = [each.site for each in records if each.kind == "visit"]
        return Standing(moved_to=sites[0] if sites and all(sites) else "")
    own = any(each.kind == "visit" and not (each.site or each.void) for each in records)
    return standing(statements, db.exec(select(Device.site)).one(), has_own_records=own)


def former_identifiers(db: Database, participant: str) -> list[str]:
    """The identifiers that were merged into this one, directly or by way of others."""
    found = [participant]
    for kept in found:
        merged = db.exec(select(Participant.id).where(Participant.merged_into == kept)).all()
        found += [each for each in merged if each not in found]
    return found[1:]
