"""Erasure on request. It takes two people, and leaves a signed statement in place of the answers."""

from collections.abc import Collection
from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import labels
from forms.errors import Refused
from forms.i18n import _
from store.access import accounts
from store.backups import automatic
from store.casebook import Casebook, Session
from store.db import erased, revisions
from store.db.models import Alert, Participant, Record
from store.db.standing import former_identifiers, standing_of
from store.delivery import signing
from store.erasing import reach, removal
from store.errors import Denied
from store.identifiers import RecordId
from store.participants import origins
from store.participants.statements import sign_statement
from store.records import deadlines, other_records, participants
from store.records.shared_logs import copies
from store.records.views import alert_view
from store.roles import Right
from store.safety.alerts import by_urgency
from store.signed.envelope import Envelope
from store.signed.erasure import Marked
from store.signed.statements import Statement, StatementType, is_statement


class Doubt(NamedTuple):
    """A record that may be this participant's or another's. The two signers must decide about it."""

    record: RecordId
    text: str
    can_stay: bool
    """A record under the erased identifier can only be erased, or moved away first."""


class Extent(NamedTuple):
    """What an erasure would remove on this computer."""

    visits: int
    logs: int
    notices: int
    arrivals: list[str]
    """Names those of the records that came by a merge or a move."""
    doubts: list[Doubt]
    untold: list[str]
    """Names the findings of which nobody has been told. They stay, without their answers."""


def signer(casebook: Casebook, user: str, password: str) -> signing.Signer:
    """Checks a password for an erasure, which an administrator may sign too."""
    return signing.Signer(*accounts.authenticate(casebook, user, password))


def extent(session: Session, participant: str) -> Extent:
    """Counts what would be erased, or raises `Refused` with the reason why it cannot be erased now."""
    with session.read(Right.ERASE) as db:
        records = other_records.by_visit(session.casebook.study(), _erasable(db, participant))
        kinds = [parts[0].kind for parts in records]
        arrivals = list(origins.arrivals(db, [each for parts in records for each in parts]))
        visits, logs, notices = map(kinds.count, ("visit", "log", "notice"))
        doubts = _doubts(db, participant)
        theirs = [*(each.id for parts in records for each in parts), *(each.record for each in doubts)]
        return Extent(visits, logs, notices, arrivals, doubts, untold_findings(db, participant, theirs))


def untold_findings(db: Database, participant: str, records: Collection[RecordId] = ()) -> list[str]:
    """Names the participant's findings of which nobody has been told, the most urgent first."""
    names = [participant, *_aliases(db, participant)]
    rows = db.exec(select(Alert).where(col(Alert.record).in_(records) | col(Alert.participant).in_(names)))
    found = by_urgency(alert_view(db, each) for each in rows.all() if deadlines.nobody_was_told(db, each))
    return list(
        dict.fromkeys(f"{labels.message(each.message, each.key.form)} ({each.visit_date})" for each in found)
    )


def untold_heading() -> str:
    return _("Nobody has been told of these findings. They stay on Home until you phone the study centre:")


def erase(
    first: signing.Signer,
    second: signing.Signer,
    participant: str,
    reason: str,
    *,
    also: Collection[str] = (),
    keep: Collection[str] = (),
) -> RecordId:
    """Erases a participant's records for good, and returns the statement. One signer is an investigator.

    Each record among the extent's doubts must be in `also`, to be erased, or in `keep`.
    """
    casebook = first.session.casebook
    for each in (first, second):
        each.session.require(Right.ERASE)
    if first.session.person.user == second.session.person.user:
        raise Denied(_("Erasure takes two people. The second must use an account of their own."))
    author, approver = (first, second) if second.session.may(Right.COUNTERSIGN) else (second, first)
    if not approver.session.may(Right.COUNTERSIGN):
        raise Denied(_("One of the two who erase must be an investigator."))
    with author.session.change(Right.ERASE) as transaction:
        stated = _statement(transaction.db, participant, also, keep)
        _refuse_keeping_entries(casebook, transaction.db, stated)
        record = sign_statement(author, transaction, participant, StatementType.ERASURE, reason, stated)
        revision = signing.countersign(approver, record)
        removal.after_arrival(casebook, transaction, revisions.envelope_of(transaction.db, revision))
    casebook.truncate_wal()
    automatic.back_up_if_due(casebook)
    return record


def statement_of(session: Session, participant: str) -> Envelope | None:
    """Returns the statement by which the participant was erased, if they were."""
    with session.read() as db:
        statement = erased.cause(db, Marked.PARTICIPANT, participant)
        return revisions.envelope_of(db, statement) if statement else None


def check_decisions(doubts: list[Doubt], also: Collection[str], keep: Collection[str]) -> None:
    if {*also, *keep} - {each.record for each in doubts}:
        raise Refused(_("Only a record that is in doubt can be erased or kept by a decision."))
    for doubt in doubts:
        if doubt.record in keep and not doubt.can_stay:
            raise Refused(_("{doubt} To keep it, move it to its participant first.").format(doubt=doubt.text))
        if (doubt.record in also) == (doubt.record in keep):
            message = _("{doubt} Move it to its participant first, or decide whether it is erased or kept.")
            raise Refused(message.format(doubt=doubt.text))


