"""The functions that an expression may call."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import (
    ROUND_CEILING,
    ROUND_DOWN,
    ROUND_FLOOR,
    ROUND_HALF_UP,
    ROUND_UP,
    Decimal,
    InvalidOperation,
)
from typing import Any

from forms import limits
from forms.dates import PartialDate
from forms.spec.expression_types import ARITHMETIC, Type, number_text, rounded

NUMBER, TEXT, CONDITION, DATE = {Type.NUMBER}, {Type.TEXT}, {Type.CONDITION}, {Type.DATE}
CLOCK = {Type.TIME, Type.DATETIME}
DAY = {Type.DATE, Type.DATETIME}
ORDERED = NUMBER | DATE | CLOCK
ANY = set(Type)


@dataclass(frozen=True)
class ScalarFunction:
    """A function of single values. Its result is blank if any argument is blank."""

    call: Callable[..., Any]
    parameters: tuple[set[Type], ...]
    result: Type
    optional: int = 0


@dataclass(frozen=True)
class Aggregate:
    """A function that gets any number of values, groups and rows as one list, blanks included."""

    call: Callable[[list[Any]], Any]
    accepts: set[Type]
    result: Type | None
    """None means that the result has the type of the arguments, which must all have the same type."""


def _of_all(reduce: Callable[[list[Any]], Any]) -> Callable[[list[Any]], Any]:
    return lambda values: reduce(values) if values and all(v is not None for v in values) else None


def _of_known(reduce: Callable[[list[Any]], Any]) -> Callable[[list[Any]], Any]:
    return lambda values: reduce(known) if (known := [v for v in values if v is not None]) else None


def _mean(values: list[Decimal]) -> Decimal:
    return ARITHMETIC.divide(sum(values, Decimal(0)), len(values))


def _rounding(mode: str) -> ScalarFunction:
    def call(number: Decimal, places: Decimal = Decimal(0)) -> Decimal:
        return rounded(number, int(places), mode)

    return ScalarFunction(call, (NUMBER, NUMBER), Type.NUMBER, optional=1)


def _day(value: PartialDate | datetime) -> PartialDate:
    return PartialDate.of(value) if isinstance(value, datetime) else value


def _days_between(start: PartialDate | datetime, end: PartialDate | datetime) -> Decimal | None:
    start, end = _day(start), _day(end)
    return Decimal((end.earliest - start.earliest).days) if start.day and end.day else None


def _age(birth: PartialDate | datetime, on: PartialDate | datetime) -> Decimal | None:
    birth, on = _day(birth), _day(on)
    return Decimal(on.year - birth.year - (on[1:] < birth[1:])) if birth.day and on.day else None


def _minutes_between(start: time | datetime, end: time | datetime) -> Decimal | None:
    if isinstance(start, time) and isinstance(end, time):
        start, end = datetime.combine(datetime.min, start), datetime.combine(datetime.min, end)
    if not (isinstance(start, datetime) and isinstance(end, datetime)):
        return None
    return ARITHMETIC.divide(int((end - start).total_seconds()), 60)


def _add_days(day: PartialDate, days: Decimal) -> PartialDate | None:
    return PartialDate.of(day.earliest + timedelta(int(days))) if day.day else None


def _date(value: str | PartialDate | datetime) -> PartialDate:
    return PartialDate.of(date.fromisoformat(value)) if isinstance(value, str) else _day(value)


def _number(value: Decimal | str | bool) -> Decimal:
    number = ARITHMETIC.create_decimal(value.strip().replace(",", ".") if isinstance(value, str) else value)
    if not number.is_finite():
        raise InvalidOperation
    return number


def _text(value: Any) -> str:
    return number_text(value) if isinstance(value, Decimal) else str(value)


def _concat(values: list[Any]) -> str | None:
    return "".join(_text(value) for value in values if value is not None)[: limits.TEXT_LENGTH] or None


def _log(number: Decimal, base: Decimal | None = None) -> Decimal | None:
    if number <= 0 or (base is not None and base <= 0):
        return None
    return (
        ARITHMETIC.ln(number)
        if base is None
        else ARITHMETIC.divide(ARITHMETIC.ln(number), ARITHMETIC.ln(base))
    )


FUNCTIONS: dict[str, ScalarFunction | Aggregate] = {
    "sum": Aggregate(_of_all(sum), NUMBER, Type.NUMBER),
    "sum_known": Aggregate(_of_known(sum), NUMBER, Type.NUMBER),
    "mean": Aggregate(_of_all(_mean), NUMBER, Type.NUMBER),
    "mean_known": Aggregate(_of_known(_mean), NUMBER, Type.NUMBER),
    "median": Aggregate(_of_known(statistics.median), NUMBER, Type.NUMBER),
    "stdev": Aggregate(_of_known(statistics.stdev), NUMBER, Type.NUMBER),
    "min": Aggregate(_of_known(min), ORDERED, None),
    "max": Aggregate(_of_known(max), ORDERED, None),
    "coalesce": Aggregate(_of_known(lambda known: known[0]), ANY, None),
    "count": Aggregate(lambda values: Decimal(sum(v is not None for v in values)), ANY, Type.NUMBER),
    "known": Aggregate(lambda values: all(v is not None for v in values), ANY, Type.CONDITION),
    "blank": Aggregate(lambda values: all(v is None for v in values), ANY, Type.CONDITION),
    "concat": Aggregate(_concat, ORDERED | TEXT, Type.TEXT),
    "abs": ScalarFunction(abs, (NUMBER,), Type.NUMBER),
    "sqrt": ScalarFunction(ARITHMETIC.sqrt, (NUMBER,), Type.NUMBER),
    "exp": ScalarFunction(ARITHMETIC.exp, (NUMBER,), Type.NUMBER),
    "log": ScalarFunction(_log, (NUMBER, NUMBER), Type.NUMBER, optional=1),
    "round": _rounding(ROUND_HALF_UP),
    "round_down": _rounding(ROUND_DOWN),
    "round_up": _rounding(ROUND_UP),
    "floor": _rounding(ROUND_FLOOR),
    "ceil": _rounding(ROUND_CEILING),
    "days_between": ScalarFunction(_days_between, (DAY, DAY), Type.NUMBER),
    "minutes_between": ScalarFunction(_minutes_between, (CLOCK, CLOCK), Type.NUMBER),
    "age": ScalarFunction(_age, (DAY, DAY), Type.NUMBER),
    "add_days": ScalarFunction(_add_days, (DATE, NUMBER), Type.DATE),
    "first_day": ScalarFunction(lambda day: PartialDate.of(day.earliest), (DATE,), Type.DATE),
    "last_day": ScalarFunction(lambda day: PartialDate.of(day.latest), (DATE,), Type.DATE),
    "year": ScalarFunction(lambda day: Decimal(day.year), (DAY,), Type.NUMBER),
    "month": ScalarFunction(lambda day: Decimal(day.month) or None, (DAY,), Type.NUMBER),
    "day": ScalarFunction(lambda day: Decimal(day.day) or None, (DAY,), Type.NUMBER),
    "date": ScalarFunction(_date, (TEXT | DAY,), Type.DATE),
    "time": ScalarFunction(
        lambda value: (
            time.fromisoformat(value).replace(tzinfo=None) if isinstance(value, str) else value.time()
        ),
        (TEXT | {Type.DATETIME},),
        Type.TIME,
    ),
    "at": ScalarFunction(
        lambda day, clock: datetime.combine(day.earliest, clock) if day.day else None,
        (DATE, {Type.TIME}),
        Type.DATETIME,
    ),
    "number": ScalarFunction(_number, (NUMBER | TEXT | CONDITION,), Type.NUMBER),
    "text": ScalarFunction(_text, (ORDERED | TEXT,), Type.TEXT),
    "len": ScalarFunction(
        lambda value: Decimal(len(value)), (TEXT | {Type.NUMBER_CODES, Type.TEXT_CODES},), Type.NUMBER
    ),
    "lower": ScalarFunction(str.lower, (TEXT,), Type.TEXT),
    "upper": ScalarFunction(str.upper, (TEXT,), Type.TEXT),
}
