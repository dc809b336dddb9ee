"""A participant's scores over their visits, for the table, the plots and the summary."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlmodel import Session as Database

from forms import labels, values
from forms.alert_levels import highest
from forms.answers import Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.errors import Refused
from forms.i18n import _
from forms.spec.expression_types import number_text
from forms.study import Field, Study
from store.casebook import Casebook, Session
from store.db.models import Record
from store.identifiers import RecordId
from store.overview.blinding import open_values, withheld_forms
from store.records import other_records, participants
from store.records.content import read_content
from store.records.parts.joining import summary_of_visit
from store.records.views import AlertView, RecordSummary
from store.states import RecordState

_PLOTTED_BY_DEFAULT, _MOST_NAMED = 4, 3


class ScoreValue(NamedTuple):
    record: RecordId
    date: date
    key: Key
    value: Decimal
    alert: str
    """The highest level of the alerts that its form raised at that visit, or empty."""
    meaning: str
    """The label of its band, or why the form skipped it."""
    skipped: bool
    visit: RecordId
    """The id of its visit in `Scores.visits`. In a visit in parts, that may be another record."""

    @property
    def number(self) -> str:
        return number_text(self.value)


class ScoreSeries(NamedTuple):
    score: Field
    source: str
    """The title of its form or series. Empty if it comes from unrelated forms."""
    values: list[ScoreValue]
    """Oldest first, and never empty."""
    in_progress: frozenset[RecordId] = frozenset()
    """The visits at which its form is begun but not complete."""

    @property
    def title(self) -> str:
        return labels.full_title(self.score)

    @property
    def title_and_source(self) -> str:
        return f"{self.title} ({self.source})" if self.source else self.title

    @property
    def limits(self) -> tuple[Decimal, Decimal] | None:
        """The ends of the scale. The limits of a typed number only guard against typing errors."""
        spec = self.score.spec
        if spec.min is None or spec.max is None or not (self.score.computed or self.score.choices):
            return None
        return spec.min, spec.max

    @property
    def source_and_range(self) -> str:
        """Such as "UHDRS Motor, 0–124". A source that repeats the title is left out."""
        scale = f"{'–'.join(map(number_text, self.limits or ()))} {self.score.spec.unit}".strip()
        source = "" if self.title.casefold() in self.source.casefold() else self.source
        return ", ".join(filter(None, [source, scale]))


@dataclass(frozen=True)
class Scores:
    visits: list[RecordSummary]
    """The visits that have a value of one of the series, or its form in progress, oldest first."""
    series: list[ScoreSeries]
    """In the order of the study's forms."""
    main: list[ScoreSeries]
    withheld: bool
    """Whether scores are left out because their form awaits its second entry."""
    in_progress: tuple[str, ...] = ()
    """Names each form, with its visit's date, that gives no score because it is not complete."""
    alerts: tuple[AlertView, ...] = ()
    """The participant's alerts that hold or are open."""

    def alert_at(self, visit: RecordId) -> str:
        """The highest level of the alerts that hold at the visit, or empty."""
        return (
            highest({each.level for each in self.alerts if each.holds and self.visit_of(each) == visit}) or ""
        )

    def visit_of(self, alert: AlertView) -> RecordId:
        return next((each.id for each in self.visits if alert.record in each.parts), alert.record)

    @property
    def remarks(self) -> list[str]:
        """Sentences that say which scores are left out."""
        named = ", ".join(self.in_progress[-_MOST_NAMED:])
        named = f"…, {named}" if self.in_progress[_MOST_NAMED:] else named
        said = [
            _("In progress, so without scores: {forms}.").format(forms=named) if named else "",
            _("Forms with an unfinished double entry are left out.") if self.withheld else "",
        ]
        return list(filter(None, said))

    @property
    def main_first(self) -> list[ScoreSeries]:
        return [*self.main, *(each for each in self.series if each not in self.main)]


def scores(session: Session, participant: str) -> Scores:
    casebook, alerts = session.casebook, participants.view(session, participant).alerts
    study = casebook.study()
    with session.read() as db:
        records = other_records.counted(other_records.records_of(db, participant))
        visits = [each for each in records if each.kind == "visit"]
        blinded = withheld_forms(casebook, db, visits)
        unfinished = {
            each.id: _unfinished(casebook, db, each) - blinded.get(each.id, set()) for each in visits
        }
    found: dict[Field, list[ScoreValue]] = {each: [] for form in study.forms.values() for each in form.scores}
    whole = other_records.by_visit(study, visits)
    for parts in whole:
        left_out = {form for part in parts for form in blinded.get(part.id, set()) | unfinished[part.id]}
        taken: set[str] = set()
        for part in parts:
            own_study = casebook.study(part.spec)
            known = open_values(own_study, part, left_out & own_study.forms.keys())
            known = {form: each for form, each in known.items() if slot_of(own_study, form) not in taken}
            taken.update(slot_of(own_study, form) for form in known)
            for score, value in _values(study, part, known, alerts, parts[0].id):
                found[score].append(value)
    begun = [
        (parts[0], form)
        for parts in whole
        for form in study.forms.values()
        if form.scores and any(form.name in unfinished[part.id] for part in parts)
    ]
    series = []
    for each in _series(study, {score: points for score, points in found.items() if points}):
        waiting = (visit.id for visit, form in begun if _identity(each.score) in map(_identity, form.scores))
        series.append(each._replace(in_progress=frozenset(waiting)))
    scored = {value.visit for each in series for value in each.values}
    scored.update(*(each.in_progress for each in series))
    withheld = any(
        form in study.forms and study.forms[form].scores for forms in blinded.values() for form in forms
    )
    return Scores(
        [summary_of_visit(parts) for parts in whole if parts[0].id in scored],
        series,
        _main(study, series),
        withheld,
        tuple(
            f"{labels.slot_title(study, slot_of(study, form.name))} ({visit.date})" for visit, form in begun
        ),
        tuple(alerts),
    )


