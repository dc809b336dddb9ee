"""Keeps a query on a log with its row, which may have another number and another record on each computer."""

from sqlmodel import Session as Database

from forms.answers import Key
from store.casebook import Casebook
from store.db.models import Query, Record
from store.identifiers import RecordId
from store.records import other_records
from store.records.shared_logs import reading


def shown_together(db: Database, record_id: RecordId) -> list[RecordId]:
    """Returns the records whose queries are shown with this one."""
    record = db.get(Record, record_id)
    if not record or record.kind != "log" or record.void:
        return [record_id]
    return [each.id for each in other_records.counted(reading.records_of_log(db, record))]


def record_to_show(db: Database, query: Query, shown: RecordId | None) -> Record | None:
    """Without a record that is `shown` already, a log's query leads to the record in which work goes on."""
    record = db.get(Record, shown or query.record)
    if record and record.kind == "log" and not (shown or record.void):
        return reading.leading(db, reading.records_of_log(db, record))
    return record


def row_id(casebook: Casebook, db: Database, query: Query) -> str | None:
    """Finds the row by its number here, for an EDC that gives no id."""
    record = db.get(Record, query.record) if query.row else None
    log = reading.joined_for(casebook, db, record) if record and record.kind == "log" else None
    key = Key(query.form, query.variable, query.row)
    return log.row_at(reading.own_revision(log, record), key) if log and record else None


def key_in(casebook: Casebook, db: Database, record: Record, query: Query) -> Key | None:
    """Returns None for a query on the whole record, or on a row that this record does not show."""
    key = Key(query.form, query.variable, query.row) if query.variable else None
    if key and query.row_id and (log := reading.joined_for(casebook, db, record)):
        number = log.numbers(reading.own_revision(log, record)).get(query.row_id)
        return key._replace(row=number) if number else None
    return None if query.row and query.record != record.id else key
