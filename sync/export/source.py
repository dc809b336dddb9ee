"""What every export reads: a site's or the hub's records, one participant at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.engine.participant_history import summary
from forms.study import Study
from store.signed import parts
from store.signed.ancestry import leaves
from store.signed.chain import AuditEntry
from store.signed.envelope import Envelope, Meaning, Stored
from store.signed.identity import RecordIdentity, same_visit
from store.signed.joined_logs import join_signed
from store.signed.log_revisions import taken_in
from store.signed.payload import Payload, SignedForm
from store.signed.standing import Stated
from store.states import RecordState
from sync.export.subjects import Subject, subjects
from sync.export.whole_log import WholeLog, signed_as


@dataclass(frozen=True)
class ExportRecord:
    """A record's current content. A record with conflicting revisions gives one of these for each."""

    revisions: Sequence[Envelope]
    """The chain of revisions from the first to this one."""
    study: Study
    stored_state: RecordState
    conflict: bool
    """Whether a person must decide about the record, or about its `contested` forms."""
    contested: frozenset[str] = frozenset()
    """The forms that another part answers too, where the conflict is about those alone."""
    forked: bool = False
    """Whether the record has another latest revision."""
    omitted: frozenset[str] = frozenset()
    """Its forms for which another part accounts, such as one that is deactivated here and answered there."""
    beside: Sequence["ExportRecord"] = ()
    """The visit's other parts."""
    log: WholeLog | None = None
    """Set if it stands for a log that is joined from several computers' revisions."""
    sides: Sequence["ExportRecord"] = ()
    """The latest revisions of that log's records."""
    subject: Subject = field(default_factory=Subject)
    merged_into: str = ""
    """The identifier that is kept, for a side of a disputed log that was signed under a merged one."""

    @property
    def envelope(self) -> Envelope:
        return self.log.envelope if self.log else self.revisions[-1]

    @property
    def payload(self) -> Payload:
        if self.merged_into:
            return self.envelope.payload.model_copy(update={"participant": self.merged_into})
        return self.log.payload if self.log else self.envelope.payload

    def signed_in(self, form: str, row: int = 0) -> Envelope:
        """The revision under whose signature a form stands, or one row of a joined log."""
        return self.log.signed_in(form, row) if self.log else self.envelope

    def entries(self, revision: Envelope) -> Sequence[AuditEntry]:
        return self.log.entries(revision) if self.log else revision.payload.trail.entries

    @property
    def signed(self) -> bool:
        return all(each.signed for each in self.sides) and bool(self.envelope.signatures)

    @property
    def counts(self) -> bool:
        """Whether it is data: a voided record and a safety notice are not."""
        return self.payload.identity.counts

    @property
    def state(self) -> str:
        if self.payload.void is not None:
            return RecordState.VOID
        return "conflict" if self.conflict else self.stored_state

    def state_of(self, form: str) -> str:
        return self.stored_state if self.contested and form not in self.contested else self.state

    @cached_property
    def _by_row(self) -> WholeLog | None:
        """Knows who entered and who signed each row, also in a log of one record that was amended."""
        if self.log or not (self.payload.kind == "log" and self.signed and self.revisions[1:]):
            return self.log
        log = join_signed(self.revisions, lambda _spec: self.study)
        return WholeLog(log) if log else None

    def rater_of(self, form: str, row: int = 0) -> str:
        if row and self._by_row and (rater := self._by_row.rater_of(form, row)) is not None:
            return rater
        return next((self.envelope.text(each.rater) for each in self.payload.forms if each.name == form), "")

    def signers(self, meaning: Meaning = "author", form: str = "", row: int = 0) -> str:
        log = self._by_row if row and meaning == "author" else None
        signed = (log or self).signed_in(form, row)
        return "; ".join(each.name for each in signed.signatures if each.meaning == meaning)

    @property
    def held_back(self) -> bool:
        """Whether all that it holds is in conflict."""
        return self.conflict and not (self.contested and set(self.started) - self.contested)

    @property
    def forms(self) -> list[SignedForm]:
        """The forms for which it accounts in its visit: those with data, and those that were not done."""
        return [
            form
            for form in self.payload.forms
            if form.name in self.data or (form.deactivated is not None and form.name not in self.omitted)
        ]

    @property
    def outstanding(self) -> list[str]:
        """The slots that every part of its visit leaves to a colleague."""
        return parts.outstanding_in(self.study, [each.payload for each in (self, *self.beside)])

    @cached_property
    def alone(self) -> Evaluation:
        """The record without the visit's other parts."""
        return self.log.evaluation if self.log else self.envelope.evaluation(self.study)

    @cached_property
    def as_signed(self) -> Evaluation:
        """The record as its signer saw it, beside the other parts of that time."""
        return self.envelope.evaluation_with_other_parts(self.study) if self.payload.beside else self.alone

    @cached_property
    def identity(self) -> RecordIdentity:
        return self.payload.identity._replace(answered=parts.answered_forms(self.as_signed))

    @cached_property
    def evaluation(self) -> Evaluation:
        """Its forms under its own version of the study, reading the other parts' undisputed forms."""
        own = _without(self.alone, self.omitted)
        others = [
            _without(each.alone, each.omitted | each.contested) for each in self.beside if not each.held_back
        ]
        if not others and not self.payload.beside:
            return own
        whole, seen = parts.joined([own, *others]), _without(self.as_signed, self.omitted)
        # A colleague's answer, or its absence, must not hide one that was given and signed here.
        hides = any(
            seen.answer(key) and not whole.answer(key) for key in seen.answers if key.form in self.started
        )
        return seen if hides else whole

    @cached_property
    def started(self) -> list[str]:
        """The forms with data. A draft's form that nobody has started is not among them."""
        answered = {form.name for form in self.payload.forms if form.answers}
        started = answered if self.signed else summary(self.as_signed).keys()
        return [form for form in self.alone.forms if form in started and form not in self.omitted]

    @cached_property
    def data(self) -> dict[str, dict[Key, Answer]]:
        """Answers and computed values by form. A score across forms reads the whole visit."""
        return {form: self.evaluation.data(form) for form in self.started}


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
    at_two_sites: set[str] = field(default_factory=set)
    """This and the next hold the identifiers found so far that may stand for one person or for two."""
    in_two_spellings: set[str] = field(default_factory=set)
    mixed_logs: set[str] = field(default_factory=set)
    """The participants found so far whose log has an entry from a record that is not among theirs."""
    merged: Mapping[str, Sequence[Stated]] = field(default_factory=dict)
    """The statements that hold for each identifier that a merge has kept, wherever they are filed."""

    @property
    def study(self) -> Study:
        return self.studies[-1]

    def participants(self) -> Iterator[list[ExportRecord]]:
        """Each participant's records by date."""
        spelled: dict[str, str] = {}
        for participant, group in groupby(self.stored(), lambda each: each.participant):
            people = subjects(list(group), self.merged.get(participant))
            found = [record for each in people for record in self._records_of(*each)]
            records = related(sorted(found, key=self._sort_key))
            if any(each.subject.site for each in records):
                self.at_two_sites.add(participant)
            if (
                any(each.counts for each in records)
                and (first := spelled.setdefault(participant.upper(), participant)) != participant
            ):
                self.in_two_spellings.update((first, participant))
            for site in sorted({each.subject.site for each in records}):
                yield [each for each in records if each.subject.site == site]

    def _records_of(self, subject: Subject, stored: Sequence[Stored]) -> list[ExportRecord]:
        records = [record for each in stored for record in self._current_records(each, subject)]
        return self._with_logs_joined(records, stored)

    def records(self) -> Iterator[ExportRecord]:
        for records in self.participants():
            yield from records

    def _current_records(self, stored: Stored, subject: Subject) -> Iterator[ExportRecord]:
        envelopes = {envelope.hash: envelope for envelope in stored.envelopes}
        tips = leaves({own: envelope.payload.parents for own, envelope in envelopes.items()})
        for tip in tips:
            chain = [envelopes[tip]]
            while (previous := chain[0].payload.previous) in envelopes:
                chain.insert(0, envelopes[previous])
            study = next(study for study in self.studies if study.hash == chain[-1].payload.spec)
            record = ExportRecord(
                chain, study, stored.state, len(tips) > 1, forked=len(tips) > 1, subject=subject
            )
            if _readable(record):
                yield record
            else:
                self.unreadable.add(record.payload.record)

    def _with_logs_joined(self, records: list[ExportRecord], stored: Sequence[Stored]) -> list[ExportRecord]:
        for log in dict.fromkeys(each.payload.type for each in records if each.payload.kind == "log"):
            own = [each for each in records if each.payload.type == log]
            ids = {each.payload.record for each in own}
            held = [each for each in stored if each.envelopes[0].payload.record in ids]
            if joined := self._joined_log([each for each in own if each.counts], held):
                records = [each for each in records if not each.counts or each.payload.type != log] + joined
        return records

    def _joined_log(self, sides: list[ExportRecord], stored: Sequence[Stored]) -> list[ExportRecord]:
        """Returns one record in the place of a log's sides, or none. In a dispute, each side stays."""
        envelopes = [envelope for each in stored for envelope in each.envelopes]
        if not (sides[1:] or any(taken_in(each.payload.trail.entries) for each in envelopes)):
            return []
        if not (log := join_signed(envelopes, {study.hash: study for study in self.studies}.__getitem__)):
            return []
        if {row.origin.record for row in log.rows.values()} - {each.record for each in log.ordered}:
            self.mixed_logs.add(log.lead.participant)
        tips = [each for each in sides if any(each.envelope.hash == tip.hash for tip in log.tips)]
        if log.disputes or len(tips) < len(log.tips):
            kept = log.lead.participant
            return [
                replace(
                    each,
                    conflict=True,
                    forked=True,
                    merged_into="" if each.payload.participant == kept else kept,
                )
                for each in tips
            ]
        whole = WholeLog(log, next((log.revisions.get(each.shown) for each in stored if each.shown), None))
        state = min((each.stored_state for each in tips), key=list(RecordState).index)
        revisions = [signed_as(each) for each in log.ordered if any(log.knows(tip, each) for tip in log.tips)]
        sides = [replace(each, conflict=False, forked=False) for each in sides]
        subject = sides[0].subject
        return [
            ExportRecord(revisions, whole.host.study, state, False, log=whole, sides=sides, subject=subject)
        ]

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


