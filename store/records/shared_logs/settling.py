"""What two computers have changed in different ways in one log. A person decides each place by itself."""

from typing import NamedTuple

from sqlmodel import Session as Database

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook, Session
from store.db.models import Record
from store.identifiers import RecordId, RevisionHash
from store.records import participants
from store.records.content import record_row
from store.records.editing import editing
from store.records.shared_logs import reading, taking_in
from store.records.views import Changed
from store.roles import Right
from store.signed.joined_logs import Choices, Dispute, JoinedLog
from store.signed.log_revisions import LogPlace


class Version(NamedTuple):
    revision: RevisionHash
    text: str
    signer: str
    """Empty for changes that are not signed yet."""


class Disputed(NamedTuple):
    place: LogPlace
    subject: str
    versions: list[Version]


def _joined(casebook: Casebook, db: Database, record: Record, *, moved_too: bool = False) -> JoinedLog | None:
    if record.void or not reading.is_shared(db, record):
        return None
    return reading.joined(casebook, db, reading.records_of_log(db, record), moved_too=moved_too)


def disputed(casebook: Casebook, db: Database, record: Record) -> list[Disputed]:
    log = _joined(casebook, db, record)
    return [Disputed(each.place, log.subject(each), _versions(each)) for each in log.disputes] if log else []


def _versions(dispute: Dispute) -> list[Version]:
    versions = [Version(side.hash, side.says(dispute.place), side.signer) for side in dispute.sides]
    return list({each.text: each for each in versions}.values())


def settle(session: Session, record_id: RecordId, choices: Choices, reason: str) -> Changed:
    with session.change(Right.CORRECT) as transaction:
        record = record_row(transaction.db, record_id)
        if not (log := _joined(session.casebook, transaction.db, record)) or not log.disputes:
            raise Refused(_("There is no such conflict to settle."))
        sides = {each.place: {side.hash for side in each.sides} for each in log.disputes}
        if sides.keys() != choices.keys() or any(choices[place] not in sides[place] for place in sides):
            raise Refused(_("The log has changed since it was shown. Please look at the conflict again."))
        if record.signed:
            record = reading.leading(transaction.db, reading.records_of_log(transaction.db, record)) or record
        return _take_in(session, record, log, choices, reason, record.participant)


def settle_for_one_side(
    session: Session, record_id: RecordId, take: RevisionHash | None, reason: str
) -> Changed | None:
    """Decides each dispute, and whose log it is, for the record's own side or for `take`. No row is dropped.

    Returns None, and changes nothing, if the record is no log that joins.
    """
    with session.change(Right.CORRECT) as transaction:
        record = record_row(transaction.db, record_id)
        if not (log := _joined(session.casebook, transaction.db, record, moved_too=True)):
            return None
        wanted = log.revisions.get(take) if take else reading.own_revision(log, record)
        if not wanted or not record.conflict:
            raise Refused(_("There is no such conflict to settle."))
        choices = {
            each.place: min(each.sides, key=lambda side: not log.knows(wanted, side)).hash
            for each in log.disputes
        }
        return _take_in(session, record, log, choices, reason, wanted.participant)


def _take_in(
    session: Session, record: Record, log: JoinedLog, choices: Choices, reason: str, participant: str
) -> Changed:
    with editing(session, record.id, Right.CORRECT) as editor:
        if reading.must_wait(editor.db, record, editor.content):
            raise Refused(_("Sign one of this log's records first. The conflict can be settled then."))
        why = editor.reason(reason)
        taking_in.take_in(editor, log, choices, why)
        participants.ensure(editor.transaction, participant)
        editor.set_record("participant", participant, why)
        editor.reshape()
    return editor.changed
