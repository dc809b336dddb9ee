"""The shared state as one computer knows it, and how that computer adds to it."""

from collections import defaultdict
from functools import cached_property
from typing import Any

from pydantic import TypeAdapter
from sqlmodel import Session as Database
from sqlmodel import select

from store.db import shared_changes
from store.db.models import Device, Setting
from store.db.shared_changes import Change, Facts
from store.db.transaction import Actor, Transaction
from store.pairing import staff
from store.pairing.history import History, Kind
from store.pairing.membership import Membership
from store.settings import stored_value
from store.signed.crypto import SigningKey

STUDY_IN_USE = "study"
WORDING_IN_USE = "wording"
_JSON: TypeAdapter[Any] = TypeAdapter(Any)


def _precedence(change: Change) -> int:
    """The lowest wins: the shorter idle time, not counting on the EDC's alerts, and what is not empty."""
    name, value = change.facts.subject, change.facts.value
    return int(value) if name in ("idle_minutes", "edc_alerts") and isinstance(value, int) else not value


class State:
    def __init__(self, history: History, own: list[str]) -> None:
        self.history = history
        self.own = own
        """This computer's device keys, the present one last."""

    @classmethod
    def load(cls, db: Database) -> "State":
        device = db.exec(select(Device)).one()
        own = [*(key for key, _handover in device.predecessors), SigningKey(device.secret).public]
        return cls(History(shared_changes.stored(db)), own)

    @property
    def pairing(self) -> str:
        """The hash of the first change, which identifies the pairing. Empty if there is none."""
        return next(iter(self.history.changes), "")

    @cached_property
    def membership(self) -> Membership:
        return Membership(self.history, self.own)

    @cached_property
    def counted(self) -> list[Change]:
        return sorted(filter(self.membership.counts, self.history.changes.values()), key=self.membership.rank)

    @cached_property
    def accounts(self) -> dict[str, staff.SharedAccount]:
        return staff.accounts(self.history, self.counted)

    def of(self, kind: Kind) -> list[Change]:
        return [each for each in self.counted if each.facts.kind == kind]

    def latest(self, kind: Kind) -> dict[str, list[Change]]:
        """Returns each subject's concurrent changes, with the one in force first.

        Where `_precedence` does not decide, it is that of the computer that was paired first.
        """
        by_subject = defaultdict(list)
        for change in self.of(kind):
            by_subject[change.facts.subject].append(change)
        return {
            subject: sorted(
                self.history.latest(changes),
                key=_precedence,
            )
            for subject, changes in by_subject.items()
        }

    def computer_name(self, device: str) -> str:
        admission = self.membership.known.get(device)
        value = self.history.value(admission) if admission else ""
        return f"{getattr(value, 'name', value)} ({device[:8]})".strip()

    def write(
        self,
        transaction: Transaction,
        kind: Kind,
        subject: str,
        value: object,
        *,
        by: Actor | None = None,
        at: str = "",
        seen: list[str] | None = None,
    ) -> Change:
        """Signs and stores a change. Unless `seen` is given, it follows all that this computer knows."""
        device = SigningKey(transaction.device.secret)
        facts = Facts(
            device=device.public,
            seen=sorted(self.history.heads) if seen is None else seen,
            at=at or transaction.at,
            kind=kind,
            subject=subject,
            value=_JSON.dump_python(value, mode="json"),
            **(by or transaction.actor)._asdict(),
        )
        self.add(transaction, change := Change.make(facts, device))
        return change

    def add(self, transaction: Transaction, change: Change) -> None:
        if change.hash not in self.history.changes:
            self.history.add(change)
            shared_changes.add(transaction.db, change)
            for derived in ("membership", "counted", "accounts"):
                vars(self).pop(derived, None)


def recall(db: Database, name: str) -> dict[str, Any]:
    """Returns what this computer keeps for itself about the pairing under that name."""
    return dict(stored_value(db, f"pairing: {name}") or {})


def remember(db: Database, name: str, value: dict[str, Any]) -> None:
    if recall(db, name) != value:
        db.merge(Setting(name=f"pairing: {name}", value=value))
