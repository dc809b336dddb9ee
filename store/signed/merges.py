"""A merge that meets an amendment which another computer made under the old identifier.

The two do not disagree: one says whose record it is, and the other what it holds.
"""

from collections import Counter
from collections.abc import Callable, Iterable

from store.signed.chain import AuditEntry, PlaceKind
from store.signed.payload import Payload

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
