"""What two computers have changed in different ways in one log. A person decides each place by itself."""

from typing import NamedTuple

from sqlmodel import Session as Database

from forms import labels
from forms.errors import Refused
from forms.i18n import _
from forms.values import required_text
from store.casebook import Casebook, Session
from store.db.models import Record
from store.identifiers import RecordId, RevisionHash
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


class Disputed(NamedTuple):
    place: LogPlace
    subject: str
    versions: list[Version]


def _lead(db: Database, record: Record) -> Record:
    return (record.signed and reading.leading(db, reading.records_of_log(db, record))) or record


def _joined(casebook: Casebook, db: Database, record: Record) -> JoinedLog | None:
    if record.void or not reading.is_shared(db, record):
        return None
    return reading.joined(casebook, db, reading.records_of_log(db, record))


def disputed(casebook: Casebook, db: Database, record: Record) -> list[Disputed]:
    log = _joined(casebook, db, record)
    return [_worded(log, each) for each in log.disputes] if log else []


def _worded(log: JoinedLog, dispute: Dispute) -> Disputed:
    place, form = dispute.place, dispute.sides[0].study.forms[dispute.place.form]
    field = form.fields.get(place.variable)

    def said(side: LogRevision) -> str:
        if field:
            answer = side.answer(place)
            return labels.describe(field, answer) if answer else _("No answer")
        return _("Keep the entry with its changes") if place in side.placed else _("Remove the entry")

    versions = {said(side): Version(side.hash, said(side), side.signer) for side in dispute.sides}
    name = log.row_name(place.row) if place.row else None
    names = [labels.title(form), name and labels.describe(*name), field and labels.full_title(field)]
    return Disputed(place, ": ".join(filter(None, names)), list(versions.values()))


def one_side(casebook: Casebook, db: Database, record: Record, take: RevisionHash | None) -> Choices | None:
    """Decides every dispute for the record's own side, or for `take`. None if this is no log that joins."""
    if not (log := _joined(casebook, db, record)):
        return None
    if not (wanted := log.revisions.get(take) if take else reading.own_revision(log, record)):
        raise Refused(_("There is no such conflict to settle."))
    return {
        each.place: min(each.sides, key=lambda side: not log.knows(wanted, side)).hash
        for each in log.disputes
    }


def settle(session: Session, record_id: RecordId, choices: Choices, reason: str) -> Changed:
    reason = required_text(reason)
    with session.change(Right.CORRECT) as transaction:
        db, record = transaction.db, _lead(transaction.db, record_row(transaction.db, record_id))
        if not (log := _joined(session.casebook, db, record)) or not log.disputes:
            raise Refused(_("There is no such conflict to settle."))
        sides = {each.place: {side.hash for side in each.sides} for each in log.disputes}
        if sides.keys() != choices.keys() or any(choices[place] not in sides[place] for place in sides):
            raise Refused(_("The log has changed since it was shown. Please look at the conflict again."))
        with editing(session, record.id, Right.CORRECT) as editor:
            if reading.must_wait(db, record, editor.content):
                raise Refused(_("Sign one of this log's records first. The conflict can be settled then."))
            taking_in.take_in(editor, log, choices, editor.reason(reason))
    return editor.changed
