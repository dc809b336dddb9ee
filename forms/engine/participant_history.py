"""Reads a participant's other records: earlier values, the next form of a series, state and due visits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from forms.answers import Answer
from forms.engine.evaluation import Context, Evaluation
from forms.engine.milestones import DEAD, death, rows_read
from forms.engine.milestones import EarlierRecord as EarlierRecord
from forms.spec.expression_types import Expression
from forms.spec.models import StateSpec, VisitSpec
from forms.study import Field, Study
from forms.values import encode


@dataclass(frozen=True)
class Due:
    visit_type: str
    opens: date
    target: date
    closes: date


def summary(evaluation: Evaluation, forms: Iterable[str] | None = None) -> dict[str, dict[str, str]]:
    """A record's `EarlierRecord.values`, or the part that concerns some of its forms."""
    found = {}
    for name in evaluation.forms if forms is None else forms:
        values, started = {}, False
        for field in evaluation.study.forms[name].fields.values():
            if field.repeat:
                started = started or bool(evaluation.rows(name, field.repeat))
            elif answer := evaluation.answer((name, field.name, 0)):
                started = started or _is_given(evaluation, field, answer)
                if answer.value is not None and field.type != "text":
                    values[field.name] = answer.value
        if started:
            found[name] = values
    return found


def _is_given(evaluation: Evaluation, field: Field, answer: Answer) -> bool:
    """Whether a person gave it. A value from another study counts, unless its default is the same."""
    source = evaluation.study.forms[field.form].spec.taken_from
    if field.default and source and field.name in source.fields:
        return answer.value != encode(field, field.default.run(evaluation, 0))
    return not (field.computed or field.prefilled)


def as_earlier(study: Study, evaluation: Evaluation, visit_type: str = "") -> EarlierRecord:
    """The record as `study` reads it, which may be another version than the record's own."""
    context = evaluation.context
    filed = visit_type or context.visit_type or "", context.visit_date or context.today
    return EarlierRecord(*filed, summary(evaluation), rows_read(study, evaluation))


def outside_facts(
    names: Iterable[str], earlier: Sequence[EarlierRecord], later: Sequence[EarlierRecord] = ()
) -> dict[str, str]:
    """Looks up the values that rules read from other records. Both lists run from old to new.

    Only `latest` looks at later records, and only where no earlier one has the value: a birth
    date holds for a visit that is typed in afterwards.
    """
    facts = {}
    for name in sorted(names):
        kind, _colon, subject = name.partition(":")
        form, variable, visit_type = _place(subject)
        if kind == "had":
            found = ["1" for past in earlier if subject in past.values]
        elif kind == "date_of":
            found = [past.date.isoformat() for past in reversed(earlier) if past.visit_type == subject]
        else:
            order = earlier if kind == "first" else [*reversed(earlier), *(later if kind == "latest" else ())]
            found = [
                past.values[form][variable]
                for past in order
                if variable in past.values.get(form, {}) and visit_type in ("", past.visit_type)
            ]
        if found:
            facts[name] = found[0]
    return facts


def _place(subject: str) -> tuple[str, str, str]:
    """The parts of `form.variable`, or of `form.variable@visit type`."""
    place, _at, visit_type = subject.partition("@")
    form, _dot, variable = place.partition(".")
    return form, variable, visit_type


def variables_read(study: Study) -> set[tuple[str, str]]:
    """Each (form, variable) that a rule of the study reads from another record."""
    conditions = [*(condition for _state, condition in study.states), *study.due_conditions.values()]
    names = set[str]().union(*study.outside.values(), *(condition.outside for condition in conditions))
    return set(filter(None, map(variable_of, names)))


def variable_of(fact: str) -> tuple[str, str] | None:
    """The (form, variable) whose value from another record the fact is, if it is one."""
    kind, _colon, subject = fact.partition(":")
    return None if kind in ("had", "date_of") else _place(subject)[:2]


def next_variant(study: Study, slot: str, earlier: Sequence[EarlierRecord]) -> str:
    """The form that fills a slot. For a series, it is the later form once either has been answered."""
    variants = study.variants(slot)
    return variants[-1] if any(form in past.values for past in earlier for form in variants) else variants[0]


def participant_state(
    study: Study, participant: str, records: Sequence[EarlierRecord], today: date
) -> StateSpec | None:
    if death(study, records):
        return DEAD
    context = Context(today, participant=participant)
    reached = (state for state, when in reversed(study.states) if _holds(study, when, context, records))
    return next(reached, None)


def _holds(study: Study, condition: Expression, context: Context, records: Sequence[EarlierRecord]) -> bool:
    facts = outside_facts(condition.outside, records)
    return bool(condition.run(Evaluation(study, [], replace(context, outside=facts)), 0))


def due_visits(study: Study, records: Sequence[EarlierRecord], today: date) -> list[Due]:
    """The next window of each visit type that has one. The records run from old to new."""
    windows = (_next_window(study, visit, records, today) for visit in study.spec.visits)
    return sorted((window for window in windows if window), key=lambda window: window.target)


def after_the_end(study: Study, windows: Iterable[Due]) -> list[Due]:
    """The windows that stay when participation ends, such as a call after a procedure."""
    return [each for each in windows if study.visits[each.visit_type].after_end]


def due_in_state(study: Study, state: StateSpec | None, windows: list[Due]) -> list[Due]:
    if not (state and state.ended):
        return windows
    return [] if state.name == DEAD.name else after_the_end(study, windows)


def _next_window(study: Study, visit: VisitSpec, records: Sequence[EarlierRecord], today: date) -> Due | None:
    rule = visit.due
    starts = [at for at, past in enumerate(records) if rule and past.visit_type in rule.after]
    held = [past.date for past in records if past.visit_type == visit.name]
    limit = 1 if visit.once else visit.at_most
    if rule is None or not starts or (limit and len(held) >= limit):
        return None
    condition = study.due_conditions.get(visit.name)
    if condition and not _holds(study, condition, Context(today), records[starts[-1] :]):
        return None
    anchor, done = records[starts[-1]].date, max(held, default=None)
    cycle = 1
    if done and done >= anchor and visit.name not in rule.after:
        if not rule.repeats:
            return None
        # A visit counts for the window nearest to it.
        cycle = round((done - anchor).days / rule.days) + 1
    for past in records:
        other, opened = study.visits.get(past.visit_type), (past.date - anchor).days + rule.early
        if other and other.instead_of == visit.name and opened >= rule.days:
            if not rule.repeats:
                return None
            # It tells why a visit was missed, so it never counts for a window that has yet to open.
            cycle = max(cycle, opened // rule.days + 1)
    if rule.repeats:
        # A missed window stays overdue until the next one opens.
        cycle = max(cycle, ((today - anchor).days + rule.early) // rule.days)
    target = anchor + timedelta(cycle * rule.days)
    return Due(visit.name, target - timedelta(rule.early), target, target + timedelta(rule.late))
