"""Marks findings as seen. That stops the messages, and the site learns who saw them."""

from collections.abc import Iterable
from typing import NamedTuple

from forms.errors import Refused
from forms.values import one_line
from store.identifiers import FindingId
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Finding
from sync.hub.errors import NotFound
from sync.hub.findings.changes import announce

SEEN = "finding seen"


class Shown(NamedTuple):
    """A finding in the state in which somebody was shown it."""

    site: str
    id: FindingId
    change: int

    @classmethod
    def of(cls, row: Finding) -> "Shown":
        return cls(row.site, row.id, row.change)


def mark_seen(hub: Hub, shown: Iterable[Shown], name: str) -> int:
    """Marks the findings as seen. Returns how many were left unmarked because they have changed since."""
    if not (name := one_line(name, 100)):
        raise Refused("Give the name of the person who has seen the findings.")
    findings, changed = list(shown), 0
    for site in sorted({each.site for each in findings}):
        with hub.change(site, name) as transaction:
            for each in (each for each in findings if each.site == site):
                if not (row := transaction.db.get(Finding, (site, each.id))):
                    raise NotFound("There is no such finding.")
                if row.seen_by:
                    continue
                if row.change == each.change:
                    put_mark(transaction, row, name, transaction.at)
                else:
                    changed += 1
    return changed


def put_mark(transaction: HubTransaction, row: Finding, name: str, at: str) -> None:
    row.seen_by, row.seen_at = name, at
    transaction.log(SEEN, row.record or "", f"{row.id} {name}")
    announce(transaction, row)
