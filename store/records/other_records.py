"""Derives data from all of a participant's records: each record's context, parts and conflicts."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Any

from sqlalchemy import bindparam, literal_column
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.engine.participant_history import (
    EarlierRecord,
    next_variant,
    outside_facts,
    variables_read,
)
from forms.study import Study
from store.db.models import Record
from store.db.standing import standing_of
from store.identifiers import NO_RECORD, RecordId
from store.signed import parts
from store.signed.identity import ParticipantKey, RecordIdentity, counts_as_data, same_occasion, same_visit

# This query is built once: an import runs it for each row, and building takes as long as running.
_RECORDS_OF = (
    select(Record)
    .where(Record.participant == bindparam("participant"))
    .order_by(col(Record.date), literal_column("rowid"))
)


def records_of(db: Database, participant: str) -> list[Record]:
    """Returns all of a participant's records, oldest first."""
    return list(db.exec(_RECORDS_OF, params={"participant": participant}))


def counted(records: Sequence[Record]) -> list[Record]:
    return [record for record in records if counts_as_data(record.kind, record.void)]


def identity_of(study: Study, record: Record) -> RecordIdentity:
    participant = ParticipantKey(study.id, record.participant)
    filed = (record.kind, record.type, record.date, record.void)
    return RecordIdentity(
        record.id, participant, *filed, site=record.site, answered=frozenset(record.summary)
    )


def siblings(study: Study, record: Record, records: Sequence[Record]) -> list[Record]:
    """The other parts of this record's visit."""
    if record.kind != "visit":
        return []
    own = identity_of(study, record)
    same_day = (other for other in records if other.date == record.date)
    return [other for other in same_day if parts.are_parts(study, own, identity_of(study, other))]


def siblings_in(db: Database, study: Study, record: Record) -> list[Record]:
    return siblings(study, record, records_of(db, record.participant))


def by_visit(study: Study, records: Sequence[Record]) -> list[list[Record]]:
    """Groups the parts of each visit, in the order of their first parts. Any other record stands alone."""
    groups: list[list[Record]] = []
    for record in records:
        if group := next((each for each in groups if siblings(study, record, each[:1])), None):
            group.append(record)
        else:
            groups.append([record])
    return groups


def visit_values(visit: Sequence[Record]) -> dict[str, dict[str, str]]:
    """The summary of a whole visit. A form that two parts answer is taken from the earlier one."""
    return {form: values for part in reversed(visit) for form, values in part.summary.items()}


def unsaved_record(
    study: Study, participant: str, visit_type: str, day: date, record_id: RecordId = NO_RECORD
) -> Record:
    """Returns a row that is in no table, to ask what a record filed there would meet."""
    kind = study.visit(visit_type).kind
    return Record(
        id=record_id, kind=kind, participant=participant, type=visit_type, date=day, spec=study.hash, head=""
    )


def filed_like(study: Study, record: Record, records: Sequence[Record]) -> list[Record]:
    """The records that are filed under this one's participant, type and date."""
    own = identity_of(study, record)
    return [other for other in records if same_occasion(own, identity_of(study, other))]


def past_of(visit: Sequence[Record]) -> EarlierRecord:
    return EarlierRecord(visit[0].type, visit[0].date, visit_values(visit))


def _pasts(study: Study, records: Sequence[Record]) -> list[EarlierRecord]:
    return [past_of(visit) for visit in by_visit(study, counted(records))]


def around(
    record: Record, records: Sequence[Record], study: Study | None = None
) -> tuple[list[Record], list[Record]]:
    """Returns the records before this one, and those after it.

    A log is not ordered by date. All visits count as earlier for it, and it counts as earlier for all visits.
    The other parts of its own visit are in neither list.
    """
    own = {record.id, *(each.id for each in (siblings(study, record, records) if study else ()))}
    place = len(records) if record.kind == "log" else [each.id in own for each in records].index(True)
    others = [
        (index < place or each.kind == "log", each)
        for index, each in enumerate(records)
        if each.id not in own
    ]
    return [each for before, each in others if before], [each for before, each in others if not before]


def context_of(db: Database, study: Study, record: Record, records: Sequence[Record]) -> dict[str, Any]:
    """Builds a `Record.context`: the values and form variants that depend on other records."""
    if record.kind == "notice":
        return {}
    earlier, later = (_pasts(study, each) for each in around(record, records, study))
    earlier += _withdrawal(db, study, record)
    names = {name for form in study.visit_forms(record.type) for name in study.outside.get(form, ())}
    slots = [slot for slot in study.visits[record.type].forms if slot in study.series]
    return {
        "outside": outside_facts(names, earlier, later),
        "variants": {slot: next_variant(study, slot, earlier) for slot in slots},
    }


def _withdrawal(db: Database, study: Study, record: Record) -> list[EarlierRecord]:
    """A withdrawal up to the record's date, as a visit without answers of each type that stands for it."""
    types = [visit.name for visit in study.spec.visits if visit.on_withdrawal]
    day = standing_of(db, record.participant).withdrawn if types else None
    return [EarlierRecord(name, day, {}) for name in types] if day and day <= record.date else []


def read_by_others(study: Study, summary: Mapping[str, Mapping[str, str]]) -> object:
    """The part of a record's summary on which other records can depend."""
    return set(summary), [summary.get(form, {}).get(variable) for form, variable in _read_variables(study)]


@lru_cache(maxsize=16)
def _read_variables(study: Study) -> list[tuple[str, str]]:
    return sorted(variables_read(study))


def duplicates(study: Study, record: Record, records: Sequence[Record]) -> list[Record]:
    """The other records that are the same visit."""
    own = identity_of(study, record)
    return [other for other in records if same_visit(study, own, identity_of(study, other))]


def conflicting(study: Study, record: Record, records: Sequence[Record]) -> list[Record]:
    """The other records that are the same visit, and cannot stay beside this one as they are."""
    own = identity_of(study, record)
    return [
        other
        for other in duplicates(study, record, records)
        if record.kind == "log" or parts.in_conflict(study, own, identity_of(study, other))
    ]
