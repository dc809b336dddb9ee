"""A participant's logs as they are gone through at a visit, and what the rater states about each list.

The statement is part of the visit, so a log that has not changed need not be signed again.
"""

import json
from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple, cast

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import labels
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook, Session
from store.db.models import Audit, Record, Value
from store.db.transaction import read_entry
from store.identifiers import RecordId
from store.records import other_records
from store.records.content import record_row
from store.records.editing import editing
from store.records.shared_logs import reading, settling
from store.records.shared_logs.reading import Alike
from store.records.shared_logs.settling import Disputed
from store.records.views import Changed, RecordSummary, summary_of
from store.roles import Right
from store.signed.chain import PlaceKind
from store.signed.payload import LOG_REVIEW, LogReview


class Statement(NamedTuple):
    review: LogReview
    visit: RecordId
    visit_date: date
    name: str
    outdated: bool
    """The list has been changed since."""


class LogList(NamedTuple):
    """A form of a log that has rows, such as the medication."""

    log_type: str
    form: str
    title: str
    record: RecordId | None
    """None until the participant's log is started."""
    rows: int
    statement: Statement | None
    """What was stated at this visit or, if asked for a log, at the latest visit."""

    @property
    def possible_review(self) -> LogReview:
        return "unchanged" if self.rows else "none"


def lists(session: Session, record_id: RecordId) -> list[LogList]:
    """Returns the lists of the participant's logs, for one of their visits or for a log itself."""
    casebook, found = session.casebook, []
    with session.read() as db:
        own = record_row(db, record_id)
        study = casebook.study(own.spec)
        types = [visit for visit in study.spec.visits if visit.kind == "log"]
        records = other_records.records_of(db, own.participant) if types else []
        visits = [own] if own.kind == "visit" else _visits(records)
        for visit in types:
            held = [each for each in records if each.type == visit.name]
            whole = reading.logs_to_read(casebook, db, held)
            log, content = whole[0] if whole else (None, None)
            if visit.on_request and not log:
                continue
            present = (
                content.evaluation.forms if content else [f for f in visit.forms if f not in visit.optional]
            )
            for form in (study.forms[name] for name in present if name in study.forms):
                if form.repeats:
                    rows = sum(each.row_count(form.name) for _record, each in whole)
                    statement = _latest_statement(db, visits, form.name, held, rows)
                    record = log.id if log else None
                    found.append(LogList(visit.name, form.name, labels.title(form), record, rows, statement))
    return found


def latest_statement(session: Session, participant: str, form: str) -> Statement | None:
    """Returns what was last stated about one list, at any of the participant's visits."""
    casebook = session.casebook
    types = {each.name for each in casebook.study().spec.visits if each.kind == "log" and form in each.forms}
    with session.read() as db:
        records = other_records.records_of(db, participant)
        held = [each for each in records if each.type in types]
        rows = sum(each.row_count(form) for _record, each in reading.logs_to_read(casebook, db, held))
        return _latest_statement(db, _visits(records), form, held, rows)


def _visits(records: list[Record]) -> list[Record]:
    return [each for each in other_records.counted(records) if each.kind == "visit"]


def _latest_statement(
    db: Database, visits: list[Record], form: str, held: list[Record], rows: int
) -> Statement | None:
    for visit in reversed(visits):
        if stated := db.get(Value, (visit.id, PlaceKind.FORM, form, LOG_REVIEW, 0)):
            review, at = cast(LogReview, json.loads(stated.cell)), datetime.fromisoformat(stated.at)
            changed = any(
                each > at for log in other_records.counted(held) for each in _changes(db, log.id, form)
            )
            # An entry contradicts "none" whatever the clock said when it was made.
            outdated = changed or (review == "none" and rows > 0)
            return Statement(review, visit.id, visit.date, stated.name, outdated)
    return None


def _changes(db: Database, log: RecordId, form: str) -> Iterator[datetime]:
    """Yields when the form's answers were changed. A removed row leaves no value, so the trail is read."""
    for text in db.exec(
        select(Audit.entry).where(Audit.chain == log, col(Audit.entry).contains(f'"{form}"'))
    ):
        entry = read_entry(text)
        # What the program takes in from another computer has its own entry there, with the true time.
        if (entry.action, entry.form) == (PlaceKind.ANSWER, form) and entry.user:
            yield datetime.fromisoformat(entry.at)


def review(session: Session, visit_id: RecordId, form: str, statement: LogReview | None) -> Changed:
    """States at a visit that a list is rightly empty, or has not changed. None takes the statement back."""
    with editing(session, visit_id, Right.RATE) as editor:
        found = next((each for each in lists(session, visit_id) if each.form == form), None)
        if not found or editor.record.kind != "visit" or editor.record.void:
            raise Refused(_("This visit has no log “{form}” to review.").format(form=form))
        if statement not in (None, found.possible_review):
            message = _("{form} has entries.") if found.rows else _("{form} has no entries.")
            raise Refused(message.format(form=found.title))
        if found.statement and found.statement.outdated:
            # Stating the same again must get a new time.
            editor.set_form(form, LOG_REVIEW, None)
        editor.set_form(form, LOG_REVIEW, statement)
    return editor.changed


def look_alike(session: Session, record_id: RecordId) -> list[Alike]:
    """Returns the entries that two computers may have made for one thing, until a rater signs both."""
    with session.read() as db:
        return reading.look_alike(session.casebook, db, record_row(db, record_id))


def disputes(session: Session, record_id: RecordId) -> list[Disputed]:
    """Returns the answers and entries of a log that two computers have changed in different ways."""
    with session.read() as db:
        return settling.disputed(session.casebook, db, record_row(db, record_id))


def listed_logs(session: Session, participant: str) -> list[RecordSummary]:
    """Returns a participant's logs. Of records that join, it is the one in which work goes on."""
    with session.read() as db:
        records = [each for each in other_records.records_of(db, participant) if each.kind == "log"]
        leads = {log.id for log, _whole in reading.logs_to_read(session.casebook, db, records)}
        return [summary_of(each) for each in records if each.id in leads or each.void or not each.signed]


def record_ids(casebook: Casebook, participant: str, log_type: str) -> list[RecordId]:
    """Returns the ids of the participant's records of one log, for delivering them together."""
    with casebook.read() as db:
        return [each.id for each in other_records.records_of(db, participant) if each.type == log_type]
