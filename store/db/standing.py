"""Reads from the casebook whether a participant has withdrawn, was merged, or has moved."""

from collections.abc import Sequence

from sqlalchemy import bindparam
from sqlmodel import Session as Database
from sqlmodel import col, select

from store.db.models import Device, Participant, Record, Revision
from store.signed.merges import Filed
from store.signed.payload import Payload
from store.signed.standing import Standing, Stated, standing, stated
from store.signed.statements import is_statement

_NAME = Record.participant == bindparam("name")
_NOTICES = select(Record).where(_NAME, Record.kind == "notice")
_VISITS = select(col(Record.site), col(Record.void)).where(_NAME, Record.kind == "visit")
_MERGED = select(Participant.id).where(Participant.merged_into == bindparam("name"))


def statements_among(db: Database, records: Sequence[Record]) -> list[Stated]:
    if not (hashes := [each.revision for each in records if is_statement(each.kind, each.type)]):
        return []
    payloads = db.exec(select(Revision.payload).where(col(Revision.hash).in_(hashes)))
    return stated(map(Payload.model_validate_json, payloads))


def filed_in(db: Database) -> Filed:
    def under(name: str) -> list[Stated]:
        return statements_among(db, db.exec(_NOTICES, params={"name": name}).all())

    return Filed(under, lambda name: db.exec(_MERGED, params={"name": name}).all())


def statements_for(db: Database, participant: str) -> list[Stated]:
    """The statements that hold for a participant, with those that come with a merge."""
    return filed_in(db).holding_for(participant)


def standing_of(db: Database, participant: str) -> Standing:
    visits = db.exec(_VISITS, params={"name": participant}).all()
    if not (statements := statements_for(db, participant)):
        # The site that sent a visit may have filed it under one of its other participants since.
        sites = [site for site, _void in visits]
        if not sites and (row := db.get(Participant, participant)) and row.never_here:
            # That visit has moved on again, which does not make the participant this site's.
            sites = [row.moved_to]
        return Standing(moved_to=sites[0], never_here=True) if sites and all(sites) else Standing()
    own = any(not (site or void) for site, void in visits)
    return standing(statements, db.exec(select(Device.site)).one(), has_own_records=own)


def former_identifiers(db: Database, participant: str) -> list[str]:
    """The identifiers that were merged into this one, directly or by way of others."""
    found = [participant]
    for kept in found:
        merged = db.exec(select(Participant.id).where(Participant.merged_into == kept)).all()
        found += [each for each in merged if each not in found]
    return found[1:]
