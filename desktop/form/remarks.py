"""The messages shown under a field: problems, alerts and exceptional values."""

from desktop.form.controls.control import FormMode, Remark
from forms import labels
from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.engine.results import Alert, Problem
from forms.i18n import _


def of_problem(problem: Problem) -> Remark:
    message = labels.message(problem.message, problem.key.form)
    if problem.level == "warning":
        return Remark(message, "warning", "alert")
    return Remark(message, "danger", "error" if problem.level == "error" else "empty")


def of_alert(alert: Alert) -> Remark:
    urgent = alert.rule.level == "urgent"
    text = _("Urgent safety alert: {finding}") if urgent else _("Safety alert: {finding}")
    finding = labels.message(alert.rule.message, alert.key.form)
    return Remark(text.format(finding=finding), "danger" if urgent else "warning", "bell")


def remarks_for(evaluation: Evaluation, key: Key, mode: FormMode) -> list[Remark]:
    pointed_out = key in mode.pointed_out
    if key.variable in evaluation.study.forms[key.form].repeats:
        problems = evaluation.problems(key.form) if pointed_out else []
        return [of_problem(problem) for problem in problems if problem.key == key]
    found = [of_alert(alert) for alert in evaluation.alerts_at(key)]
    if (answer := evaluation.answer(key)) and answer.exceptional:
        found.append(Remark(labels.describe(evaluation.study.field(key), answer), "muted", "off"))
    problems = list(evaluation.problems_at(key))
    return found + [of_problem(each) for each in problems if each.level != "missing" or pointed_out]


def keys_to_mark(evaluation: Evaluation, form: str) -> set[Key]:
    """Return the skipped or invalid fields, and the first incomplete one after the last answer."""
    keys, fields = evaluation.keys(form), evaluation.study.forms[form].fields
    lacking = {each.key for each in evaluation.problems(form) if each.level != "warning"}
    given = [
        n for n, key in enumerate(keys) if key in evaluation.answers and not fields[key.variable].prefilled
    ]
    to_come = [key for key in keys[max(given, default=-1) + 1 :] if key in lacking]
    return lacking - set(to_come[1:])
