"""The site's participants, with their visits and scores over time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Integer, bindparam, func, literal_column
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.alert_levels import highest
from forms.engine.milestones import DEAD
from forms.engine.participant_history import Due
from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from forms.participants import rules
from forms.study import Field, Study
from store.casebook import Casebook, Session
from store.db.models import Alert, Participant, Record
from store.db.standing import standing_of
from store.db.transaction import Transaction
from store.identifiers import RecordId
from store.records import other_records
from store.records.course.state import due_here, state_and_due_visits
from store.records.parts.joining import summary_of_visit
from store.records.views import AlertView, RecordSummary, alert_view, summary_of
from store.roles import Right
from store.signed.identity import search_text
from store.signed.standing import Standing

_SPELLINGS = select(Participant).where(Participant.capitals == bindparam("capitals"))
_NO_STATEMENT = Standing()


class ParticipantSummary(NamedTuple):
    id: str
    state: str
    visits: int
    last_visit: date | None
    next_due: date | None
    erased: bool = False


class ScorePoint(NamedTuple):
    record: RecordId
    date: date
    value: Decimal
    alert: str
    """The highest alert level that the form raised at that visit. Empty if there was no alert."""


@dataclass(frozen=True)
class ParticipantView:
    id: str
    state: str
    records: list[RecordSummary]
    """Oldest first, including logs, safety notices and void records."""
    due: list[Due]
    alerts: list[AlertView]
    course: dict[Field, list[ScorePoint]]
    """The values over time of each score that has any."""
    visits: list[RecordSummary] = field(default_factory=list)
    """The same as `records`, but with one entry for all the parts of a visit."""
    standing: Standing = _NO_STATEMENT


class Lookup(NamedTuple):
    """What a typed identifier stands for."""

    id: str
    """The participant to use. It differs from `spelled` after a merge."""
    spelled: str
    """The identifier as it is stored, or else in canonical form."""
    known: bool


def look_up(session: Session, typed: str) -> Lookup:
    with session.read() as db:
        return looked_up(db, session.casebook.study(), typed)


def looked_up(db: Database, study: Study, typed: str) -> Lookup:
    """Upper and lower case are alike, except that each of two stored spellings finds itself."""
    typed = typed.strip()
    try:
        canonical = study.participant_id(typed)
    except InvalidAnswer:
        # It may have been stored under another pattern.
        if not (typed.isascii() and _spellings(db, canonical := typed)):
            raise
    if not (rows := _spellings(db, canonical)):
        return Lookup(canonical, canonical, False)
    if len(rows) > 1:
        rows.sort(key=lambda row: (not other_records.records_of(db, row.id), row.id != typed, row.id))
    passed = [rows[0]]
    while (kept := passed[-1].merged_into) and kept not in [each.id for each in passed]:
        passed.append(db.get(Participant, kept) or Participant(id=kept))
    # Two computers may have merged two identifiers into each other. Then each stands for itself.
    return Lookup(passed[0 if kept else -1].id, passed[0].id, True)


def _spellings(db: Database, identifier: str) -> list[Participant]:
    return list(db.exec(_SPELLINGS, params={"capitals": identifier.upper()}))


def known(db: Database, study: Study, typed: str, *, follow: bool = False) -> str:
    """The stored identifier or, with `follow`, the one that it was merged into. Refuses a new one."""
    if not (found := looked_up(db, study, typed)).known:
        raise unknown(found.id)
    return found.id if follow else found.spelled


def unknown(participant: str) -> Refused:
    return Refused(_("There is no participant {participant} here.").format(participant=participant[:64]))


def for_filing(casebook: Casebook, db: Database, typed: str) -> str:
    """The participant under whom to file a record. A new identifier must keep the study's rules."""
    if not (found := looked_up(db, casebook.study(), typed)).known:
        require_allowed(casebook, found.id)
    return found.id


def require_allowed(casebook: Casebook, new: str) -> None:
    rules.require_check_digit(casebook.study().spec, new)
    rules.require_range(casebook.study().spec, casebook.site, new)


def add(session: Session, typed: str) -> str:
    """Returns the identifier in canonical form. Adding a participant twice is harmless."""
    with session.change(Right.ENTER) as transaction:
        participant = for_filing(session.casebook, transaction.db, typed)
        ensure(transaction, participant)
    return participant


