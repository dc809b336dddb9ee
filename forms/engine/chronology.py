"""Warns of visits and dates that are out of order with the participant's life and course in the study.

These warnings are no part of a record's evaluation. So they are never signed, and change no verdict.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from forms import labels
from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.engine.milestones import EarlierRecord, Milestone, is_log, milestones
from forms.i18n import N_, _
from forms.study import Study

# The messages give no answer's value, because the answer may be hidden from a second typist.
_OF_THIS_VISIT = {
    "birth": N_("The visit is dated before the participant's birth (see {form})."),
    "consent": N_("The visit is dated before the participant's consent (see {form})."),
    "end": N_("The visit is dated after participation ended (see {form})."),
    "death": N_("The visit is dated after the participant's death (see {form})."),
}
_OF_THIS_DATE = {
    "birth": N_("The date is before the participant's birth (see {form})."),
    "end": N_("The date is after participation ended (see {form})."),
    "death": N_("The date is after the participant's death (see {form})."),
}
_OF_ANOTHER = {
    "birth": N_("{other} is dated before this birth."),
    "consent": N_("{other} is dated before this consent."),
    "end": N_("{other} is dated after this end of participation."),
    "death": N_("{other} is dated after this death."),
}


class OutOfOrder(NamedTuple):
    message: str
    form: str | None = None
    """None if it is about the visit's date."""
    key: Key | None = None

    def is_said_by(self, evaluation: Evaluation) -> bool:
        """Whether a form's own check objects to the same answer."""
        problems = evaluation.problems_at(self.key) if self.key else ()
        return any(each.level == "error" for each in problems)


class _Point(NamedTuple):
    """A visit, or with `given` a date on one of its forms."""

    record: EarlierRecord
    earliest: date
    latest: date
    given: Milestone | None = None
    tells_of_end: bool = False
    """Whether all that the visit's forms record is a death or the end of participation."""


def out_of_order(study: Study, own: EarlierRecord, others: Sequence[EarlierRecord]) -> list[OutOfOrder]:
    """What does not fit between this record and the participant's others, whichever was entered first.

    A partial date is out of order only if it is so on every day that it can mean.
    """
    given = [(record, milestones(study, record)) for record in (own, *others)]
    own_points = list(_points(study, *given[0]))
    other_points = [point for each in given[1:] for point in _points(study, *each)]
    found = list(_against_other_visits(study, own, others))
    for kind in _OF_THIS_VISIT:
        limits = [each for _record, listed in given for each in listed if each.kind == kind and each.latest]
        # Consent may be given again, so only the first one limits anything.
        limits = sorted(limits, key=lambda each: each.latest or date.max)[: 1 if kind == "consent" else None]
        for point in own_points:
            if broken := next((each for each in limits if _breaks(study, point, each)), None):
                found.append(_about_own(study, point, broken))
        for limit in (each for each in limits if any(each is mine for mine in given[0][1])):
            if wrong := next((each for each in other_points if _breaks(study, each, limit)), None):
                message = _(_OF_ANOTHER[kind]).format(other=_name(study, wrong))
                found.append(OutOfOrder(message, limit.form, limit.key))
    return found


def _points(study: Study, record: EarlierRecord, given: list[Milestone]) -> Iterator[_Point]:
    if not is_log(study, record):
        ending = {each.form for each in given if each.kind in ("end", "death")}
        yield _Point(record, record.date, record.date, tells_of_end=record.values.keys() <= ending)
    for each in given:
        if each.stated:
            yield _Point(record, each.stated.earliest, each.stated.latest, each)


def _breaks(study: Study, point: _Point, limit: Milestone) -> bool:
    kind = point.given.kind if point.given else "visit"
    if limit.kind in ("birth", "consent"):
        applies = kind == "visit" or (limit.kind == "birth" and kind != "birth")
        return applies and limit.stated is not None and point.latest < limit.stated.earliest
    if limit.latest is None or point.earliest <= limit.latest:
        return False
    if kind != "visit":
        # The end of participation is often written down after the death that caused it.
        return kind == "consent" if limit.kind == "end" else kind != "end"
    visit = study.visits.get(point.record.visit_type)
    expected = visit is not None and visit.after_end
    if limit.kind == "end":
        return not expected
    # A site learns of a death afterwards, and records it at a visit of whichever type has the form.
    return not (point.tells_of_end and (expected or point.record.values))


def _about_own(study: Study, point: _Point, limit: Milestone) -> OutOfOrder:
    title = labels.title(study.forms[limit.form])
    if point.given:
        return OutOfOrder(_(_OF_THIS_DATE[limit.kind]).format(form=title), point.given.form, point.given.key)
    return OutOfOrder(_(_OF_THIS_VISIT[limit.kind]).format(form=title))


def _name(study: Study, point: _Point) -> str:
    if point.given and point.given.key:
        return f"“{labels.place(study, point.given.key)}”"
    return _visit_name(point.record)


def _visit_name(record: EarlierRecord) -> str:
    return _("“{type}” of {date}").format(type=labels.visit_type(record.visit_type), date=record.date)


def _against_other_visits(
    study: Study, own: EarlierRecord, others: Sequence[EarlierRecord]
) -> Iterator[OutOfOrder]:
    first: dict[str, EarlierRecord] = {}
    for record in sorted((own, *others), key=lambda each: each.date):
        if not is_log(study, record):
            first.setdefault(record.visit_type, record)
    for name in _follows(study, own.visit_type) if own.visit_type in first else ():
        if name in first and own.date < first[name].date:
            message = _("The visit is dated before {other}, which should come first.")
            yield OutOfOrder(message.format(other=_visit_name(first[name])))
    for record in first.values() if first.get(own.visit_type) is own else ():
        if record.date < own.date and own.visit_type in _follows(study, record.visit_type):
            message = _("The visit is dated after {other}, which should follow it.")
            yield OutOfOrder(message.format(other=_visit_name(record)))


def _follows(study: Study, visit_type: str) -> list[str]:
    """The visit types whose first visit comes before every visit of this type."""
    if not (visit := study.visits.get(visit_type)):
        return []
    counted_from = [name for name in visit.due.after if name != visit_type] if visit.due else []
    return list(dict.fromkeys([*visit.follows, *(counted_from if len(counted_from) == 1 else ())]))
