"""Answers, exceptional values, and the keys that locate an answer in a record."""

import unicodedata
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from forms.i18n import N_, _


class Exceptional(StrEnum):
    MISSING = "missing"
    NOT_APPLICABLE = "not_applicable"
    WRONG = "wrong"
    UNKNOWN = "unknown"

    @property
    def label(self) -> str:
        return _(_SPELLINGS[self][0])

    @property
    def number(self) -> str:
        return _SPELLINGS[self][1]

    @property
    def text(self) -> str:
        return _SPELLINGS[self][2]

    @property
    def date(self) -> str:
        return f"{self.number}-09-09"


_SPELLINGS = {
    Exceptional.MISSING: (N_("Missing"), "9998", "MISSING"),
    Exceptional.NOT_APPLICABLE: (N_("Not applicable"), "9997", "NOTAPPL"),
    Exceptional.WRONG: (N_("Wrong"), "9996", "WRONG"),
    Exceptional.UNKNOWN: (N_("Unknown"), "9999", "UNKNOWN"),
}


class Key(NamedTuple):
    """Locates an answer in a record. Rows of a repeating group count from 1; other fields use row 0."""

    form: str
    variable: str
    row: int = 0

    def __str__(self) -> str:
        return f"{self.form}.{self.variable}" + (f"[{self.row}]" if self.row else "")


@dataclass(frozen=True, slots=True)
class Answer:
    """A value in its canonical text (such as `1;3`), or an exceptional value with a reason.

    An absent answer is `None`, never an empty `Answer`.
    """

    value: str | None = None
    exceptional: Exceptional | None = None
    reason: str = ""

    def __post_init__(self) -> None:
        if (self.value is None) == (self.exceptional is None):
            raise ValueError("an answer is either a value or an exceptional value")


def same_answer(one: Answer | None, other: Answer | None) -> bool:
    """Compares two answers without the reasons for exceptional values, which people word differently."""
    if one is None or other is None:
        return one is other
    first, second = (unicodedata.normalize("NFC", each.value or "") for each in (one, other))
    return (first, one.exceptional) == (second, other.exceptional)


# A row exists while this is the answer at Key(form, name of the repeating group, row). Adding and
# removing rows therefore takes the same audited path as any other change.
ROW = Answer("1")

# The value of a multiple choice that was answered with nothing ticked. This differs from no answer.
NONE_SELECTED = "NONE"
