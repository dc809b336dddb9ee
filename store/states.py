"""The states of records, deliveries, queries and alerts. Their values are stored and printed."""

from enum import StrEnum


class RecordState(StrEnum):
    EDITING = "editing"
    PLAUSIBLE = "plausible"
    """The forms are complete. The studies use this word."""
    SIGNED = "signed"
    REVIEWING = "reviewing"
    COMPLETED = "completed"
    VOID = "void"


class DeliveryState(StrEnum):
    UNSIGNED = ""
    """The record has never been signed, so there is nothing to deliver."""
    WAITING = "waiting"
    DELIVERED = "delivered"
    REFUSED = "refused"
    CONFLICT = "conflict"


class QueryState(StrEnum):
    OPEN = "open"
    ANSWERED = "answered"
    CLOSED = "closed"


class AlertOrigin(StrEnum):
    RECORD = "record"
    REFUSED_ROW = "refused row"
    """A table's row raised it, and could not be imported."""
    DISCARDED_AMENDMENT = "discarded amendment"
    DROPPED_VERSION = "dropped version"
    """It was in a version of a record that was not kept when a conflict was settled."""
    ERASED_RECORD = "erased record"
    """Its participant was erased on another computer while it was still open."""
    OTHER_COMPUTER = "other computer"
    """The hub told of it, and its record has not come here yet."""


WITHDRAWABLE = (AlertOrigin.REFUSED_ROW, AlertOrigin.DROPPED_VERSION)
"""Such alerts have no answer that could be corrected."""
