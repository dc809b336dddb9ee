"""All edits to a record go through here. A value, its audit entry and derived data commit together."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from forms.answers import Answer, Key
from forms.errors import Refused
from forms.history import summary
from forms.i18n import _
from store import alerting, revisions, timeline
from store.casebook import Casebook, Session
from store.cells import Cell
from store.content import Content, cached_content, read_content, record_row
from store.crypto import canonical
from store.errors import ReasonNeeded
from store.roles import Right
from store.tables import Record
from store.trail import Entry, Item, Part, Place, chain_start
from store.transaction import Transaction, required_text
from store.views import Changed, view_of


class Editor:
    changed: Changed
    """Set when the editing ends."""

    def __init__(
        self,
        casebook: Casebook,
        transaction: Transaction,
        record: Record,
        content: Content,
        amending: str = "",
    ) -> None:
        self.casebook, self.transaction, self.record, self.content = casebook, transaction, record, content
        self.db = transaction.db
        self._amending = amending
        self._keys: set[Key] = set()
        self._dirty: set[Place] = set()
        self.answered: set[Key] = set()
        """The keys whose first-pass answer was changed."""
        self._stale = False
        self.affected: set[str] = set()
        """The participants whose other records may depend on this change."""

    def text(self, text: str) -> dict[str, str]:
        digest = self.transaction.keep_text(text, self.record.id)
        self.content.texts[digest] = text
        return {"t": digest}

    def reason(self, text: str) -> Cell:
        """Stores the required reason for a change. On a signed record it is also the amendment's reason."""
        reason = required_text(text)
        self._amending = self._amending or reason
        return self.text(reason)

    def put(self, place: Place, cell: Cell | None, reason: Cell | None = None) -> None:
        record, transaction, old = self.record, self.transaction, self.content.cell(*place)
        if cell == old:
            return
        if record.signed:
            self._begin_amendment()
        if reason is None and record.amendment:
            reason = {"t": record.amendment}
        record.entries += 1
        entry = Entry(
            record.entries, transaction.at, *transaction.actor, place.part, *place.key, old, cell, reason
        )
        record.head = transaction.append(record.id, record.head, entry)
        if cell is None:
            del self.content.items[place]
        else:
            self.content.items[place] = Item(cell, entry.at, entry.name)
        self._dirty.add(place)

    def _begin_amendment(self) -> None:
        if self.record.kind == "notice":
            raise Refused(_("A safety notice cannot be changed. Send another."))
        if not self._amending:
            raise ReasonNeeded(_("This record is signed. To change it, amend it and give a reason."))
        self.record.amendment = self.text(self._amending)["t"]
        self._stale = True

    def set_form(self, form: str, variable: str, cell: Cell | None, reason: Cell | None = None) -> None:
        self.put(Place(Part.FORM, form, variable), cell, reason)

    def set_record(self, variable: str, cell: Cell | None, reason: Cell | None = None) -> None:
        self.put(Place(Part.RECORD, "", variable), cell, reason)

    def answer(
        self, key: Key, answer: Answer | None, part: Part = Part.ANSWER, reason: Cell | None = None
    ) -> None:
        """`answer` must be canonical."""
        content = self.content
        evaluation = content.second if part == Part.SECOND else content.evaluation
        if evaluation.answers.get(key) == answer:
            return
        self.put(Place(part, *key), self._cell(key, answer), reason)
        self._keys |= content.apply(evaluation, key, answer) | {key}
        if part == Part.ANSWER:
            self.answered.add(key)
            content.forget_second()

    def _cell(self, key: Key, answer: Answer | None) -> Cell | None:
        if answer is None:
            return None
        if answer.exceptional:
            return {"x": answer.exceptional.value, "r": self.text(answer.reason)["t"]}
        field = self.content.study.forms[key.form].fields.get(key.variable)
        return self.text(answer.value or "") if field and field.type == "text" else answer.value

    def reshape(self) -> None:
        """Evaluates the record again after its forms, participant, date, type or study version changed."""
        record, content = self.record, self.content
        if record.signed:
            # The record is unchanged since it was signed, so it keeps the context it was signed with.
            return
        self.affected.add(record.participant)
        copy_identity(record, content.items)
        self.affected.add(record.participant)
        study = self.casebook.study(record.spec)
        record.context = timeline.context_of(study, record, timeline.records_of(self.db, record.participant))
        content.evaluate(self.casebook, record)
        self._stale = False

    def finish(self, *, refresh_others: bool = True) -> None:
        record, content, raised = self.record, self.content, []
        if self._dirty or self.affected:
            if self._stale:
                self.reshape()
            raised = alerting.track(self)
            before = timeline.read_by_others(content.study, record.summary)
            touched = content.evaluation.forms if self.affected else {key.form for key in self._keys}
            kept = {
                form: each
                for form, each in record.summary.items()
                if form not in touched and not self.affected
            }
            record.summary, record.state = kept | summary(content.evaluation, touched), self._state()
            content.version = record.version = record.version + 1
            # Count a write even without an audit entry, so that a failed commit clears the cache. Otherwise a
            # later change would reuse this version number and the stale copy would look current.
            self.transaction.writes += 1
            self._write()
            if before != timeline.read_by_others(content.study, record.summary):
                self.affected.add(record.participant)
            for participant in sorted(self.affected) if refresh_others else ():
                refresh_participant(self.casebook, self.transaction, participant, but=record.id)
        view = view_of(self.db, record, content, self._amending)
        self.changed = Changed(view, self._keys, [alert for alert in view.alerts if alert.id in raised])

    def _state(self) -> str:
        record, evaluation = self.record, self.content.evaluation
        if record.void:
            # A voided record that was signed before must be signed again, so that the EDC is told.
            return "plausible" if record.revision else "void"
        return (
            "plausible" if all(evaluation.progress(form).complete for form in evaluation.forms) else "editing"
        )

    def _write(self) -> None:
        items, record = self.content.items, self.record.id
        self.transaction.run(
            "DELETE FROM value WHERE (record, part, form, variable, row) = (?, ?, ?, ?, ?)",
            [(record, *place) for place in self._dirty if place not in items],
        )
        write_items(
            self.transaction, record, {place: items[place] for place in self._dirty if place in items}
        )


