"""Compares what the site has signed with what the EDC says that it holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import Enum
from typing import NamedTuple

from forms.i18n import N_, _, ngettext
from store.casebook import Session
from store.delivery import held_back, other_sites, outbox, queries
from store.delivery.outbox import DELIVERED, OutboxItem
from store.holdings import Part
from store.identifiers import RecordId, RevisionHash
from store.roles import Right
from sync.client import connection
from sync.connectors.base import StoredRevision
from sync.http.network import Network


class Gap(Enum):
    UNDELIVERED = N_("It has not been delivered yet.")
    MISSING = N_("It was delivered, but the EDC no longer holds it.")
    EDITION = N_("The EDC's copy has other signatures or redactions.")
    EDITED = N_("It was edited in the EDC.")
    ONLY_THERE = N_("The EDC holds a revision that this computer does not have.")
    HELD_BACK = N_("It has come from elsewhere, but this computer cannot use it yet.")
    QUERY = N_("Its queries or replies differ.")
    STATE = N_("Its review state differs.")


class Row(NamedTuple):
    participant: str
    """This and the next two are blank for a record that only the EDC knows."""
    visit: str
    date: date | None
    gap: Gap
    record: RecordId
    revision: RevisionHash

    @property
    def difference(self) -> str:
        return _(self.gap.value)


@dataclass(frozen=True)
class Reconciliation:
    matching: int
    """Records on which both sides agree."""
    rows: list[Row]

    @property
    def agrees(self) -> bool:
        return not self.rows

    @property
    def summary(self) -> str:
        differing = len({row.record for row in self.rows})
        same = ngettext(
            "{count} record is the same here and at the EDC.",
            "{count} records are the same here and at the EDC.",
            self.matching,
        ).format(count=self.matching)
        rest = ngettext("{count} differs.", "{count} differ.", differing).format(count=differing)
        return f"{same} {rest}" if differing else same


def reconcile(session: Session, line: Network | None = None) -> Reconciliation:
    """Compares the outbox with the EDC's inventory. It changes nothing on either side."""
    session.require(Right.READ)
    casebook = session.casebook
    theirs: dict[str, dict[RevisionHash, StoredRevision]] = {}
    ours: dict[str, list[OutboxItem]] = {}
    with connection.sole_sender(casebook), connection.opened(casebook, line) as connector:
        for held in connector.inventory():
            theirs.setdefault(held.record, {})[held.revision] = held
        for item in outbox.everything(casebook):
            ours.setdefault(item.record, []).append(item)
        reviews = {
            (each.record, Gap.STATE if each.part == Part.REVIEW else Gap.QUERY)
            for each in connector.review_mismatches()
        }
    reviews |= {(record, Gap.QUERY) for record, _query, _reply in queries.unsent(casebook)}
    kept = [_held_row(each.change) for each in held_back.waiting(casebook)]
    held_revisions = {row.revision for row in kept}
    handed_over = other_sites.logs_handed_over(casebook)
    rows = kept + [
        row
        for record in ours | theirs
        for row in _compare(ours.get(record, []), theirs.get(record, {}), connector.keeps_every_revision)
        if row.revision not in held_revisions and (record not in handed_over or row.gap is Gap.UNDELIVERED)
    ]
    for record, gap in sorted(reviews, key=lambda each: (each[0], each[1].name)):
        # A record that one side lacks has its row already.
        if record in ours and record in theirs:
            last = ours[record][-1]
            rows.append(Row(last.participant, last.visit_type, last.date, gap, record, last.revision))
    rows.sort(key=lambda row: (row.participant, row.date or date.max))
    return Reconciliation(len((ours | theirs).keys() - {row.record for row in rows}), rows)


def _held_row(change: held_back.Incoming) -> Row:
    what = _("A version of the study") if change.kind == held_back.STUDY else change.visit_type
    return Row(
        change.participant,
        what,
        change.date,
        Gap.HELD_BACK,
        RecordId(change.record),
        RevisionHash(change.subject),
    )


def _compare(
    items: list[OutboxItem], held: dict[RevisionHash, StoredRevision], every_revision: bool
) -> Iterator[Row]:
    known: tuple[str, str, date | None] = ("", "", None)
    if items:
        known = (items[0].participant, items[0].visit_type, items[0].date)
    delivered = [item for item in items if item.state == DELIVERED]
    for item in items:
        there = held.get(item.revision)
        if item.of_other_site and not there:
            # Only the site that signed it delivers it, and not every EDC lists it for this site.
            continue
        if item.state != DELIVERED:
            gap = Gap.UNDELIVERED
        elif not there:
            later_there = any(each.revision in held for each in items[items.index(item) :])
            if not every_revision and (later_there or item is not delivered[-1]):
                continue
            gap = Gap.MISSING
        elif there.edited:
            gap = Gap.EDITED
        elif there.edition not in (None, item.edition):
            gap = Gap.EDITION
        else:
            continue
        yield Row(*known, gap, item.record, item.revision)
    for revision in sorted(held.keys() - {item.revision for item in items}):
        yield Row(*known, Gap.ONLY_THERE, held[revision].record, revision)


def send_missing(session: Session, found: Reconciliation, line: Network | None = None) -> int:
    """Fetches what the site lacks, queues what the EDC lacks, and returns how many it queued.

    An edit that was made in the EDC then shows as a conflict.
    """
    session.require(Right.DELIVER)
    casebook = session.casebook
    again = [row.revision for row in found.rows if row.gap in (Gap.MISSING, Gap.EDITION, Gap.EDITED)]
    with connection.sole_sender(casebook):
        if again:
            outbox.send_again(casebook, f"reconciliation by {session.person.name}", again)
        if any(row.gap not in (Gap.UNDELIVERED, Gap.MISSING, Gap.EDITED) for row in found.rows):
            with connection.opened(casebook, line) as connector:
                connector.fetch_again()
    return len(again)
