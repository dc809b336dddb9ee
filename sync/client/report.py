"""What a round did, and how the outbox stands, in plain words."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from forms.errors import Refused
from forms.i18n import _, ngettext
from store.accidents import copies
from store.casebook import Casebook
from store.delivery import edc, held_back
from store.delivery.outbox import Backlog, OutboxItem
from sync.connectors.hub import levelling


class Failed(NamedTuple):
    item: OutboxItem
    message: str


@dataclass
class SyncReport:
    sent: int = 0
    """Revisions with a checked receipt."""
    failed: list[Failed] = field(default_factory=list)
    waiting: int = 0
    """The other revisions that are still undelivered."""
    received: int = 0
    warnings: list[str] = field(default_factory=list)
    """Warnings about revisions that were delivered."""
    trouble: Refused | None = None
    """What ended the round early."""
    findings: int = 0
    """The findings, and changes to them, that the hub took apart from their records."""
    arrived: list[str] = field(default_factory=list)
    """Says which findings and conflicts a stick has put on the worklist."""
    unreported: int = 0
    """The findings whose reporting clock still runs afterwards."""
    differences: list[str] = field(default_factory=list)
    """Why the site and the EDC are not level, apart from the outbox."""

    @property
    def complete(self) -> bool:
        return not (self.failed or self.waiting or self.trouble or self.differences)

    @property
    def summary(self) -> str:
        if self.differences and not (self.sent or self.failed or self.waiting):
            return _("Nothing was waiting to be sent, but this computer and the EDC still differ.")
        if self.complete and not self.sent:
            return (
                _("No signed record was waiting.") if self.findings else _("Nothing was waiting to be sent.")
            )
        if self.failed and self.waiting:
            sentence = _("{sent} sent, {failed} failed, {waiting} still waiting.")
        elif self.failed:
            sentence = _("{sent} sent, {failed} failed.")
        elif self.waiting:
            sentence = _("{sent} sent, {waiting} still waiting.")
        else:
            sentence = _("{sent} sent.")
        return sentence.format(sent=self.sent, failed=len(self.failed), waiting=self.waiting)

    def lines(self) -> list[str]:
        news = ngettext(
            "{count} update came from the EDC.", "{count} updates came from the EDC.", self.received
        )
        told = ngettext(
            "The hub was told where {count} finding stands.",
            "The hub was told where {count} findings stand.",
            self.findings,
        )
        due = ngettext(
            "{count} finding must still be reported: by its signed record, a safety notice or phone.",
            "{count} findings must still be reported: by their signed records, a safety notice or phone.",
            self.unreported,
        )
        return [
            self.summary,
            *self.arrived,
            *([told.format(count=self.findings)] if self.findings else []),
            *([due.format(count=self.unreported)] if self.unreported else []),
            *(about(item, message) for item, message in self.failed),
            *self.warnings,
            *self.differences,
            *([news.format(count=self.received)] if self.received else []),
            *([str(self.trouble)] if self.trouble else []),
        ]


def differences(casebook: Casebook) -> list[str]:
    """Says what is held back, and what the last comparison with the hub left unmended."""
    found = [held_back.warning(casebook)]
    if saved := edc.saved_connection(casebook):
        count = levelling.standing(casebook).differing
        text = ngettext(
            "{count} record differs between this computer and the hub.",
            "{count} records differ between this computer and the hub.",
            count,
        )
        advice = _("The next sync or stick goes on mending this. If it lasts, compare with the EDC.")
        if saved["kind"] == "hub" and copies.ADMISSION not in saved["options"]:
            advice = _("If this data folder was copied or put back, connect again with a new invitation.")
        found.append(f"{text.format(count=count)} {advice}" if count else "")
    return list(filter(None, found))


def about(item: OutboxItem, message: str) -> str:
    return f"{item.participant}, {item.visit_type}, {item.date}: {message}"


def headline(backlog: Backlog, now: datetime, differs: bool = False) -> str:
    count = backlog.records
    if not count:
        return _("This computer and the EDC differ") if differs else _("Nothing is waiting to be sent")
    waiting = ngettext("{count} visit waiting", "{count} visits waiting", count).format(count=count)
    parts = [waiting]
    if backlog.oldest and (days := (now - backlog.oldest).days) > 0:
        age = ngettext("the oldest for {days} day", "the oldest for {days} days", days)
        parts.append(
            (age if count > 1 else ngettext("for {days} day", "for {days} days", days)).format(days=days)
        )
    if backlog.urgent:
        parts.append(
            ngettext("{count} urgent", "{count} urgent", backlog.urgent).format(count=backlog.urgent)
        )
    if backlog.stuck:
        stuck = ngettext("{count} needs attention", "{count} need attention", backlog.stuck)
        parts.append(stuck.format(count=backlog.stuck))
    return ", ".join(parts)
