"""Turns a table's rows into answers. Each row is one entry, but rows numbered by `enr` share an entry."""

import re
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from forms import limits
from forms.answers import ROW, Answer, Key, same_answer
from forms.dates import parse_date
from forms.errors import InvalidAnswer
from forms.i18n import _
from forms.spreadsheets.cells import read_cell, read_ticks
from forms.spreadsheets.columns import Column, Matching
from forms.spreadsheets.conventions import Conventions
from forms.spreadsheets.layout import (
    ORIGIN,
    PARTICIPANT,
    ROW_NUMBER,
    VISIT,
    VISIT_COLUMNS,
    VISIT_DATE,
    column_names,
)
from forms.spreadsheets.reading import Row
from forms.spreadsheets.writing import unescape_formula
from forms.study import Field, Study

Level = Literal["error", "missing", "warning", "review", "urgent"]


class RowProblem(NamedTuple):
    """A problem or an alert for one cell."""

    row: int
    line: int
    column: str
    level: Level
    message: str


class RowPlace(NamedTuple):
    row: int
    line: int


@dataclass
class TableEntry:
    places: dict[int, RowPlace]
    """The table's rows, by their `enr`."""
    names: dict[Key, str]
    """What to call each field's column."""
    participant: str | None = None
    typed_participant: str = ""
    """The identifier as the table spells it."""
    visit_type: str | None = None
    visit_date: date | None = None
    origin: str = ""
    """The id of the record that it was exported from."""
    forms: list[str] = field(default_factory=list)
    """Those of the table's forms for which the entry has a cell."""
    answers: dict[Key, Answer] = field(default_factory=dict)
    stated: dict[Key, Answer] = field(default_factory=dict)
    """The values that the table gives for computed fields."""
    unreadable: set[Key] = field(default_factory=set)
    misaligned: bool = False
    """A row has too many cells, so any of them may stand under the wrong header."""
    problems: list[RowProblem] = field(default_factory=list)
    changed_events: set[tuple[str, int]] = field(default_factory=set)
    """The forms and rows in which the casebook holds a finding with another kind, date or text."""

    @property
    def first_row(self) -> int:
        return self.place(0).row

    def place(self, enr: int) -> RowPlace:
        """The position of the row numbered `enr`, or of the entry's first row if there is no such row."""
        return self.places.get(enr) or next(iter(self.places.values()))

    def column(self, key: Key) -> str:
        return self.names.get(key._replace(row=0), key.variable)

    def problem(self, column: str, level: Level, message: str, enr: int = 0) -> RowProblem:
        return RowProblem(*self.place(enr), column, level, message)


