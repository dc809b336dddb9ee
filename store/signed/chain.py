"""Audit entries and their hash chains.

A record's content is fully determined by its chain. Each entry sets or clears the cell at one place, and
`replay` rebuilds the record from the entries.
"""

import hashlib
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from forms.answers import Key
from store.signed.cells import Cell
from store.signed.crypto import canonical


class PlaceKind(StrEnum):
    """The kinds of place in a record."""

    RECORD = "record"
    """The variables are kind, participant, type, date, spec, void, settles, about, message and statement."""
    FORM = "form"
    """The variables are form, deactivated, left, second_entry, log_review and the fields of `Provenance`."""
    ANSWER = "answer"
    SECOND = "second"
    """The answer in the second pass of a double entry."""
    DIFFERED = "differed"
    NOTE = "note"
    ALERT = "alert"
    """This and the next two have `variable:rule` as their variable."""
    RECENT = "recent"
    ACKNOWLEDGED = "acknowledged"


TYPED = (PlaceKind.ANSWER, PlaceKind.SECOND, PlaceKind.NOTE)
"""The places that hold what someone typed into a form."""


class Place(NamedTuple):
    part: str
    form: str
    variable: str
    row: int = 0

    @property
    def key(self) -> Key:
        return Key(self.form, self.variable, self.row)


class AuditEntry(NamedTuple):
    """One change. In a device's chain, `form` is the kind of thing acted on, and `variable` its name."""

    number: int
    at: str
    """Local time with its offset from UTC."""
    user: str
    name: str
    role: str
    action: str
    """In a record's chain, a `PlaceKind`."""
    form: str
    variable: str
    row: int
    old: Cell | None
    new: Cell | None
    reason: Cell | None

    @property
    def place(self) -> Place:
        return Place(self.action, self.form, self.variable, self.row)


class StoredCell(NamedTuple):
    """The cell at a place, with when it was set and by whom."""

    cell: Cell
    at: str
    name: str


def chain_start(owner: str) -> str:
    """Returns the hash before a chain's first entry. It ties the chain to its record or casebook."""
    return hashlib.sha256(canonical(["visitbook", "chain", owner])).hexdigest()


def link(previous: str, entry: AuditEntry) -> str:
    return hashlib.sha256(previous.encode() + canonical(entry)).hexdigest()


def replay(entries: Iterable[AuditEntry]) -> dict[Place, StoredCell]:
    items: dict[Place, StoredCell] = {}
    for entry in entries:
        if entry.new is None:
            items.pop(entry.place, None)
        else:
            items[entry.place] = StoredCell(entry.new, entry.at, entry.name)
    return items


def alerts_taken_out(entries: Iterable[AuditEntry]) -> set[tuple[Key, str]]:
    """The field and rule of each alert that left the record with its form, and so was not corrected.

    Such an alert's place is cleared, whereas a corrected one is marked as lapsed.
    """
    last = {entry.place: entry.new for entry in entries if entry.action == PlaceKind.ALERT}
    cleared = ((place, *place.variable.partition(":")) for place, cell in last.items() if cell is None)
    return {(Key(place.form, variable, place.row), rule) for place, variable, _colon, rule in cleared}
