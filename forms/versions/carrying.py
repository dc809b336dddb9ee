"""What becomes of a record's answers, verdicts and alerts under another version of the study."""

from collections.abc import Iterator

from forms import labels, values
from forms.alert_levels import highest
from forms.answers import Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from forms.versions.ranking import gate_fields


def loss_cause(old: Study, new: Study, visit_type: str, key: Key, answer: Answer) -> str:
    """Says why the new version cannot hold this answer. It is empty if it can."""
    if key.form not in new.visit_forms(visit_type):
        return _("The form is gone.")
    form = new.forms[key.form]
    if key.variable in old.forms[key.form].repeats:
        return "" if key.variable in form.repeats else _("The rows are gone.")
    before, field = old.field(key), form.fields.get(key.variable)
    if field is None:
        return _("The field is gone.")
    if (field.repeat, field.spec.unit, field.type == "text") != (
        before.repeat,
        before.spec.unit,
        before.type == "text",
    ):
        return _("The field has another type, unit or place.")
    try:
        return (
            ""
            if values.accepted(field, answer) == answer
            else _("The field has another type, unit or place.")
        )
    except Refused as refusal:
        return str(refusal)


def evaluated_under(new: Study, present: Evaluation, context: Context) -> Evaluation:
    """Evaluates the answers that can be carried. `context` is the record's under the new version."""
    visit_type = context.visit_type or ""
    forms = [form for form in present.forms if form in new.visit_forms(visit_type)]
    answers = {
        key: answer
        for key, answer in present.answers.items()
        if not loss_cause(present.study, new, visit_type, key, answer)
    }
    return Evaluation(new, forms, context, answers)


def other_verdicts(present: Evaluation, other: Evaluation) -> Iterator[str]:
    """Names each gate that has a verdict now, and would have another or none."""
    for field in gate_fields(other.study):
        key = field.key()
        if key.form not in other.forms or key.variable not in present.study.forms[key.form].fields:
            continue
        before, after = present.value(key), other.value(key)
        if before is not None and before != after:
            yield _("{place}: “{old}” in version {own}, but “{new}” in version {version}.").format(
                own=present.study.spec.version,
                place=labels.place(other.study, key),
                old=labels.option(field, before),
                new=_("not known") if after is None else labels.option(field, after),
                version=other.study.spec.version,
            )


def other_alerts(present: Evaluation, other: Evaluation, *, renamed_too: bool) -> Iterator[str]:
    """Names each alert that only the other version raises.

    Without `renamed_too`, one is left out if the same answer raises an alert that is as pressing now.
    """
    raised = present.alerts()
    for alert in other.alerts():
        rule, beside = alert.rule, [each.rule for each in raised if each.key == alert.key]
        as_pressing = any(
            highest([each.level, rule.level]) == each.level and (each.report_hours or not rule.report_hours)
            for each in beside
        )
        if rule.name not in (each.name for each in beside) and (renamed_too or not as_pressing):
            text = (
                _("Version {version} raises an urgent alert: {finding} ({place}).")
                if rule.level == "urgent"
                else _("Version {version} raises an alert: {finding} ({place}).")
            )
            yield text.format(
                version=other.study.spec.version,
                finding=labels.message(rule.message, alert.key.form),
                place=labels.place(other.study, alert.key),
            )
