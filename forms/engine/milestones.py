"""Finds what a record says about the course of a participant's life: birth, consent, the end and death."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from forms.answers import Key
from forms.dates import PartialDate
from forms.engine.evaluation import Context, Evaluation
from forms.spec.models import MilestoneKind, StateSpec
from forms.study import Field, MilestoneRule, Study

DEAD = StateSpec(name="dead", ended=True)
"""The state of anybody whose death is recorded, whichever states the study has."""


@dataclass(frozen=True)
class EarlierRecord:
    """One record of the participant, reduced to what other records may read."""

    visit_type: str
    date: date
    values: Mapping[str, Mapping[str, str]]
    """Values by form and variable, without free text and repeating rows. Unanswered forms are left out."""
    rows: Mapping[str, str] = field(default_factory=dict)
    """What the study's chronology reads in repeating rows. See `rows_read`."""


class Milestone(NamedTuple):
    kind: MilestoneKind
    key: Key | None
    """Where the record gives it, or should give its date."""
    form: str
    stated: PartialDate | None
    """The date, if the record gives one."""
    latest: date | None
    """The last day on which it can have happened. Without a date, that is the day on which it was known."""


def rows_read(study: Study, evaluation: Evaluation) -> dict[str, str]:
    """A record's `EarlierRecord.rows`, in the format of `Context.beside`.

    The record may be of another version than `study`.
    """
    found = {}
    for form, name in read_by(study):
        if form not in evaluation.forms or not (item := evaluation.study.forms[form].fields.get(name)):
            continue
        if item.repeat and item.type != "text" and (rows := evaluation.rows(form, item.repeat)):
            found[f"{form}.{item.repeat}"] = " ".join(map(str, rows))
            for row in rows:
                if (value := evaluation.value(item.key(row))) is not None:
                    found[f"{form}.{name}.{row}"] = value
    return found


@lru_cache(maxsize=32)
def read_by(study: Study, kind: MilestoneKind | None = None) -> frozenset[tuple[str, str]]:
    """The form and name of each field and group that the chronology reads, or its entries of one kind."""
    return frozenset().union(*(rule.reads for rule in study.milestones if kind in (None, rule.spec.kind)))


def milestones(study: Study, record: EarlierRecord, kind: MilestoneKind | None = None) -> list[Milestone]:
    """All that the record gives, or those of one kind, in the order of the spec."""
    rules = [
        rule for rule in study.milestones if rule.form in record.values and kind in (None, rule.spec.kind)
    ]
    if not rules:
        return []
    answers = {
        f"{form}.{name}": value
        for form, name in read_by(study, kind)
        if (value := record.values.get(form, {}).get(name)) is not None
    }
    reader = Evaluation(study, [], Context(record.date, beside={**answers, **record.rows}))
    day = None if is_log(study, record) else record.date
    return [each for rule in rules for each in _given(rule, reader, day)]


def is_log(study: Study, record: EarlierRecord) -> bool:
    """A log's date says only when it was begun."""
    visit = study.visits.get(record.visit_type)
    return visit is not None and visit.kind == "log"


def _given(rule: MilestoneRule, reader: Evaluation, visit_date: date | None) -> Iterator[Milestone]:
    for row in reader.rows(rule.form, rule.repeat) if rule.repeat else (0,):
        stated, known = _date(reader, rule.on, row), _date(reader, rule.known_by, row)
        if (stated or rule.spec.kind in ("end", "death")) and rule.when.run(reader, row):
            latest = stated.latest if stated else known.latest if known else visit_date
            place = rule.on or rule.known_by
            key = place.key(row if place.repeat else 0) if place else None
            yield Milestone(rule.spec.kind, key, rule.form, stated, latest)


def _date(reader: Evaluation, item: Field | None, row: int) -> PartialDate | None:
    if item and (text := reader.value(item.key(row if item.repeat else 0))):
        # A draft may hold a number that is no year.
        with suppress(ValueError, OverflowError):
            found = PartialDate.from_iso(text[:10])
            if found.earliest.year >= 1000:
                return found
    return None


def death(study: Study, records: Iterable[EarlierRecord]) -> Milestone | None:
    """The record of the participant's death with the most exact date, or else the earliest without one."""
    found = (each for record in records for each in milestones(study, record, "death"))
    return min(found, key=_vagueness, default=None)


def end_date(study: Study, records: Sequence[EarlierRecord]) -> PartialDate | None:
    """The date of death if one is given, or else that of the first end of participation."""
    if (died := death(study, records)) and died.stated:
        return died.stated
    ends = (each.stated for record in records for each in milestones(study, record, "end"))
    return min(filter(None, ends), default=None)


def _vagueness(given: Milestone) -> tuple[bool, int, date]:
    if not given.stated:
        return True, 0, given.latest or date.max
    # Of equally exact dates the spec's first counts, since that is where a study asks for the date itself.
    return False, (given.stated.latest - given.stated.earliest).days, date.min
