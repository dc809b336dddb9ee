"""A log that several computers have added to, as one table in which each row keeps its signer."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from forms.answers import Key
from forms.engine.evaluation import Evaluation
from store.signed.cells import read_answer
from store.signed.chain import AuditEntry, PlaceKind
from store.signed.envelope import Envelope, computed_values
from store.signed.joined_logs import JoinedLog
from store.signed.log_revisions import PROVENANCE, LogPlace, LogRevision, row_key
from store.signed.payload import Payload, SignedAlert, SignedForm, SignedNote, short_name


def signed_as(revision: LogRevision) -> Envelope:
    assert revision.envelope
    return revision.envelope


class WholeLog:
    """The rows are numbered as `host` has them. Its `payload` is put together, and nobody has signed it."""

    def __init__(
        self, log: JoinedLog, host: LogRevision | None = None, numbers: dict[str, int] | None = None
    ) -> None:
        """With `numbers`, it holds only the rows that have these ids, under these numbers."""
        self.log, self.host = log, host or log.lead
        self.numbers = log.numbers(self.host) if numbers is None else numbers
        self._holders = log.holders(self.host)

    def key(self, place: LogPlace) -> Key:
        return Key(place.form, place.variable.partition(":")[0], self.numbers.get(place.row, 0))

    @cached_property
    def envelope(self) -> Envelope:
        """The host's envelope, with the free text of all sides."""
        texts = {key: pair for each in self.log.ordered for key, pair in signed_as(each).salted.items()}
        return replace(signed_as(self.host), salted=texts)

    @cached_property
    def evaluation(self) -> Evaluation:
        today = max(signed_as(each).payload.today for each in self.log.tips)
        answers = {
            self.key(place): read_answer(holder.placed[place], holder.texts)
            for place, holder in self._held(PlaceKind.ANSWER)
        }
        study, context = self.host.study, replace(self.envelope.payload.context, today=today)
        answered = {place.form for place in self._holders if place.part == PlaceKind.ANSWER}
        forms = [form for form in study.visit_forms(self.host.type) if form in answered]
        return Evaluation(study, forms, context, answers)

    @cached_property
    def payload(self) -> Payload:
        own = self.envelope.payload
        listed = {form.name for each in self.log.tips for form in signed_as(each).payload.forms}
        names = [name for name in self.host.study.visit_forms(own.type) if name in listed]
        joined = {"forms": list(map(self._form, names)), "alerts": self._alerts(), "notes": self._notes()}
        return own.model_copy(update=joined)

    def _held(self, part: PlaceKind) -> Iterator[tuple[LogPlace, LogRevision]]:
        for place, holder in sorted(self._holders.items(), key=lambda each: self.key(each[0])):
            if place.part == part and (not place.row or place.row in self.numbers):
                yield place, holder

    def _form(self, name: str) -> SignedForm:
        facts = {
            place.variable: holder.placed[place]
            for place, holder in self._held(PlaceKind.FORM)
            if place.form == name and place.variable in (*PROVENANCE, "deactivated")
        }
        answers = {
            short_name(self.key(place)): holder.placed[place]
            for place, holder in self._held(PlaceKind.ANSWER)
            if place.form == name
        }
        scores = computed_values(self.evaluation, name) if answers else {}
        return SignedForm.model_validate({"name": name, "answers": answers, "scores": scores, **facts})

    def _alerts(self) -> list[SignedAlert]:
        return [
            holder.placed_alerts[place].model_copy(update={"row": self.key(place).row})
            for place, holder in self._held(PlaceKind.ALERT)
        ]

    def _notes(self) -> list[SignedNote]:
        return [
            note.model_copy(update={"row": self.key(place).row})
            for place, holder in self._held(PlaceKind.NOTE)
            for note in signed_as(holder).payload.notes
            if holder.place(PlaceKind.NOTE, *note.key) == place
        ]

    @cached_property
    def _last_writers(self) -> dict[tuple[str, int], LogRevision]:
        order = {each: number for number, each in enumerate(self.log.ordered)}
        held = sorted(self._held(PlaceKind.ANSWER), key=lambda each: order[each[1]])
        return {(place.form, self.key(place).row): holder for place, holder in held}

    def signed_in(self, form: str, row: int = 0) -> Envelope:
        """The revision in which a row was added or last changed. Row 0 stands for the form's other fields."""
        writers = self._last_writers
        any_row = (holder for (name, _row), holder in writers.items() if name == form)
        return signed_as(writers.get((form, row)) or next(any_row, self.host))

    def rater_of(self, form: str, row: int) -> str | None:
        found = (each for own, each in self.log.rows.items() if self.numbers.get(own) == row)
        return next((each.rater for each in found if each.place.form == form), None)

    def entries(self, envelope: Envelope) -> list[AuditEntry]:
        """A revision's audit entries with this log's row numbers, and without the answers that it copied."""
        revision, found = self.log.revisions[envelope.hash], []
        for entry in envelope.payload.trail.entries:
            key = row_key(revision.study, *entry.place.key)
            origin = revision.history.origins.get(key) if key else None
            number = self._history_numbers[origin.id] if origin else entry.row
            if entry.user or entry.action != PlaceKind.ANSWER:
                found.append(entry._replace(row=number))
        return found

    @cached_property
    def _history_numbers(self) -> dict[str, int]:
        """A row that was removed before the host knew of it needs a number of its own too."""
        found = dict(self.numbers)
        for origin in (each for revision in self.log.ordered for each in revision.history.origins.values()):
            found.setdefault(origin.id, max(found.values(), default=0) + 1)
        return found
