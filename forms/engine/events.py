"""What the answers say of the event behind an alert: its dates, and what tells it from another event."""

from datetime import date

from forms.answers import Key
from forms.dates import PartialDate
from forms.engine.evaluation import Evaluation
from forms.spec.models import AlertSpec


def date_keys(evaluation: Evaluation, key: Key, rule: AlertSpec) -> list[Key]:
    """Returns the date fields that the rule reads for the alert at `key`."""
    names = [*filter(None, [rule.learned_on]), *rule.happened_on]
    return [found for name in names if (found := _beside(evaluation, key, name))]


def happened(evaluation: Evaluation, key: Key, rule: AlertSpec) -> str | None:
    """Returns the date of the event, as far as the answers give it.

    The first of the rule's fields that the form has must be known. A later date in another field prevails,
    so that a mistyped year does not make a recent event an old one.
    """
    days = [_date_in(evaluation, key, name) for name in rule.happened_on if _beside(evaluation, key, name)]
    if not days or not (first := days[0]):
        return None
    later = [day for day in days if day and day.earliest > first.latest]
    return str(max(later, key=lambda day: day.earliest, default=first))


def report_date(evaluation: Evaluation, key: Key, rule: AlertSpec) -> date | None:
    """Returns the day on which the site learned of the event, if the form says so."""
    return day.earliest if (day := _date_in(evaluation, key, rule.learned_on)) else None


def text_keys(evaluation: Evaluation, key: Key) -> list[Key]:
    """Returns the free-text fields in the row of `key`, which name and describe its event."""
    fields = evaluation.study.forms[key.form].fields
    repeat = fields[key.variable].repeat
    return [
        each.key(key.row)
        for each in fields.values()
        if repeat and each.repeat == repeat and each.type == "text"
    ]


def facts(evaluation: Evaluation, key: Key, rule: AlertSpec) -> list[str]:
    """Returns the kind, dates and texts of the alert's event. Two events are one if these are equal."""
    places = [key, *date_keys(evaluation, key, rule), *text_keys(evaluation, key)]
    return [" ".join((evaluation.value(each) or "").casefold().split()) for each in places]


def _beside(evaluation: Evaluation, key: Key, name: str) -> Key | None:
    field = evaluation.study.forms[key.form].fields.get(name)
    return field.key(key.row if field.repeat else 0) if field else None


def _date_in(evaluation: Evaluation, key: Key, name: str | None) -> PartialDate | None:
    place = _beside(evaluation, key, name) if name else None
    value = evaluation.value(place) if place and evaluation.shown(place) else None
    return PartialDate.from_iso(value[:10]) if value else None
