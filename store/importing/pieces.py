"""Divides a table's entry among the parts of its visit."""

from collections.abc import Sequence
from dataclasses import replace

from forms.spreadsheets.entries import TableEntry
from forms.study import Study
from store.casebook import Casebook
from store.db.models import Record
from store.db.transaction import Transaction
from store.records import other_records
from store.records.content import read_content


def part_for(
    casebook: Casebook, transaction: Transaction, parts: Sequence[Record], form: str
) -> Record | None:
    """The part that a form's answers go to. None if the form is outstanding, and needs a new part."""
    study = casebook.study(parts[0].spec)
    slot = study.slot(parts[0].type, form) or form
    variants = study.variants(slot)
    if answering := [each for each in parts if each.summary.keys() & variants]:
        return answering[0]
    holding = [each for each in parts if read_content(casebook, transaction.db, each).holds(slot)]
    drafts = [each for each in parts if not each.revision]
    if own := [each for each in holding if each in drafts] or drafts:
        return own[0]
    if holding:
        return holding[0]
    return None if slot in parts[0].visit.get("outstanding", ()) else parts[0]


def parts_of(study: Study, entry: TableEntry, records: Sequence[Record]) -> list[Record]:
    """The records of the entry's visit, if it is a visit in parts."""
    records = [each for each in records if each.visit]
    if not (records and entry.participant and entry.visit_type and entry.visit_date):
        return []
    wanted = other_records.unsaved_record(study, entry.participant, entry.visit_type, entry.visit_date)
    return other_records.siblings(study, wanted, records)


def pieces(casebook: Casebook, transaction: Transaction, study: Study, entry: TableEntry) -> list[TableEntry]:
    """One entry for each record that the row's forms go to."""
    if len(entry.forms) < 2 or not entry.participant:
        return [entry]
    if not (parts := parts_of(study, entry, other_records.records_of(transaction.db, entry.participant))):
        return [entry]
    groups: dict[object, list[str]] = {}
    for form in entry.forms:
        part = part_for(casebook, transaction, parts, form)
        groups.setdefault(part and part.id, []).append(form)
    if len(groups) == 1:
        return [entry]
    return [
        replace(
            entry,
            forms=forms,
            answers={key: each for key, each in entry.answers.items() if key.form in forms},
            stated={key: each for key, each in entry.stated.items() if key.form in forms},
            unreadable={key for key in entry.unreadable if key.form in forms},
            problems=[] if place else entry.problems,
        )
        for place, forms in enumerate(groups.values())
    ]
