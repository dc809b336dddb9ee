"""Failures that a person can act on. Their text is one plain sentence, shown as it is."""

from collections.abc import Iterable
from typing import NamedTuple


class Refused(Exception):
    """The base of every expected failure in the program."""


class InvalidAnswer(Refused):
    """The text cannot be an answer to that field."""


class SpecFault(NamedTuple):
    file: str
    place: str
    cause: str

    def __str__(self) -> str:
        return ": ".join(part for part in self if part)


class SpecError(Refused):
    """A study cannot be loaded. Each fault names its file and field."""

    def __init__(self, faults: Iterable[SpecFault]) -> None:
        self.faults = list(dict.fromkeys(faults))
        super().__init__("\n".join(map(str, self.faults)))
