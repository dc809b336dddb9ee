"""A record in memory: its stored values, and the evaluation of its answers."""

import json
from datetime import date
from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import ROW, Answer, Key, same_answer
from forms.engine.evaluation import Context, Evaluation
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook
from store.db.models import Record, Text
from store.db.writer import get_cached
from store.identifiers import RecordId
from store.signed.cells import Cell, read_answer, read_text
from store.signed.chain import Place, PlaceKind, StoredCell

_CACHED = 4
LEFT, YES, NO = "left", "yes", "no"
"""A slot's variable that says whether it is left to a colleague. Without it, the other parts decide."""


class PassDifference(NamedTuple):
    key: Key
    """The key of a field, or of a row that only one pass has."""
    first: Answer | None
    second: Answer | None


class Content:
    def __init__(
        self, casebook: Casebook, record: Record, items: dict[Place, StoredCell], texts: dict[str, str | None]
    ) -> None:
        self.items, self.texts = items, texts
        self.version = record.version
        self._undo: list[tuple[Evaluation, Key, Answer | None]] = []
        self.evaluate(casebook, record)

    def evaluate(self, casebook: Casebook, record: Record) -> None:
        """Rebuilds the evaluation. This is needed after any change other than an answer."""
        self.study = study = casebook.study(record.spec)
        self.slots: dict[str, str] = {}
        """The form in each slot of the visit type. An optional slot appears once it is added."""
        visit = None if record.kind == "notice" else study.visits[record.type]
        self.left: dict[str, str] = {}
        """The same for the slots that are left to a colleague, or that another part of the visit holds."""
        elsewhere = record.visit.get("elsewhere", {})
        for slot in visit.forms if visit else ():
            form = self.plain(PlaceKind.FORM, slot, "form") or record.visit.get("wanted", {}).get(slot)
            if not form and visit and (slot not in visit.optional or slot in elsewhere):
                form = record.context.get("variants", {}).get(slot, study.variants(slot)[0])
            if form:
                (self.left if self._is_left(slot, form, slot in elsewhere) else self.slots)[slot] = form
        active = [form for form in self.slots.values() if not self.cell(PlaceKind.FORM, form, "deactivated")]
        context = Context(
            _today(casebook, record),
            visit.name if visit else None,
            record.date,
            record.participant,
            record.context.get("outside", {}),
            record.visit.get("beside", {}),
        )
        self.evaluation = Evaluation(study, active, context, self.answers(PlaceKind.ANSWER))
        self._second: Evaluation | None = None

    def _is_left(self, slot: str, form: str, elsewhere: bool) -> bool:
        if (self.plain(PlaceKind.FORM, slot, LEFT) or (YES if elsewhere else NO)) == NO:
            return False
        return not (self.has_answers(form) or self.cell(PlaceKind.FORM, form, "deactivated"))

    def has_answers(self, form: str) -> bool:
        """Whether a person has given an answer in the form, even one that is hidden or deactivated now."""
        fields = self.study.forms[form].fields
        return any(
            place.part == PlaceKind.ANSWER
            and place.form == form
            and not (place.variable in fields and fields[place.variable].prefilled)
            for place in self.items
        )

    def holds(self, slot: str) -> bool:
        """Whether the slot's form is one of this record's: it applies here, or is deactivated here."""
        form = self.slots.get(slot)
        return form is not None and (form not in self.evaluation.forms or self.evaluation.applies(form))

    def would_apply(self, form: str) -> bool:
        """Whether the visit type's condition holds for a form that is not evaluated here."""
        condition = self.study.forms[form].conditions.get(self.evaluation.context.visit_type or "")
        return condition is None or bool(condition.run(self.evaluation, 0))

    @property
    def second(self) -> Evaluation:
        """The evaluation of the second pass. Forms without one use their first-pass answers."""
        if self._second is None:
            first, twice = self.evaluation, self.typed_twice()
            answers = {key: answer for key, answer in first.answers.items() if key.form not in twice}
            answers.update(self.answers(PlaceKind.SECOND))
            self._second = Evaluation(self.study, first.forms, first.context, answers)
        return self._second

    def forget_second(self) -> None:
        self._second = None

    def typed_twice(self) -> list[str]:
        """The forms whose second pass has begun."""
        return [form for form in self.evaluation.forms if self.cell(PlaceKind.FORM, form, "second_typist")]

    def cell(self, part: str, form: str, variable: str, row: int = 0) -> Cell | None:
        item = self.items.get(Place(part, form, variable, row))
        return item.cell if item else None

    def plain(self, part: str, form: str, variable: str, row: int = 0) -> str:
        return read_text(self.cell(part, form, variable, row), self.texts)

    def row_count(self, form: str) -> int:
        """The number of rows in all of the form's repeating groups."""
        groups = self.study.forms[form].repeats if form in self.evaluation.forms else ()
        return sum(len(self.evaluation.rows(form, each)) for each in groups)

    def answers(self, part: PlaceKind) -> dict[Key, Answer]:
        return {
            place.key: read_answer(item.cell, self.texts)
            for place, item in self.items.items()
            if place.part == part
        }

    def apply(self, evaluation: Evaluation, key: Key, answer: Answer | None) -> set[Key]:
        self._undo.append((evaluation, key, evaluation.answers.get(key)))
        return evaluation.change(key, answer)

    def roll_back(self) -> None:
        """Undoes uncommitted changes to the evaluation, because a window may still be showing it."""
        while self._undo:
            evaluation, key, answer = self._undo.pop()
            evaluation.change(key, answer)

    def mark_committed(self) -> None:
        self._undo.clear()


