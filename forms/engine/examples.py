"""Made-up, valid answers for any form of any study: for demos, tests and benchmarks."""

import random
import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice

from forms import values
from forms.answers import NONE_SELECTED, ROW, Answer, Exceptional, Key
from forms.engine.evaluation import Evaluation
from forms.engine.results import Problem
from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from forms.spec.expression_types import number_text
from forms.study import Field, Node

_TRIES = 40
_REPAIRS = 200
_ALERT_REPAIRS = 20
# The search prefers the answer with the lowest cost. A warning costs 1.
_ERROR_COST, _ALERT_COST, _EXCEPTIONAL_COST = 1000, 100, 5
_TEXTS = ("Example", "Made-up entry", "Nothing of note", "See the paper sheet")
_FORMATTED = ("someone@example.org", "555-555-0100", "A1", "A01.1", "AB-1234", "123-456-789", "12:34")


def example_answers(
    evaluation: Evaluation,
    seed: int | str = 0,
    *,
    forms: Iterable[str] | None = None,
    severity: float | None = None,
    alerts: bool = False,
    optional: float = 0.5,
) -> Iterator[tuple[Key, Answer]]:
    """Answers that make `forms` (by default all of the evaluation's) complete and free of errors.

    The evaluation is not changed, and the answers that it holds are kept. Each key comes once, in the
    sheet's order, and is shown once those before it are entered. `severity`, from 0 to 1, draws ratings
    around that share of their range. Unless `alerts` allows them, alerts are avoided wherever a complete
    form can do without. `optional` is the share of optional fields that get an answer.
    """
    names = list(evaluation.forms if forms is None else forms)
    search = _Search(_copy(evaluation), names, random.Random(seed), severity, alerts, optional)
    search.complete()
    waiting = {key: answer for key, answer in search.record.answers.items() if key not in evaluation.answers}
    return _in_entry_order(_copy(evaluation), names, waiting)


def example_record(
    evaluation: Evaluation, seed: int | str = 0, *, severity: float | None = None, alerts: bool = False
) -> Evaluation:
    """A copy of the evaluation with every form completed by `example_answers`."""
    added = dict(example_answers(evaluation, seed, severity=severity, alerts=alerts))
    return Evaluation(evaluation.study, evaluation.forms, evaluation.context, evaluation.answers | added)


def _copy(evaluation: Evaluation) -> Evaluation:
    return Evaluation(evaluation.study, evaluation.forms, evaluation.context, evaluation.answers)


def _places(record: Evaluation, forms: list[str]) -> Iterator[Key]:
    """Each shown field that takes an answer, and after each repeating group's rows the group itself.

    It reads the record as it goes, so it follows what is entered meanwhile.
    """
    for name in forms:
        form = record.study.forms[name]
        for item in form.root.walk():
            if item.repeat or not record.shown(item.key()):
                continue
            if isinstance(item, Field) and not item.computed:
                yield item.key()
            elif item.name in form.repeats:
                row = 0
                while True:
                    later = [each for each in record.rows(name, item.name) if each > row]
                    if not later:
                        yield item.key()
                        later = [each for each in record.rows(name, item.name) if each > row]
                    if not later:
                        break
                    row = later[0]
                    for field in form.repeats[item.name].fields:
                        if not field.computed and record.shown(field.key(row)):
                            yield field.key(row)


def _in_entry_order(
    record: Evaluation, forms: list[str], waiting: dict[Key, Answer]
) -> Iterator[tuple[Key, Answer]]:
    count = 0
    while count != len(waiting):
        count = len(waiting)
        for key in _places(record, forms):
            if key.variable in record.study.forms[key.form].repeats:
                key = min((each for each in waiting if each[:2] == key[:2]), default=key)
            if answer := waiting.pop(key, None):
                record.change(key, answer)
                yield key, answer


