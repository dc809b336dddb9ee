"""One transaction for one site, with its audit entries and its additions to the feed."""

import secrets
from datetime import datetime
from typing import Literal

from sqlmodel import Session as Database

from store.signed.crypto import canonical, sha256
from store.signed.identity import ParticipantKey
from sync.hub.db.models import Audit, Change, Ledger
from sync.hub.times import utc

ChangeKind = Literal["participant", "revision", "review", "query", "approval", "finding", "pairing"]


def entry_hash(previous: str, entry: Audit) -> str:
    facts = (entry.site, entry.number, entry.at, entry.actor, entry.action, entry.subject, entry.detail)
    return sha256(canonical([previous, *facts]))


class HubTransaction:
    """A write transaction for one site.

    It holds the ledger's lock, so the site's changes become visible in the order of their numbers.
    """

    def __init__(self, db: Database, ledger: Ledger, actor: str, now: datetime) -> None:
        self.db, self.ledger, self.actor = db, ledger, actor
        self.site, self.now, self.at = ledger.site, now, utc(now)
        self.participants: set[ParticipantKey] = set()
        """The participants whose records changed."""

    def log(self, action: str, subject: str = "", detail: str = "") -> None:
        """Adds an audit entry. The log cannot be redacted, so never pass it free text from a record."""
        ledger = self.ledger
        ledger.entries += 1
        entry = Audit(
            site=self.site,
            number=ledger.entries,
            at=self.at,
            actor=self.actor,
            action=action,
            subject=subject,
            detail=detail,
            hash="",
        )
        ledger.head = entry.hash = entry_hash(ledger.head, entry)
        self.db.add(entry)

    def announce(self, study: str, kind: ChangeKind, subject: str, origin: str | None = None) -> None:
        ledger = self.ledger
        ledger.changes += 1
        ledger.mark = f"{ledger.changes}.{secrets.token_hex(8)}"
        self.db.add(
            Change(
                site=self.site,
                number=ledger.changes,
                mark=ledger.mark,
                study=study,
                kind=kind,
                subject=subject,
                origin=origin,
            )
        )
