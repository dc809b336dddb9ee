"""What the names in an expression mean: fields, groups, settings, and facts from outside the record."""

import ast
import difflib
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from forms import values
from forms.dates import PartialDate
from forms.spec.expression_types import ExpressionError, Reader, Term, Type
from forms.study import Field, Group, Study

RESERVED_FORMS = {"visit", "participant", "user", "settings", "study", "shared"}
_FACTS: dict[str, tuple[Type, Callable[[str], Any]]] = {
    "visit.date": (Type.DATE, PartialDate.from_iso),
    "visit.type": (Type.TEXT, str),
    "participant.id": (Type.TEXT, str),
    "user.rater_code": (Type.NUMBER, Decimal),
    "user.name": (Type.TEXT, str),
    "today": (Type.DATE, PartialDate.from_iso),
}
_TYPES = {
    "date": Type.DATE,
    "partial_date": Type.DATE,
    "time": Type.TIME,
    "datetime": Type.DATETIME,
}


def type_of(field: Field) -> Type:
    if field.type == "multi":
        return Type.NUMBER_CODES if field.numeric else Type.TEXT_CODES
    return Type.NUMBER if field.numeric else _TYPES.get(field.type, Type.TEXT)


def constant(value: bool | float | Decimal | str | None) -> Term:
    if value is None or isinstance(value, bool | str):
        kind = Type.BLANK if value is None else Type.TEXT if isinstance(value, str) else Type.CONDITION
        return Term(lambda reader, row: value, kind)
    number = Decimal(repr(value) if isinstance(value, float) else value)
    if not number.is_finite() or abs(number.adjusted()) > 99:
        raise ExpressionError("a number is out of range")
    return Term(lambda reader, row: number, Type.NUMBER)


