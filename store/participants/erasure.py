"""Erasure on request. It takes two people, and leaves a signed statement in place of the answers."""

from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from store.access import accounts
from store.backups import automatic
from store.casebook import Casebook, Session
from store.db import erased, revisions
from store.db.models import Alert, Participant, Record
from store.db.standing import former_identifiers, standing_of
from store.delivery import erasing, signing
from store.errors import Denied
from store.identifiers import RecordId
from store.participants.statements import sign_statement
from store.records import deadlines, other_records, participants
from store.roles import Right
from store.signed.envelope import Envelope
from store.signed.erasure import Marked
from store.signed.statements import Statement, StatementType, is_statement


class Extent(NamedTuple):
    """What an erasure would remove on this computer."""

    visits: int
    logs: int
    notices: int


def signer(casebook: Casebook, user: str, password: str) -> signing.Signer:
    """Checks a password for an erasure, which an administrator may sign too."""
    return signing.Signer(*accounts.authenticate(casebook, user, password))


def extent(session: Session, participant: str) -> Extent:
    """Counts what would be erased, or raises `Refused` with the reason why it cannot be erased now."""
    with session.read(Right.ERASE) as db:
        kinds = [each.kind for each in _erasable(db, participant)]
    return Extent(*map(kinds.count, ("visit", "log", "notice")))


def erase(first: signing.Signer, second: signing.Signer, participant: str, reason: str) -> RecordId:
    """Erases a participant's records for good, and returns the statement. One signer is an investigator."""
    casebook = first.session.casebook
    for each in (first, second):
        each.session.require(Right.ERASE)
    if first.session.person.user == second.session.person.user:
        raise Denied(_("Erasure takes two people. The second must use an account of their own."))
    author, approver = (first, second) if second.session.may(Right.COUNTERSIGN) else (second, first)
    if not approver.session.may(Right.COUNTERSIGN):
        raise Denied(_("One of the two who erase must be an investigator."))
    with author.session.change(Right.ERASE) as transaction:
        records: list[str] = [each.id for each in _erasable(transaction.db, participant)]
        stated = Statement(records=records, aliases=_aliases(transaction.db, participant))
        record = sign_statement(author, transaction, participant, StatementType.ERASURE, reason, stated)
        revision = signing.countersign(approver, record)
        erasing.after_arrival(casebook, transaction, revisions.envelope_of(transaction.db, revision))
    casebook.truncate_wal()
    automatic.back_up_if_due(casebook)
    return record


def statement_of(session: Session, participant: str) -> Envelope | None:
    """Returns the statement by which the participant was erased, if they were."""
    with session.read() as db:
        statement = erased.cause(db, Marked.PARTICIPANT, participant)
        return revisions.envelope_of(db, statement) if statement else None


def _aliases(db: Database, participant: str) -> list[str]:
    """The person's other identifiers: other spellings, and those that were merged into any of these."""
    spellings = db.exec(select(Participant.id).where(Participant.capitals == participant.upper())).all()
    names = [each for spelling in spellings for each in (spelling, *former_identifiers(db, spelling))]
    return sorted(set(names) - {participant})


def _erasable(db: Database, participant: str) -> list[Record]:
    if not db.get(Participant, participant):
        raise participants.unknown(participant)
    if erased.cause(db, Marked.PARTICIPANT, participant):
        raise Refused(_("The data of {participant} are erased already.").format(participant=participant))
    standing = standing_of(db, other_records.records_of(db, participant))
    if standing.merged_into and not erased.cause(db, Marked.PARTICIPANT, standing.merged_into):
        message = _("{old} was merged into {kept}. If that is the person who asked, erase {kept}.")
        raise Refused(message.format(old=participant, kept=standing.merged_into))
    if standing.moved_to:
        message = _("{participant} is at site {site} now. That site erases the data, and those here too.")
        raise Refused(message.format(participant=participant, site=standing.moved_to))
    names = [participant, *_aliases(db, participant)]
    filed = [each for name in names for each in other_records.records_of(db, name)]
    records = [each for each in filed if not is_statement(each.kind, each.type)]
    theirs = col(Alert.record).in_([each.id for each in records]) | col(Alert.participant).in_(names)
    if db.exec(select(Alert.id).where(theirs, deadlines.NEEDS_ATTENTION)).first():
        message = _(
            "{participant} has a safety alert that is not acknowledged or not reported. Do that first."
        )
        raise Refused(message.format(participant=participant))
    return records
