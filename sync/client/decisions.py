"""A conflict with the EDC as the outbox keeps it, and a person's decision on it."""

from typing import Any

from forms.answers import Key
from store.casebook import Session
from store.delivery import outbox
from store.delivery.outbox import OutboxItem
from sync.connectors.base import Decision
from sync.failures import Conflict, Difference


def details_of(conflict: Conflict) -> dict[str, Any]:
    """Returns the details to store for a conflict.

    They replace any earlier decision, which was made on other values.
    """
    return {"differences": conflict.differences}


def differences(item: OutboxItem) -> list[Difference]:
    return _read((item.details or {}).get("differences", []))


def decide(session: Session, item: OutboxItem, send_ours: bool, reason: str) -> None:
    """Records a decision on the differences that the person saw. The next round acts on it."""
    decision = Decision(send_ours, differences(item), session.person.name, reason)
    outbox.settle_conflict(session, item.revision, decision._asdict(), reason)


def decision_on(item: OutboxItem) -> Decision | None:
    if not (stored := (item.details or {}).get("decision")):
        return None
    return Decision(stored["send_ours"], _read(stored["differences"]), stored["name"], stored["reason"])


def _read(stored: list[list[Any]]) -> list[Difference]:
    return [
        Difference(place, Key(*key) if key else None, ours, theirs) for place, key, ours, theirs in stored
    ]
