"""Infers from a whole file how it writes dates and decimals. Ambiguous cases are refused, not guessed."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import combinations

from forms.dates import DateOrder, PartialDate, date_readings, split_date_and_time
from forms.errors import InvalidAnswer, Refused
from forms.i18n import N_, _
from forms.spreadsheets.option_words import OWN_WORDS, OptionWords
from forms.spreadsheets.workbook import Number

ORDERS: dict[DateOrder, str] = {
    "dmy": N_("day, month, year"),
    "mdy": N_("month, day, year"),
    "ymd": N_("year, month, day"),
}
_SERIAL = re.compile(r"[1-7][0-9]{4}([.,][0-9]{1,15})?")
_SERIAL_ZERO = datetime(1899, 12, 30)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


class DateOrderNeeded(Refused):
    """The person must say how the file's dates are meant."""

    def __init__(self, line: int, text: str, readings: dict[DateOrder, PartialDate]) -> None:
        self.text, self.readings = text, readings
        choices = ", ".join(f"{order} = {day}" for order, day in readings.items())
        super().__init__(
            _(
                "The date “{text}” on line {line} is ambiguous ({choices}): say which with --date-order."
            ).format(text=text, line=line, choices=choices)
        )


@dataclass(frozen=True)
class Conventions:
    today: date
    date_order: DateOrder | None = None
    serial_dates: bool = True
    """Whether five digits are a spreadsheet's count of days."""
    decimal_mark: str = "."
    """Empty if the file does not show which decimal mark it uses."""
    words: OptionWords = OWN_WORDS

    def date_text(self, text: str) -> str:
        """The date, with its time of day if any, in a spelling that has one reading."""
        if self.serial_dates and _SERIAL.fullmatch(text):
            seconds = round(Decimal(text.replace(",", ".")) * 86400)
            return (_SERIAL_ZERO + timedelta(seconds=seconds)).isoformat(" ")
        readings = _readings(text, self.today)
        if not readings or self.date_order is None:
            return text
        if self.date_order not in readings:
            raise InvalidAnswer(
                _("“{text}” is not a date in this file's order ({order}).").format(
                    text=text, order=_(ORDERS[self.date_order])
                )
            )
        return f"{readings[self.date_order]} {split_date_and_time(text)[1]}".strip()

    def number_text(self, text: str) -> str:
        """Three digits after the mark are decimals only if that is the file's decimal mark."""
        found = _MAYBE_THOUSANDS.fullmatch(text)
        if isinstance(text, Number) or (found and found[1] == self.decimal_mark):
            return text.replace(",", ".")
        if found:
            raise InvalidAnswer(
                _("“{text}” is ambiguous. Leave out a thousands mark, or add a 0 after the decimals.").format(
                    text=text
                )
            )
        return text


@lru_cache(maxsize=4096)
def _readings(text: str, today: date) -> dict[DateOrder, PartialDate]:
    readings = date_readings(re.sub(r"^([0-9]{4}|[0-9]{8})[.,]0+$", r"\1", text), today)
    spelled_out = re.search(r"[^\W\d_]{3}", text) or (
        len(text) >= 8 and set(readings) == {"ymd"} and text.isdigit()
    )
    # These spellings say nothing about the order of the file's other dates.
    return dict.fromkeys(ORDERS, next(iter(readings.values()))) if readings and spelled_out else readings


class ConventionDetector:
    """Gathers what a file's cells show of its conventions, in a fixed amount of memory."""

    def __init__(self, today: date) -> None:
        self._today = today
        self._orders = set(ORDERS)
        self._ambiguous_dates: dict[frozenset[DateOrder], tuple[int, str]] = {}
        self._marks: set[str] = set()
        self._serial = ""
        self._six_digits = False

    def see_date(self, text: str, line: int) -> None:
        if _SERIAL.fullmatch(text):
            self._serial = self._serial or text
        elif readings := _readings(text, self._today):
            self._six_digits |= len(text) == 6 and text.isdigit()
            self._orders &= readings.keys()
            for one, other in combinations(readings, 2):
                if readings[one] != readings[other]:
                    self._ambiguous_dates.setdefault(frozenset((one, other)), (line, text))

    def see_number(self, text: str) -> None:
        found = re.fullmatch(r"[+-]?[0-9]*([.,])[0-9]+", text)
        if found and not isinstance(text, Number) and not _MAYBE_THOUSANDS.fullmatch(text):
            self._marks.add(found[1])

    def infer_conventions(self, order: DateOrder | None, separator: str) -> tuple[Conventions, list[str]]:
        """The conventions, and notes about them for the user. Raises `DateOrderNeeded`."""
        notes = []
        if order is None and self._ambiguous_dates:
            # Where the file's dates contradict each other, none of them is evidence.
            possible = self._orders or set(ORDERS)
            if ambiguous := [place for pair, place in self._ambiguous_dates.items() if pair <= possible]:
                line, text = min(ambiguous)
                readings = _readings(text, self._today)
                raise DateOrderNeeded(line, text, {o: day for o, day in readings.items() if o in possible})
            order = min(possible)
            notes.append(
                _("Dates were read as {order}, the only order that fits them all.").format(
                    order=_(ORDERS[order])
                )
            )
        marks = self._marks or (set() if separator == ";" else {"."})
        # If the file has dates such as 120326, five digits are such a date without its leading zero, not a
        # spreadsheet's count of days.
        conventions = Conventions(
            self._today, order, not self._six_digits, min(marks) if len(marks) == 1 else ""
        )
        if self._serial and conventions.serial_dates:
            notes.append(
                _("Numbers in date columns were read as a spreadsheet's dates: {number} is {day}.").format(
                    number=self._serial, day=conventions.date_text(self._serial)[:10]
                )
            )
        return conventions, notes
