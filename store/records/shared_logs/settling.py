"""What two computers have changed in different ways in one log. A person decides each place by itself."""

from typing import NamedTuple

from sqlmodel import Session as Database

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook, Session
from store.db.models import Record
from store.db.transaction import Transaction
from store.identifiers import RecordId, RevisionHash
from store.records import participants
from store.records.content import record_row
from store.records.editing import editing
from store.records.shared_logs import reading, taking_in
from store.records.views import Changed
from store.roles import Right
from store.signed.joined_logs import Choices, Dispute, JoinedLog
from store.signed.log_revisions import LogPlace, LogRevision


class Version(NamedTuple):
    revision: RevisionHash
    text: str
    signer: str
    """Empty for changes that are not signed yet."""
    ours: bool
    """Whether it is what the record that was asked about holds."""


class Disputed(NamedTuple):
    place: LogPlace
    subject: str
    versions: list[Version]


def _joined(casebook: Casebook, db: Database, record: Record, *, moved_too: bool = False) -> JoinedLog | None:
    if record.void or not reading.is_shared(db, record):
        return None
    return reading.joined(casebook, db, reading.records_of_log(db, record), moved_too=moved_too)


def disputed(casebook: Casebook, db: Database, record: Record) -> list[Disputed]:
    if not (log := _joined(casebook, db, record)):
        return []
    own = reading.own_revision(log, record)
    return [Disputed(each.place, log.subject(each), _versions(log, each, own)) for each in log.disputes]


def _versions(log: JoinedLog, dispute: Dispute, own: LogRevision) -> list[Version]:
    found = [
        Version(each.hash, each.says(dispute.place), each.signer, log.knows(own, each))
        for each in dispute.sides
    ]
    return list({each.text: each for each in sorted(found, key=lambda each: each.ours)}.values())


def settle(session: Session, record_id: RecordId, choices: Choices, reason: str) -> Changed:
    """Decides each dispute, and keeps everything else from both sides.

    The result is an amendment, of the log's unsigned record if it has one.
    """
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
    session: Session, transaction: Transaction, record: Record, take: RevisionHash | None, reason: str
) -> Changed | None:
    """Decides each dispute, and whose log it is, for the record's own side or for `take`. No row is dropped.

    Returns None, and changes nothing, if the record is no log that joins.
    """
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
