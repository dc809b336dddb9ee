"""The drafts and logs that are still under another version than the one in use, and what moving one does."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, and_, func, or_
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from forms.versions.summary import changes_safety
from store import errors, studies
from store.casebook import Casebook, Session
from store.db.models import Record
from store.identifiers import RecordId
from store.records import other_records
from store.records.content import cached_content, record_row
from store.records.shared_logs import reading
from store.records.versions import other_rules
from store.records.views import UNSIGNED, RecordSummary, summary_of
from store.roles import Right


class Moved(NamedTuple):
    record: RecordSummary
    effects: list[str]
    obstacle: str
    """Why it was left, or empty if it was moved."""


def counts(casebook: Casebook, spec: str) -> tuple[int, int]:
    """Returns how many drafts, and how many signed logs, are under another version than this one."""
    signed = col(Record.revision).is_not(None)
    with casebook.read() as db:
        drafts = db.exec(select(func.count()).select_from(Record).where(_movable(spec), ~signed)).one()
        logs = select(Record.participant, Record.type).where(_movable(spec), signed).distinct()
        return drafts, len(db.exec(logs).all())


def logs_with_other_safety(session: Session) -> int:
    """Counts this site's signed logs whose version differs in its safety rules from the one in use."""
    casebook = session.casebook
    logs = [each for each in waiting(session) if each.revision and not each.site]
    specs = {each.spec for each in logs}
    differing = {spec for spec in specs if changes_safety(casebook.study(spec), casebook.study())}
    return len({(each.participant, each.visit_type) for each in logs if each.spec in differing})


def waiting(session: Session, participant: str | None = None) -> list[RecordSummary]:
    """Lists the drafts, then the logs. Of a log's several records, only the one in which work goes on."""
    order = (col(Record.revision).is_not(None), col(Record.participant), col(Record.date))
    query = select(Record).where(_movable(session.casebook.study().hash)).order_by(*order)
    with session.read() as db:
        found = db.exec(query.where(Record.participant == participant) if participant else query).all()
        return [summary_of(each) for each in found if not each.revision or _leads(db, each)]


def effects(session: Session, record_id: RecordId) -> list[str]:
    """Returns the verdicts that would change, and the alerts that would be raised, by moving this record."""
    with session.read() as db:
        record = record_row(db, record_id)
        content = cached_content(session.casebook, db, record)
        return other_rules.effects(db, record, content, session.casebook.study(), moving=True)


def move_if_whole(session: Session, record_id: RecordId, reason: str) -> Moved:
    """Moves a record only if it keeps every answer. A refusal that concerns this record alone is returned."""
    with session.read(Right.ENTER) as db:
        record = summary_of(record_row(db, record_id))
    try:
        if studies.losses(session, record.id):
            return Moved(record, [], _("Some answers cannot be carried over."))
        foreseen = effects(session, record.id)
        studies.move_draft(session, record.id, reason)
    except (errors.Denied, errors.SaveFailed, errors.Damaged):
        raise
    except Refused as refusal:
        return Moved(record, [], str(refusal))
    return Moved(record, foreseen, "")


def _leads(db: Database, log: Record) -> bool:
    records = other_records.records_of(db, log.participant)
    leading = reading.leading(db, [each for each in records if (each.kind, each.type) == ("log", log.type)])
    return log.conflict or not log.signed or (leading is not None and leading.id == log.id)


def _movable(spec: str) -> ColumnElement[bool]:
    """The query for `studies.can_move`."""
    draft = and_(col(Record.revision).is_(None), col(Record.state).in_(UNSIGNED))
    return and_(col(Record.spec) != spec, ~col(Record.void), or_(col(Record.kind) == "log", draft))
