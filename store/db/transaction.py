"""One write to the casebook: who makes it, when, and the audit entries that go with it."""

import json
from collections.abc import Container
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlmodel import Session as Database

from forms.values import required_text
from store.clock import stamp
from store.db.models import Device, Setting, Text
from store.identifiers import NO_RECORD, RecordId
from store.signed.cells import Cell, new_salt, text_digest
from store.signed.chain import AuditEntry, link
from store.signed.crypto import SigningKey, canonical

CLOCK_TOLERANCE = timedelta(minutes=2)
CLOCK_WARNING = "clock_warning"
UNREAD_ACCIDENTS = "unread accidents"
FILES_REPLACED = "files replaced while open"
DEVICE_CHAIN = ""


class Actor(NamedTuple):
    user: str
    name: str
    role: str


PROGRAM = Actor("", "Visitbook", "program")


class Transaction:
    def __init__(self, db: Database, device: Device, now: datetime) -> None:
        self.db, self.now, self.at = db, now, stamp(now)
        self.actor = PROGRAM
        self.device = device
        self.writes = 0
        self._entries: list[tuple[Any, ...]] = []
        if now < datetime.fromisoformat(self.device.latest) - CLOCK_TOLERANCE:
            self.log("clock set back", "device", old=self.device.latest, new=self.at)
            db.merge(Setting(name=CLOCK_WARNING, value=self.device.latest))
        self.device.latest = self.at

    def log(
        self,
        action: str,
        kind: str,
        subject: str = "",
        *,
        old: Cell | None = None,
        new: Cell | None = None,
        reason: Cell | None = None,
    ) -> int:
        """Adds an audit entry to the device's chain, and returns the entry's number."""
        device = self.device
        device.entries += 1
        entry = AuditEntry(device.entries, self.at, *self.actor, action, kind, subject, 0, old, new, reason)
        device.head = self.append(DEVICE_CHAIN, device.head, entry, subject if kind == "record" else None)
        return entry.number

    def note_accident(self, action: str) -> None:
        """Logs an accident, and keeps it to be shown. See `store.accidents.notices`."""
        self.log(action, "device")
        unread = self.db.get(Setting, UNREAD_ACCIDENTS)
        self.db.merge(
            Setting(name=UNREAD_ACCIDENTS, value=sorted({*(unread.value if unread else ()), action}))
        )

    def append(
        self,
        chain: str,
        previous: str,
        entry: AuditEntry,
        about: str | None = None,
        unless_among: Container[str] = (),
    ) -> str:
        """Returns the chain's new head."""
        if (head := link(previous, entry)) in unless_among:
            return head
        self.writes += 1
        self._entries.append((chain, about, canonical(entry).decode(), *map(bytes.fromhex, (previous, head))))
        return head

    def replace_device_key(self, new: SigningKey, action: str = "device key replaced") -> None:
        """The old key signs a handover, by which the hub and paired computers know the new one."""
        device, old = self.device, SigningKey(self.device.secret)
        device.predecessors = [*device.predecessors, [old.public, old.sign("handover", new.public)]]
        device.secret = new.secret
        self.log(action, "device", old=old.public, new=new.public)

    def keep_text(self, text: str, record: RecordId = NO_RECORD) -> str:
        """Stores free text, and returns the digest that stands for it."""
        salt = new_salt()
        digest = text_digest(salt, text)
        self.db.add(Text(digest=digest, record=record, salt=salt, text=text))
        return digest

    def reason(self, text: str, record: RecordId = NO_RECORD) -> Cell:
        return {"t": self.keep_text(required_text(text), record)}

    def run(self, statement: str, rows: list[tuple[Any, ...]]) -> None:
        """Runs plain SQL once for each row. Used for speed in the writes that every answer makes."""
        if rows:
            self.db.connection().exec_driver_sql(statement, rows)

    def flush(self) -> None:
        if self._entries:
            self.run(
                "INSERT INTO audit (chain, about, entry, previous, hash) VALUES (?, ?, ?, ?, ?)",
                self._entries,
            )
            self._entries = []


def read_entry(text: str) -> AuditEntry:
    return AuditEntry(*json.loads(text))