def _statement(db: Database, participant: str, also: Collection[str], keep: Collection[str]) -> Statement:
    filed = _erasable(db, participant)
    check_decisions(_doubts(db, participant), also, keep)
    confirmed = [db.get_one(Record, each) for each in also]
    _refuse_open_alerts(db, participant, confirmed, [])
    records = list(dict.fromkeys(each.id for each in (*filed, *confirmed)))
    return Statement(
        records=[*records],
        aliases=_aliases(db, participant),
        revisions=[revision for each in records for revision in revisions.parents_of(db, each)],
        confirmed={each.id: each.participant for each in confirmed},
        kept=sorted(keep),
    )


def _refuse_keeping_entries(casebook: Casebook, db: Database, stated: Statement) -> None:
    """A log that is kept must not go on showing what it has taken in from the erased records."""
    for holder, taken in revisions.logs_that_took_in(db, [*map(RecordId, stated.kept)]):
        sources = [
            each
            for each in copies.sources_of(db, holder, taken)
            if each in stated.records or erased.cause(db, Marked.RECORD, each)
        ]
        if entries := copies.held_from(casebook, db, holder, sources):
            message = _("{record}: before it can be kept, remove these from it and sign: {entries}.")
            raise Refused(message.format(record=origins.named(holder), entries="; ".join(entries)))


def _doubts(db: Database, participant: str) -> list[Doubt]:
    names, found = {participant, *_aliases(db, participant)}, {}
    if not erased.cause(db, Marked.PARTICIPANT, participant):
        for record, old in origins.not_moved_back(db):
            if not names.isdisjoint([record.participant, *old]):
                text = _("{record}: it came from {old} by a merge that was undone.")
                found[record.id] = record, text.format(record=origins.named(record), old=", ".join(old))
    for record, erasure in reach.spared(db):
        if erasure.participant == participant:
            text = _("{record}: it was spared, because it may be somebody else's.")
            found[record.id] = record, text.format(record=origins.named(record))
    for record in _with_copies(db, participant, names, found):
        found.setdefault(record.id, (record, origins.has_copies(record, participant)))
    return [Doubt(record.id, text, record.participant not in names) for record, text in found.values()]


def _with_copies(
    db: Database, participant: str, names: Collection[str], in_doubt: Collection[RecordId]
) -> list[Record]:
    """Other participants' logs that have taken in a record which is, or may be, this participant's."""
    filed = [each.id for name in names for each in other_records.records_of(db, name) if each.kind == "log"]
    theirs = {each for record in (*filed, *in_doubt) for each in revisions.parents_of(db, record)}
    found = [each for each, taken in revisions.logs_that_took_in(db) if taken & theirs]
    found += [each for each, whose, kept in reach.with_copies(db) if whose == participant and not kept]
    return [each for each in found if each.participant not in names]


def _aliases(db: Database, participant: str) -> list[str]:
    """The person's other identifiers: other spellings, and those that were merged into any of these."""
    spellings = db.exec(select(Participant.id).where(Participant.capitals == participant.upper())).all()
    names = [each for spelling in spellings for each in (spelling, *former_identifiers(db, spelling))]
    return sorted(set(names) - {participant})


def _erasable(db: Database, participant: str) -> list[Record]:
    if not db.get(Participant, participant):
        raise participants.unknown(participant)
    again = erased.cause(db, Marked.PARTICIPANT, participant)
    if again and not _doubts(db, participant):
        raise Refused(_("The data of {participant} are erased already.").format(participant=participant))
    standing = standing_of(db, participant)
    if standing.merged_into and not again and not erased.cause(db, Marked.PARTICIPANT, standing.merged_into):
        message = _("{old} was merged into {kept}. If that is the person who asked, erase {kept}.")
        raise Refused(message.format(old=participant, kept=standing.merged_into))
    if standing.moved_to and not again:
        message = _("{participant} is at site {site} now. That site erases the data, and those here too.")
        raise Refused(message.format(participant=participant, site=standing.moved_to))
    names = [participant, *_aliases(db, participant)]
    filed = [each for name in names for each in other_records.records_of(db, name)]
    records = [each for each in filed if not is_statement(each.kind, each.type)]
    _refuse_open_alerts(db, participant, records, [] if again else names)
    return records


def _refuse_open_alerts(db: Database, participant: str, records: list[Record], names: list[str]) -> None:
    theirs = col(Alert.record).in_([each.id for each in records]) | col(Alert.participant).in_(names)
    if db.exec(select(Alert.id).where(theirs, deadlines.NEEDS_ATTENTION)).first():
        message = _(
            "{participant} has a safety alert that is not acknowledged or not reported. Do that first."
        )
        raise Refused(message.format(participant=participant))
