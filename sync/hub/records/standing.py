"""Reads the statements about participants, and finds the identifiers that stand for several of them."""

from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import Any

from sqlalchemy import func
from sqlmodel import Session as Database
from sqlmodel import col, select

from store.signed.envelope import Envelope
from store.signed.identity import ParticipantKey
from store.signed.merges import Filed
from store.signed.standing import Standing, Stated, home, routes, standing, stated
from store.signed.statements import StatementType
from store.states import RecordState
from sync.hub.db.models import Participant, Record, Revision

STATEMENT = (col(Record.kind) == "notice") & col(Record.type).in_([each.value for each in StatementType])


def statements(db: Database, names: Any) -> dict[ParticipantKey, list[Stated]]:
    """The statements that hold for these identifiers, with those that come with a merge."""
    found = _filed(db, col(Record.participant).in_(names))
    merges = select(col(Record.study), col(Record.merges_into)).where(col(Record.merges_into).in_(names))
    return found | {key: about(db, key) for key in starmap(ParticipantKey, set(db.exec(merges)))}


def of_kept_identifiers(db: Database, study: str) -> dict[str, list[Stated]]:
    kept = set(db.exec(select(Record.merges_into).where(col(Record.merges_into) > "", Record.study == study)))
    return {each: about(db, ParticipantKey(study, each)) for each in kept}


def _filed(db: Database, *conditions: Any) -> dict[ParticipantKey, list[Stated]]:
    """The statements among the records that meet the conditions, by participant."""
    query = select(Revision.envelope).where(Revision.hash == Record.revision, STATEMENT, *conditions)
    found: dict[ParticipantKey, list[Stated]] = {}
    for payload in (Envelope.from_bytes(each).payload for each in db.exec(query)):
        found.setdefault(payload.identity.participant, []).extend(stated([payload]))
    return found


def about(db: Database, participant: ParticipantKey) -> list[Stated]:
    """The statements that hold for a participant, with those that come with a merge."""
    in_study = Record.study == participant.study

    def under(name: str) -> list[Stated]:
        return _filed(db, Record.participant == name, in_study).get(
            ParticipantKey(participant.study, name), []
        )

    def merged(name: str) -> Sequence[str]:
        return db.exec(select(Record.participant).where(Record.merges_into == name, in_study)).all()

    return Filed(under, merged).holding_for(participant.id)


def with_kept(db: Database, study: str, names: set[str]) -> set[str]:
    """These identifiers, and all that they have been merged into."""
    merges = select(Record.merges_into).where(col(Record.merges_into) > "", Record.study == study)
    found = set(names)
    while names := set(db.exec(merges.where(col(Record.participant).in_(names)))) - found:
        found |= names
    return found


def of_records(db: Database, records: Sequence[Record]) -> dict[str, Standing]:
    """For each record's id, its participant as the record's site sees them."""
    found = statements(db, {each.participant for each in records})
    return {each.id: standing(found.get(each.identity.participant, []), each.site) for each in records}


def shared_identifiers(db: Database, *conditions: Any) -> Iterator[list[Record]]:
    """Finds the identifiers that stand for several participants, who may or may not be one person.

    They are at sites that no transfer connects, or differ in upper and lower case. Each is given as one
    record of each such participant. `conditions` choose among the rows of `Participant`.
    """
    capitals = func.upper(Participant.id)
    twice = select(capitals).group_by(col(Participant.study), capitals).having(func.count() > 1)
    chosen = select(capitals).where(capitals.in_(twice), *conditions)
    spellings = select(Participant.id).where(capitals.in_(chosen.correlate(None)))
    theirs = col(Record.participant).in_(spellings)
    counted = select(Record).where(theirs, Record.kind != "notice", Record.state != RecordState.VOID)
    records = db.exec(counted.order_by(col(Record.participant), col(Record.received), col(Record.id))).all()
    routed = {key: routes(each) for key, each in statements(db, spellings).items()} if records else {}
    found: dict[tuple[str, str], dict[tuple[str, str], Record]] = {}
    for record in records:
        whose = (home(routed.get(record.identity.participant, {}), record.site), record.participant)
        found.setdefault((record.study, record.participant.upper()), {}).setdefault(whose, record)
    return (list(each.values()) for each in found.values() if len(each) > 1)


def shared_with(db: Database, site: str, study: str) -> dict[str, list[str]]:
    """The identifiers that a site has in common with other sites, each with those sites."""
    found: dict[str, list[str]] = {}
    for records in shared_identifiers(db, Participant.site == site, Participant.study == study):
        homes = [(each, home(routes(about(db, each.identity.participant)), each.site)) for each in records]
        others = sorted({at for _record, at in homes} - {site})
        found |= {
            each.participant: others for each, at in homes if others and (at, each.study) == (site, study)
        }
    return found
