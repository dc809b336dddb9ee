"""Decides what is kept from display while a double entry is under way.

A first entry is blinded until the second is typed. It stays withheld from overviews and printouts until the
differences are settled too. Nothing here changes what is computed, signed or exported, or hides an alert.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import func
from sqlalchemy.orm import aliased
from sqlmodel import Session as Database
from sqlmodel import and_, col, select

from forms.answers import Key
from forms.study import Field, Node, Study
from store.casebook import Casebook, Session
from store.db.models import Record, Text, Value
from store.identifiers import RecordId
from store.records import other_records
from store.records.content import compare, read_content, record_row
from store.records.views import UNSIGNED
from store.signed.chain import PlaceKind

_SECOND_ENTRY = and_(Value.part == PlaceKind.FORM, Value.variable == "second_entry")
AWAITS_SECOND_ENTRY = and_(_SECOND_ENTRY, col(Value.cell).in_(['"due"', '"begun"']))
TYPED_TWICE = and_(_SECOND_ENTRY, Value.cell == '"done"')
NEVER_SIGNED = and_(col(Record.state).in_(UNSIGNED), col(Record.revision).is_(None))


class Withheld(NamedTuple):
    """What is kept from display in one record."""

    forms: frozenset[str] = frozenset()
    derived: frozenset[tuple[str, str]] = frozenset()
    """The form and variable of each value that is computed from those forms."""

    def covers(self, form: str, variable: str) -> bool:
        return form in self.forms or (form, variable) in self.derived


def blinded_forms(db: Database, records: Sequence[Record]) -> dict[RecordId, set[str]]:
    """Returns the forms that await their second entry, for each record that has any."""
    drafts = {record.id: record for record in records if not record.revision}
    query = select(col(Value.record), col(Value.form)).where(
        col(Value.record).in_(drafts), AWAITS_SECOND_ENTRY
    )
    found: dict[RecordId, set[str]] = {}
    for record, form in db.exec(query) if drafts else ():
        if form in drafts[record].summary:
            found.setdefault(record, set()).add(form)
    return found


def differing_forms(casebook: Casebook, db: Database, records: Sequence[Record]) -> dict[RecordId, set[str]]:
    """Returns the forms with differences that are not settled, for each record that has any."""
    drafts = {record.id: record for record in records if not record.revision}
    found = {}
    for record in set(db.exec(_with_unequal_cells(list(drafts)))) if drafts else ():
        content = read_content(casebook, db, drafts[record])
        if forms := {form for form in content.typed_twice() if compare(content, form)}:
            found[record] = forms
    return found


def _with_unequal_cells(records: list[RecordId]) -> Any:
    """Selects the records whose passes may differ, so that the others need not be evaluated."""
    given = aliased(Value)
    typed = func.coalesce(Text.text, func.json_extract(given.cell, "$.x"), given.cell)
    return (
        select(Value.record)
        .join(given, and_(given.record == Value.record, given.form == Value.form))
        .outerjoin(Text, col(Text.digest) == func.json_extract(given.cell, "$.t"))
        .where(col(Value.record).in_(records), TYPED_TWICE)
        .where(col(given.part).in_([PlaceKind.ANSWER, PlaceKind.SECOND]))
        .group_by(col(Value.record), given.form, given.variable, col(given.row))
        .having((func.count() == 1) | (func.min(typed) != func.max(typed)))
    )


def withheld_forms(casebook: Casebook, db: Database, records: Sequence[Record]) -> dict[RecordId, set[str]]:
    """Returns the forms that are blinded or have unsettled differences, for each record that has any."""
    found = blinded_forms(db, records)
    for record, forms in differing_forms(casebook, db, records).items():
        found.setdefault(record, set()).update(forms)
    return found


def open_values(study: Study, record: Record, blinded: set[str]) -> Mapping[str, Mapping[str, str]]:
    """Returns the record's summary without the given forms, and without what is computed from them."""
    if not blinded:
        return record.summary
    withheld = _with_derived(study, blinded)
    return {
        form: {name: value for name, value in values.items() if not withheld.covers(form, name)}
        for form, values in record.summary.items()
        if form not in blinded
    }


def _with_derived(study: Study, forms: set[str]) -> Withheld:
    waiting: list[Node] = [field for form in forms for field in study.forms[form].fields.values()]
    derived: set[tuple[str, str]] = set()
    while waiting:
        for node in waiting.pop().dependents:
            if isinstance(node, Field) and node.computed and (node.form, node.name) not in derived:
                derived.add((node.form, node.name))
                waiting.append(node)
    return Withheld(frozenset(forms), frozenset(derived))


def withheld_of(session: Session, participant: str) -> dict[RecordId, Withheld]:
    """Returns what is withheld in each of the participant's records, for those that have any."""
    with session.read() as db:
        return _withheld_in(session.casebook, db, other_records.records_of(db, participant))


def _withheld_in(casebook: Casebook, db: Database, records: Sequence[Record]) -> dict[RecordId, Withheld]:
    # A void record gets no second entry, so nothing would ever end its withholding.
    records = other_records.counted(records)
    forms = withheld_forms(casebook, db, records)
    found = {}
    for each in records:
        study, own = casebook.study(each.spec), forms.get(each.id, set())
        # A score in one part of a visit may be computed from a form in another.
        in_visit = own.union(*(forms.get(part, ()) for part in each.visit.get("parts", ())))
        if in_visit:
            derived = _with_derived(study, in_visit & study.forms.keys()).derived
            found[each.id] = Withheld(frozenset(own), derived)
    return found


def withheld_previous(session: Session, record_id: RecordId) -> set[Key]:
    """Returns the fields whose last value before this record is withheld."""
    with session.read() as db:
        record = record_row(db, record_id)
        earlier, _later = other_records.around(
            record, other_records.records_of(db, record.participant), session.casebook.study(record.spec)
        )
        withheld = _withheld_in(session.casebook, db, earlier)
    last = {
        Key(form, variable): each.id
        for each in (other_records.counted(earlier) if withheld else ())
        for form, values in each.summary.items()
        for variable in values
    }
    return {key for key, source in last.items() if withheld.get(source, Withheld()).covers(*key[:2])}


def blinded_at_site(session: Session) -> dict[RecordId, set[str]]:
    """Returns all the forms that await their second entry, by record."""
    with session.read() as db:
        return blinded_forms(db, db.exec(select(Record).where(NEVER_SIGNED)).all())
