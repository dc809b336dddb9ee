"""The signed changes that paired computers pass to each other, and their table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import BaseModel
from sqlmodel import Field, col, select
from sqlmodel import Session as Database

from store.db.models import Row
from store.signed.crypto import SigningKey, canonical, is_signed, sha256


class SharedChange(Row, table=True):
    """Numbered in the order in which this computer learned of them."""

    __tablename__ = "shared_change"

    number: int | None = Field(default=None, primary_key=True)
    hash: str = Field(index=True, unique=True)
    text: str
    signature: str


class Facts(BaseModel, frozen=True):
    device: str
    seen: list[str]
    """The hashes of the latest changes that the device knew. They order changes; `at` is only shown."""
    at: str
    user: str
    name: str
    role: str
    kind: str
    subject: str
    value: Any


@dataclass(frozen=True)
class Change:
    text: str
    signature: str

    @classmethod
    def make(cls, facts: Facts, device: SigningKey) -> "Change":
        text = canonical(facts.model_dump()).decode()
        return cls(text, device.sign("shared change", sha256(text.encode())))

    @cached_property
    def hash(self) -> str:
        return sha256(self.text.encode())

    @cached_property
    def facts(self) -> Facts:
        return Facts.model_validate_json(self.text)

    @property
    def is_signed(self) -> bool:
        return is_signed(self.facts.device, self.signature, "shared change", self.hash)


def stored(db: Database) -> list[Change]:
    query = select(col(SharedChange.text), col(SharedChange.signature)).order_by(col(SharedChange.number))
    return [Change(text, signature) for text, signature in db.exec(query)]


def add(db: Database, change: Change) -> None:
    db.add(SharedChange(hash=change.hash, text=change.text, signature=change.signature))


def faults(db: Database) -> Iterator[str]:
    known: set[str] = set()
    for row in db.exec(select(SharedChange).order_by(col(SharedChange.number))):
        change = Change(row.text, row.signature)
        if change.hash != row.hash or not change.is_signed:
            yield f"Shared change {row.number} was changed."
        elif not known.issuperset(change.facts.seen):
            yield f"A shared change before number {row.number} is missing."
        known.add(row.hash)
