"""A merge that meets what another computer did under the old identifier.

An amendment does not disagree with it: one says whose record it is, and the other what it holds. A withdrawal
or a transfer may hold for the kept identifier. The site, the hub and the exports all ask `Filed` about that.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from store.signed.chain import AuditEntry, PlaceKind
from store.signed.payload import Payload
from store.signed.standing import (
    Stated,
    held_up,
    home,
    last_merge,
    merged_into,
    routes,
    transfers,
    withdrawals,
)
from store.signed.statements import StatementType

MERGED_FROM = "merged_from"
"""The record's variable that names the old identifier. A merge sets it just before the participant."""


def former_identifiers(entries: Iterable[AuditEntry]) -> set[str]:
    """The identifiers from which merges have brought a record to its present one."""
    found, merged = set[str](), None
    for entry in (each for each in entries if each.action == PlaceKind.RECORD):
        if entry.variable == MERGED_FROM:
            merged = entry.new
        elif entry.variable == "participant":
            found = found | {str(merged)} if merged and entry.old == merged else set()
            found.discard(str(entry.new))
    return found


def departures(entries: Iterable[AuditEntry]) -> Counter[str]:
    """How often a record has left each identifier.

    A version that was moved back has left the old identifier as often as the merged version has. So it knows
    of the merge and contradicts it, whereas a version that the merge has overtaken has left less often.
    """
    return Counter(
        str(each.old)
        for each in entries
        if (each.action, each.variable) == (PlaceKind.RECORD, "participant") and each.old
    )


MergedInto = Callable[[str], str | None]
"""Answers for an identifier as `store.signed.standing.merged_into` does."""


def still_merged(old: str, kept: str, merged_into: MergedInto) -> bool:
    """Whether an identifier that was merged into `kept`, perhaps by way of others, still leads there.

    It does if the merge's own statement has yet to arrive.
    """
    passed = [old]
    while passed[-1].upper() != kept.upper():
        target = merged_into(passed[-1])
        if not target or target in passed:
            return target is None and passed == [old]
        passed.append(target)
    return True


def only_merges(payload: Payload) -> bool:
    """Whether a revision does nothing but bring its record to the kept identifier."""
    changed = {(each.action, each.variable) for each in payload.trail.entries}
    filing = {(PlaceKind.RECORD, MERGED_FROM), (PlaceKind.RECORD, "participant"), (PlaceKind.FORM, "form")}
    return bool(former_identifiers(payload.trail.entries)) and changed <= filing


def left_behind(payload: Payload, merged: Payload) -> bool:
    """Whether a revision is filed under the identifier from which `merged` has taken the record."""
    return payload.participant in former_identifiers(merged.trail.entries)


class Filed(NamedTuple):
    """Reads the statements as they are filed."""

    under: Callable[[str], Sequence[Stated]]
    merged: Callable[[str], Iterable[str]]
    """The identifiers that may have been merged directly into this one."""

    def holding_for(self, participant: str, passed: tuple[str, ...] = ()) -> list[Stated]:
        """The participant's own statements, and those that come with a merge."""
        own, passed = self.under(participant), (*passed, participant)
        found = {each.record: each for each in own}
        carried = {each.says.carried_from for each in own if each.says.carried_from}
        for old in sorted(carried.union(self.merged(participant)).difference(passed)):
            theirs = self.holding_for(old, passed)
            for site in sorted({each.site for each in theirs if each.type == StatementType.MERGE}):
                for copy in _outdated_copies(own, old, theirs, site):
                    found.pop(copy.record, None)
                if merged_into(theirs, site) == participant:
                    brought = [*_withdrawals_brought(own, theirs, site), *_transfers_brought(theirs, site)]
                    found |= {each.record: each for each in brought}
        return list(found.values())

    def passed_to(self, site: str) -> "Filed":
        """What a site gets with a participant. It gets a merged identifier only by that one's transfer."""

        def under(name: str) -> Sequence[Stated]:
            named = any(each.says.site == site for each in transfers(self.holding_for(name)))
            return self.under(name) if named else ()

        return Filed(under, self.merged)


def _withdrawals_of(statements: Sequence[Stated], site: str) -> list[Stated]:
    """The withdrawals that hold for the person whom this site knows under the identifier."""
    routed = {} if held_up(statements, site) else routes(statements)
    return withdrawals([each for each in statements if home(routed, each.site) == home(routed, site)])


def _outdated_copies(own: Sequence[Stated], old: str, theirs: Sequence[Stated], site: str) -> list[Stated]:
    """A withdrawal that a merge carried over ends with that merge, and with the original."""
    holding = {each.record for each in _withdrawals_of(theirs, site)} if merged_into(theirs, site) else set()
    return [
        each
        for each in own
        if (each.type, each.site, each.says.carried_from) == (StatementType.WITHDRAWAL, site, old)
        and holding.isdisjoint(each.says.follows)
    ]


def _withdrawals_brought(own: Sequence[Stated], theirs: Sequence[Stated], site: str) -> list[Stated]:
    """A site that knows only the copy of a withdrawal takes back the original with it."""
    ends = [each.says for each in own if each.type == StatementType.WITHDRAWAL_ENDED]
    ended = {record for each in ends if not each.carried_from for record in each.follows}
    originals = {record for each in own if each.record in ended for record in each.says.follows}
    return [
        each._replace(site=site) for each in _withdrawals_of(theirs, site) if each.record not in originals
    ]


def _transfers_brought(theirs: Sequence[Stated], site: str) -> list[Stated]:
    """A transfer follows a merge into a new identifier, under which nobody else's records are filed."""
    merge, routed = last_merge(theirs, site), routes(theirs)
    if not (merge and merge.says.new):
        return []
    return [
        each
        for each in transfers(theirs)
        if each.record not in merge.says.follows and home(routed, each.site) == home(routed, site)
    ]