def ensure(transaction: Transaction, participant: str) -> None:
    if not transaction.db.get(Participant, participant):
        transaction.db.add(Participant(id=participant, capitals=participant.upper()))
        transaction.log("participant added", "participant", participant)


def search(session: Session, text: str = "", limit: int = 50) -> list[ParticipantSummary]:
    """Finds identifiers that contain the text, ignoring hyphens. Without text, returns the newest."""
    query = select(Participant).limit(limit)
    if bare := search_text(text):
        matches = func.replace(Participant.id, "-", "").contains(bare, autoescape=True)
        query = query.where(matches).order_by(col(Participant.id))
    else:
        query = query.where(Participant.merged_into == "").order_by(literal_column("rowid").desc())
    with session.read() as db:
        return [*map(_summary, db.exec(query))]


def everybody(session: Session) -> list[ParticipantSummary]:
    with session.read() as db:
        return [*map(_summary, db.exec(select(Participant).order_by(col(Participant.id))))]


def _summary(row: Participant) -> ParticipantSummary:
    state = shown_state(standing := standing_in(row), row.state)
    return ParticipantSummary(row.id, state, row.visits, row.last_visit, row.next_due, bool(standing.erased))


def shown_state(standing: Standing, state: str) -> str:
    """A statement about the participant comes before the study's state, but a death before a withdrawal."""
    only_withdrawn = not (standing.merged_into or standing.moved_to or standing.erased)
    return state if state == DEAD.name and only_withdrawn else standing.label or state


def standing_in(row: Participant) -> Standing:
    return Standing(
        row.withdrawn, row.merged_into, row.moved_to, erased=row.erased, never_here=row.never_here
    )


def exists(session: Session, participant: str) -> bool:
    with session.read() as db:
        return db.get(Participant, participant) is not None


def view(session: Session, participant: str) -> ParticipantView:
    casebook = session.casebook
    with session.read() as db:
        if not db.get(Participant, participant):
            raise unknown(participant)
        study, records = casebook.study(), other_records.records_of(db, participant)
        of_records = col(Alert.record).in_(select(Record.id).where(Record.participant == participant))
        rows = db.exec(select(Alert).where(of_records | (Alert.participant == participant)))
        alerts = [alert_view(db, alert) for alert in rows if alert.holds or alert.open]
        standing = standing_of(db, participant)
        state, due = state_and_due_visits(casebook, db, study, participant, records)
    course = {
        score: points
        for form in study.forms.values()
        for score in form.scores
        if (points := _points(score, other_records.counted(records), alerts))
    }
    return ParticipantView(
        participant,
        shown_state(standing, state.name if state else ""),
        [*map(summary_of, records)],
        due_here(study, standing, due),
        alerts,
        course,
        [*map(summary_of_visit, other_records.by_visit(study, records))],
        standing,
    )


def _points(score: Field, records: list[Record], alerts: list[AlertView]) -> list[ScorePoint]:
    points = []
    for record in records:
        if record.kind == "visit" and (value := record.summary.get(score.form, {}).get(score.name)):
            level = alert_level(alerts, record.id, score.form)
            points.append(ScorePoint(record.id, record.date, Decimal(value), level))
    return points


def alert_level(alerts: list[AlertView], record: RecordId, form: str) -> str:
    """The highest level among the alerts that hold on a form of a record. Empty if there is none."""
    own = (each for each in alerts if each.holds and (each.record, each.key.form) == (record, form))
    return highest({each.level for each in own}) or ""


def added_since(casebook: Casebook, cursor: int = 0, limit: int = 5000) -> tuple[list[str], int]:
    """Returns the identifiers added after `cursor`, and the next cursor. Used to sync the list."""
    number = literal_column("rowid", Integer)
    with casebook.read() as db:
        rows = db.exec(
            select(col(Participant.id), number).where(number > cursor).order_by(number).limit(limit)
        ).all()
    return [row[0] for row in rows], rows[-1][1] if rows else cursor


def receive(casebook: Casebook, participants: Iterable[str]) -> None:
    """Adds participants that were created on the site's other devices."""
    with casebook.change() as transaction:
        for participant in participants:
            if not _spellings(transaction.db, participant):
                ensure(transaction, participant)
