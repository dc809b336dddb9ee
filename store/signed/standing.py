"""What the statements about a participant come to: withdrawn, merged, or moved to another site.

The site, the hub and the exports all ask here.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from forms.i18n import _
from store.identifiers import RecordId
from store.signed.payload import Payload
from store.signed.statements import Statement, StatementType, is_statement

_NOTHING_MORE = Statement()


class Stated(NamedTuple):
    """One statement, without its free text."""

    record: RecordId
    site: str
    type: str
    since: date
    at: str
    says: Statement


class Standing(NamedTuple):
    """A participant as one site sees them."""

    withdrawn: date | None = None
    merged_into: str = ""
    moved_to: str = ""
    """The site that has the participant now, if that is another one."""
    came_from: tuple[str, ...] = ()
    """The sites whose records of the participant come here."""
    erased: bool = False
    never_here: bool = False
    """Whether the participant is at that site without having been transferred there."""

    @property
    def ended(self) -> bool:
        """Whether no more visits fall due at this site."""
        return bool(self.erased or self.withdrawn or self.merged_into or self.moved_to)

    @property
    def label(self) -> str:
        """The state in the user's language. It is empty if the study's own states apply."""
        if self.erased:
            return _("Erased on request")
        if self.merged_into:
            return _("Merged into {participant}").format(participant=self.merged_into)
        if self.withdrawn:
            return _("Withdrawn on {date}").format(date=self.withdrawn)
        if self.never_here:
            return _("At site {site}").format(site=self.moved_to)
        return _("Transferred to {site}").format(site=self.moved_to) if self.moved_to else ""


def stated(payloads: Iterable[Payload]) -> list[Stated]:
    """Picks the statements among the payloads."""
    return [
        Stated(each.record, each.site, each.type, says.since or each.date, at, says)
        for each in payloads
        if is_statement(each.kind, each.type)
        for says in [each.statement or _NOTHING_MORE]
        for at in [each.trail.entries[0].at if each.trail.entries else ""]
    ]


def in_order(statements: Iterable[Stated]) -> list[Stated]:
    """Each comes after those that its computer knew. The clock decides only between the others."""
    waiting = {each.record: each for each in sorted(statements, key=lambda each: (each.at, each.record))}
    found = []
    while waiting:
        ready = (each for each in waiting.values() if waiting.keys().isdisjoint(each.says.follows))
        found.append(waiting.pop(next(ready, next(iter(waiting.values()))).record))
    return found


def transfers(statements: Iterable[Stated]) -> list[Stated]:
    return [each for each in in_order(statements) if each.type == StatementType.TRANSFER and each.says.site]


def routes(statements: Iterable[Stated]) -> dict[str, str]:
    """For each site that has given the participant away, the site to which it did.

    A site decides only where its own records go, and those that were sent to it. Its later transfer replaces
    its earlier one, and a transfer to itself takes that back.
    """
    found: dict[str, str] = {}
    for each in transfers(statements):
        found.pop(each.site, None)
        if home(found, each.says.site) == each.site:
            # The participant returns to a site that had given them away.
            found.pop(each.says.site, None)
        if each.says.site != each.site:
            found[each.site] = each.says.site
    return found


def home(routed: Mapping[str, str], site: str) -> str:
    """The site that has the participant whom `site` knows under this identifier."""
    for _step in routed:
        site = routed.get(site, site)
    return site


def standing(statements: Sequence[Stated], site: str, *, has_own_records: bool = True) -> Standing:
    """Statements of a site that no transfer connects with this one may be about somebody else."""
    routed = routes(statements)
    here = home(routed, site)
    if here == site and not has_own_records and site not in routed.values():
        # The participant was sent here by mistake, and the sender has corrected that.
        senders = [each.site for each in transfers(statements) if each.says.site == site != each.site]
        here = home(routed, senders[-1]) if senders else site
    ours = [each for each in in_order(statements) if home(routed, each.site) == here]
    came_from = sorted(each for each in routed if home(routed, each) == site)
    waiting = [each for each in came_from if held_up(statements, each)]
    if (kept := merged_into(statements, site)) is None:
        # A merge that met the transfer holds here too, once the kept identifier comes with it.
        theirs = (merged_into(statements, each) for each in came_from if each not in waiting)
        kept = next(filter(None, theirs), "")
    never_here = bool(waiting) and not has_own_records
    return Standing(
        min((each.since for each in withdrawals(ours)), default=None),
        kept,
        waiting[0] if never_here else "" if here == site else here,
        tuple(came_from),
        any(each.type == StatementType.ERASURE for each in ours),
        never_here,
    )


def held_up(statements: Sequence[Stated], site: str) -> Stated | None:
    """Returns the site's merge into a known participant, if it has met a transfer of the old identifier.

    Nobody has transferred that participant, so the site must decide. It then transfers the old one again.
    """
    merge = last_merge(statements, site)
    if not merge or merge.says.new or not merged_into(statements, site) or site not in routes(statements):
        return None
    decided = any(each.site == site and merge.record in each.says.follows for each in transfers(statements))
    return None if decided else merge


def withdrawals(statements: Sequence[Stated]) -> list[Stated]:
    """Those that hold. Undoing a merge takes back only the withdrawal that the merge carried over."""
    ends = [each.says for each in statements if each.type == StatementType.WITHDRAWAL_ENDED]
    return [
        each
        for each in statements
        if each.type == StatementType.WITHDRAWAL
        and not any(
            each.record in end.follows and end.carried_from in ("", each.says.carried_from) for end in ends
        )
    ]


def last_merge(statements: Sequence[Stated], site: str) -> Stated | None:
    """The site's last merge of the identifier, or the undoing of one."""
    merges = [each for each in in_order(statements) if (each.type, each.site) == (StatementType.MERGE, site)]
    return merges[-1] if merges else None


def merged_into(statements: Sequence[Stated], site: str) -> str | None:
    """The identifier that is kept. It is empty if the merge has ended, and None if none is known."""
    if not (merge := last_merge(statements, site)):
        return None
    arrivals = {each.record for each in transfers(statements) if each.says.site == site != each.site}
    # Somebody who is transferred here afterwards has the identifier for themselves.
    return merge.says.participant if arrivals.issubset(merge.says.follows) else ""
