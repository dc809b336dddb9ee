"""Notices a form that two computers have settled in opposite ways, so that no part holds it any more."""

from collections.abc import Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from store.casebook import Casebook
from store.db import revisions
from store.db.models import Record, Value
from store.identifiers import RecordId
from store.records.content import Content, read_content, stored_texts
from store.records.editor import Editor
from store.signed import parts
from store.signed.cells import Cell
from store.signed.chain import Place, PlaceKind, replay


def kept_in(record: Record, content: Content) -> dict[str, RecordId]:
    """For each slot that this part gave up in a conflict, the part whose form was kept."""
    return {
        place.form: RecordId(str(item.cell))
        for place, item in content.items.items()
        if (place.part, place.variable) == (PlaceKind.FORM, parts.KEPT_IN)
        and (record.void or not content.holds(place.form))
    }


def forget_settlements(editor: Editor, why: Cell) -> None:
    """A part that a person voids or reinstates no longer waits for another part's form."""
    for place in [each for each in editor.content.items if each.variable == parts.KEPT_IN]:
        if place.part == PlaceKind.FORM:
            editor.put(place, None, why)


def before_settling(casebook: Casebook, db: Database, record: Record, slot: str) -> Content:
    """The part as it was just before it gave up the slot's form."""
    chain = revisions.entries_between(revisions.links_of(db, record.id), record.id, record.head) or {}
    entries, place = list(chain.values()), Place(PlaceKind.FORM, slot, parts.KEPT_IN)
    end = max(number for number, each in enumerate(entries) if each.place == place and each.new)
    return Content(casebook, record, replay(entries[:end]), stored_texts(db, record.id))


def parts_in(
    casebook: Casebook, db: Database, record: Record, records: Sequence[Record]
) -> dict[str, list[Record]]:
    """For each such slot of the record's visit, the parts that have given it up."""
    filed = (record.kind, record.type, record.date, record.site)
    visit = {each.id: each for each in records if (each.kind, each.type, each.date, each.site) == filed}
    if record.kind != "visit" or len(visit) < 2:
        return {}
    marks = col(Value.record).in_(visit), Value.part == PlaceKind.FORM, Value.variable == parts.KEPT_IN
    if len(set(db.exec(select(Value.record).where(*marks)))) < 2:
        return {}
    contents = [(each, read_content(casebook, db, each)) for each in visit.values()]
    held = [
        slot
        for each, content in contents
        for slot, form in content.slots.items()
        if not each.void and form in each.summary
    ]
    found = parts.cancelled({each.id: kept_in(each, content) for each, content in contents}, held)
    return {slot: [visit[each] for each in ids] for slot, ids in found.items()}


def mark(casebook: Casebook, db: Database, records: Sequence[Record]) -> None:
    """Puts those parts in conflict. What an alert in either form asks for is still asked for."""
    for record in records:
        found = parts_in(casebook, db, record, records)
        own = [slot for slot, givers in found.items() if any(each is record for each in givers)]
        study = casebook.study(record.spec)
        wanted = {
            alert.rule.asks_for
            for slot, givers in found.items()
            for each in givers
            for alert in before_settling(casebook, db, each, slot).evaluation.alerts()
        }
        if own or "cancelled" in record.visit:
            record.visit = record.visit | {"cancelled": own}
        if wanted and not record.void:
            slots = study.visits[record.type].forms
            asked = [slot for slot in slots if wanted & {slot, *study.variants(slot)}]
            record.visit = record.visit | {
                "asked": [*dict.fromkeys([*record.visit.get("asked", ()), *asked])]
            }
        record.conflict = record.conflict or bool(own)
