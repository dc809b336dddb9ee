"""One revision of a log as the join reads it. Its rows have ids that do not depend on their numbers."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from forms import labels, values
from forms.answers import Answer, Key, same_answer
from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store.identifiers import RecordId, RevisionHash
from store.signed.cells import REDACTED, Cell, Texts, read_answer
from store.signed.chain import AuditEntry, Place, PlaceKind, chain_start, link
from store.signed.envelope import Envelope
from store.signed.merges import departures, former_identifiers
from store.signed.payload import Payload, SignedAlert, key_from

JOINED = "joined"
"""The record's variable that lists the revisions which it has taken in."""
ORIGIN = "origin"
"""A row that was taken in has its id, first record and first number at the form's variable `origin:group`."""
PROVENANCE = ("source", "rater", "typist", "wording", "language")

_ID_LENGTH = 32


class RowOrigin(NamedTuple):
    """Where a row was first entered."""

    id: str
    """The start of the hash of the audit entry that added the row."""
    record: RecordId
    row: int

    def __str__(self) -> str:
        return f"{self.id} {self.record} {self.row}"


class LogPlace(NamedTuple):
    """A place in a log that is the same in all its records."""

    part: str
    form: str
    variable: str
    row: str = ""
    """The row's id. It is empty outside a repeating group."""


class RowHistory(NamedTuple):
    """What a record's chain says of its rows, by the key of each row that it has ever had."""

    origins: dict[Key, RowOrigin]
    added: dict[Key, AuditEntry]
    """Only the rows that were first entered in this record."""
    joined: set[RevisionHash]
    merged_from: set[str]
    departures: Counter[str]


def row_key(study: Study, form: str, variable: str, row: int) -> Key | None:
    """Returns the key of the row that a field, or a rule on a field, belongs to."""
    if not row or not (spec := study.forms.get(form)):
        return None
    field = spec.fields.get(name := variable.partition(":")[0])
    group = field.repeat if field else name
    return Key(form, group, row) if group in spec.repeats and group else None


def taken_in(entries: Iterable[AuditEntry]) -> set[RevisionHash]:
    """Returns the revisions that these audit entries take in."""
    lists = (each.new for each in entries if (each.action, each.variable) == (PlaceKind.RECORD, JOINED))
    return {RevisionHash(revision) for each in lists for revision in str(each or "").split()}


def row_history(study: Study, record: RecordId, chain: Iterable[AuditEntry]) -> RowHistory:
    """`chain` is the record's chain from its beginning."""
    entries = list(chain)
    found, head = (
        RowHistory({}, {}, set(), former_identifiers(entries), departures(entries)),
        chain_start(record),
    )
    answered: dict[Key, set[str]] = {}
    for entry in entries:
        head, (name, _colon, group) = link(head, entry), entry.variable.partition(":")
        if entry.action == PlaceKind.RECORD:
            found.joined.update(taken_in([entry]))
        elif (entry.action, name) == (PlaceKind.FORM, ORIGIN) and entry.new:
            row_id, first_record, number = str(entry.new).split()
            taken = Key(entry.form, group, entry.row)
            found.origins[taken] = RowOrigin(row_id, RecordId(first_record), int(number))
            found.added.pop(taken, None)
            answered.setdefault(taken, set()).add(ORIGIN)
        elif entry.action == PlaceKind.ANSWER and (key := row_key(study, *entry.place.key)):
            fields = answered.setdefault(key, set())
            if name != key.variable:
                (fields.discard if entry.new is None else fields.add)(name)
            elif entry.new is not None and not (fields and key in found.origins):
                # A removed row that comes back with its answers is the same row.
                found.origins[key], found.added[key] = RowOrigin(head[:_ID_LENGTH], record, key.row), entry
    return found


