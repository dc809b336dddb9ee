"""Calendar dates, whole or partial, and the ways people write them."""

import calendar
import re
import unicodedata
from datetime import date, time
from typing import Literal, NamedTuple

from forms.errors import InvalidAnswer
from forms.i18n import _

DateOrder = Literal["dmy", "mdy", "ymd"]


class AmbiguousDate(InvalidAnswer):
    """Day, month and year cannot be told apart without a date order."""


class PartialDate(NamedTuple):
    """A day, a month or a year. Parts that are not known are 0."""

    year: int
    month: int = 0
    day: int = 0

    @classmethod
    def of(cls, day: date) -> "PartialDate":
        return cls(day.year, day.month, day.day)

    @classmethod
    def from_iso(cls, text: str) -> "PartialDate":
        return cls(*map(int, text.split("-")))

    @property
    def earliest(self) -> date:
        return date(self.year, self.month or 1, self.day or 1)

    @property
    def latest(self) -> date:
        month = self.month or 12
        return date(self.year, month, self.day or calendar.monthrange(self.year, month)[1])

    def __str__(self) -> str:
        return "-".join([f"{self.year:04}", *(f"{part:02}" for part in self[1:] if part)])


# English, German, Spanish, French, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janner enero janvier gennaio januari janeiro",
    "february februar febrero fevrier febbraio februari fevereiro",
    "march marz maerz mrz marzo mars maart mrt marco",
    "april abril avril aprile",
    "may mai mayo maggio mei maio",
    "june juni junio juin giugno junho",
    "july juli julio juillet luglio julho",
    "august agosto aout augustus",
    "september septiembre septembre settembre setembro",
    "october oktober octubre octobre ottobre outubro",
    "november noviembre novembre novembro",
    "december dezember diciembre decembre dicembre dezembro",
)
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "del", "年", "月", "日"}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_UNKNOWN_PART = {"un", "uk", "unk", "unkn", "xx", "xxx"}
# In 05-UNK-2024 the 05 is a day, and must not be taken for the month.
_UNKNOWN_MONTH = re.compile(rf"[0-9]\W*(?:{'|'.join(sorted(_UNKNOWN_PART))}|\?+)\W*[0-9]")
_CLOCK = re.compile(
    r"[T\s,]+(\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?)\s*(Z|[+-]\d\d:?\d\d)?$", re.I
)
_FIRST_YEAR, _LAST_YEAR = 1850, 2200


def split_date_and_time(text: str) -> tuple[str, str]:
    """Splits a text into its date and its time of day. A time zone is dropped without converting."""
    found = _CLOCK.search(text[:80])
    return (text[: found.start()], found[1]) if found else (text, "")


def parse_time(text: str) -> time:
    found = re.fullmatch(
        r"([0-9]{1,2})(?:[:.h]?([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?)?\s*(?:([ap])\.?m\.?)?",
        text.strip().lower(),
    )
    if found and (found[2] or found[4]):
        hour, minute, second = (int(part or 0) for part in found.groups()[:3])
        if found[4]:
            hour = hour % 12 + 12 * (found[4] == "p") if 1 <= hour <= 12 else 24
        if hour < 24 and minute < 60 and second < 60:
            return time(hour, minute, second)
    raise InvalidAnswer(_("“{text}” is not a time of day. Write it like 14:30.").format(text=text[:40]))


def parse_date(text: str, order: DateOrder | None = None, today: date | None = None) -> PartialDate:
    """Read a date, whole or partial. Raises `AmbiguousDate` rather than guess an order."""
    readings = date_readings(text, today)
    if order not in readings and _is_typing_error(text, order, readings):
        readings = {}
    if not readings:
        raise InvalidAnswer(_("“{text}” is not a date. Write it like 2026-03-31.").format(text=text[:40]))
    if order in readings:
        return readings[order]
    if len(set(readings.values())) > 1:
        either = " / ".join(sorted({str(reading) for reading in readings.values()}))
        raise AmbiguousDate(
            _("“{text}” can be read in more than one way ({either}).").format(text=text, either=either)
        )
    return next(iter(readings.values()))


def _is_typing_error(text: str, order: DateOrder | None, readings: dict[DateOrder, PartialDate]) -> bool:
    """Whether a reading in another order would hide a typing error, as 1931-02-24 would for 31.02.24."""
    if set(readings) == {"ymd"}:
        return str(readings["ymd"].year) not in split_date_and_time(text)[0].lstrip()[:4]
    return order in ("dmy", "mdy")


def date_readings(text: str, today: date | None = None) -> dict[DateOrder, PartialDate]:
    """The date that the text means in each date order for which it is valid.

    A spelling that does not depend on the order, such as 2026-03-02, is returned for all three orders.
    """
    tokens = _tokens(split_date_and_time(text.strip())[0]) if len(text) <= 80 else []
    numbers = [token for token in tokens if token.isdigit()]
    months = [_month(token) for token in tokens if not token.isdigit()]
    candidates: dict[DateOrder, tuple[str, str, str]] = {}
    orders: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
    if len(months) > 1 or "" in months:
        return {}
    if len(numbers) in (1, 2) and (months or len(numbers) == 2 or len(numbers[0]) == 4):
        years = [number for number in numbers if len(number) == 4]
        rest = [number for number in numbers if len(number) != 4]
        if len(years) == 1:
            month, day, *_unused = [*months, *rest, "", ""]
            candidates = dict.fromkeys(orders, (years[0], month, day))
        elif months and len(rest) == 2:
            # 02-Mar-26, as spreadsheets write it.
            candidates = dict.fromkeys(orders[:2], (rest[1], months[0], rest[0]))
    elif not months and len(numbers) == 1 and len(digits := numbers[0]) in (6, 8):
        candidates = {
            "dmy": (digits[4:], digits[2:4], digits[:2]),
            "mdy": (digits[4:], digits[:2], digits[2:4]),
            "ymd": (digits[:-4], digits[-4:-2], digits[-2:]),
        }
    elif not months and len(numbers) == 3:
        first, second, third = numbers
        if len(first) == 4:
            candidates = dict.fromkeys(orders, (first, second, third))
        else:
            candidates = {"dmy": (third, second, first), "mdy": (third, first, second)}
            if len(third) <= 2:
                candidates["ymd"] = (first, second, third)
    readings = {order: _checked(*parts, today or date.today()) for order, parts in candidates.items()}
    return {order: reading for order, reading in readings.items() if reading}


def _tokens(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    if re.search(r"[^\w\s.,/'’‐‑–?-]", plain) or plain.startswith("-") or _UNKNOWN_MONTH.search(plain):
        return []
    return [
        token
        for token in re.findall(r"[0-9]+|[^\W0-9_]+", plain)
        if token not in _FILLERS | _UNKNOWN_PART
        and not (len(token) >= 3 and any(day.startswith(token) for day in _WEEKDAYS))
    ]


def _month(word: str) -> str:
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return str(found[0]) if len(found) == 1 else ""


def _checked(year: str, month: str, day: str, today: date) -> PartialDate | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2 or not (year + month + day).isascii():
        return None
    full_year = int(year)
    if len(year) == 2:
        # Clinical dates are in the past or the near future, which decides the century of a two-digit year.
        full_year += 2000 if 2000 + full_year <= today.year + 5 else 1900
    try:
        date(full_year, int(month or 1), int(day or 1))
    except ValueError:
        return None
    reading = PartialDate(full_year, int(month or 0), int(day or 0))
    return reading if _FIRST_YEAR <= full_year <= _LAST_YEAR else None
