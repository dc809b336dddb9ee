"""Checks a table's entries against the forms' own rules."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from forms import values
from forms.alert_levels import highest
from forms.answers import NONE_SELECTED, Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.engine.results import Alert
from forms.i18n import _
from forms.spec.models import AlertSpec
from forms.spreadsheets.entries import Level, RowProblem, TableEntry
from forms.spreadsheets.source import MatchedTable
from forms.spreadsheets.unclear_answers import unclear_alerts
from forms.study import Field, Rules


def evaluate_alone(
    source: MatchedTable, entry: TableEntry, today: date, user: Mapping[str, str] | None = None
) -> Evaluation:
    """Evaluates the entry without any other data about its visit or participant."""
    forms = entry.forms or [form.name for form in source.forms]
    context = Context(today, entry.visit_type, entry.visit_date, entry.participant)
    # Whether a form applies may depend on answers that the table lacks.
    evaluation = Evaluation(source.study, forms, context, entry.answers, regardless=forms)
    for key, answer in implied_answers(source, entry, evaluation, user or {}).items():
        evaluation.change(key, answer)
    return evaluation


def implied_answers(
    source: MatchedTable, entry: TableEntry, evaluation: Evaluation, user: Mapping[str, str]
) -> dict[Key, Answer]:
    """Defaults for fields that the table has no column for. The language is never assumed."""
    return {
        key: answer
        for form in entry.forms
        for row in (0, *entry.places)
        for key, answer in evaluation.defaults(form, user, "", row).items()
        if source.study.field(key) not in source.fields
    }


def check_entry(entry: TableEntry, evaluation: Evaluation) -> list[RowProblem]:
    """All problems and alerts of an entry, given an evaluation that holds its answers."""
    study, found = evaluation.study, list(entry.problems)

    def add(key: Key, level: Level, message: str) -> None:
        found.append(entry.problem(entry.column(key), level, message, key.row))

    for form in entry.forms or evaluation.forms:
        for problem in evaluation.problems(form):
            if problem.key not in entry.unreadable or problem.level != "missing":
                repeats = study.forms[form].repeats
                group = repeats.get(problem.key.variable)
                too_few = group and len(evaluation.rows(form, group.name)) < group.spec.min_rows
                add(problem.key, "missing" if too_few else problem.level, problem.message)
        for alert in evaluation.alerts(form):
            add(alert.key, alert.rule.level, alert.rule.message)
    for key, answer in entry.answers.items():
        if not evaluation.shown(key) and (item := study.forms[key.form].fields.get(key.variable)):
            for level, message in _hidden(item, key, answer, evaluation):
                add(key, level, message)
    for alert in unclear_alerts(entry, evaluation):
        if alert.key not in entry.unreadable:
            message = _("This safety question is empty, yet the row gives its details. Check both.")
            add(alert.key, "error", message)
        add(alert.key, alert.rule.level, alert.rule.message)
    for key, stated in entry.stated.items():
        if key.form in evaluation.forms and not _agrees(study.field(key), stated, evaluation.value(key)):
            ours = evaluation.value(key)
            message = (
                _("The table says “{stated}”, but the answers give “{ours}”.")
                if ours is not None
                else _("The table says “{stated}”, but the answers give no value.")
            )
            shown = values.column_text(study.field(key), stated)
            add(key, "warning", message.format(stated=shown[:40], ours=(ours or "")[:40]))
    return found


def alerts_of(entry: TableEntry, evaluation: Evaluation) -> list[Alert]:
    """The alerts that the entry's answers raise, including answers in fields that the others skip."""
    found = [alert for form in entry.forms or evaluation.forms for alert in evaluation.alerts(form)]
    for key, answer in entry.answers.items():
        item = evaluation.study.forms[key.form].fields.get(key.variable)
        if item and answer.value is not None and not is_filler(answer) and not evaluation.shown(key):
            found += [Alert(key, rule) for rule in _alerts_if_shown(item, key, answer.value, evaluation)]
    return [*found, *unclear_alerts(entry, evaluation)]


def alert_level(problems: list[RowProblem]) -> str:
    levels = {problem.level for problem in problems}
    return highest(levels) or "none"


def is_filler(answer: Answer) -> bool:
    """Whether the answer is exceptional or has nothing ticked. Tables often fill skipped fields that way."""
    return answer.value in (None, NONE_SELECTED)


def _hidden(item: Field, key: Key, answer: Answer, evaluation: Evaluation) -> Iterator[tuple[Level, str]]:
    if answer.value is None or is_filler(answer):
        return
    alerts = _alerts_if_shown(item, key, answer.value, evaluation)
    if alerts:
        yield "error", _("The other answers skip this field, yet its value raises an alert. Check both.")
    else:
        yield (
            "warning",
            _("The other answers skip this field, so “{value}” does not count.").format(
                value=answer.value[:40]
            ),
        )
    for alert in alerts:
        yield alert.level, alert.message


def _alerts_if_shown(item: Field, key: Key, value: str, evaluation: Evaluation) -> list[AlertSpec]:
    reader = _Revealed(evaluation, key, values.decode(item, value))
    return [
        alert
        for node in evaluation.study.forms[item.form].nodes
        if isinstance(node, Rules) and node.subject is item
        for alert, condition in node.alerts
        if condition.run(reader, key.row)
    ]


class _Revealed:
    """A record's values, with one hidden answer treated as if it were shown."""

    def __init__(self, evaluation: Evaluation, key: Key, value: Any) -> None:
        self.is_exceptional, self.rows, self.fact = (
            evaluation.is_exceptional,
            evaluation.rows,
            evaluation.fact,
        )
        self._evaluation, self._key, self._value = evaluation, key, value

    def read(self, form: str, variable: str, row: int) -> Any:
        return (
            self._value if (form, variable, row) == self._key else self._evaluation.read(form, variable, row)
        )


def _agrees(item: Field, stated: Answer, ours: str | None) -> bool:
    if stated.value is None or ours is None:
        return stated.value == ours
    if item.type == "decimal" and "." in stated.value:
        # The table may have rounded further than the spec does.
        theirs = Decimal(stated.value)
        return abs(Decimal(ours) - theirs) * 2 <= Decimal(1).scaleb(int(theirs.as_tuple().exponent))
    return stated.value == ours
