"""Tells apart the people whose records bear one identifier, and says which of them have withdrawn."""

from collections.abc import Sequence
from typing import NamedTuple

from store.signed.envelope import Stored
from store.signed.standing import Stated, home, routes, standing, stated


class Subject(NamedTuple):
    site: str = ""
    """Set only where another site has a participant with the same identifier."""
    withdrawn: bool = False

    def key(self, participant: str) -> str:
        """The identifier for formats that need one for each person."""
        return f"{self.site}/{participant}" if self.site else participant


def subjects(
    stored: Sequence[Stored], statements: Sequence[Stated] | None = None
) -> list[tuple[Subject, list[Stored]]]:
    """The records of sites that a transfer connects are of one person. Other sites' are kept apart."""
    stored = [each for each in stored if each.envelopes]
    if statements is None:
        statements = stated(each.envelopes[-1].payload for each in stored)
    routed = routes(statements)
    # A log that two sites have signed connects them too, in an export that lacks the transfer itself.
    homes = [{home(routed, envelope.payload.site) for envelope in each.envelopes} for each in stored]
    groups: list[set[str]] = []
    for sites in homes:
        joined = sites.union(*(each for each in groups if each & sites))
        groups = [*(each for each in groups if not each & sites), joined]
    people = [
        (min(group), [each for each, sites in zip(stored, homes, strict=True) if sites <= group])
        for group in sorted(groups, key=min)
    ]
    shared = sum(any(each.envelopes[-1].payload.identity.counts for each in own) for _site, own in people) > 1
    return [
        (Subject(site if shared else "", bool(standing(statements, site).withdrawn)), own)
        for site, own in people
    ]
