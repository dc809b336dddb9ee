"""One thing that a computer can hand to another."""

from collections.abc import Callable
from typing import NamedTuple

from forms.errors import Refused
from store.signed.crypto import canonical, sha256

REVISION, RECEIPT, PARTICIPANT, REVIEW, QUERY, FINDING = (
    "revision",
    "receipt",
    "participant",
    "review",
    "query",
    "finding",
)
HUB_NEWS = "hub news"
MARK_LENGTH = 16


class Untrue(Refused):
    """A thing does not bear the signature that it needs."""


class Offer(NamedTuple):
    kind: str
    mark: str
    """It is the same on every computer that holds the same thing."""
    content: Callable[[], str]
    """It is called only if another computer lacks the thing."""


def mark_of(kind: str, *facts: object) -> str:
    return sha256(canonical([kind, *facts]))[:MARK_LENGTH]