def related(records: Sequence[ExportRecord]) -> list[ExportRecord]:
    """Tells each of a participant's records of its conflicts, and of the other parts of its visit.

    This is the one step at which records are compared. What joins records in another way comes before it.
    """
    claims = [[other for other in records if _same_visit(record, other)] for record in records]
    marked = [_marked(record, others, records) for record, others in zip(records, claims, strict=True)]
    return [
        replace(record, beside=[other for other in marked if _are_parts(record, other)]) if others else record
        for record, others in zip(marked, claims, strict=True)
    ]


def _same_visit(one: ExportRecord, other: ExportRecord) -> bool:
    return same_visit(one.study, one.payload.identity, other.payload.identity)


def _are_parts(one: ExportRecord, other: ExportRecord) -> bool:
    return parts.are_parts(one.study, one.payload.identity, other.payload.identity)


def _marked(
    record: ExportRecord, claims: Sequence[ExportRecord], records: Sequence[ExportRecord]
) -> ExportRecord:
    if not claims:
        return record
    study, others = record.study, [other for other in claims if _are_parts(record, other)]
    slots = {slot for other in others for slot in parts.contested(study, record.identity, other.identity)}
    contested = frozenset(form for slot in slots for form in study.variants(slot) if form in record.started)
    whole = record.conflict or len(others) < len(claims)
    visit = [each for each in records if each is record or any(each is other for other in others)]
    omitted = frozenset(
        form.name
        for form in record.payload.forms
        if form.name not in contested and _accounts_for(visit, study, form.name) is not record
    )
    return replace(
        record,
        conflict=whole or bool(contested),
        contested=frozenset() if whole else contested,
        omitted=omitted,
    )


def _accounts_for(visit: Sequence[ExportRecord], study: Study, form: str) -> ExportRecord:
    """The part that answers the form's slot, else one with only defaults, else one that deactivates it."""
    names = set(study.variants(study.slot(visit[0].payload.type, form) or form))

    def weight(part: ExportRecord) -> tuple[bool, ...]:
        listed = [each for each in part.payload.forms if each.name in names]
        return (
            not names.isdisjoint(part.identity.answered or ()),
            not names.isdisjoint(part.started),
            any(each.deactivated is not None for each in listed),
            bool(listed),
        )

    return max(visit, key=weight)


def _without(evaluation: Evaluation, forms: frozenset[str]) -> Evaluation:
    if forms.isdisjoint(evaluation.forms):
        return evaluation
    kept = [form for form in evaluation.forms if form not in forms]
    return Evaluation(evaluation.study, kept, evaluation.context, evaluation.answers)