class EntryReader:
    def __init__(self, study: Study, matching: Matching, conventions: Conventions) -> None:
        self._study, self._forms, self._conventions = study, matching.forms, conventions
        self._names = {item.key(): name for item, name in column_names(matching.forms).items()}
        self._width = len(matching.columns)
        self._leading = {c.target: c.index for c in matching.columns if c.target and not c.fields}
        self._columns: dict[Field, list[Column]] = {}
        for column in matching.columns:
            for item in column.fields:
                self._columns.setdefault(item, []).append(column)
        self._repeats = any(item.repeat for item in self._columns)

    def read(self, rows: Iterable[Row]) -> Generator[TableEntry, None, None]:
        group: dict[int, Row] = {}
        for row in rows:
            if group and not self._continues(group, row):
                yield self._entry(group)
                group = {}
            group[self._row_number(row) or max(group, default=0) + 1] = row
        if group:
            yield self._entry(group)

    def _continues(self, group: dict[int, Row], row: Row) -> bool:
        if not self._repeats or len(group) > limits.ROWS or self._row_number(row) in group:
            return False
        first = next(iter(group.values()))
        visit = [self._leading[name] for name in (*VISIT_COLUMNS, ORIGIN) if name in self._leading]
        if PARTICIPANT not in self._leading and (self._row_number(row) or 0) <= max(group):
            return False
        return all(row.cells[index] == first.cells[index] for index in visit)

    def _cell(self, row: Row, name: str) -> str:
        return unescape_formula(row.cells[self._leading[name]]) if name in self._leading else ""

    def _row_number(self, row: Row) -> int | None:
        found = re.fullmatch(r"0*([1-9][0-9]{0,4})(?:[.,]0+)?", self._cell(row, ROW_NUMBER))
        return int(found[1]) if found else None

    def _entry(self, group: dict[int, Row]) -> TableEntry:
        entry = TableEntry({enr: RowPlace(row.number, row.line) for enr, row in group.items()}, self._names)
        self._read_visit(entry, next(iter(group.values())))
        started: set[str] = set()
        for enr, row in group.items():
            if len(row.cells) > self._width:
                entry.misaligned = True
                message = _("The row has more cells than the header. Is a separator inside a value?")
                entry.problems.append(entry.problem("row", "error", message, enr))
            repeated = False
            for item, columns in self._columns.items():
                if cells := {c.code: row.cells[c.index] for c in columns if row.cells[c.index]}:
                    self._read_answer(entry, item, cells, enr)
                    repeated |= bool(item.repeat)
                    if len(columns[0].fields) == 1:
                        started.add(item.form)
            if repeated and ROW_NUMBER in self._leading and not self._row_number(row):
                message = _("A repeated row needs its number, counted from 1.")
                entry.problems.append(entry.problem(ROW_NUMBER, "error", message, enr))
        entry.forms = [form.name for form in self._forms if form.name in started]
        entry.answers = {key: answer for key, answer in entry.answers.items() if key.form in started}
        for form in entry.forms:
            if entry.visit_type and not self._study.slot(entry.visit_type, form):
                message = _("The form {form} is not part of this type of visit.").format(form=form)
                entry.problems.append(entry.problem(VISIT, "error", message))
        return entry

    def _read_visit(self, entry: TableEntry, row: Row) -> None:
        entry.origin = self._cell(row, ORIGIN)
        for name in filter(self._leading.__contains__, VISIT_COLUMNS):
            try:
                if not (text := self._cell(row, name)):
                    visit = self._study.visits.get(entry.visit_type or "")
                    if not (visit and visit.kind == "log"):
                        raise InvalidAnswer(_("An answer is needed."))
                    # A log's date says only when it was begun.
                    entry.visit_date = self._conventions.today
                elif name == PARTICIPANT:
                    entry.participant, entry.typed_participant = self._study.participant_id(text), text
                elif name == VISIT:
                    entry.visit_type = self._study.visit(text).name
                elif name == VISIT_DATE:
                    entry.visit_date = self._visit_date(text)
            except InvalidAnswer as error:
                entry.problems.append(entry.problem(name, "error", str(error)))

    def _visit_date(self, text: str) -> date:
        day = parse_date(self._conventions.date_text(text[:100]), today=self._conventions.today)
        if not day.day:
            raise InvalidAnswer(_("This date needs its day, month and year."))
        if day.earliest > self._conventions.today:
            raise InvalidAnswer(_("The date is in the future."))
        return day.earliest

    def _read_answer(self, entry: TableEntry, item: Field, cells: dict[str | None, str], enr: int) -> None:
        key = item.key(enr if item.repeat else 0)
        if item.repeat and not item.computed:
            entry.answers[Key(item.form, item.repeat, enr)] = ROW
        try:
            if None in cells:
                answer = read_cell(item, cells[None], self._conventions)
            else:
                answer = read_ticks(item, {str(code): cell for code, cell in cells.items()})
            if not same_answer(
                (entry.stated if item.computed else entry.answers).setdefault(key, answer), answer
            ):
                raise InvalidAnswer(_("This differs from an earlier row of the same form."))
        except InvalidAnswer as error:
            entry.unreadable.add(key)
            level: Level = "warning" if item.computed else "error"
            entry.problems.append(entry.problem(entry.column(key), level, str(error), enr))
