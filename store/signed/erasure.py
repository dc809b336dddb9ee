"""What a signed erasure removes. The site and the hub both ask here."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from store.signed.envelope import Envelope
from store.signed.standing import Stated, home, routes
from store.signed.statements import Statement, StatementType


class Marked(StrEnum):
    """What a row of the table `erased` names. Each row also names the statement that is its cause."""

    WAITING = "waiting"
    """A statement that has arrived and is yet to be carried out."""
    PARTICIPANT = "participant"
    NAMED_RECORD = "named record"
    """A record that the statement lists. It is erased under whichever participant it is filed."""
    RECORD = "record"
    """A record that was removed here."""
    FINDING = "finding"


class Erasure(NamedTuple):
    participants: list[str]
    records: list[str]

    def marks(self) -> list[tuple[Marked, str]]:
        return [
            *((Marked.PARTICIPANT, each) for each in self.participants),
            *((Marked.NAMED_RECORD, each) for each in self.records),
        ]


def covered_sites(signed_at: str, statements: Sequence[Stated]) -> set[str]:
    """The sites at which the identifier stands for the erased person: this one, and those they came from.

    At any other it may be somebody else's, so only the records that the statement lists are erased there.
    """
    routed = routes(statements)
    return {signed_at, *(site for site in routed if home(routed, site) == signed_at)}


def is_erasure(kind: str, record_type: str) -> bool:
    return (kind, record_type) == ("notice", StatementType.ERASURE)


def erasure_of(envelope: Envelope) -> Erasure | None:
    """Returns what the envelope erases. It erases nothing unless one person signed and another approved."""
    payload = envelope.payload
    if not is_erasure(payload.kind, payload.type) or not any(
        (author.meaning, approver.meaning) == ("author", "approval")
        and author.user != approver.user
        and author.key != approver.key
        for author in envelope.signatures
        for approver in envelope.signatures
    ):
        return None
    stated = payload.statement or Statement()
    return Erasure([payload.participant, *stated.aliases], stated.records)
