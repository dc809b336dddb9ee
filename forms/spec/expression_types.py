"""What a compiled expression is, and what it can read while it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from enum import StrEnum
from typing import Any, Protocol

ARITHMETIC = Context(prec=28, rounding=ROUND_HALF_UP, Emax=99, Emin=-99)
_TRUSTED_DIGITS = Context(prec=24, rounding=ROUND_HALF_UP, Emax=99, Emin=-99)


class ExpressionError(Exception):
    """The expression cannot be compiled. The loader adds the file and field."""


class Type(StrEnum):
    NUMBER = "a number"
    TEXT = "text"
    CONDITION = "a condition"
    DATE = "a date"
    TIME = "a time"
    DATETIME = "a date and time"
    NUMBER_CODES = "a multiple choice"
    TEXT_CODES = "a multiple choice with text codes"
    BLANK = "blank"


class Reader(Protocol):
    """A record's values. Whatever is absent, hidden or exceptional reads as None."""

    def read(self, form: str, variable: str, row: int) -> Any: ...

    def is_exceptional(self, form: str, variable: str, row: int) -> bool: ...

    def rows(self, form: str, group: str) -> tuple[int, ...]: ...

    def fact(self, name: str) -> str | None:
        """Something from outside the record's answers, in canonical text."""


Run = Callable[[Reader, int], Any]


@dataclass(frozen=True, slots=True)
class Term:
    """A compiled piece of an expression."""

    run: Run
    type: Type
    many: bool = False
    """Whether it gives a list: a group's fields, a repeating field's rows, or a list literal."""
    codes: tuple[str, ...] = ()
    """The codes, where the term is a choice field."""


@dataclass(frozen=True, slots=True)
class Expression:
    source: str
    run: Run
    type: Type
    reads: frozenset[tuple[str, str]]
    """The (form, name) of each field and repeating group that it depends on."""
    outside: frozenset[str]
    """The facts that it needs from other records."""


def rounded(number: Decimal, places: int, mode: str = ROUND_HALF_UP) -> Decimal:
    """Rounds a number after removing the error in its last digits.

    For example, 10 / 3 * 3 gives 9.999…, which must not be rounded down to 9.
    """
    return _TRUSTED_DIGITS.plus(number).quantize(Decimal(1).scaleb(-places, ARITHMETIC), mode, ARITHMETIC)


def number_text(number: Decimal) -> str:
    text = f"{number:f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text