def compare(content: Content, form: str) -> list[PassDifference]:
    """Returns where a form's two passes differ, once the second is finished."""
    if content.plain(PlaceKind.FORM, form, "second_entry") != "done":
        return []
    first, second = _typed(content.evaluation, form), _typed(content.second, form)
    order = {node.name: place for place, node in enumerate(content.study.forms[form].nodes)}
    keys = sorted(first.keys() | second.keys(), key=lambda key: (key.row, order[key.variable]))
    return [
        PassDifference(key, first.get(key), second.get(key))
        for key in keys
        if not same_answer(first.get(key), second.get(key))
    ]


def _typed(evaluation: Evaluation, form: str) -> dict[Key, Answer]:
    spec = evaluation.study.forms[form]
    rows = {Key(form, group, row): ROW for group in spec.repeats for row in evaluation.rows(form, group)}
    return rows | {
        key: each for key, each in evaluation.data(form).items() if not spec.fields[key.variable].computed
    }


def _today(casebook: Casebook, record: Record) -> date:
    return date.fromisoformat(record.context["today"]) if record.signed else casebook.today()


def record_row(db: Database, record_id: RecordId) -> Record:
    if not (record := get_cached(db, Record, record_id)):
        raise Refused(_("There is no such record in the casebook."))
    return record


def stored_items(db: Database, record_id: RecordId) -> dict[Place, StoredCell]:
    rows = db.connection().exec_driver_sql(
        "SELECT part, form, variable, row, cell, at, name FROM value WHERE record = ?", (record_id,)
    )
    return {Place(*row[:4]): StoredCell(json.loads(row[4]), row[5], row[6]) for row in rows}


def stored_texts(db: Database, record_id: RecordId) -> dict[str, str | None]:
    return dict(db.exec(select(col(Text.digest), col(Text.text)).where(Text.record == record_id)).all())


def read_content(casebook: Casebook, db: Database, record: Record) -> Content:
    return Content(casebook, record, stored_items(db, record.id), stored_texts(db, record.id))


def cached_content(casebook: Casebook, db: Database, record: Record) -> Content:
    """Returns the cached content, or reads it again if another thread or process changed the record."""
    content: Content | None = casebook.cache.pop(record.id, None)
    if content is None or content.version != record.version:
        content = read_content(casebook, db, record)
    elif content.evaluation.context.today != _today(casebook, record):
        content.evaluate(casebook, record)
    remember(casebook, record, content)
    return content


def remember(casebook: Casebook, record: Record, content: Content) -> None:
    cache = casebook.cache
    cache[record.id] = content
    if len(cache) > _CACHED:
        del cache[next(iter(cache))]
