"""Changes a record's cells, and writes an audit entry for each change."""

from datetime import date

from forms.answers import Answer, Key
from forms.errors import Refused
from forms.i18n import _
from forms.values import required_text
from store.casebook import Casebook
from store.db.models import Alert, Record
from store.db.transaction import Transaction
from store.errors import ReasonNeeded
from store.identifiers import RecordId
from store.records import other_records
from store.records.content import Content
from store.records.views import Changed
from store.signed.cells import Cell
from store.signed.chain import AuditEntry, Place, PlaceKind, StoredCell
from store.signed.crypto import canonical
from store.signed.statements import is_statement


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
        self.amending = amending
        self.changed_keys: set[Key] = set()
        self.changed_places: set[Place] = set()
        self.answered: set[Key] = set()
        """The keys whose first-pass answer was changed."""
        self.restated: set[Key] = set()
        """The keys that were given together with the changes, even if their answer was there already."""
        self.superseded: list[Alert] = []
        self.may_be_slip = False
        """True for a single answer in the window, where a wrong key is corrected within moments."""
        self.changed_events: set[tuple[str, int]] = set()
        """The forms and rows in which a table has changed what a finding says. It may be another event."""
        self.stale = False
        self.affected: set[str] = set()
        """The participants whose other records may depend on this change."""

    @property
    def has_new_version(self) -> bool:
        """Whether this edit has put the record under another version of the study."""
        return Place(PlaceKind.RECORD, "", "spec") in self.changed_places

    def text(self, text: str) -> dict[str, str]:
        digest = self.transaction.keep_text(text, self.record.id)
        self.content.texts[digest] = text
        return {"t": digest}

    def reason(self, text: str) -> Cell:
        """Stores the required reason for a change. On a signed record it is also the amendment's reason."""
        reason = required_text(text)
        self.amending = self.amending or reason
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
        entry = AuditEntry(
            record.entries, transaction.at, *transaction.actor, place.part, *place.key, old, cell, reason
        )
        record.head = transaction.append(record.id, record.head, entry)
        if cell is None:
            del self.content.items[place]
        else:
            self.content.items[place] = StoredCell(cell, entry.at, entry.name)
        self.changed_places.add(place)

    def _begin_amendment(self) -> None:
        if is_statement(self.record.kind, self.record.type):
            raise Refused(_("A signed statement about a participant cannot be changed."))
        if self.record.kind == "notice":
            raise Refused(_("A safety notice cannot be changed. Send another."))
        require_own(self.record)
        if not self.amending:
            raise ReasonNeeded(_("This record is signed. To change it, amend it and give a reason."))
        self.record.amendment = self.text(self.amending)["t"]
        self.stale = True

    def set_form(self, form: str, variable: str, cell: Cell | None, reason: Cell | None = None) -> None:
        self.put(Place(PlaceKind.FORM, form, variable), cell, reason)

    def set_record(self, variable: str, cell: Cell | None, reason: Cell | None = None) -> None:
        self.put(Place(PlaceKind.RECORD, "", variable), cell, reason)

    def answer(
        self, key: Key, answer: Answer | None, part: PlaceKind = PlaceKind.ANSWER, reason: Cell | None = None
    ) -> None:
        """`answer` must be canonical."""
        content = self.content
        evaluation = content.second if part == PlaceKind.SECOND else content.evaluation
        if evaluation.answers.get(key) == answer:
            return
        self.put(Place(part, *key), self._cell(key, answer), reason)
        self.changed_keys |= content.apply(evaluation, key, answer) | {key}
        if part == PlaceKind.ANSWER:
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
        record.context = other_records.context_of(
            self.db, study, record, other_records.records_of(self.db, record.participant)
        )
        content.evaluate(self.casebook, record)
        self.stale = False

    def write_cells(self) -> None:
        items, record = self.content.items, self.record.id
        self.transaction.run(
            "DELETE FROM value WHERE (record, part, form, variable, row) = (?, ?, ?, ?, ?)",
            [(record, *place) for place in self.changed_places if place not in items],
        )
        write_items(
            self.transaction, record, {place: items[place] for place in self.changed_places if place in items}
        )


def require_own(record: Record) -> None:
    if record.site:
        raise Refused(
            _("Site {site} made this record, so only that site can change it.").format(site=record.site)
        )


def copy_identity(record: Record, items: dict[Place, StoredCell]) -> None:
    """Copies the record's identifying cells into its table row, where lists can query them."""
    own = {place.variable: item.cell for place, item in items.items() if place.part == PlaceKind.RECORD}
    record.kind, record.participant = str(own["kind"]), str(own["participant"])
    record.type, record.date = str(own["type"]), date.fromisoformat(str(own["date"]))
    record.spec, record.void = str(own["spec"]), "void" in own


def write_items(transaction: Transaction, record: RecordId, items: dict[Place, StoredCell]) -> None:
    transaction.run(
        "REPLACE INTO value (record, part, form, variable, row, cell, at, name) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (record, *place, canonical(item.cell).decode(), item.at, item.name)
            for place, item in items.items()
        ],
    )
