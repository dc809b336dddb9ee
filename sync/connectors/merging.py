"""Distinguishes our own earlier values in an EDC from values that someone else put there."""

from collections.abc import Mapping
from typing import TypeVar

from store.signed.cells import REDACTED
from sync.connectors.base import OutgoingRevision
from sync.failures import Conflict, Difference

Cell = TypeVar("Cell")


def merge(
    ours: Mapping[Cell, str], before: Mapping[Cell, str], held: Mapping[Cell, str]
) -> tuple[dict[Cell, str], dict[Cell, str]]:
    """The cells to change, and those that clash, each with our value. An absent cell is blank.

    A cell clashes when the EDC holds neither our value nor the one that we wrote `before`.
    """
    changes: dict[Cell, str] = {}
    clashes: dict[Cell, str] = {}
    for cell, value in ours.items():
        theirs = held.get(cell, "")
        if theirs != value:
            own = matches(before.get(cell, ""), theirs) or matches(value, theirs)
            (changes if own else clashes)[cell] = value
    return changes, clashes


def cells_to_overwrite(
    outgoing: OutgoingRevision, message: str, differences: Mapping[Cell, Difference]
) -> set[Cell]:
    """Returns the clashing cells that a person chose to overwrite.

    Raises `Conflict` if nobody has decided.
    """
    if not differences or withdrawn(outgoing):
        return set()
    decision = outgoing.decision
    if decision is None or not set(differences.values()) <= set(decision.differences):
        raise Conflict(message, differences.values())
    return set(differences) if decision.send_ours else set()


def withdrawn(outgoing: OutgoingRevision) -> bool:
    """Whether a later revision voids or moves the record, so that this one need not overwrite anything."""
    this, last = outgoing.envelope.payload, outgoing.history[-1].payload
    moved = (this.participant, this.type, this.date) != (last.participant, last.type, last.date)
    return last.revision > this.revision and (moved or last.void is not None)


def matches(ours: str, theirs: str) -> bool:
    """Whether their text matches ours. A redacted part matches any text, since its content is not known."""
    if REDACTED not in ours:
        return ours == theirs
    first, *middle, last = ours.split(REDACTED)
    position = len(first)
    for part in middle:
        if (found := theirs.find(part, position)) < 0:
            return False
        position = found + len(part)
    return theirs.startswith(first) and theirs[position:].endswith(last)
