"""Turns a layout's columns into functions of a row, and refuses any that would export text or a date."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from forms.engine.evaluation import Context, Evaluation
from forms.engine.expressions.compiler import compile_expression
from forms.engine.expressions.names import Names
from forms.engine.milestones import DEAD, end_date
from forms.engine.participant_history import outside_facts, participant_state
from forms.spec.expression_types import Expression, ExpressionError, Type, number_text
from forms.study import Field, Study
from sync.export.dataset.layout import ColumnSpec, Fact, FileSpec, Layout
from sync.export.dataset.rows import Row, answered, full_date

_DATES = ("date", "partial_date", "datetime")
_NEVER = {"text": "free text", "time": "a time of day"}

_WITHDRAWN = "withdrawn"


class LayoutError(Exception):
    """A mistake in the layout. The caller adds its location."""


class Column(NamedTuple):
    name: str
    cell: Callable[[Row], str]
    """Computes the cell from a row. An exceptional value is returned as a `Code`."""


class Code(str):
    """An exceptional value's number, which is neither recoded nor aggregated."""


class Columns:
    def __init__(self, layout: Layout, studies: Sequence[Study], file: FileSpec) -> None:
        self._layout, self._studies, self._study, self._file = layout, studies, studies[-1], file

    def of(self, spec: ColumnSpec) -> Iterator[Column]:
        kinds = (spec.take, spec.read, spec.compute, spec.fact, spec.text, spec.has, spec.count)
        if sum(map(bool, kinds)) != 1:
            raise LayoutError("give one of take, read, compute, fact, text, has and count")
        if bool(spec.take) == bool(spec.name):
            raise LayoutError("take names its own columns; any other column needs a name")
        if unknown := [form for form in (*spec.forms, *spec.has) if form not in self._study.forms]:
            raise LayoutError(f"there is no form {unknown[0]}")
        if (spec.as_age or spec.fact == "age") and not self._layout.birth:
            raise LayoutError("an age needs the layout's birth")
        for name, cell in self._plain(spec):
            if not spec.each_visit:
                yield Column(name, partial(self._finished, spec, name, cell))
            for index in range(spec.each_visit or 0):
                one = partial(_of_visit, index, cell)
                yield Column(name.replace("{n}", str(index + 1)), partial(self._finished, spec, name, one))

    def _finished(self, spec: ColumnSpec, name: str, cell: Callable[[Row], str], row: Row) -> str:
        value = cell(row.widened(spec.over))
        if not value or isinstance(value, Code):
            return value
        value = spec.recode.get(value, value)
        if limits := self._layout.aggregate.get(name):
            with suppress(ArithmeticError):
                if limits.above is not None and Decimal(value) > limits.above:
                    return f">{limits.above}"
                if limits.below is not None and Decimal(value) < limits.below:
                    return f"<{limits.below}"
        return value

    def _plain(self, spec: ColumnSpec) -> Iterator[Column]:
        name = spec.name or ""
        if spec.take:
            for variable in spec.take.split():
                forms = [form for form in spec.forms if variable in self._study.forms[form].fields]
                if not forms:
                    raise LayoutError(f"none of the column's forms has a variable {variable}")
                yield from self._answers(spec, variable, [f"{form}.{variable}" for form in forms])
        elif spec.read:
            yield from self._answers(spec, name, spec.read)
        elif spec.compute:
            yield Column(name, self._computed(spec, spec.compute))
        elif spec.fact in ("rater", "signer"):
            if not spec.forms:
                raise LayoutError(f"the fact {spec.fact} needs forms")
            yield Column(name, partial(_staff_code, spec))
        elif spec.fact:
            yield Column(name, partial(self._fact, spec.fact, spec.earliest))
        elif spec.has:
            yield Column(
                name, lambda row: "1" if any(each.data.keys() & spec.has for each in row.records) else ""
            )
        elif spec.count:
            form, group = repeating_group(self._study, spec.count)
            yield Column(
                name,
                lambda row: str(
                    sum(len(each.holder(form).evaluation.rows(form, group)) for each in row.records)
                ),
            )
        else:
            yield Column(name, lambda row: spec.text or "")

    def _answers(self, spec: ColumnSpec, name: str, variables: Sequence[str]) -> Iterator[Column]:
        fields = [field_of(self._study, variable) for variable in variables]
        for field in fields:
            if field.type in _NEVER:
                raise LayoutError(f"{field.key()} is {_NEVER[field.type]}, which a dataset never holds")
            if field.repeat and f"{field.form}.{field.repeat}" != self._file.rows:
                raise LayoutError(f"{field.key()} repeats, so it belongs in a file of its rows")
            if _is_year(field) and not spec.as_age:
                raise LayoutError(f"{field.key()} is a calendar year, which is exported only as an age")
            if str(field.key()) == self._layout.birth and not spec.as_age:
                raise LayoutError("a birth date is exported only as an age")
        if spec.as_age and not any(field.type in _DATES or _is_year(field) for field in fields):
            raise LayoutError(f"{fields[0].key()} is neither a date nor a year")
        if fields[0].type != "multi":
            yield Column(name, partial(_answer, spec, variables, None))
            return
        for code in fields[0].choices:
            yield Column(f"{name}__{code}", partial(_answer, spec, variables, code))

    def _computed(self, spec: ColumnSpec, source: str) -> Callable[[Row], str]:
        if len(spec.forms) > 1:
            raise LayoutError("compute works in one form")
        form = spec.forms[0] if spec.forms else None
        expressions = {self._study.hash: self._compiled(self._study, form, source)}
        for study in self._studies[:-1]:
            # The cell stays blank for a version that lacks one of the variables.
            with suppress(LayoutError):
                expressions[study.hash] = self._compiled(study, form, source)

        def cell(row: Row) -> str:
            if form is None:
                # A column that can say so is the participant's status.
                if row.participant.withdrawn and re.search(f"['\"]{_WITHDRAWN}['\"]", source):
                    return _WITHDRAWN
                expression = expressions[self._study.hash]
                facts = outside_facts(expression.outside, row.participant.pasts(self._study))
                context = Context(row.records[-1].today, outside=facts)
                return _computed_text(expression.run(Evaluation(self._study, [], context), 0))
            for visit in row.records if spec.earliest else row.records[::-1]:
                record = visit.holder(form)
                if form in record.data and record.study.hash in expressions:
                    return _computed_text(expressions[record.study.hash].run(record.evaluation, row.repeated))
            return ""

        return cell

    def _compiled(self, study: Study, form: str | None, source: str) -> Expression:
        if form and form not in study.forms:
            raise LayoutError(f"there is no form {form}")
        owner, _dot, group = (self._file.rows or "").partition(".")
        try:
            names = Names(study, form, group if owner == form else None)
            expression = compile_expression(source, names, Type.NUMBER, Type.TEXT)
        except ExpressionError as error:
            raise LayoutError(str(error)) from None
        fields = [study.forms[owner].fields.get(variable) for owner, variable in expression.reads]
        if "participant.id" in "".join(source.split()) or any(f and f.type == "text" for f in fields):
            raise LayoutError("compute cannot read free text or the participant's identifier")
        return expression

    def _fact(self, fact: Fact, earliest: bool, row: Row) -> str:
        participant = row.participant
        match fact:
            case "identifier":
                return participant.identifier
            case "identifier and cycle":
                return f"{participant.identifier}#{row.cycle}"
            case "number":
                return str(row.number)
            case "visits":
                return str(len(row.visits))
            case "end day":
                ended = end_date(self._study, participant.pasts(self._study))
                return participant.days(full_date(str(ended))) if ended else ""
            case "participant state":
                last, pasts = participant.records[-1], participant.pasts(self._study)
                state = participant_state(self._study, last.participant, pasts, last.today)
                if participant.withdrawn and state is not DEAD:
                    return _WITHDRAWN
                return state.name if state else ""
        if not (visits := row.visits):
            return ""
        visit = visits[0 if earliest else -1]
        names, day = participant.names(visit), visit.date
        assert names
        by_fact = {"visit name": names.name, "visit code": names.code, "visit state": visit.state}
        return by_fact.get(fact, participant.age(day) if fact == "age" else participant.days(day))


