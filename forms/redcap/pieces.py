"""Fragments of a translated expression, and the implicit type conversions that REDCap applies."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from enum import IntEnum

from forms.i18n import _
from forms.redcap.grammar import Untranslatable
from forms.spec.expression_types import Type, number_text


class Precedence(IntEnum):
    """Operator precedence, which decides where brackets are needed."""

    IF = 0
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    SIGN = 7
    POWER = 8
    ATOM = 9


@dataclass(frozen=True)
class Piece:
    text: str
    type: Type
    binding: Precedence = Precedence.ATOM
    literal: str | None = None
    """A constant as it was written. In REDCap '1' and 1 are the same."""
    codes: tuple[str, ...] = ()
    opposite: str = ""
    """The negated text, where that reads better than `not`."""

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


BLANK = Piece("None", Type.BLANK, literal="")
MOMENTS = (Type.DATE, Type.DATETIME, Type.TIME)


def is_number(text: str) -> bool:
    return re.fullmatch(r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)", text) is not None


def constant(text: str) -> Piece:
    if text.strip() in ("", "NaN"):
        return BLANK
    if not is_number(text):
        return Piece(repr(text), Type.TEXT, literal=text)
    binding = Precedence.SIGN if text.startswith("-") else Precedence.ATOM
    return Piece(number_text(Decimal(text)), Type.NUMBER, binding, text)


def call(function: str, result: Type, *arguments: Piece) -> Piece:
    return Piece(f"{function}({', '.join(argument.text for argument in arguments)})", result)


def joined(operator: str, binding: Precedence, *conditions: Piece) -> Piece:
    return Piece(f" {operator} ".join(each.within(binding) for each in conditions), Type.CONDITION, binding)


def negated(condition: Piece) -> Piece:
    if condition.opposite:
        return Piece(condition.opposite, Type.CONDITION, condition.binding, opposite=condition.text)
    return Piece(f"not {condition.within(Precedence.NOT)}", Type.CONDITION, Precedence.NOT)


def as_number(piece: Piece) -> Piece:
    if piece.type in (Type.NUMBER, Type.BLANK):
        return piece
    if piece.type in (Type.TEXT, Type.CONDITION) and piece.literal is None:
        return call("number", Type.NUMBER, piece)
    raise _type_mismatch(piece, Type.NUMBER)


def as_text(piece: Piece) -> Piece:
    if piece.type in (Type.TEXT, Type.BLANK):
        return piece
    if piece.literal is not None:
        return Piece(repr(piece.literal), Type.TEXT, literal=piece.literal)
    return call("text", Type.TEXT, as_number(piece) if piece.type == Type.CONDITION else piece)


def as_condition(piece: Piece) -> Piece:
    if piece.type == Type.CONDITION:
        return piece
    if piece.type != Type.NUMBER:
        raise _type_mismatch(piece, Type.CONDITION)
    return Piece(f"coalesce({piece.text}, 0) != 0", Type.CONDITION, Precedence.COMPARISON)


def as_moment(piece: Piece) -> Piece:
    if piece.type in MOMENTS:
        return piece
    text = (piece.literal or "").strip()
    if text.lower() == "today":
        return Piece("today", Type.DATE)
    try:
        if "-" not in text:
            return Piece(f"time('{time.fromisoformat(text.zfill(5) if ':' in text else '')}')", Type.TIME)
        if ":" not in text:
            return Piece(f"date('{date.fromisoformat(text)}')", Type.DATE)
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise _type_mismatch(piece, Type.DATE) from None
    return Piece(f"at(date('{moment.date()}'), time('{moment.time()}'))", Type.DATETIME)


def as_type(piece: Piece, wanted: Type) -> Piece:
    if wanted in MOMENTS and piece.type != Type.BLANK:
        piece = as_moment(piece)
        if (piece.type, wanted) == (Type.DATE, Type.DATETIME):
            return Piece(f"at({piece.text}, time('00:00'))", wanted)
    elif convert := {Type.NUMBER: as_number, Type.TEXT: as_text, Type.CONDITION: as_condition}.get(wanted):
        return convert(piece)
    if piece.type not in (wanted, Type.BLANK):
        raise _type_mismatch(piece, wanted)
    return piece


def common_type(*pieces: Piece) -> Type:
    types = {piece.type for piece in pieces}
    order = (Type.DATETIME, Type.DATE, Type.TIME, Type.TEXT, Type.NUMBER, Type.CONDITION)
    return next((kind for kind in order if kind in types), Type.BLANK)


def compared(left: Piece, operator: str, right: Piece) -> Piece:
    """Compares two pieces. `operator` is in Python's spelling, such as `==` or `!=`."""
    if operator not in ("==", "!="):
        kind = common_type(left, right)
        if Type.BLANK in (left.type, right.type):
            raise Untranslatable(_("It asks whether something is above or below a blank."))
        return _plain(left, operator, right, kind if kind in MOMENTS else Type.NUMBER)
    equal = _equal(*((right, left) if left.literal is not None else (left, right)))
    return equal if operator == "==" else negated(equal)


def _equal(left: Piece, right: Piece) -> Piece:
    if left.type == Type.CONDITION and right.literal in ("0", "1"):
        return left if right.literal == "1" else negated(left)
    if right.type == Type.BLANK:
        return Piece(f"blank({left.text})", Type.CONDITION, opposite=f"known({left.text})")
    kind = common_type(left, right)
    if right.literal is None:
        if Type.NUMBER in (left.type, right.type):
            kind = Type.NUMBER
        # In REDCap a blank equals a blank.
        both_blank = call("blank", Type.CONDITION, left, right)
        return joined("or", Precedence.OR, _plain(left, "==", right, kind), both_blank)
    if left.codes and (right.text if kind == Type.NUMBER else right.literal) not in left.codes:
        # A spec rejects a comparison with a code that the field lacks. Comparing as text keeps the rule as it
        # was written, and is always false.
        return _plain(call("text", Type.TEXT, left), "==", right, Type.TEXT)
    return _plain(left, "==", right, kind)


def _plain(left: Piece, operator: str, right: Piece, kind: Type) -> Piece:
    first, second = (as_type(side, kind).within(Precedence.SUM) for side in (left, right))
    opposite = f"{first} != {second}" if operator == "==" else ""
    return Piece(f"{first} {operator} {second}", Type.CONDITION, Precedence.COMPARISON, opposite=opposite)


def _type_mismatch(piece: Piece, wanted: Type) -> Untranslatable:
    return Untranslatable(_("It uses {text} as {kind}.").format(text=piece.text[:60], kind=wanted))