def last_before(session: Session, participant: str, day: date) -> dict[str, dict[str, str]]:
    """Returns the last value of each score before that day, as text, by form and variable.

    A value that is not from the last of those visits has its date, since a later one may be withheld.
    """
    found: dict[str, dict[str, str]] = {}
    records = participants.view(session, participant).records
    days = [each.date for each in records if each.kind == "visit" and not each.void and each.date < day]
    for series in scores(session, participant).series if days else ():
        for value in (each for each in series.values if each.date < day):
            text = value.meaning if value.skipped else value.number
            dated = text if value.date == max(days) else f"{text} ({value.date})"
            found.setdefault(value.key.form, {})[value.key.variable] = dated
    return found


def _unfinished(casebook: Casebook, db: Database, visit: Record) -> set[str]:
    """The forms that are begun but not complete. What they add up to so far is no score."""
    if visit.state != RecordState.EDITING:
        return set()
    evaluation = read_content(casebook, db, visit).evaluation
    begun = (form for form in evaluation.forms if form in visit.summary)
    return {form for form in begun if not evaluation.progress(form).complete}


def _values(
    study: Study,
    visit: Record,
    known: Mapping[str, Mapping[str, str]],
    alerts: list[AlertView],
    whole: RecordId,
) -> Iterator[tuple[Field, ScoreValue]]:
    for form in (study.forms[name] for name in known if name in study.forms):
        level, evaluation = participants.alert_level(alerts, visit.id, form.name), None
        for score in form.scores:
            place = (visit.id, visit.date, score.key())
            if text := known[form.name].get(score.name):
                yield score, ScoreValue(*place, Decimal(text), level, labels.band(score, text), False, whole)
                continue
            for skipped, condition in study.skipped_scores.get(score, ()):
                evaluation = evaluation or _evaluated(study, visit, form.name, known[form.name])
                if condition.run(evaluation, 0):
                    meaning = labels.message(skipped.label, form.name)
                    yield score, ScoreValue(*place, skipped.value, level, meaning, True, whole)
                    break


def _evaluated(study: Study, visit: Record, form: str, known: Mapping[str, str]) -> Evaluation:
    """Reads a form's answers under the version in use. Those that do not fit it count as blank."""
    answers = {}
    for field in study.forms[form].fields.values():
        if field.name in known and not (field.computed or field.repeat):
            with suppress(Refused):
                answers[field.key()] = values.accepted(field, Answer(known[field.name]))
    context = Context(visit.date, visit.type, visit.date, visit.participant, visit.context.get("outside", {}))
    return Evaluation(study, [form], context, answers)


def _identity(score: Field) -> tuple[object, ...]:
    return score.name, score.spec.label, score.spec.min, score.spec.max


def _series(study: Study, found: Mapping[Field, list[ScoreValue]]) -> Iterator[ScoreSeries]:
    """A score that several forms define alike is one series, unless they occur in the same visit."""
    alike: dict[tuple[object, ...], list[Field]] = {}
    for score in found:
        alike.setdefault(_identity(score), []).append(score)
    for fields in alike.values():
        visits = [value.visit for score in fields for value in found[score]]
        for joined in [fields] if len(set(visits)) == len(visits) else [[score] for score in fields]:
            in_time = sorted(
                (value for score in joined for value in found[score]), key=lambda each: each.date
            )
            slot, *others = {slot_of(study, score.form) for score in joined}
            yield ScoreSeries(joined[0], "" if others else labels.slot_title(study, slot), in_time)


def slot_of(study: Study, form: str) -> str:
    """The series that the form belongs to, or else the form itself."""
    return next((name for name in study.series if form in study.variants(name)), form)


def _main(study: Study, series: list[ScoreSeries]) -> list[ScoreSeries]:
    """The study's main scores. If none has a value, the first score of each of the first forms."""
    named: dict[Field, ScoreSeries] = {}
    for main in study.spec.main_scores:
        slot = slot_of(study, main.form)
        for each in series:
            slots = {slot_of(study, value.key.form) for value in each.values}
            if each.score.name == main.field and slot in slots:
                named[each.score] = each
    firsts: dict[str, ScoreSeries] = {}
    for each in series:
        firsts.setdefault(each.source, each)
    return list(named.values()) or list(firsts.values())[:_PLOTTED_BY_DEFAULT]
