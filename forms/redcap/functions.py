"""REDCap's functions, in terms of the expression language."""

from forms.i18n import _
from forms.redcap.grammar import Untranslatable
from forms.redcap.pieces import (
    Piece,
    Precedence,
    as_condition,
    as_moment,
    as_number,
    as_text,
    as_type,
    call,
    common_type,
    constant,
    negated,
)
from forms.spec.expression_types import Type

# REDCap's totals and means skip blanks, and its rounding down is towards minus infinity.
_OF_NUMBERS = {
    "sum": "sum_known",
    "mean": "mean_known",
    "rounddown": "floor",
    "roundup": "ceil",
    "exponential": "exp",
    **{name: name for name in ("median", "stdev", "min", "max", "round", "abs", "sqrt", "log")},
}
_FROM_DAYS = {"y": " / 365.2425", "M": " / 30.44", "d": "", "h": " * 24", "m": " * 1440", "s": " * 86400"}
_FROM_MINUTES = {
    "y": " / 1440 / 365.2425",
    "M": " / 1440 / 30.44",
    "d": " / 1440",
    "h": " / 60",
    "m": "",
    "s": " * 60",
}


def translate_call(name: str, arguments: list[Piece]) -> Piece:
    match name, arguments:
        case "if", [test, then, otherwise]:
            kind = common_type(then, otherwise)
            first, second = as_type(then, kind).within(Precedence.OR), as_type(otherwise, kind).text
            return Piece(
                f"{first} if {as_condition(test).within(Precedence.OR)} else {second}", kind, Precedence.IF
            )
        case "log", [number, Piece(literal="e" | "")]:
            return call("log", Type.NUMBER, as_number(number))
        case _, [_first, *_others] if name in _OF_NUMBERS:
            return call(_OF_NUMBERS[name], Type.NUMBER, *map(as_number, arguments))
        case "mod", [dividend, divisor]:
            left = as_number(dividend).within(Precedence.PRODUCT)
            right = as_number(divisor).within(Precedence.SIGN)
            return Piece(f"{left} % {right}", Type.NUMBER, Precedence.PRODUCT)
        case "datediff", [start, end, unit, *options]:
            return _date_difference(as_moment(start), as_moment(end), unit, options)
        case "calcdate", [start, days, Piece(literal="d")]:
            return call("add_days", Type.DATE, as_type(start, Type.DATE), as_number(days))
        case "year" | "month" | "day", [day]:
            return call(name, Type.NUMBER, as_moment(day))
        case "isblankormissingcode", [value]:
            return Piece(f"blank({value.text})", Type.CONDITION, opposite=f"known({value.text})")
        case "isnumber", [value]:
            return call("known", Type.CONDITION, as_number(value))
        case "isinteger", [value]:
            text = f"{as_number(value).within(Precedence.PRODUCT)} % 1 == 0"
            return Piece(text, Type.CONDITION, Precedence.COMPARISON)
        case "concat", [_first, *_others]:
            return call(name, Type.TEXT, *map(as_text, arguments))
        case "lower" | "upper", [value]:
            return call(name, Type.TEXT, as_text(value))
        case "length", [value]:
            return call("coalesce", Type.NUMBER, call("len", Type.NUMBER, as_text(value)), constant("0"))
        case "contains" | "not_contain", [whole, part]:
            text = f"lower({as_text(part).text}) in lower({as_text(whole).text})"
            found = Piece(text, Type.CONDITION, Precedence.COMPARISON)
            return found if name == "contains" else negated(found)
    raise Untranslatable(_("The function {name}() with these arguments has no equal here.").format(name=name))


def _date_difference(start: Piece, end: Piece, unit: Piece, options: list[Piece]) -> Piece:
    if unit.literal not in _FROM_DAYS:
        raise Untranslatable(_("The unit {unit} of datediff() is unknown.").format(unit=unit.text))
    kind = common_type(start, end)
    function, scales = (
        ("days_between", _FROM_DAYS) if kind == Type.DATE else ("minutes_between", _FROM_MINUTES)
    )
    span = call(function, Type.NUMBER, as_type(start, kind), as_type(end, kind))
    signed = any((option.literal or option.text).lower() in ("true", "1") for option in options)
    span = span if signed else call("abs", Type.NUMBER, span)
    scale = scales[unit.literal]
    return Piece(span.text + scale, Type.NUMBER, Precedence.PRODUCT if scale else Precedence.ATOM)
