"""Reads the statements about participants, and finds the identifiers that stand for several of them."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import func
from sqlmodel import Session as Database
from sqlmodel import col, select

from store.signed.envelope import Envelope
from store.signed.identity import ParticipantKey
from store.signed.standing import Standing, Stated, home, routes, standing, stated
from store.signed.statements import StatementType
from store.states import RecordState
from sync.hub.db.models import Participant, Record, Revision

STATEMENT = (col(Record.kind) == "notice") & col(Record.type).in_([each.value for each in StatementType])


def statements(db: Database, *conditions: Any) -> dict[ParticipantKey, list[Stated]]:
    """The statements among the records that meet the conditions, by participant."""
    query = select(Revision.envelope).where(Revision.hash == Record.revision, STATEMENT, *conditions)
    found: dict[ParticipantKey, list[Stated]] = {}
    for payload in (Envelope.from_bytes(each).payload for each in db.exec(query)):
        found.setdefault(payload.identity.participant, []).extend(stated([payload]))
    return found


def about(db: Database, participant: ParticipantKey) -> list[Stated]:
    whose = (Record.participant == participant.id, Record.study == participant.study)
    return statements(db, *whose).get(participant, [])


def of_records(db: Database, records: Sequence[Record]) -> dict[str, Standing]:
    """For each record's id, its participant as the record's site sees them."""
    found = statements(db, col(Record.participant).in_({each.participant for each in records}))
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
    routed = {key: routes(each) for key, each in statements(db, theirs).items()} if records else {}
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