def field_of(study: Study, name: str) -> Field:
    form, _dot, variable = name.partition(".")
    if form not in study.forms or variable not in study.forms[form].fields:
        raise LayoutError(f"there is no variable {name}")
    return study.forms[form].fields[variable]


def repeating_group(study: Study, name: str) -> tuple[str, str]:
    form, _dot, group = name.partition(".")
    if form not in study.forms or group not in study.forms[form].repeats:
        raise LayoutError(f"there is no repeating group {name}")
    return form, group


def _is_year(field: Field) -> bool:
    low, high = field.spec.min, field.spec.max
    return field.type == "integer" and low is not None and low >= 1800 and (high is None or high <= 2200)


def _answer(spec: ColumnSpec, variables: Sequence[str], option: str | None, row: Row) -> str:
    for record, key in answered(row.records if spec.earliest else row.records[::-1], variables, row.repeated):
        # The record's own version says what the variable is: it may once have been free text.
        field, answer = record.holder(key.form).study.field(key), record.data[key.form][key]
        if answer.exceptional:
            return Code(answer.exceptional.number)
        if field.type in _NEVER or not answer.value:
            return ""
        if field.type in _DATES or _is_year(field):
            # A draft may hold a number that is no year.
            if _is_year(field) and not 1 <= int(answer.value) <= 9999:
                return ""
            day = full_date(answer.value)
            return row.participant.age(day) if spec.as_age else row.participant.days(day)
        return answer.value if option is None else str(int(option in answer.value.split(";")))
    return ""


def _staff_code(spec: ColumnSpec, row: Row) -> str:
    for visit in row.records if spec.earliest else row.records[::-1]:
        for form in filter(visit.data.__contains__, spec.forms):
            record = visit.holder(form)
            name = (
                record.rater_of(form, row.repeated)
                if spec.fact == "rater"
                else record.signers("author", form, row.repeated)
            )
            return row.participant.staff_code(record.payload.site, name)
    return ""


def _of_visit(index: int, cell: Callable[[Row], str], row: Row) -> str:
    visits = row.visits[index : index + 1]
    return cell(replace(row, records=visits)) if visits else ""


def _computed_text(value: Any) -> str:
    return number_text(value) if isinstance(value, Decimal) else str(value or "")
