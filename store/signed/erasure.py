"""What a signed erasure removes. The site and the hub both ask here."""

from collections.abc import Collection, Sequence
from enum import StrEnum
from typing import NamedTuple

from store.identifiers import RevisionHash
from store.signed.envelope import Envelope
from store.signed.merges import MergedInto, still_merged
from store.signed.standing import Stated, home, routes
from store.signed.statements import Statement, StatementType


class Marked(StrEnum):
    """What a row of the table `erased` names. Each row also names the statement that is its cause."""

    WAITING = "waiting"
    """A statement that has arrived and is yet to be carried out."""
    STATEMENT = "statement"
    """A statement that holds here."""
    PARTICIPANT = "participant"
    NAMED_RECORD = "named record"
    """A record that the statement lists. `Reach` says whether it is erased or spared."""
    RECORD = "record"
    """A record that was removed here."""
    FINDING = "finding"


class Erasure(NamedTuple):
    statement: RevisionHash
    site: str
    participant: str
    says: Statement
    stands_for_them: bool = True
    """Whether the identifier stands for the erased person at the site that asks. See `covered_sites`."""

    def marks(self) -> list[tuple[Marked, str]]:
        """All that the statement can be the cause of."""
        return [
            *((Marked.PARTICIPANT, each) for each in (self.participant, *self.says.aliases)),
            *((Marked.NAMED_RECORD, each) for each in self.says.records),
        ]


class Filing(NamedTuple):
    """Where one of a record's latest versions is filed."""

    participant: str
    revision: str
    """It is empty for a version with unsigned changes."""
    merged_from: Collection[str]


class Reach:
    """What the erasures that hold at one site remove there.

    Another computer may have moved a record, or undone a merge, without the two signers knowing. Such a
    record may be somebody else's, so it is spared until people have decided.
    """

    def __init__(self, site: str, erasures: Sequence[Erasure], merged_into: MergedInto) -> None:
        self._site, self._erasures, self._merged_into = site, erasures, merged_into

    def participants(self) -> dict[str, RevisionHash]:
        """The identifiers that stand for an erased person, each with the first statement that says so."""
        return {
            name: each.statement
            for each in reversed(self._erasures)
            if each.stands_for_them
            for name in self._names(each)
        }

    def cause(self, record: str, filings: Sequence[Filing]) -> RevisionHash | None:
        """Returns the statement by which the record is erased. All its latest versions must be covered."""
        # A version under an identifier from which a merge has taken the record does not say whose it is.
        overtaken = {old for each in filings for old in each.merged_from if self._merged_into(old)}
        causes = [
            next((each.statement for each in self._erasures if self._covers(each, record, filing)), None)
            for filing in [each for each in filings if each.participant not in overtaken] or filings
        ]
        return causes[0] if causes and all(causes) else None

    def spared_by(self, record: str, filings: Sequence[Filing]) -> Erasure | None:
        """Returns the erasure that has spared the record, unless people have decided to keep it."""
        if self.cause(record, filings):
            return None
        filed, found = {each.participant for each in filings}, None
        for each in self._erasures:
            is_theirs = each.stands_for_them and not filed.isdisjoint(self._names(each))
            if is_theirs or (record in each.says.records and not self.is_kept(record, each)):
                found = found or each
        return found

    def is_kept(self, record: str, erasure: Erasure) -> bool:
        """Whether two people have decided that erasing this participant leaves the record."""
        same = (each for each in self._erasures if each.participant == erasure.participant)
        return any(record in each.says.kept for each in same)

    def copied_from(self, taken: Collection[str]) -> list[Erasure]:
        """The erasures of whose answers a log has copies, since it has taken in these revisions."""
        return [each for each in self._erasures if any(own in taken for own in each.says.revisions)]

    def _names(self, erasure: Erasure) -> list[str]:
        """A merge holds only at its own site. Elsewhere the old identifier may be somebody else's."""
        merged_into = self._merged_into if erasure.site == self._site else lambda _name: ""
        aliases = (
            each for each in erasure.says.aliases if still_merged(each, erasure.participant, merged_into)
        )
        return [erasure.participant, *aliases]

    def _covers(self, erasure: Erasure, record: str, filing: Filing) -> bool:
        says, names = erasure.says, self._names(erasure)
        if says.confirmed.get(record) == filing.participant:
            return True
        elsewhere = filing.participant not in (erasure.participant, *says.aliases)
        if elsewhere and filing.revision in says.revisions and erasure.participant in filing.merged_from:
            # The signers had undone the merge and moved the record back, which has not arrived here.
            return True
        undone = (filing.participant in says.aliases and filing.participant not in names) or not all(
            still_merged(each, filing.participant, self._merged_into) for each in filing.merged_from
        )
        if undone and record not in says.confirmed:
            return False
        # The signers knew where a listed revision is filed, and that the record has left there since.
        return filing.revision in says.revisions or (
            filing.participant in names and (erasure.stands_for_them or record in says.records)
        )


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
    return Erasure(envelope.hash, payload.site, payload.participant, payload.statement or Statement())
