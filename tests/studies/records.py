"""Records written as {form: {variable: value}}. A list holds the rows of a repeating group."""

from datetime import date

from forms import values
from forms.answers import ROW, Answer, Exceptional, Key
from forms.engine.evaluation import Context, Evaluation
from forms.engine.participant_history import (
    EarlierRecord,
    due_visits,
    outside_facts,
    participant_state,
    summary,
)

DAY = date(2025, 3, 1)
TODAY = date(2030, 1, 1)
MISSING = Answer(exceptional=Exceptional.MISSING, reason="Refused")


def record(study, visit_type, forms, day=DAY, earlier=()):
    answers = {}
    for form, variables in forms.items():
        answers |= _answers(study, form, variables, 0)
    names = study.visit_forms(visit_type)
    facts = outside_facts({name for form in names for name in study.outside[form]}, _pasts(earlier))
    return Evaluation(study, names, Context(TODAY, visit_type, day, "123-456-789", facts), answers)


def _answers(study, form, variables, row):
    answers = {}
    for name, value in variables.items():
        key = Key(form, name, row)
        if isinstance(value, list):
            for number, inner in enumerate(value, 1):
                answers |= {Key(form, name, number): ROW} | _answers(study, form, inner, number)
        elif value is not None:
            answer = value if isinstance(value, Answer) else Answer(str(value))
            answers[key] = values.accepted(study.field(key), answer)
    return answers


def _pasts(records):
    return [
        EarlierRecord(each.context.visit_type, each.context.visit_date, summary(each)) for each in records
    ]


def _key(place, row):
    return Key(*place.split("."), row)


def value(evaluation, place, row=0):
    key = _key(place, row)
    evaluation.study.field(key)
    return evaluation.value(key)


def shown(evaluation, form, row=0):
    return {key.variable for key in evaluation.keys(form) if key.row == row}


def levels(evaluation, place, row=0):
    key = _key(place, row)
    evaluation.study.field(key)
    return [problem.level for problem in evaluation.problems_at(key)]


def alerts(evaluation):
    return [(str(alert.key), alert.rule.level, alert.rule.report_hours) for alert in evaluation.alerts()]


def state(study, *records):
    found = participant_state(study, "123-456-789", _pasts(records), TODAY)
    return found.name, found.ended


def windows(study, *records, today=DAY):
    """By visit type: its window's first and last day."""
    due = due_visits(study, _pasts(records), today)
    return {each.visit_type: (str(each.opens), str(each.closes)) for each in due}