class Names:
    """Resolves the names in one expression, and records what the expression reads."""

    def __init__(
        self,
        study: Study,
        form: str | None,
        repeat: str | None = None,
        this: Field | None = None,
        user: bool = False,
    ) -> None:
        self.study, self.form, self.repeat, self.this, self.user = study, form, repeat, this, user
        self.reads: set[tuple[str, str]] = set()
        self.outside: set[str] = set()

    def name(self, name: str) -> Term:
        if not self._own(name):
            if name in ("yes", "no"):
                return constant(int(name == "yes"))
            if name == "today":
                return _fact(name, *_FACTS[name])
        return self._item(self._find(self.form, name))

    def attribute(self, owner: str, name: str) -> Term:
        fact = f"{owner}.{name}"
        if owner == "user" and not self.user:
            raise ExpressionError(f"only a default may read {fact}")
        if fact in _FACTS:
            return _fact(fact, *_FACTS[fact], tuple(self.study.visits) if fact == "visit.type" else ())
        if owner == "settings" and name in self.study.spec.settings:
            return constant(self.study.spec.settings[name])
        if owner in RESERVED_FORMS:
            raise ExpressionError(f"unknown name {fact}")
        item = self._find(owner, name)
        if self.form is None:
            raise ExpressionError(f"this rule belongs to no visit: write latest({fact}) or first({fact})")
        return self._item(item)

    def special(self, function: str, arguments: list[ast.expr]) -> Term | None:
        """Compiles a function that takes a name rather than a value. Returns None for other functions."""
        if function == "value_at":
            return self._value_at(arguments)
        if function not in ("exceptional", "previous", "first", "latest", "had", "date_of", "rows"):
            return None
        if len(arguments) != 1:
            raise ExpressionError(f"{function}() takes one name")
        if function in ("had", "date_of"):
            return self._earlier_record(function, arguments[0])
        item = self._named(function, arguments[0])
        form, name = item.form, item.name
        if function == "rows":
            if not (isinstance(item, Group) and item.spec.repeat):
                raise ExpressionError("rows() takes a repeating group")
            self.reads.add((form, name))
            return Term(lambda reader, row: Decimal(len(reader.rows(form, name))), Type.NUMBER)
        if not isinstance(item, Field) or (
            item.repeat and not (function == "exceptional" and self._in_row(item))
        ):
            raise ExpressionError(f"{function}() takes a single field")
        if function == "exceptional":
            self.reads.add((form, name))
            scale = int(item.repeat is not None)
            return Term(lambda reader, row: reader.is_exceptional(form, name, row * scale), Type.CONDITION)
        return self._earlier_value(function, item)

    def _value_at(self, arguments: list[ast.expr]) -> Term:
        match arguments:
            case [name, ast.Constant(value=str(visit))] if visit in self.study.visits:
                item = self._named("value_at", name)
                if isinstance(item, Field) and not item.repeat:
                    return self._earlier_value("value_at", item, f"@{visit}")
        raise ExpressionError("value_at() takes a single field, and a visit type in quotes")

    def _earlier_value(self, function: str, field: Field, where: str = "") -> Term:
        if field.type == "text":
            raise ExpressionError(f"{function}() cannot read free text")
        fact = f"{function}:{field.form}.{field.name}{where}"
        self.outside.add(fact)
        elsewhere = _fact(fact, type_of(field), lambda text: values.decode(field, text), tuple(field.choices))
        if function != "latest":
            return elsewhere
        here = self._item(field)

        def run(reader: Reader, row: int) -> Any:
            value = here.run(reader, row)
            return elsewhere.run(reader, row) if value is None else value

        return Term(run, here.type, codes=here.codes)

    def _earlier_record(self, function: str, argument: ast.expr) -> Term:
        match argument:
            case ast.Constant(value=str(visit)) if visit in self.study.visits:
                fact = f"date_of:{visit}"
            case ast.Name(id=form) if function == "had" and form in self.study.forms:
                fact = f"had:{form}"
            case _:
                takes = "a form, or a visit type in quotes" if function == "had" else "a visit type in quotes"
                raise ExpressionError(f"{function}() takes {takes}")
        self.outside.add(fact)
        if function == "date_of":
            return _fact(fact, Type.DATE, PartialDate.from_iso)
        return Term(lambda reader, row: reader.fact(fact) is not None, Type.CONDITION)

    def _named(self, function: str, argument: ast.expr) -> Field | Group:
        match argument:
            case ast.Name(id=name):
                return self._find(self.form, name)
            case ast.Attribute(value=ast.Name(id=owner), attr=name):
                return self._find(owner, name)
        raise ExpressionError(f"{function}() takes a name")

    def _own(self, name: str) -> bool:
        return self.form is not None and name in self.study.forms[self.form].fields

    def _find(self, form_name: str | None, name: str) -> Field | Group:
        if name == "this" and self.this and form_name == self.form:
            return self.this
        form = self.study.forms.get(form_name or "")
        if form is None:
            raise ExpressionError(
                f"unknown form {form_name}" if form_name else f"write {name} as form.{name}"
            )
        # A trailing underscore reaches a variable that is named like a keyword: `class_`.
        for spelling in (name, name.removesuffix("_")):
            if found := form.fields.get(spelling) or form.groups.get(spelling):
                return found
        close = difflib.get_close_matches(name, form.fields, 1)
        raise ExpressionError(f"unknown name {name}" + (f" (did you mean {close[0]}?)" if close else ""))

    def _in_row(self, field: Field) -> bool:
        return field.form == self.form and field.repeat == self.repeat

    def _item(self, item: Field | Group) -> Term:
        if isinstance(item, Group):
            return self._group(item)
        form, name, repeat, kind = item.form, item.name, item.repeat, type_of(item)
        codes = tuple(item.choices)
        self.reads.add((form, name))
        if repeat is None:
            return Term(lambda reader, row: reader.read(form, name, 0), kind, codes=codes)
        if self._in_row(item):
            return Term(lambda reader, row: reader.read(form, name, row), kind, codes=codes)
        self.reads.add((form, repeat))
        return Term(
            lambda reader, row: [reader.read(form, name, each) for each in reader.rows(form, repeat)],
            kind,
            many=True,
            codes=codes,
        )

    def _group(self, group: Group) -> Term:
        terms = [self._item(field) for field in group.fields if not field.computed]
        if len({term.type for term in terms}) != 1 or any(term.many for term in terms):
            raise ExpressionError(
                f"{group.name} stands for its fields only if they are of one type and do not repeat"
            )
        runs = [term.run for term in terms]
        return Term(lambda reader, row: [run(reader, row) for run in runs], terms[0].type, many=True)


def _fact(name: str, kind: Type, decode: Callable[[str], Any], codes: tuple[str, ...] = ()) -> Term:
    def run(reader: Reader, row: int) -> Any:
        text = reader.fact(name)
        try:
            return None if text is None else decode(text)
        except (ArithmeticError, ValueError, TypeError):
            # An earlier visit may hold the variable with the type it had in an older spec.
            return None

    return Term(run, kind, codes=codes)
