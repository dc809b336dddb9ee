"""A visit as the exports and the hub's pages see it: one record, or the parts that join to one."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from forms.answers import Answer, Key
from store.signed import parts
from store.signed.payload import SignedForm
from store.states import RecordState
from sync.export.source import ExportRecord


@dataclass(frozen=True)
class ExportVisit:
    """A log, a notice, a void record and each side of two conflicting amendments is one of these too."""

    parts: Sequence[ExportRecord]

    @property
    def first(self) -> ExportRecord:
        return self.parts[0]

    @property
    def participant(self) -> str:
        return self.first.payload.participant

    @property
    def subject_key(self) -> str:
        return self.first.subject.key(self.participant)

    @property
    def type(self) -> str:
        return self.first.payload.type

    @property
    def today(self) -> datetime.date:
        return max(part.payload.today for part in self.parts)

    @property
    def date(self) -> datetime.date:
        return self.first.payload.date

    @property
    def state(self) -> str:
        """The state of the part that is furthest behind."""
        if any(part.conflict for part in self.parts):
            return "conflict"
        return min((RecordState(part.state) for part in self.parts), key=list(RecordState).index)

    @property
    def outstanding(self) -> list[str]:
        """The slots that every part leaves to a colleague."""
        return self.first.outstanding

    def forms(self) -> list[tuple[ExportRecord, SignedForm]]:
        """Each form with the part that accounts for it, in the visit's order. A contested one comes twice."""
        found = [(part, form) for part in self.parts for form in part.forms]
        return sorted(found, key=lambda each: self.place_of(each[1].name)) if self.parts[1:] else found

    def place_of(self, form: str) -> int:
        order = [name for part in self.parts for name in part.study.visit_forms(self.type)]
        return order.index(form) if form in order else len(order)

    @cached_property
    def data(self) -> dict[str, dict[Key, Answer]]:
        return {form: answers for part in self.parts for form, answers in part.data.items()}

    def holder(self, form: str) -> ExportRecord:
        """The part that holds the form, or else the first."""
        return next((part for part in self.parts if form in part.data), self.first)

    def without_conflicts(self) -> "ExportVisit | None":
        """What goes into a format that cannot mark a conflict. No score reads a form that is held back."""
        kept = [
            replace(part, conflict=False, contested=frozenset(), omitted=part.omitted | part.contested)
            if part.conflict
            else part
            for part in self.parts
            if part.counts and not part.held_back
        ]
        return ExportVisit(kept) if kept else None


def visits_of(records: Sequence[ExportRecord]) -> Iterator[ExportVisit]:
    """Groups one participant's records, and keeps their order."""
    groups: list[list[ExportRecord]] = []
    for record in records:
        if group := next((each for each in groups if _join(each[0], record)), None):
            group.append(record)
        else:
            groups.append([record])
    return map(ExportVisit, groups)


def _join(one: ExportRecord, other: ExportRecord) -> bool:
    if one.forked or other.forked or one.payload.type != other.payload.type:
        return False
    return parts.are_parts(one.study, one.payload.identity, other.payload.identity)
