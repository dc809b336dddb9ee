"""Evaluates one record's answers: which fields are shown, computed values, problems and alerts."""

import heapq
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from forms import values
from forms.answers import Answer, Exceptional, Key
from forms.engine.results import Alert, Problem, Progress, value_errors
from forms.errors import InvalidAnswer
from forms.i18n import _, ngettext
from forms.pedigree.family import Family, read_family
from forms.spec.expression_types import number_text
from forms.study import Field, Group, Node, Rules, Study


@dataclass(frozen=True)
class Context:
    """Everything that rules read from outside the record's answers. It is frozen on signing."""

    today: date
    visit_type: str | None = None
    visit_date: date | None = None
    participant: str | None = None
    outside: Mapping[str, str] = field(default_factory=dict)
    beside: Mapping[str, str] = field(default_factory=dict)
    """Values from the forms in other parts of the visit, by `form.variable` or `form.variable.row`."""


class _State(NamedTuple):
    """The state of a shown node in one row. A hidden node has no state."""

    answer: Answer | None = None
    value: Any = None
    rows: tuple[int, ...] = ()


class _RuleResult(NamedTuple):
    required: bool
    problems: tuple[Problem, ...]
    alerts: tuple[Alert, ...]


_SHOWN = _State()
EXCEPTIONAL_MARK = "?"
"""In `Context.beside`, it comes before the kind of an exceptional value."""


