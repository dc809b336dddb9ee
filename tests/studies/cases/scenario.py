"""Builds what a case describes, a record and the participant's earlier records, with the engine."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from fnmatch import fnmatchcase
from functools import cache

from forms import values
from forms.answers import ROW, Answer, Exceptional, Key
from forms.engine.evaluation import Context, Evaluation, _State
from forms.engine.milestones import rows_read
from forms.engine.participant_history import EarlierRecord, outside_facts, summary
from forms.engine.results import Problem
from forms.errors import InvalidAnswer
from forms.study import Field, Node, Study
from tests.studies.cases.tables import BadCase, Case

VISIT_DATE = date(2025, 3, 1)
TODAY = date(2030, 1, 1)
PARTICIPANT = "123-456-789"
Given = dict[Key, Answer | None]


class Record(Evaluation):
    """An evaluation in which a case may also state a computed value that its rule reads."""

    def __init__(self, study: Study, forms: list[str], context: Context, given: Given) -> None:
        self.given = given
        super().__init__(study, forms, context, {key: answer for key, answer in given.items() if answer})

    def _state(self, node: Node, row: int) -> _State:
        if isinstance(node, Field) and node.computed and node.key(row) in self.given:
            answer = self.given[node.key(row)]
            return _State(answer, values.decode(node, answer.value) if answer and answer.value else None)
        return super()._state(node, row)

    def problems_once_complete(self, form: str) -> list[Problem]:
        return self._form_problems(form, incomplete=False)


class Scenario:
    """`form` is the form of variables that name none, and `this` the field that the rule is about."""

    def __init__(self, study: Study, case: Case, form: str = "", this: str = "") -> None:
        self.study, self.case, self.form, self.this = study, case, form, this
        self.today: date | None = None
        self.given = self._answers(case.given)
        self.earlier: list[EarlierRecord] = []
        visits = [text for text in case.earlier.split("|") if text.strip()]
        for place, text in enumerate(visits):
            self.earlier.append(self._earlier(text, VISIT_DATE - timedelta(len(visits) - place)))
        self.earlier.sort(key=lambda record: record.date)

    def record(self) -> Record:
        visit_type, day = self._visit(self.case.visit, VISIT_DATE)
        return self._evaluate(visit_type, day, self.given, {self.form})

    def _evaluate(self, visit_type: str | None, day: date, given: Given, needed: set[str]) -> Record:
        study, needed = self.study, needed | {key.form for key in given}
        possible = study.visit_forms(visit_type) if visit_type else list(study.forms)
        if absent := needed - set(possible):
            raise BadCase(f"a visit of the type {visit_type} has no form {', '.join(sorted(absent))}")
        wanted = set[str]().union(*(_forms_read(study, form) for form in needed))
        forms = [form for form in possible if form in wanted]
        facts = outside_facts({name for form in forms for name in study.outside[form]}, self.earlier)
        return Record(study, forms, Context(self.today or TODAY, visit_type, day, PARTICIPANT, facts), given)

    def _visit(self, text: str, usual_day: date) -> tuple[str | None, date]:
        match = re.fullmatch(r"(.*?) ?(?:on ([0-9]{4}-[0-9]{2}-[0-9]{2}))?", text.strip())
        assert match
        if match[1] and match[1] not in self.study.visits:
            raise BadCase(f"the study has no visit type “{match[1]}”")
        return match[1] or None, date.fromisoformat(match[2]) if match[2] else usual_day

    def _earlier(self, text: str, usual_day: date) -> EarlierRecord:
        """The stated values count as stored, so a case need not give the answers that show them."""
        heading, _colon, answers = text.partition(":")
        visit_type, day = self._visit(heading, usual_day)
        if visit_type is None:
            raise BadCase("an earlier visit needs its type")
        given = self._answers(answers)
        record = self._evaluate(visit_type, day, given, set())
        stored = summary(record)
        for key, answer in given.items():
            if answer and answer.value and not key.row and self.study.field(key).type != "text":
                stored.setdefault(key.form, {})[key.variable] = answer.value
        return EarlierRecord(visit_type, day, stored, rows_read(self.study, record))

    def _answers(self, text: str) -> Given:
        given: Given = {}
        for pair in filter(None, map(str.strip, text.split(";"))):
            match = re.fullmatch(r"(?:(\w+)\.)?([\w*?]+)(?:\[([0-9]+)\])? ?= ?(.+)", pair)
            if not match:
                raise BadCase(f"“{pair}” is not of the form variable=value")
            form, name, row, value = match[1] or self.form, match[2], int(match[3] or 1), match[4]
            if name == "today":
                self.today = date.fromisoformat(value)
            elif form not in self.study.forms:
                raise BadCase(f"in “{pair}”, write a form of the study before the variable")
            elif name in self.study.forms[form].repeats and value == "row":
                given[Key(form, name, row)] = ROW
            else:
                for field in self._fields(form, self.this if name == "this" else name):
                    if field.repeat:
                        given[Key(form, field.repeat, row)] = ROW
                    given[field.key(row if field.repeat else 0)] = _answer(field, value)
        return given

    def _fields(self, form_name: str, name: str) -> list[Field]:
        form = self.study.forms[form_name]
        if name in form.fields:
            return [form.fields[name]]
        named = form.groups[name].fields if name in form.groups else _matching(form.fields, name)
        if not (entered := [field for field in named if not field.computed]):
            raise BadCase(f"{form_name} has no field {name}")
        return entered


def _matching(fields: Mapping[str, Field], pattern: str) -> list[Field]:
    return [field for name, field in fields.items() if fnmatchcase(name, pattern)]


def canonical(field: Field, text: str) -> str:
    """A value of a table as it is stored. Like expressions, tables may write yes for 1 and no for 0."""
    if field.numeric and text in ("yes", "no"):
        text = str(int(text == "yes"))
    try:
        return values.parse(field, text.replace("+", ";") if field.type == "multi" else text)
    except InvalidAnswer as error:
        raise BadCase(f"{field.name} cannot be “{text}”: {error}") from None


@cache
def _answer(field: Field, text: str) -> Answer | None:
    if text == "blank":
        return None
    kind = text.replace(" ", "_")
    if kind not in list(Exceptional) or text in field.choices:
        return Answer(canonical(field, text))
    if kind not in field.exceptional:
        raise BadCase(f"{field.name} cannot be “{text}”")
    return Answer(exceptional=Exceptional(kind), reason="A case")


@cache
def _forms_read(study: Study, form: str) -> frozenset[str]:
    """The form, and those that its rules read directly or through others."""
    found, readers = {form}, _readers(study)
    while more := {name for name in study.forms if readers[name] & found} - found:
        found |= more
    return frozenset(found)


@cache
def _readers(study: Study) -> dict[str, set[str]]:
    return {
        name: {dependent.form for node in form.nodes for dependent in node.dependents}
        for name, form in study.forms.items()
    }
