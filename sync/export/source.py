"""What every export reads: a site's or the hub's records, one participant at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.engine.participant_history import summary
from forms.study import Study
from store.signed.ancestry import leaves
from store.signed.envelope import Envelope, Stored
from store.signed.identity import same_visit
from store.signed.payload import Payload
from store.states import RecordState


@dataclass(frozen=True)
class ExportRecord:
    """A record's current content. A record with conflicting revisions gives one of these for each."""

    revisions: Sequence[Envelope]
    """The chain of revisions from the first to this one."""
    study: Study
    stored_state: RecordState
    conflict: bool

    @property
    def envelope(self) -> Envelope:
        return self.revisions[-1]

    @property
    def payload(self) -> Payload:
        return self.envelope.payload

    @property
    def signed(self) -> bool:
        return bool(self.envelope.signatures)

    @property
    def counts(self) -> bool:
        """Whether it is data: a voided record and a safety notice are not."""
        return self.payload.identity.counts

    @property
    def state(self) -> str:
        if self.payload.void is not None:
            return RecordState.VOID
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
            chain = [envelopes[tip]]
            while (previous := chain[0].payload.previous) in envelopes:
                chain.insert(0, envelopes[previous])
            study = next(study for study in self.studies if study.hash == chain[-1].payload.spec)
            record = ExportRecord(chain, study, stored.state, len(tips) > 1)
            if _readable(record):
                yield record
            else:
                self.unreadable.add(record.payload.record)

    def _sort_key(self, record: ExportRecord) -> tuple[object, ...]:
        payload, types = record.payload, list(record.study.visits)
        rank = types.index(payload.type) if payload.type in types else len(types)
        began = record.revisions[0].payload.trail.entries[:1]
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
    own = record.payload.identity
    return any(same_visit(record.study, own, other.payload.identity) for other in records)
