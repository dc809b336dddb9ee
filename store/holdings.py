"""What a site and its hub should both hold, in a form that is cheap to compare. It uses no database."""

import hashlib
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from store.identifiers import RecordId

GROUPS = 64
"""Records are compared in this many groups, so that only the groups that differ need to be listed."""


class Part(StrEnum):
    REVISION = "revision"
    """The subject is its hash, and the value its edition."""
    REVIEW = "review"
    """The subject is the revision, and the value is reviewing or completed."""
    QUERY = "query"
    """The subject is its id, and the value its state."""
    REMARK = "remark"
    """The subject is its id."""


class Item(NamedTuple):
    record: RecordId
    part: str
    subject: str
    value: str = ""

    @property
    def group(self) -> int:
        return int(self.record[:2], 16) % GROUPS

    @property
    def line(self) -> str:
        return "\t".join(self)

    @classmethod
    def from_line(cls, line: str) -> "Item":
        record, *rest = line.split("\t")
        return cls(RecordId(record), *rest)


def group_digests(items: Iterable[Item]) -> list[str]:
    groups: list[list[str]] = [[] for _group in range(GROUPS)]
    for item in items:
        groups[item.group].append(item.line)
    return [_digest(sorted(lines)) for lines in groups]


def digest(items: Iterable[Item]) -> str:
    return _digest(group_digests(items))


def _digest(lines: list[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]
