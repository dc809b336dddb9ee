"""The audit trail of a field, a record or the whole device, in readable form."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import and_, case, func, or_
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Key
from forms.i18n import _, english
from forms.spreadsheets.writing import write_table
from store.audit import actions
from store.casebook import Casebook, Session
from store.db.models import Audit, Record, Text
from store.db.transaction import DEVICE_CHAIN, read_entry
from store.identifiers import RecordId
from store.roles import Right, Role
from store.signed.cells import digests_in, read_text
from store.signed.chain import TYPED
from store.signed.descriptions import describe, place_label

_PAGE = 1000


@dataclass(frozen=True)
class Event:
    id: int
    """The position among all entries on this device. Unlike the time, it cannot be set back."""
    number: int
    """The position in the entry's own chain."""
    at: datetime
    user: str
    name: str
    role: str
    record: RecordId | None
    participant: str
    visit: str
    action: str
    key: Key | None
    subject: str
    old: str
    new: str
    reason: str

    @property
    def role_label(self) -> str:
        return next((role.label for role in Role if role.value == self.role), self.role)


def of_record(session: Session, record_id: RecordId, key: Key | None = None) -> list[Event]:
    """Returns a record's events, oldest first, including signing and delivery. `key` selects one field."""
    query = select(Audit).where(or_(col(Audit.chain) == record_id, col(Audit.about) == record_id))
    with session.read() as db:
        events = _events(session.casebook, db, query.order_by(col(Audit.id)))
    return [event for event in events if key in (None, event.key)]


def search(
    session: Session,
    text: str = "",
    *,
    since: date | None = None,
    until: date | None = None,
    before: int | None = None,
    limit: int = 200,
    blinded: Mapping[RecordId, Collection[str]] | None = None,
) -> list[Event]:
    """The newest entries in which every word names a participant, user, action, variable or value.

    For the next page, give the last one's `id` as `before`. What was typed into the `blinded` forms is
    neither shown nor searched.
    """
    query = select(Audit).order_by(col(Audit.id).desc()).limit(limit)
    hidden = _typed_into(blinded or {})
    searched = case((hidden, func.json_remove(Audit.entry, "$[10]", "$[9]")), else_=col(Audit.entry))
    for word in text[:200].split():
        records = select(Record.id).where(col(Record.participant).contains(word, autoescape=True))
        texts = [word, *(f'"{action}"' for action in actions.translated_with(word))]
        held = or_(*(searched.contains(text, autoescape=True) for text in texts))
        query = query.where(or_(held, col(Audit.chain).in_(records), col(Audit.about).in_(records)))
    day = func.substr(func.json_extract(Audit.entry, "$[1]"), 1, 10)
    if since:
        query = query.where(day >= since.isoformat())
    if until:
        query = query.where(day <= until.isoformat())
    if before:
        query = query.where(col(Audit.id) < before)
    with session.read() as db:
        events = _events(session.casebook, db, query)
        listed = col(Audit.id).in_([event.id for event in events])
        withheld = set(db.exec(select(Audit.id).where(listed, hidden)))
    instead = _("Hidden until the second entry")
    return [replace(event, old="", new=instead) if event.id in withheld else event for event in events]


def _typed_into(forms: Mapping[RecordId, Collection[str]]) -> Any:
    """The condition that an entry holds an answer or a note of one of these forms."""
    action, form = (func.json_extract(Audit.entry, path) for path in ("$[5]", "$[6]"))
    places = [f"{record} {name}" for record, names in forms.items() for name in names]
    place = col(Audit.chain).concat(" ").concat(form)
    return and_(col(Audit.chain).in_(forms), action.in_(TYPED), place.in_(places))


def export(session: Session, path: Path) -> None:
    """Writes the whole audit trail as CSV or xlsx, in English."""
    log_export(session, "audit trail")
    write_table(path, _rows(session))


def log_export(session: Session, what: str) -> None:
    """Logs an export in the audit trail. All code that exports data must call this."""
    with session.change(Right.READ) as transaction:
        transaction.log("exported", "device", new=what)


def _rows(session: Session) -> Iterator[list[str]]:
    names = [
        "user",
        "name",
        "role",
        "participant",
        "visit",
        "record",
        "action",
        "subject",
        "old",
        "new",
        "reason",
    ]
    yield ["entry", "number", "time", "utc", "site", "field", *names]
    after = 0
    while True:
        with session.read() as db, english():
            query = select(Audit).where(col(Audit.id) > after).order_by(col(Audit.id)).limit(_PAGE)
            events = _events(session.casebook, db, query)
        if not events:
            return
        for event in events:
            times = (event.at.isoformat(), event.at.astimezone(UTC).isoformat())
            start = (event.id, event.number, *times, session.casebook.site, event.key or "")
            yield [*map(str, start), *(getattr(event, name) or "" for name in names)]
        after = events[-1].id


def _events(casebook: Casebook, db: Database, query: Any) -> list[Event]:
    rows = [(row, read_entry(row.entry)) for row in db.connection().execute(query)]
    digests = digests_in(cell for _row, entry in rows for cell in (entry.old, entry.new, entry.reason))
    texts = {digest: kept.text for digest in digests if (kept := db.get(Text, digest))}
    records = {
        each: db.get(Record, each) for each in {row.chain or row.about for row, _entry in rows} if each
    }
    events = []
    for row, entry in rows:
        record = records.get(row.chain or row.about)
        if row.chain == DEVICE_CHAIN or not record:
            action, key = actions.label(entry.action), None
            subject = "" if entry.form in ("record", "device") else entry.variable
            old, new = read_text(entry.old, texts), read_text(entry.new, texts)
        else:
            action = place_label(entry.action)
            key, subject, old, new = describe(casebook.study(record.spec), entry, texts)
        whose: tuple[RecordId | None, str, str] = (
            (record.id, record.participant, f"{record.type} {record.date}") if record else (None, "", "")
        )
        at, reason = datetime.fromisoformat(entry.at), read_text(entry.reason, texts)
        who = (entry.user, entry.name, entry.role)
        events.append(Event(row.id, entry.number, at, *who, *whose, action, key, subject, old, new, reason))
    return events
