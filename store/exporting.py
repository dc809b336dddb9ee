"""Reads the casebook for an export, one participant at a time."""

import secrets
from collections.abc import Iterator
from heapq import merge
from itertools import groupby

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store import settings, studies
from store.casebook import Casebook, Session
from store.db import revisions
from store.db.models import Participant, Record
from store.db.standing import statements_among, statements_for
from store.delivery import signing
from store.identifiers import RecordId
from store.records import other_records, participants
from store.records.shared_logs import reading
from store.signed.envelope import Stored
from store.signed.standing import Stated
from store.signed.statements import StatementType
from store.states import RecordState

_SECRET = "recoding secret"
_PAGE = 200


def studies_used(session: Session) -> list[Study]:
    """Returns every version that a record uses, from old to new, and last the one in use."""
    casebook = session.casebook
    with session.read() as db:
        used = set(db.exec(select(Record.spec).distinct()))
    versions = sorted(studies.versions(casebook), key=lambda version: version.in_use)
    return [casebook.study(version.hash) for version in versions if version.in_use or version.hash in used]


def require_participant(session: Session, participant: str) -> None:
    if not participants.exists(session, participant):
        raise Refused(_("There is no participant {id} in the casebook.").format(id=participant))


def stored_records(session: Session, participant: str | None, *, drafts: bool) -> Iterator[Stored]:
    """Yields the records of one participant, or of all.

    Without `drafts`, each is as it was last signed, and under the participant for whom it was signed.
    """
    with session.read() as db:
        moved = {} if drafts else _moved_since_signing(db)
    everyone = (name for name, _same in groupby(merge(_participants(session), sorted(moved))))
    for each in [participant] if participant else everyone:
        # Each participant is read in a separate transaction. One long one would block checkpoints.
        with session.read() as db:
            rows = {row.id: row for row in other_records.records_of(db, each)}
            rows |= {record: row for record in moved.get(each, ()) if (row := db.get(Record, record))}
            found = [
                _stored(session.casebook, db, row, each, drafts)
                for row in rows.values()
                if drafts or _signed_for(db, row) == each
            ]
        yield from found


def _signed_for(db: Database, row: Record) -> str:
    if row.signed or not row.revision:
        return row.participant
    return revisions.envelope_of(db, row.revision).payload.participant


def _moved_since_signing(db: Database) -> dict[str, list[RecordId]]:
    """The records that an open amendment files elsewhere, by the participant for whom they were signed."""
    found: dict[str, list[RecordId]] = {}
    amended = select(Record).where(col(Record.revision).is_not(None), col(Record.head) != Record.signed_head)
    for row in db.exec(amended).all():
        if (participant := _signed_for(db, row)) != row.participant:
            found.setdefault(participant, []).append(row.id)
    return found


def recoding_secret(casebook: Casebook) -> bytes:
    """Returns the permanent key with which exports recode identifiers. The first call makes it."""
    return bytes.fromhex(settings.update_value(casebook, _SECRET, lambda old: old or secrets.token_hex(32)))


def _participants(session: Session) -> Iterator[str]:
    name, last = col(Participant.id), ""
    while True:
        with session.read() as db:
            page = db.exec(select(name).where(name > last).order_by(name).limit(_PAGE)).all()
        if not page:
            return
        yield from page
        last = page[-1]


def _stored(casebook: Casebook, db: Database, row: Record, participant: str, drafts: bool) -> Stored:
    envelopes = [revisions.envelope_of(db, each) for each in revisions.parents_of(db, row.id)]
    if drafts and not row.signed:
        envelopes.append(signing.unsigned_envelope(casebook, db, row))
    current = envelopes[-1].hash if drafts and not row.signed else row.revision
    leads = row.kind == "log" and reading.leading(db, reading.records_of_log(db, row)) is row
    state = row.state if row.signed or drafts else RecordState.SIGNED
    return Stored(participant, envelopes, state, current if leads else None)


def statements_of_kept(session: Session) -> dict[str, list[Stated]]:
    """The statements that hold for each identifier that another was merged into, also if that was undone."""
    with session.read() as db:
        merges = db.exec(select(Record).where(Record.kind == "notice", Record.type == StatementType.MERGE))
        kept = {each.says.participant for each in statements_among(db, merges.all())} - {""}
        return {each: statements_for(db, each) for each in kept}
