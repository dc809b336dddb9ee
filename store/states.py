"""The states of a record and of its delivery. Their values are stored, exported and printed."""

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