class Evaluation:
    """Evaluates the `forms` of one record. A form left out of them reads as blank.

    Answers must be canonical (see `accepted`). Hidden answers are kept, but rules and scores ignore them.
    The forms in `regardless` apply whatever the visit type's condition for them says.
    """

    def __init__(
        self,
        study: Study,
        forms: Iterable[str],
        context: Context,
        answers: Mapping[Key, Answer] | None = None,
        regardless: Iterable[str] = (),
    ) -> None:
        self.study, self.context, self._regardless = study, context, frozenset(regardless)
        self.forms = list(forms)
        self.answers: dict[Key, Answer] = dict(answers or {})
        self._facts: dict[str, str | None] = {
            **context.outside,
            "today": context.today.isoformat(),
            "visit.type": context.visit_type,
            "visit.date": context.visit_date.isoformat() if context.visit_date else None,
            "participant.id": context.participant,
        }
        self._states: dict[tuple[str, str], dict[int, _State]] = {}
        self._results: dict[tuple[str, str], dict[int, _RuleResult]] = {}
        self._progress: dict[str, Progress] = {}
        self._alerts: dict[str, list[Alert]] = {}
        for place, text in context.beside.items():
            # It may have been signed under another version of the study.
            with suppress(ArithmeticError, LookupError, TypeError, ValueError):
                self._take_from_beside(place, text)
        nodes = [node for name in self.forms for node in study.forms[name].nodes]
        for node in sorted(nodes, key=lambda node: node.rank):
            self._update(node)

    def _take_from_beside(self, place: str, text: str) -> None:
        name, variable, *row = place.split(".")
        form = self.study.forms[name]
        if name in self.forms:
            return
        if variable in form.repeats:
            state = _State(rows=tuple(map(int, text.split())))
        elif text.startswith(EXCEPTIONAL_MARK):
            state = _State(Answer(exceptional=Exceptional(text.removeprefix(EXCEPTIONAL_MARK))))
        else:
            state = _State(Answer(text), values.decode(form.fields[variable], text))
        self._states.setdefault((name, variable), {})[int(row[0]) if row else 0] = state

    def change(self, key: Key, answer: Answer | None) -> set[Key]:
        """Change one answer. Returns every place whose value, visibility, problems or alerts changed."""
        form = self.study.forms[key.form]
        start: Node = form.fields.get(key.variable) or form.repeats[key.variable]
        if answer is None:
            self.answers.pop(key, None)
        else:
            self.answers[key] = answer
        changed: set[Key] = set()
        waiting, seen = [(start.rank, start)], {start}
        while waiting:
            node = heapq.heappop(waiting)[1]
            if node.form in self.forms and (rows := self._update(node)):
                changed.update(node.key(row) for row in rows)
                self._progress.pop(node.form, None)
                self._alerts.pop(node.form, None)
                for dependent in node.dependents:
                    if dependent not in seen:
                        seen.add(dependent)
                        heapq.heappush(waiting, (dependent.rank, dependent))
        return changed

    def _update(self, node: Node) -> list[int]:
        """Evaluate a node in each of its rows; returns the rows in which it changed."""
        rows = self.rows(node.form, node.repeat) if node.repeat else (0,)
        place = node.form, node.name
        table: dict[tuple[str, str], dict[int, Any]]
        new: dict[int, Any] = {}
        if isinstance(node, Rules):
            table, shown = self._results, self._states.get(place, {})
            for row in rows:
                if row in shown:
                    new[row] = self._apply_rules(node, row, shown[row])
        else:
            table = self._states
            for row in rows:
                if self._is_shown(node, row):
                    new[row] = self._state(node, row)
        old, table[place] = table.get(place), new
        if not old:
            return list(new)
        return [row for row in old.keys() | new.keys() if old.get(row) != new.get(row)] if old != new else []

    def _is_shown(self, node: Node, row: int) -> bool:
        parent = node.parent
        if parent is None:
            if node.form in self._regardless:
                return True
            condition = self.study.forms[node.form].conditions.get(self.context.visit_type or "")
        elif (row if parent.repeat else 0) not in self._states[parent.form, parent.name]:
            return False
        else:
            condition = node.show_if
        return condition is None or bool(condition.run(self, row))

    def _state(self, node: Node, row: int) -> _State:
        if isinstance(node, Field):
            if node.compute:
                text = values.encode(node, node.compute.run(self, row))
                answer = None if text is None else Answer(text)
            else:
                answer = self.answers.get(Key(node.form, node.name, row))
            if answer is None:
                return _SHOWN
            return _State(answer, None if answer.value is None else values.decode(node, answer.value))
        if isinstance(node, Group) and node.spec.repeat:
            return _State(
                rows=tuple(sorted(key.row for key in self.answers if key[:2] == (node.form, node.name)))
            )
        return _SHOWN

    def _apply_rules(self, rules: Rules, row: int, state: _State) -> _RuleResult:
        key = rules.key(row)
        required = rules.required if isinstance(rules.required, bool) else bool(rules.required.run(self, row))
        problems = []
        if state.answer is None and required:
            problems.append(Problem(key, "missing", _("An answer is needed.")))
        if state.value is not None:
            for message in value_errors(rules.subject, state.value, self.context.today):
                problems.append(Problem(key, "error", message))
        for check, condition in rules.checks:
            if condition.run(self, row):
                problems.append(Problem(key, check.level, check.message))
        alerts = tuple(Alert(key, rule) for rule, condition in rules.alerts if condition.run(self, row))
        return _RuleResult(required, tuple(problems), alerts)

    # These methods are called by expressions.

    def read(self, form: str, variable: str, row: int) -> Any:
        states = self._states.get((form, variable))
        return states.get(row, _SHOWN).value if states else None

    def is_exceptional(self, form: str, variable: str, row: int) -> bool:
        answer = self._state_at(form, variable, row).answer
        return answer is not None and answer.exceptional is not None

    def rows(self, form: str, group: str) -> tuple[int, ...]:
        return self._state_at(form, group, 0).rows

    def fact(self, name: str) -> str | None:
        return self._facts.get(name)

    def _state_at(self, form: str, variable: str, row: int) -> _State:
        states = self._states.get((form, variable))
        return states.get(row, _SHOWN) if states else _SHOWN

    # These methods are called by screens, exports and the store.

    def shown(self, key: Key) -> bool:
        """Whether a field, group or note is shown."""
        return key.row in self._states.get((key.form, key.variable), ())

    def applies(self, form: str) -> bool:
        """Whether the form is evaluated here and its visit type's condition for it holds."""
        return self.shown(self.study.forms[form].root.key())

    def answer(self, key: tuple[str, str, int]) -> Answer | None:
        """The answer or computed value at a `Key`, or None if the field is hidden."""
        states = self._states.get(key[:2])
        return states.get(key[2], _SHOWN).answer if states else None

    def value(self, key: Key) -> str | None:
        answer = self.answer(key)
        return answer.value if answer else None

    def required(self, key: Key) -> bool:
        result = self._result_at(key)
        return result is not None and result.required

    def keys(self, form: str) -> list[Key]:
        """The shown fields, computed ones too, in the order of the sheet: row by row where they repeat."""
        return list(self._keys(self.study.forms[form].root, 0))

    def _keys(self, group: Group, row: int) -> Iterator[Key]:
        for child in group.children:
            if row not in self._states.get((child.form, child.name), ()):
                continue
            if isinstance(child, Field):
                yield Key(child.form, child.name, row)
            elif isinstance(child, Group):
                for inner in self.rows(child.form, child.name) if child.spec.repeat else (row,):
                    yield from self._keys(child, inner)

    def data(self, form: str) -> dict[Key, Answer]:
        """The answers and computed values of the form's shown fields."""
        return {key: answer for key in self.keys(form) if (answer := self.answer(key))}

    def scores(self, form: str) -> dict[str, str | None]:
        return {item.name: self.value(item.key()) for item in self.study.forms[form].scores}

    def family(self, form: str) -> Family | None:
        """The family in the form's rows, if its spec declares a pedigree."""
        spec = self.study.forms[form].spec.pedigree
        return read_family(self.study.forms[form], self.rows(form, spec.group), self.value) if spec else None

    def next_row(self, form: str, group: str) -> int:
        """A row number that no answer uses, so that a removed row's answers do not come back."""
        names = {group, *(item.name for item in self.study.forms[form].groups[group].fields)}
        return 1 + max(
            (key.row for key in self.answers if key.form == form and key.variable in names), default=0
        )

    def defaults(self, form: str, user: Mapping[str, str], language: str, row: int = 0) -> dict[Key, Answer]:
        """What to fill in when a form or row is started. `user` holds `rater_code` and `name`."""
        reader = _WithUser(self, user)
        found = {}
        for item in self.study.forms[form].fields.values():
            if not item.prefilled or bool(item.repeat) != bool(row) or item.key(row) in self.answers:
                continue
            if item.repeat and row not in self.rows(form, item.repeat):
                continue
            codes = item.spec.languages
            value = (
                item.default.run(reader, row)
                if item.default
                else codes.get(language, codes.get(language[:2]))
            )
            if (text := values.encode(item, value)) is not None:
                # An earlier value or a user's code may be one that this field cannot take.
                with suppress(InvalidAnswer):
                    found[item.key(row)] = values.accepted(item, Answer(text))
        return found

    def _result_at(self, key: Key) -> _RuleResult | None:
        return self._results.get((key.form, key.variable), {}).get(key.row)

    def problems_at(self, key: Key) -> tuple[Problem, ...]:
        result = self._result_at(key)
        return result.problems if result else ()

    def alerts_at(self, key: Key) -> tuple[Alert, ...]:
        result = self._result_at(key)
        return result.alerts if result else ()

    def problems(self, form: str | None = None) -> list[Problem]:
        """The problems of one form, or of all forms, in the sheet's order."""
        if form is None:
            return [problem for name in self.forms for problem in self.problems(name)]
        found = [problem for key in self.keys(form) for problem in self.problems_at(key)]
        return found + self._form_problems(form, any(problem.level == "missing" for problem in found))

    def alerts(self, form: str | None = None) -> list[Alert]:
        if form is None:
            return [alert for name in self.forms for alert in self.alerts(name)]
        if form not in self._alerts:
            self._alerts[form] = [alert for result in self._all_results(form) for alert in result.alerts]
        return list(self._alerts[form])

    def progress(self, form: str) -> Progress:
        if form not in self._progress:
            self._progress[form] = self._count(form)
        return self._progress[form]

    def _count(self, form: str) -> Progress:
        results = self._all_results(form)
        levels = [problem.level for result in results for problem in result.problems]
        required, missing = sum(result.required for result in results), levels.count("missing")
        levels += [problem.level for problem in self._form_problems(form, missing > 0)]
        return Progress(required - missing, required, levels.count("error"), levels.count("warning"))

    def _all_results(self, form: str) -> list[_RuleResult]:
        return [
            result
            for variable in self.study.forms[form].fields
            if (rows := self._results.get((form, variable)))
            for result in rows.values()
        ]

    def _form_problems(self, name: str, incomplete: bool) -> list[Problem]:
        form, found = self.study.forms[name], []
        for group in form.repeats.values():
            count, least, most = len(self.rows(name, group.name)), group.spec.min_rows, group.spec.max_rows
            if self.shown(group.key()) and count < least:
                message = ngettext("At least {n} row is needed.", "At least {n} rows are needed.", least)
                found.append(Problem(group.key(), "error", message.format(n=least)))
            elif count > most:
                found.append(Problem(group.key(), "error", _("Too many rows: {n} allowed.").format(n=most)))
        if family := self.family(name):
            found += [Problem(key, "warning", message) for key, message in family.faults]
        # An earlier score could sway the rater, so it is not mentioned before the form is complete.
        for item in () if incomplete else form.fields.values():
            if item.spec.max_change is None:
                continue
            now, before = self.read(name, item.name, 0), self.fact(f"previous:{name}.{item.name}")
            if now is None or before is None or not re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", before):
                continue
            if abs(now - Decimal(before)) > item.spec.max_change:
                message = _("Moved from {before} to {now} since the last score. Please check the ratings.")
                message = message.format(before=before, now=number_text(now))
                found.append(Problem(item.key(), "warning", message, quotes_previous=True))
        return found


class _WithUser:
    """A record's values plus the facts about the user that defaults may read."""

    def __init__(self, evaluation: Evaluation, user: Mapping[str, str]) -> None:
        self.read, self.is_exceptional, self.rows = (
            evaluation.read,
            evaluation.is_exceptional,
            evaluation.rows,
        )
        self._evaluation, self._user = evaluation, user

    def fact(self, name: str) -> str | None:
        if name.startswith("user."):
            return self._user.get(name.removeprefix("user.")) or None
        return self._evaluation.fact(name)