class _Search:
    """Gives each field the first random answer that causes no problem, then fixes what is still wrong."""

    def __init__(
        self,
        record: Evaluation,
        forms: list[str],
        rng: random.Random,
        severity: float | None,
        alerts: bool,
        optional: float,
    ) -> None:
        self.record, self.forms, self.rng = record, forms, rng
        self.severity, self.alerts, self.optional = severity, alerts, optional
        self.given = set(record.answers)
        self.passed: set[Key] = set()
        self.wanted_rows: dict[Key, int] = {}

    def complete(self) -> None:
        for attempt in range(_REPAIRS):
            while self._fill():
                pass
            problems = [problem for form in self.forms for problem in self.record.problems(form)]
            errors = [problem for problem in problems if problem.level != "warning"]
            keep_alerts = self.alerts or attempt > _ALERT_REPAIRS
            alerts = (
                [] if keep_alerts else [each.key for form in self.forms for each in self.record.alerts(form)]
            )
            if any(map(self._drop_row, alerts)):
                continue
            causes = [key for fault in [*(e.key for e in errors), *alerts] for key in self._causes(fault)]
            if not causes:
                break
            self._answer(self.rng.choice(causes))
        if errors:
            raise _unsolved(errors[0])

    def _fill(self) -> bool:
        before = len(self.record.answers)
        for key in _places(self.record, self.forms):
            if group := self.record.study.forms[key.form].repeats.get(key.variable):
                least = max(group.spec.min_rows, self.rng.randint(1, 2) if self.optional else 0)
                wanted = self.wanted_rows.setdefault(key, min(least, group.spec.max_rows))
                if len(self.record.rows(key.form, key.variable)) < wanted:
                    self.record.change(group.key(self.record.next_row(key.form, key.variable)), ROW)
            elif key not in self.record.answers:
                if self.record.required(key) or (
                    key not in self.passed and self.rng.random() < self.optional
                ):
                    self._answer(key)
                self.passed.add(key)
        return len(self.record.answers) > before

    def _drop_row(self, key: Key) -> bool:
        """Removes the made-up row that raised an alert, because in some logs every row raises one."""
        form, name = self.record.study.forms[key.form], self.record.study.field(key).repeat
        if name is None or (group := form.repeats[name]).key(key.row) in self.given:
            return False
        count = len(self.record.rows(key.form, name))
        if count <= group.spec.min_rows:
            return False
        self.record.change(group.key(key.row), None)
        self.wanted_rows[group.key()] = count - 1
        return True

    def _causes(self, fault: Key) -> list[Key]:
        """The made-up answers on which the problem or alert at `fault` depends."""
        study = self.record.study

        def reaches(node: Node, seen: set[Node]) -> bool:
            seen.add(node)
            return (node.form, node.name) == fault[:2] or any(
                reaches(other, seen) for other in node.dependents if other not in seen
            )

        return [
            key
            for key in _places(self.record, self.forms)
            if key not in self.given
            and (field := study.forms[key.form].fields.get(key.variable))
            and reaches(field, set())
        ]

    def _answer(self, key: Key) -> None:
        field = self.record.study.field(key)
        touched, best = {key}, None
        for answer in self._candidates(field, key.row):
            touched |= self.record.change(key, answer)
            cost = self._cost(touched) + _EXCEPTIONAL_COST * (answer.exceptional is not None)
            if not cost:
                return
            if best is None or cost < best[0]:
                best = cost, answer
        if best and best[0] >= _ALERT_COST and not self.record.required(key):
            self.record.change(key, None)
            best = None if self._cost(touched) < best[0] else best
        self.record.change(key, best[1] if best else None)

    def _cost(self, keys: set[Key]) -> int:
        levels = [problem.level for key in keys for problem in self.record.problems_at(key)]
        alerts = 0 if self.alerts else sum(len(self.record.alerts_at(key)) for key in keys)
        return _ERROR_COST * levels.count("error") + _ALERT_COST * alerts + levels.count("warning")

    def _candidates(self, field: Field, row: int) -> Iterator[Answer]:
        seen = set()
        for text in islice(self._draws(field, row), _TRIES + len(field.choices)):
            if text not in seen:
                seen.add(text)
                try:
                    yield values.accepted(field, Answer(text))
                except InvalidAnswer:
                    continue
        if Exceptional.MISSING in field.exceptional:
            yield Answer(exceptional=Exceptional.MISSING, reason="Example")

    def _draws(self, field: Field, row: int) -> Iterator[str]:
        if field.prefilled:
            defaults = self.record.defaults(field.form, {"rater_code": "1", "name": "Demo Rater"}, "en", row)
            if (default := defaults.get(field.key(row))) and default.value:
                yield default.value
        codes = list(field.choices)
        if field.type == "multi":
            for _draw in range(_TRIES // 2):
                yield ";".join(self.rng.sample(codes, self.rng.randint(1, min(2, len(codes)))))
            yield from [*codes, NONE_SELECTED]
        elif codes:
            codes.sort(key=Decimal if field.numeric else None)
            aim = self._share() * len(codes) - 0.5
            yield from (codes[at] for at in sorted(range(len(codes)), key=lambda at: abs(at - aim)))
        elif field.type == "text":
            yield from self._texts(field)
        else:
            for attempt in range(_TRIES):
                yield self._number(field, attempt) if field.numeric else self._moment(field, attempt)

    def _share(self) -> float:
        if self.severity is None:
            return self.rng.random()
        return min(1.0, max(0.0, self.rng.gauss(self.severity, 0.14)))

    def _texts(self, field: Field) -> list[str]:
        runs = [unit * length for length in range(1, 17) for unit in "1A"]
        texts = [self.rng.choice(_TEXTS)[: field.spec.max_length], *_FORMATTED, *runs]
        return [text for text in texts if re.fullmatch(field.spec.pattern or ".*", text)]

    def _number(self, field: Field, attempt: int) -> str:
        spec = field.spec
        low = spec.min if spec.min is not None else min(Decimal(0), (spec.max or Decimal(1)) - 1)
        high = spec.max if spec.max is not None else low + (100 if attempt < 20 else 3000)
        step = spec.step or (Decimal(1) if field.type == "integer" or spec.decimals == 0 else Decimal("0.1"))
        # Specs have wide limits, so the first draws stay in the lower half of the range. Later draws try both
        # ends.
        share = self.rng.triangular(0.05, 0.5) if attempt < 4 else self.rng.random() ** (attempt % 4)
        share = 0 if attempt == 6 else share
        return number_text(low + step * int(Decimal(share) * (high - low) / step))

    def _moment(self, field: Field, attempt: int) -> str:
        clock = f"{self.rng.randint(6, 19):02}:{self.rng.randrange(0, 60, 5):02}"
        if field.type == "time":
            return clock
        context = self.record.context
        anchor: date = context.visit_date or context.today
        back = 0 if attempt < (4 if field.type == "datetime" else 1) else self._days_back(attempt)
        if field.type == "partial_date" and attempt == 0:
            back = self.rng.randint(30, 2000)
        day = (anchor - timedelta(back)).isoformat()
        return f"{day}T{clock}" if field.type == "datetime" else day

    def _days_back(self, attempt: int) -> int:
        low, high = ((0, 3), (7000, 25000), (0, 60), (0, 4000), (-400, 0))[attempt % 5]
        return self.rng.randint(low, high)


def _unsolved(problem: Problem) -> Refused:
    return Refused(
        _("No valid example was found for {key}: {message}").format(key=problem.key, message=problem.message)
    )