def copy_identity(record: Record, items: dict[Place, Item]) -> None:
    """Copies the record's identifying cells into its table row, where lists can query them."""
    own = {place.variable: item.cell for place, item in items.items() if place.part == Part.RECORD}
    record.kind, record.participant = str(own["kind"]), str(own["participant"])
    record.type, record.date = str(own["type"]), date.fromisoformat(str(own["date"]))
    record.spec, record.void = str(own["spec"]), "void" in own


def write_items(transaction: Transaction, record: str, items: dict[Place, Item]) -> None:
    transaction.run(
        "REPLACE INTO value (record, part, form, variable, row, cell, at, name) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (record, *place, canonical(item.cell).decode(), item.at, item.name)
            for place, item in items.items()
        ],
    )


def refresh_participant(
    casebook: Casebook, transaction: Transaction, participant: str, but: str = ""
) -> None:
    """Updates the participant's other unsigned records, conflicts and due visits after a record changed."""
    db = transaction.db
    records = timeline.records_of(db, participant)
    for record in records:
        study = casebook.study(record.spec)
        unsigned = record.id != but and not record.signed
        if unsigned and record.context != timeline.context_of(study, record, records):
            editor = Editor(casebook, transaction, record, read_content(casebook, db, record))
            editor.reshape()
            editor.finish(refresh_others=False)
        record.conflict = bool(timeline.duplicates(study, record, records) or revisions.rivals(db, record))
    timeline.update_participant(db, casebook.study(), participant, records, casebook.today())


@contextmanager
def editing(session: Session, record_id: str, right: Right = Right.ENTER) -> Iterator[Editor]:
    with session.change(right) as transaction:
        record = record_row(transaction.db, record_id)
        content = cached_content(session.casebook, transaction.db, record)
        editor = Editor(session.casebook, transaction, record, content, session.amending.get(record_id, ""))
        yield editor
        editor.finish()
    if not record.signed:
        session.amending.pop(record_id, None)


def new_record(
    casebook: Casebook,
    transaction: Transaction,
    kind: str,
    participant: str,
    type: str,
    day: date,
    spec: str,
    record_id: str = "",
) -> Editor:
    """Creates a record and returns its editor. The caller must call `finish` on it."""
    record_id = record_id or str(uuid.uuid4())
    record = Record(
        id=record_id,
        kind=kind,
        participant=participant,
        type=type,
        date=day,
        spec=spec,
        head=chain_start(record_id),
    )
    transaction.db.add(record)
    transaction.log("record created", "record", record_id)
    record.context = timeline.context_of(
        casebook.study(spec), record, timeline.records_of(transaction.db, participant)
    )
    editor = Editor(casebook, transaction, record, Content(casebook, record, {}, {}))
    identity = {"kind": kind, "participant": participant, "type": type, "date": day.isoformat(), "spec": spec}
    for variable, value in identity.items():
        editor.set_record(variable, value)
    editor.affected.add(participant)
    return editor