@dataclass(frozen=True, eq=False)
class LogRevision:
    """A signed revision, or a record's unsigned changes."""

    hash: RevisionHash
    record: RecordId
    participant: str
    type: str
    void: bool
    study: Study
    overrules: Sequence[RevisionHash]
    """`Payload.parents`."""
    history: RowHistory
    began: str
    """When the first change since the revision before was made."""
    cells: Mapping[Place, Cell]
    """The answers that count, the notes, and each form's provenance or its reason for deactivation."""
    alerts: Sequence[SignedAlert]
    """Each has its `finding` filled in."""
    texts: Texts
    envelope: Envelope | None = None

    @property
    def parents(self) -> list[RevisionHash]:
        return [*self.overrules, *sorted(self.history.joined)]

    @property
    def signer(self) -> str:
        signatures = self.envelope.signatures if self.envelope else []
        return next((each.name for each in signatures if each.meaning == "author"), "")

    def overtakes(self, other: "LogRevision") -> bool:
        """Whether a merge of which the other revision does not know has taken the log from its identifier."""
        old = other.participant
        left_since = self.history.departures[old] > other.history.departures[old]
        return old in self.history.merged_from and (left_since or self.record != other.record)

    def place(self, part: str, form: str, variable: str, row: int) -> LogPlace:
        key = row_key(self.study, form, variable, row)
        if row and (not key or key not in self.history.origins):
            raise LookupError(f"no audit entry adds row {row} of {form}")
        return LogPlace(part, form, variable, self.history.origins[key].id if key else "")

    @cached_property
    def placed(self) -> dict[LogPlace, Cell]:
        return {self.place(*place): cell for place, cell in self.cells.items()}

    @cached_property
    def placed_alerts(self) -> dict[LogPlace, SignedAlert]:
        return {
            self.place(PlaceKind.ALERT, each.form, f"{each.variable}:{each.rule}", each.row): each
            for each in self.alerts
        }

    def answer(self, place: LogPlace) -> Answer | None:
        return None if (cell := self.placed.get(place)) is None else read_answer(cell, self.texts)

    def says(self, place: LogPlace) -> str:
        """Puts into words what it has at a disputed field or row."""
        if field := self.study.forms[place.form].fields.get(place.variable):
            return labels.describe(field, answer) if (answer := self.answer(place)) else _("No answer")
        return _("Keep the entry with its changes") if place in self.placed else _("Remove the entry")

    def is_row(self, place: LogPlace) -> bool:
        form = self.study.forms.get(place.form)
        return place.part == PlaceKind.ANSWER and form is not None and place.variable in form.repeats

    def is_given(self, place: LogPlace) -> bool:
        """Whether it is the place of a row, or of an answer that is not filled in automatically."""
        if place.part != PlaceKind.ANSWER:
            return False
        field = self.study.forms[place.form].fields.get(place.variable)
        return not (field and field.prefilled)

    def agrees(self, other: "LogRevision", place: LogPlace) -> bool:
        if place.part != PlaceKind.ALERT:
            return same_answer(self.answer(place), other.answer(place))
        first, second = (each.placed_alerts[place] for each in (self, other))
        facts = ("finding", "holds", "recent", "acknowledged")
        return all(getattr(first, name) == getattr(second, name) for name in facts)

    def fits(self, study: Study) -> bool:
        """Whether that version of the study can hold its answers."""
        for place, cell in self.cells.items():
            if place.part != PlaceKind.ANSWER:
                continue
            group = row_key(self.study, *place.key)
            if place.form not in study.visit_forms(self.type) or row_key(study, *place.key) != group:
                return False
            if place.key != group and not _is_possible(study, place.key, read_answer(cell, self.texts)):
                return False
        return True


def _is_possible(study: Study, key: Key, answer: Answer) -> bool:
    try:
        field = study.field(key)
        return not field.computed and (answer.value == REDACTED or values.accepted(field, answer) == answer)
    except Refused:
        return False


def named_alerts(payload: Payload, earlier: Callable[[RevisionHash], Payload | None]) -> list[SignedAlert]:
    """Returns a revision's alerts, each with its `finding`. `earlier` looks up the revisions before it.

    Release 0.1 drops that id when it amends a log, so an alert that goes on unchanged keeps its earlier one.
    """
    found = []
    for alert in payload.alerts:
        named, before = alert, payload
        while payload.kind == "log" and not named.finding and before.previous:
            if not (step := earlier(before.previous)) or step.participant != payload.participant:
                break
            same = (
                e for e in step.alerts if (e.key, e.rule, e.raised) == (alert.key, alert.rule, alert.raised)
            )
            if not (then := next(same, None)):
                break
            named, before = then, step
        found.append(alert.model_copy(update={"finding": payload.finding_of(named)}))
    return found


def from_envelope(
    envelope: Envelope, study: Study, envelopes: Mapping[RevisionHash, Envelope]
) -> LogRevision | None:
    """Returns None while one of the revisions before it has not arrived."""
    payload, line = envelope.payload, [envelope.payload]
    while previous := line[0].previous:
        if previous not in envelopes:
            return None
        line.insert(0, envelopes[previous].payload)
    cells = {Place(PlaceKind.NOTE, *note.key): note.text for note in payload.notes}
    for form in payload.forms:
        for name, cell in form.answers.items():
            cells[Place(PlaceKind.ANSWER, *key_from(form.name, name))] = cell
        for name in (*PROVENANCE, "deactivated"):
            if (fact := getattr(form, name)) is not None:
                cells[Place(PlaceKind.FORM, form.name, name)] = fact
    return LogRevision(
        envelope.hash,
        payload.record,
        payload.participant,
        payload.type,
        payload.void is not None,
        study,
        payload.parents,
        row_history(study, payload.record, (entry for each in line for entry in each.trail.entries)),
        next((entry.at for entry in payload.trail.entries), ""),
        cells,
        named_alerts(payload, lambda previous: envelopes[previous].payload),
        envelope.texts,
        envelope,
    )
