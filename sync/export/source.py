"""What every export reads: a site's or the hub's records, one participant at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.engine.participant_history import summary
from forms.study import Study
from store.signed.ancestry import clash, leaves
from store.signed.envelope import Envelope
from store.signed.payload import Payload


class Stored(NamedTuple):
    """One record, as a site or the hub holds it."""

    participant: str
    envelopes: Sequence[Envelope]
    """All the record's revisions. A site's unsigned changes count as one more, without a signature."""
    state: str
    """One of `store.records.views.STATES`."""


@dataclass(frozen=True)
class ExportRecord:
    """A record's current content. A record with conflicting revisions gives one of these for each."""

    line: Sequence[Envelope]
    """The chain of revisions from the first to this one."""
    study: Study
    stored_state: str
    conflict: bool

    @property
    def envelope(self) -> Envelope:
        return self.line[-1]

    @property
    def payload(self) -> Payload:
        return self.envelope.payload

    @property
    def signed(self) -> bool:
        return bool(self.envelope.signatures)

    @property
    def counts(self) -> bool:
        """Whether it is data: a voided record and a safety notice are not."""
        return self.payload.void is None and self.payload.kind != "notice"

    @property
    def state(self) -> str:
        if self.payload.void is not None:
            return "void"
        return "conflict" if self.conflict else self.stored_state

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.envelope.evaluation(self.study)

    @cached_property
    def data(self) -> dict[str, dict[Key, Answer]]:
        """Answers and computed values by form. A draft's form that nobody has started is not among them."""
        evaluation = self.evaluation
        answered = {form.name for form in self.payload.forms if form.answers}
        started = answered if self.signed else summary(evaluation).keys()
        return {form: evaluation.data(form) for form in evaluation.forms if form in started}


@dataclass(frozen=True)
class ExportSource:
    studies: Sequence[Study]
    """Every version that a record uses, from old to new, and last the one in use."""
    stored: Callable[[], Iterable[Stored]]
    """Reads the records anew, ordered by participant, without holding them all."""
    secret: Callable[[], bytes]
    """Returns the permanent key with which identifiers are recoded."""
    unreadable: set[str] = field(default_factory=set)
    """The records skipped so far. A hub stores even records that do not fit their study at all."""

    @property
    def study(self) -> Study:
        return self.studies[-1]

    def participants(self) -> Iterator[list[ExportRecord]]:
        """Each participant's records by date."""
        for _participant, stored in groupby(self.stored(), lambda each: each.participant):
            if records := [record for each in stored for record in self._current_records(each)]:
                records.sort(key=self._sort_key)
                yield [
                    replace(each, conflict=True) if _is_duplicate(each, records) else each for each in records
                ]

    def records(self) -> Iterator[ExportRecord]:
        for records in self.participants():
            yield from records

    def _current_records(self, stored: Stored) -> Iterator[ExportRecord]:
        envelopes = {envelope.hash: envelope for envelope in stored.envelopes}
        tips = leaves({own: envelope.payload.parents for own, envelope in envelopes.items()})
        for tip in tips:
            line = [envelopes[tip]]
            while previous := envelopes.get(line[0].payload.previous or ""):
                line.insert(0, previous)
            study = next(study for study in self.studies if study.hash == line[-1].payload.spec)
            record = ExportRecord(line, study, stored.state, len(tips) > 1)
            if _readable(record):
                yield record
            else:
                self.unreadable.add(record.payload.record)

    def _sort_key(self, record: ExportRecord) -> tuple[object, ...]:
        payload, types = record.payload, list(record.study.visits)
        rank = types.index(payload.type) if payload.type in types else len(types)
        began = record.line[0].payload.trail.entries[:1]
        return (payload.date, rank, [entry.at for entry in began], payload.record)


def _readable(record: ExportRecord) -> bool:
    payload, study = record.payload, record.study
    if payload.kind != "notice" and payload.type not in study.visits:
        return False
    try:
        return all(form.name in study.forms for form in payload.forms) and record.data is not None
    except (ValueError, ArithmeticError, LookupError, TypeError):
        return False


def _is_duplicate(record: ExportRecord, records: Sequence[ExportRecord]) -> bool:
    """Whether another record is the same visit."""
    own, visit = record.payload, record.study.visits.get(record.payload.type)
    if not visit or not record.counts:
        return False
    return any(
        other.counts
        and other.payload.record != own.record
        and (other.payload.participant, other.payload.type) == (own.participant, own.type)
        and clash(visit, own.date, other.payload.date)
        for other in records
    )
