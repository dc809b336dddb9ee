"""What the rules have to say at a field."""

from desktop.form.control import Manner, Remark
from forms import values
from forms.answers import Key
from forms.evaluation import Evaluation
from forms.findings import Alert, Problem
from forms.i18n import _


def of_problem(problem: Problem) -> Remark:
    if problem.level == "warning":
        return Remark(problem.message, "warning", "alert")
    return Remark(problem.message, "danger", "error" if problem.level == "error" else "empty")


def of_alert(alert: Alert) -> Remark:
    urgent = alert.rule.level == "urgent"
    text = _("Urgent safety alert: {finding}") if urgent else _("Safety alert: {finding}")
    return Remark(text.format(finding=alert.rule.message), "danger" if urgent else "warning", "bell")


def findings(evaluation: Evaluation, key: Key, manner: Manner) -> list[Remark]:
    """A missing answer is pointed out only once the user has tried to finish."""
    if key.variable in evaluation.study.forms[key.form].repeats:
        problems = evaluation.problems(key.form) if manner.show_missing else []
        return [of_problem(problem) for problem in problems if problem.key == key]
    found = [of_alert(alert) for alert in evaluation.alerts_at(key)]
    if (answer := evaluation.answer(key)) and answer.exceptional:
        found.append(Remark(values.describe(evaluation.study.field(key), answer), "muted", "off"))
    problems = list(evaluation.problems_at(key))
    return found + [of_problem(each) for each in problems if each.level != "missing" or manner.show_missing]
