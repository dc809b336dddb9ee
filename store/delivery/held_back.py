"""Keeps a change from a hub or a stick that this computer refuses, so that it can be tried again.

The usual cause is a study version that only a newer Visitbook can read.
"""

import datetime
import json
from collections.abc import Callable
from typing import NamedTuple

from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import ngettext
from store.casebook import Casebook
from store.db import erased
from store.db.held_changes import HeldChange
from store.db.transaction import Transaction
from store.delivery import receiving
from store.signed.crypto import sha256
from store.signed.erasure import Marked

REVISION, STUDY = "revision", "study"


class Incoming(NamedTuple):
    """One change, as text from which its source's code can apply it."""

    source: str
    """Names the code that can apply it, such as "hub"."""
    kind: str
    subject: str
    """A later change with the same source, kind and subject takes its place."""
    content: str
    participant: str = ""
    record: str = ""
    visit_type: str = ""
    """Empty unless it is a visit that counts."""
    date: datetime.date | None = None


class Held(NamedTuple):
    change: Incoming
    reason: str


Apply = Callable[[Incoming], object]


def of_envelope(source: str, envelope: str, content: str) -> Incoming:
    """Describes a signed record, even one that this release cannot read. `content` is what is kept."""
    try:
        signed = json.loads(envelope)["payload"]
        facts = json.loads(signed)
        visit_type = str(facts["type"]) if facts["kind"] == "visit" and not facts.get("void") else ""
        day = datetime.date.fromisoformat(facts["date"])
        filed = str(facts["participant"]), str(facts["record"]), visit_type, day
        return Incoming(source, REVISION, sha256(signed.encode()), content, *filed)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return Incoming(source, REVISION, sha256(envelope.encode()), content)


def attempt(casebook: Casebook, change: Incoming, apply: Apply) -> bool:
    """Applies a change in its own transaction, and returns whether it was new. A refused one is kept."""
    same = select(HeldChange).where(
        HeldChange.subject == change.subject,
        HeldChange.source == change.source,
        HeldChange.kind == change.kind,
    )

    def apply_and_release() -> None:
        apply(change)
        with casebook.change() as transaction:
            if row := transaction.db.exec(same).first():
                transaction.db.delete(row)

    def keep(transaction: Transaction, refusal: Refused) -> bool:
        names = ((Marked.PARTICIPANT, change.participant), (Marked.NAMED_RECORD, change.record))
        if any(erased.cause(transaction.db, *name) for name in names):
            return True
        row = transaction.db.exec(same).first()
        is_news = not row or row.content != change.content
        row = row or HeldChange(**change._asdict(), reason="", since=transaction.at)
        row.sqlmodel_update(change._asdict() | {"reason": str(refusal)[:300]})
        transaction.db.add(row)
        return is_news

    return receiving.apply_change(casebook, apply_and_release, keep)


def try_again(casebook: Casebook, source: str, apply: Apply) -> int:
    """Tries what was kept from this source, study versions first. Returns how many changes were new."""
    changes = [each.change for each in waiting(casebook) if each.change.source == source]
    changes.sort(key=lambda change: change.kind != STUDY)
    return sum(attempt(casebook, change, apply) for change in changes)


def waiting(casebook: Casebook) -> list[Held]:
    """Returns the kept changes in the order of their arrival."""
    with casebook.read() as db:
        return [
            Held(Incoming(*(getattr(row, name) for name in Incoming._fields)), row.reason)
            for row in db.exec(select(HeldChange).order_by(col(HeldChange.number)))
        ]


def subjects(casebook: Casebook, kind: str) -> list[str]:
    with casebook.read() as db:
        return list(db.exec(select(HeldChange.subject).where(HeldChange.kind == kind)))


def warning(casebook: Casebook) -> str:
    """Says what is held back and why, or returns an empty text."""
    query = select(HeldChange.reason).order_by(col(HeldChange.kind) != STUDY, col(HeldChange.number))
    with casebook.read() as db:
        reasons = db.exec(query).all()
    text = ngettext(
        "{count} update from elsewhere cannot be used on this computer yet. It is kept, and tried again at "
        "each sync. Installing the latest Visitbook usually helps. {reason}",
        "{count} updates from elsewhere cannot be used on this computer yet. They are kept, and tried again "
        "at each sync. Installing the latest Visitbook usually helps. {reason}",
        len(reasons),
    )
    return text.format(count=len(reasons), reason=reasons[0]) if reasons else ""
