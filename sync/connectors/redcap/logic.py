"""Translates show-if conditions into REDCap's branching logic.

REDCap has no `not`, and holds a missing-data code as the field's value. So negation is pushed down to
each comparison, a choice is tested by listing its codes, and a number is first tested for being there.
"""

import ast
import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from forms.study import Field, Node, Study
from sync.connectors.redcap.names import Names

_ALWAYS, _NEVER = "1 = 1", "1 = 0"
_COMPARISONS: dict[type[ast.cmpop], tuple[Callable[[Any, Any], bool], str, str]] = {
    ast.Eq: (operator.eq, "=", "<>"),
    ast.Lt: (operator.lt, "<", ">="),
    ast.LtE: (operator.le, "<=", ">"),
    ast.Gt: (operator.gt, ">", "<="),
    ast.GtE: (operator.ge, ">=", "<"),
}
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}


class _Untranslatable(Exception):
    pass


def branching(study: Study, names: Names, item: Node, apart: set[str]) -> tuple[str, list[str]]:
    """The logic for an item with the groups around it, and the conditions that it leaves out.

    Leaving one out shows the item more often, never less, so REDCap hides no delivered answer.
    `apart` are the instruments that repeat on their own, which logic on another instrument cannot read.
    """
    translator = _Translator(study, names, item, apart)
    parts: list[str] = []
    left_out: list[str] = []
    node: Node | None = item
    while node:
        if node.show_if:
            try:
                parts.insert(
                    0, translator.condition(ast.parse(f"({node.show_if.source}\n)", mode="eval").body)
                )
            except _Untranslatable:
                left_out.insert(0, " ".join(node.show_if.source.split()))
        node = node.parent
    return _joined(parts, both=True) if parts else "", left_out


def _joined(parts: list[str], both: bool) -> str:
    parts = list(dict.fromkeys(parts))
    if len(parts) < 2:
        return parts[0] if parts else _ALWAYS if both else _NEVER
    word, other = (" and ", " or ") if both else (" or ", " and ")
    return word.join(f"({part})" if other in part else part for part in parts)


class _Translator:
    """Each method gives logic that holds when its condition does or, with `holds` false, when it does not."""

    def __init__(self, study: Study, names: Names, item: Node, apart: set[str]) -> None:
        self.study, self.names, self.item, self.apart = study, names, item, apart

    def condition(self, node: ast.expr, holds: bool = True) -> str:
        match node:
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return self.condition(operand, not holds)
            case ast.BoolOp(op=op, values=values):
                return _joined(
                    [self.condition(each, holds) for each in values], isinstance(op, ast.And) == holds
                )
            case ast.Compare(left=left, ops=ops, comparators=others):
                pairs = zip([left, *others], ops, others, strict=False)
                return _joined([self._comparison(*pair, holds) for pair in pairs], holds)
            case ast.Call(func=ast.Name(id="known" | "blank" as function), args=arguments):
                there = (function == "known") == holds
                return _joined([self._has_value(self._field(each), there) for each in arguments], holds)
            case ast.Call(func=ast.Name(id="exceptional"), args=[argument]):
                field = self._field(argument)
                return _joined([self._is(field, kind.text, holds) for kind in field.exceptional], not holds)
        if isinstance(value := self._constant(node), bool):
            return _ALWAYS if value == holds else _NEVER
        raise _Untranslatable

    def _comparison(self, left: ast.expr, op: ast.cmpop, right: ast.expr, holds: bool) -> str:
        if isinstance(op, ast.NotEq | ast.NotIn):
            return self._comparison(
                left, ast.Eq() if isinstance(op, ast.NotEq) else ast.In(), right, not holds
            )
        if isinstance(op, ast.In):
            if isinstance(right, ast.List | ast.Tuple):
                return _joined(
                    [self._comparison(left, ast.Eq(), each, holds) for each in right.elts], not holds
                )
            boxes, code = self._field(right), str(self._constant(left))
            if boxes.type != "multi" or code not in boxes.choices:
                raise _Untranslatable
            return self._is(boxes, self.names.mapping.code(boxes, code), holds)
        test, symbol, opposite = _COMPARISONS[type(op)]
        for side, other, order in ((left, right, 1), (right, left, -1)):
            if (value := self._constant(other)) is None:
                continue
            if ast.unparse(side) == "visit.type" and value in self.names.events:
                return f"[event-name] {'=' if holds else '<>'} '{self.names.events[str(value)]}'"
            if isinstance(side, ast.Name | ast.Attribute) and (field := self._field(side)).choices:
                if field.type == "multi":
                    raise _Untranslatable
                read = Decimal if field.numeric else str
                codes = [code for code in field.choices if test(*(read(code), value)[::order])]
                return _joined(
                    [self._is(field, self.names.mapping.code(field, c), holds) for c in codes], not holds
                )
        used: list[Field] = []
        compared = f"{self._number(left, used)} {symbol if holds else opposite} {self._number(right, used)}"
        return _joined([*(self._has_value(field, holds) for field in used), compared], holds)

    def _number(self, node: ast.expr, used: list[Field]) -> str:
        if isinstance(value := self._constant(node), Decimal):
            return f"{value:f}" if value >= 0 else f"({value:f})"
        if isinstance(node, ast.BinOp) and (sign := _ARITHMETIC.get(type(node.op))):
            return f"({self._number(node.left, used)} {sign} {self._number(node.right, used)})"
        field = self._field(node)
        if not field.numeric or field.type == "multi":
            raise _Untranslatable
        used.append(field)
        return f"[{self.names.mapping.name(field)}]"

    def _is(self, field: Field, code: str, holds: bool) -> str:
        name = self.names.mapping.name(field)
        if field.type == "multi":
            return f"[{name}({code})] = '{int(holds)}'"
        return f"[{name}] {'=' if holds else '<>'} '{code}'"

    def _has_value(self, field: Field, holds: bool) -> str:
        if field.type == "multi":
            raise _Untranslatable
        return f"if(isblankormissingcode([{self.names.mapping.name(field)}]), 0, 1) = {int(holds)}"

    def _constant(self, node: ast.expr) -> bool | Decimal | str | None:
        value: Any
        match node:
            case ast.Constant(value=value):
                pass
            case ast.Name(id="yes" | "no" as word) if word not in self.study.forms[self.item.form].fields:
                value = int(word == "yes")
            case ast.Attribute(value=ast.Name(id="settings"), attr=name):
                value = self.study.spec.settings[name]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                value = -inner if isinstance(inner := self._constant(operand), Decimal) else None
            case _:
                return None
        return value if value is None or isinstance(value, bool | str) else Decimal(str(value))

    def _field(self, node: ast.expr) -> Field:
        match node:
            case ast.Name(id=name):
                owner = self.item.form
            case ast.Attribute(value=ast.Name(id=owner), attr=name) if owner in self.study.forms:
                pass
            case _:
                raise _Untranslatable
        fields = self.study.forms[owner].fields
        field = fields.get(name) or fields.get(name.removesuffix("_"))
        if field is None:
            raise _Untranslatable
        instrument = self.names.instrument(field)
        if (
            instrument in self.apart
            and instrument != self.names.instruments[self.item.form, self.item.repeat]
        ):
            raise _Untranslatable
        return field
