"""Findings as the pages show them: grouped by episode, with the texts that the site has signed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from sqlmodel import Session as Database

from store.errors import BadEnvelope
from store.identifiers import FindingId, RecordId, RevisionHash
from store.signed.envelope import Envelope
from sync.hub.db.models import Finding, Record
from sync.hub.errors import NotFound
from sync.hub.findings import listing, seen
from sync.hub.records import revisions
from sync.hub.web.access import Form, Viewer
from sync.protocol.messages import Malformed

CHANGED_MEANWHILE = "A finding changed after it was shown, so it was not marked. Please look at it again."


@dataclass(frozen=True)
class Episode:
    findings: list[Finding]
    now: datetime
    record: Record | None
    """None until the site has delivered it."""
    notices: dict[RecordId, str]
    """The text of each safety notice."""
    actions: dict[FindingId, str]

    @property
    def first(self) -> Finding:
        return self.findings[0]

    @property
    def unseen(self) -> str:
        """Names the unseen findings and their present state, for the form that marks them."""
        return " ".join(f"{row.id}.{row.change}" for row in self.findings if not row.seen_by)

    def lateness(self, row: Finding) -> str:
        return listing.lateness(row, self.now)

    def remarks(self, row: Finding) -> list[str]:
        return listing.remarks(row, voided=bool(self.record and self.record.identity.void))


def grouped(rows: Iterable[Finding]) -> list[list[Finding]]:
    """Groups the findings by episode. Each episode takes the place of its first finding."""
    found: dict[tuple[str, ...], list[Finding]] = {}
    for row in rows:
        found.setdefault(row.episode, []).append(row)
    return list(found.values())


def episode_of(db: Database, rows: Sequence[Finding], now: datetime) -> Episode:
    @cache
    def envelope(revision: RevisionHash) -> Envelope | None:
        try:
            return revisions.envelope_of(row) if (row := revisions.with_hash(db, revision)) else None
        except BadEnvelope:
            # A damaged revision must not hide the list.
            return None

    notices = filter(None, (envelope(each) for row in rows for each in row.notices))
    actions = {
        row.id: signed.text(alert.action)
        for row in rows
        if row.action_in and (signed := envelope(row.action_in))
        for alert in signed.payload.alerts
        if signed.payload.finding_of(alert) == row.id and alert.acknowledged_by == row.acknowledged_by
    }
    record = db.get(Record, rows[0].record) if rows[0].record else None
    return Episode(
        list(rows),
        now,
        record if record and record.site == rows[0].site else None,
        {each.payload.record: each.text(each.payload.message) for each in notices},
        actions,
    )


def mark_seen(viewer: Viewer, form: Form) -> int:
    """Marks the findings that a page's form names. Returns how many have changed since it was shown."""
    if not viewer.may_see(form["site"]):
        raise NotFound("There is no such finding.")
    shown = []
    for name in form["findings"].split():
        finding, _point, change = name.partition(".")
        if not change.isdecimal() or len(change) > 10:
            raise Malformed("The form is malformed.")
        shown.append(seen.Shown(form["site"], FindingId(finding), int(change)))
    return seen.mark_seen(viewer.hub, shown, viewer.monitor.name)
