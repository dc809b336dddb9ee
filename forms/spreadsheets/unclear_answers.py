"""Finds the cells of a row that may hide a finding, because they are unreadable or left out."""

from collections.abc import Iterator

from forms.alert_levels import AlertLevel, highest
from forms.answers import NONE_SELECTED, Key
from forms.engine.evaluation import Evaluation
from forms.engine.results import Alert
from forms.spec.models import AlertSpec
from forms.spreadsheets.entries import TableEntry
from forms.study import Field, Node, Rules

RULE = "unclear_answer"
_MESSAGE = "An answer that may be a safety finding is unreadable or left out"
_NO_DETAIL = (None, NONE_SELECTED, "0")
"""What tables write into fields that were skipped."""


def unclear_alerts(entry: TableEntry, evaluation: Evaluation) -> Iterator[Alert]:
    """Yields an alert for each field that could raise a finding, and of which the row does not say.

    It is as serious as that finding if the row goes on to give details, and otherwise for review.
    """
    skipped = [
        key
        for key, answer in entry.answers.items()
        if answer.value not in _NO_DETAIL and not evaluation.shown(key)
    ]
    if not skipped and not entry.unreadable:
        return
    for form in entry.forms or evaluation.forms:
        raised = {alert.key for alert in evaluation.alerts(form)}
        for field, level in _watched(evaluation, form):
            for key in map(field.key, entry.places if field.repeat else [0]):
                blank = evaluation.shown(key) and evaluation.answer(key) is None
                detailed = blank and any(_is_detail(evaluation, each, field, key.row) for each in skipped)
                if key not in raised and (detailed or key in entry.unreadable):
                    yield Alert(key, _rule(field, level if detailed else "review"))


def _watched(evaluation: Evaluation, form: str) -> Iterator[tuple[Field, AlertLevel]]:
    for node in evaluation.study.forms[form].nodes:
        if isinstance(node, Rules) and (
            level := highest(rule.level for rule, _when in node.alerts if rule.is_finding)
        ):
            yield node.subject, level


def _is_detail(evaluation: Evaluation, key: Key, gate: Field, row: int) -> bool:
    """Whether the field at `key`, or a group around it, is shown depending on `gate`."""
    same_row = key.form == gate.form and (not gate.repeat or key.row == row)
    node: Node | None = evaluation.study.forms[key.form].fields.get(key.variable) if same_row else None
    while node and not (node.show_if and node in gate.dependents):
        node = node.parent
    return node is not None


def _rule(field: Field, level: AlertLevel) -> AlertSpec:
    return AlertSpec(
        name=RULE, level=level, forms=[field.form], on=[field.name], when="True", message=_MESSAGE
    )
