"""The site's participants, with their visits and scores over time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Integer, func, literal_column
from sqlmodel import col, select

from forms.alert_levels import highest
from forms.engine.participant_history import Due
from forms.errors import Refused
from forms.i18n import _
from forms.study import Field
from store.casebook import Casebook, Session
from store.db.models import Alert, Participant, Record
from store.db.transaction import Transaction
from store.identifiers import RecordId
from store.records import other_records
from store.records.parts.joining import summary_of_visit
from store.records.views import AlertView, RecordSummary, alert_view, summary_of
from store.roles import Right
from store.signed.identity import search_text


class ParticipantSummary(NamedTuple):
    id: str
    state: str
    visits: int
    last_visit: date | None
    next_due: date | None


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


def add(session: Session, typed: str) -> str:
    """Returns the identifier in canonical form. Adding a participant twice is harmless."""
    participant = session.casebook.study().participant_id(typed)
    with session.change(Right.ENTER) as transaction:
        ensure(transaction, participant)
    return participant


def ensure(transaction: Transaction, participant: str) -> None:
    if not transaction.db.get(Participant, participant):
        transaction.db.add(Participant(id=participant))
        transaction.log("participant added", "participant", participant)


def search(session: Session, text: str = "", limit: int = 50) -> list[ParticipantSummary]:
    """Finds identifiers that contain the text, ignoring hyphens. Without text, returns the newest."""
    query = select(Participant).limit(limit)
    if bare := search_text(text):
        matches = func.replace(Participant.id, "-", "").contains(bare, autoescape=True)
        query = query.where(matches).order_by(col(Participant.id))
    else:
        query = query.order_by(literal_column("rowid").desc())
    with session.read() as db:
        return [
            ParticipantSummary(row.id, row.state, row.visits, row.last_visit, row.next_due)
            for row in db.exec(query)
        ]


def exists(session: Session, participant: str) -> bool:
    with session.read() as db:
        return db.get(Participant, participant) is not None


def view(session: Session, participant: str) -> ParticipantView:
    casebook = session.casebook
    with session.read() as db:
        if not db.get(Participant, participant):
            raise Refused(
                _("There is no participant {participant} here.").format(participant=participant[:64])
            )
        study, records = casebook.study(), other_records.records_of(db, participant)
        of_records = col(Alert.record).in_(select(Record.id).where(Record.participant == participant))
        rows = db.exec(select(Alert).where(of_records | (Alert.participant == participant)))
        alerts = [alert_view(db, alert) for alert in rows if alert.holds or alert.open]
    state, due = other_records.state_and_due_visits(study, participant, records, casebook.today())
    course = {
        score: points
        for form in study.forms.values()
        for score in form.scores
        if (points := _points(score, other_records.counted(records), alerts))
    }
    return ParticipantView(
        participant,
        state.name if state else "",
        [*map(summary_of, records)],
        due,
        alerts,
        course,
        [*map(summary_of_visit, other_records.by_visit(study, records))],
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
            ensure(transaction, participant)
