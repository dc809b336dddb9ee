"""Translates REDCap logic into the expression language. Nothing in it is ever executed."""

import keyword
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from lark import Token, Tree

from forms.i18n import _
from forms.redcap import pieces
from forms.redcap.functions import translate_call
from forms.redcap.grammar import Syntax, Untranslatable, parse
from forms.redcap.pieces import Piece, Precedence, as_condition, as_number
from forms.spec.expression_types import Type

_OPERATORS = {"=": "==", "<>": "!="}
_REFERENCE = re.compile(r"([\w-]+)(?:\((.+)\))?(?::value)?")


@dataclass(frozen=True)
class Variable:
    """The form, name, type and codes that a dictionary's field has in the study."""

    form: str
    name: str
    type: Type
    codes: Mapping[str, str] = field(default_factory=dict)
    """Our code for each of REDCap's."""


class Translator:
    """Translates one rule of the field `owner`, and notes which fields the rule reads."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        record_id: str,
        events: Collection[str],
        form: str,
        owner: str,
    ) -> None:
        self.variables, self.record_id, self.events = variables, record_id, events
        self.form, self.owner = form, owner
        self.reads: set[str] = set()
        self.unknown_codes: list[str] = []

    def translate(self, logic: str, wanted: Type) -> str:
        try:
            return pieces.as_type(self._piece(parse(logic)), wanted).text
        except RecursionError:
            raise Untranslatable(_("It is nested too deeply.")) from None

    def _piece(self, node: Syntax) -> Piece:
        tokens = [str(child) for child in node.children if isinstance(child, Token)]
        parts = [self._piece(child) for child in node.children if isinstance(child, Tree)]
        match node.data:
            case "number":
                return pieces.constant(tokens[0])
            case "string":
                return pieces.constant(tokens[0][1:-1])
            case "truth":
                return Piece(tokens[0].capitalize(), Type.CONDITION)
            case "reference":
                return self._reference([token[1:-1].strip() for token in tokens])
            case "call":
                return translate_call(tokens[0].lower(), parts)
            case "either":
                return pieces.joined("or", Precedence.OR, *map(as_condition, parts))
            case "both":
                return pieces.joined("and", Precedence.AND, *map(as_condition, parts))
            case "negation":
                return pieces.negated(as_condition(parts[0]))
            case "comparison":
                return self._comparison(parts[0], _OPERATORS.get(tokens[0], tokens[0]), parts[1])
            case "signed":
                return _signed(tokens[0], as_number(parts[0]))
            case "power":
                base, exponent = map(as_number, parts)
                text = f"{base.within(Precedence.ATOM)} ** {exponent.within(Precedence.SIGN)}"
                return Piece(text, Type.NUMBER, Precedence.POWER)
        binding = Precedence.SUM if node.data == "sum" else Precedence.PRODUCT
        first, *others = map(as_number, parts)
        steps = (f" {sign} {other.within(binding + 1)}" for sign, other in zip(tokens, others, strict=True))
        return Piece(first.within(binding) + "".join(steps), Type.NUMBER, binding)

    def _comparison(self, left: Piece, operator: str, right: Piece) -> Piece:
        for side, other in ((left, right), (right, left)):
            known = not (side.codes and other.literal) or {other.literal, other.text} & set(side.codes)
            if operator in ("==", "!=") and not known:
                self.unknown_codes.append(f"{side.text} = {other.literal}")
        return pieces.compared(left, operator, right)

    def _reference(self, brackets: list[str]) -> Piece:
        written = "".join(f"[{each}]" for each in brackets)
        if len(brackets) > 1 and brackets[-1] == "current-instance":
            brackets = brackets[:-1]
        *event, target = brackets[1:] if len(brackets) > 1 and brackets[0] == "event-name" else brackets
        if not event and target in ("record-name", self.record_id):
            return Piece("participant.id", Type.TEXT)
        if not event and target == "event-name" and self.events:
            return Piece("visit.type", Type.TEXT, codes=tuple(self.events))
        found = _REFERENCE.fullmatch(target)
        if not found or "-" in found[1] or len(event) > 1 or (event and event[0] not in self.events):
            raise Untranslatable(_("{name} has no equal here.").format(name=written))
        if found[1] not in self.variables:
            raise Untranslatable(_("It reads {name}, which is not in the study.").format(name=written))
        variable = self.variables[found[1]]
        value = self._value(found[1], variable, event[0] if event else "")
        if variable.type not in (Type.NUMBER_CODES, Type.TEXT_CODES):
            if found[2] is None:
                return value
        elif found[2] in variable.codes:
            code = variable.codes[found[2]]
            code, boxes = (
                code if variable.type == Type.NUMBER_CODES else repr(code),
                value.within(Precedence.SUM),
            )
            return Piece(
                f"{code} in {boxes}", Type.CONDITION, Precedence.COMPARISON, opposite=f"{code} not in {boxes}"
            )
        raise Untranslatable(_("{name} does not name one box of a checkbox field.").format(name=written))

    def _value(self, name: str, variable: Variable, event: str) -> Piece:
        # An expression reaches a variable that is named like a keyword by a trailing underscore.
        text = variable.name + "_" * keyword.iskeyword(variable.name)
        text = text if variable.form == self.form else f"{variable.form}.{text}"
        codes = tuple(variable.codes.values())
        if event and name == self.owner:
            return Piece(f"value_at({text}, {event!r})", variable.type, codes=codes)
        self.reads.add(name)
        if event:
            text = f"{text} if visit.type == {event!r} else value_at({text}, {event!r})"
        return Piece(text, variable.type, Precedence.IF if event else Precedence.ATOM, codes=codes)


def _signed(sign: str, number: Piece) -> Piece:
    if sign == "+":
        return number
    if number.literal and not number.literal.startswith("-"):
        return pieces.constant(f"-{number.literal}")
    return Piece(f"-{number.within(Precedence.SIGN)}", Type.NUMBER, Precedence.SIGN)
