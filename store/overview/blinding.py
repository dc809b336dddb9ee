"""Keeps a first entry out of the overview until the second is typed, because the second must be blind."""

from collections.abc import Mapping, Sequence

from sqlmodel import Session as Database
from sqlmodel import and_, col, select

from forms.study import Field, Node, Study
from store.db.models import Record, Value
from store.identifiers import RecordId
from store.signed.chain import PlaceKind

AWAITS_SECOND_ENTRY = and_(
    Value.part == PlaceKind.FORM, Value.variable == "second_entry", col(Value.cell).in_(['"due"', '"begun"'])
)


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


def open_values(study: Study, record: Record, blinded: set[str]) -> Mapping[str, Mapping[str, str]]:
    """Returns the record's summary without the blinded forms, and without what is computed from them."""
    if not blinded:
        return record.summary
    waiting: list[Node] = [field for form in blinded for field in study.forms[form].fields.values()]
    derived: set[tuple[str, str]] = set()
    while waiting:
        for node in waiting.pop().dependents:
            if isinstance(node, Field) and node.computed and (node.form, node.name) not in derived:
                derived.add((node.form, node.name))
                waiting.append(node)
    return {
        form: {name: value for name, value in values.items() if (form, name) not in derived}
        for form, values in record.summary.items()
        if form not in blinded
    }
