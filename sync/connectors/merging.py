"""Tells our own earlier values in an EDC from what someone else put there."""

from collections.abc import Mapping
from typing import TypeVar

from store.cells import REDACTED
from sync.connectors.base import Shipment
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
            own = _could_be(before.get(cell, ""), theirs) or _could_be(value, theirs)
            (changes if own else clashes)[cell] = value
    return changes, clashes


def overruled(shipment: Shipment, message: str, differences: Mapping[Cell, Difference]) -> set[Cell]:
    """The clashing cells that a person has chosen to overwrite. Raises `Conflict` until one has decided."""
    if not differences or withdrawn(shipment):
        return set()
    decision = shipment.decision
    if decision is None or not set(differences.values()) <= set(decision.differences):
        raise Conflict(message, differences.values())
    return set(differences) if decision.send_ours else set()


def withdrawn(shipment: Shipment) -> bool:
    """Whether the record has been voided or moved since, so that this revision need not claim its place."""
    this, last = shipment.envelope.payload, shipment.history[-1].payload
    moved = (this.participant, this.type, this.date) != (last.participant, last.type, last.date)
    return last.revision > this.revision and (moved or last.void is not None)


def _could_be(ours: str, theirs: str) -> bool:
    """What a redacted text once said is not known any more, so it stands for any."""
    if REDACTED not in ours:
        return ours == theirs
    first, *middle, last = ours.split(REDACTED)
    position = len(first)
    for part in middle:
        if (found := theirs.find(part, position)) < 0:
            return False
        position = found + len(part)
    return theirs.startswith(first) and theirs[position:].endswith(last)
