"""Checks an expression's syntax and types, and turns it into closures. Nothing reaches `eval`.

A blank makes arithmetic blank. A comparison with a blank is false, so `!=` and `not in` are true.
"""

import ast
import operator
import warnings
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from forms import limits
from forms.engine.expressions.functions import FUNCTIONS, ORDERED, Aggregate, ScalarFunction
from forms.engine.expressions.names import Names, constant
from forms.spec.expression_types import ARITHMETIC, Expression, ExpressionError, Reader, Run, Term, Type

_ARITHMETIC: dict[type[ast.operator], Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: ARITHMETIC.add,
    ast.Sub: ARITHMETIC.subtract,
    ast.Mult: ARITHMETIC.multiply,
    ast.Div: ARITHMETIC.divide,
    ast.FloorDiv: ARITHMETIC.divide_int,
    ast.Mod: ARITHMETIC.remainder,
    ast.Pow: ARITHMETIC.power,
}
_ORDERINGS: dict[type[ast.cmpop], Callable[[Any, Any], bool]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_MEMBERS = {Type.NUMBER_CODES: Type.NUMBER, Type.TEXT_CODES: Type.TEXT, Type.TEXT: Type.TEXT}


def compile_expression(source: str, names: Names, *wanted: Type) -> Expression:
    """Compile `source`, whose result must be of one of the `wanted` types."""
    if len(source) > limits.EXPRESSION_LENGTH:
        raise ExpressionError(f"an expression has at most {limits.EXPRESSION_LENGTH} characters")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(f"({source}\n)", mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else "too deeply nested"
        raise ExpressionError(f"cannot read “{source[:80]}”: {cause}") from None
    term = _Compiler(names).single(tree.body, set(wanted))
    return Expression(source, term.run, term.type, frozenset(names.reads), frozenset(names.outside))


class _Compiler:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.depth = 0

    def single(self, node: ast.expr, wanted: set[Type] | None = None) -> Term:
        term = self.term(node, wanted)
        if term.many:
            raise ExpressionError(
                f"“{_quote(node)}” is several values: put it inside sum(), count() or the like"
            )
        return term

    def term(self, node: ast.expr, wanted: set[Type] | None = None) -> Term:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise ExpressionError(f"an expression nests at most {limits.EXPRESSION_DEPTH} deep")
        term = self._term(node)
        self.depth -= 1
        if wanted and term.type not in wanted | {Type.BLANK}:
            raise ExpressionError(
                f"“{_quote(node)}” is {term.type}, but {' or '.join(sorted(wanted))} is needed"
            )
        return term

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=bool() | int() | float() | str() | None as value):
                return constant(value)
            case ast.Name(id=name):
                return self.names.name(name)
            case ast.Attribute(value=ast.Name(id=owner), attr=name):
                return self.names.attribute(owner, name)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                terms = [self.term(item) for item in items]
                return Term(_gather(terms), _common(terms, node), many=True)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                run = self.single(operand, {Type.CONDITION}).run
                return Term(lambda reader, row: not run(reader, row), Type.CONDITION)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                apply = ARITHMETIC.minus if isinstance(sign, ast.USub) else ARITHMETIC.plus
                return Term(_propagate_blanks(apply, [self.single(operand, {Type.NUMBER})]), Type.NUMBER)
            case ast.BinOp(op=op) if type(op) in _ARITHMETIC:
                return self._arithmetic(node)
            case ast.BoolOp(op=op, values=values):
                runs = [self.single(value, {Type.CONDITION}).run for value in values]
                combine = all if isinstance(op, ast.And) else any
                return Term(lambda reader, row: combine(run(reader, row) for run in runs), Type.CONDITION)
            case ast.Compare():
                return self._comparisons(node)
            case ast.IfExp():
                return self._choice(node)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments, node)
        raise ExpressionError(f"“{_quote(node)}” is not part of the expression language")

    def _choice(self, node: ast.IfExp) -> Term:
        test = self.single(node.test, {Type.CONDITION}).run
        then, otherwise = self.single(node.body), self.single(node.orelse)
        return Term(
            lambda reader, row: (then if test(reader, row) else otherwise).run(reader, row),
            _common([then, otherwise], node),
        )

    def _arithmetic(self, node: ast.expr) -> Term:
        """Compiles a chain such as a + b + c in a loop, so that its length does not count as nesting."""
        steps = []
        while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
            steps.append((_ARITHMETIC[type(node.op)], node.right))
            node = node.left
        steps.reverse()
        operands = [self.single(each, {Type.NUMBER}) for each in (node, *(right for _op, right in steps))]

        def chain(result: Decimal, *others: Decimal) -> Decimal:
            for (apply, _right), other in zip(steps, others, strict=True):
                result = apply(result, other)
            return result

        return Term(_propagate_blanks(chain, operands), Type.NUMBER)

    def _comparisons(self, node: ast.Compare) -> Term:
        sides = [(node.left, self.single(node.left))]
        for op, other in zip(node.ops, node.comparators, strict=True):
            may_be_many = isinstance(op, ast.In | ast.NotIn) and other is node.comparators[-1]
            sides.append((other, self.term(other) if may_be_many else self.single(other)))
        first = sides[0][1].run
        steps = [
            (_test(*left, op, *right), right[1].run, isinstance(op, ast.NotEq | ast.NotIn))
            for left, op, right in zip(sides, node.ops, sides[1:], strict=False)
        ]

        def compare(reader: Reader, row: int) -> bool:
            a = first(reader, row)
            for test, run, negated in steps:
                b = run(reader, row)
                if (a is not None and b is not None and test(a, b)) == negated:
                    return False
                a = b
            return True

        return Term(compare, Type.CONDITION)

    def _call(self, name: str, arguments: list[ast.expr], node: ast.expr) -> Term:
        if special := self.names.special(name, arguments):
            return special
        match FUNCTIONS.get(name):
            case Aggregate() as aggregate if arguments:
                terms = [self.term(argument, aggregate.accepts) for argument in arguments]
                gathered = Term(_gather(terms), Type.BLANK)
                return Term(
                    _propagate_blanks(aggregate.call, [gathered]), aggregate.result or _common(terms, node)
                )
            case ScalarFunction() as plain if 0 <= len(plain.parameters) - len(arguments) <= plain.optional:
                terms = [self.single(*pair) for pair in zip(arguments, plain.parameters, strict=False)]
                return Term(_propagate_blanks(plain.call, terms), plain.result)
            case None:
                raise ExpressionError(f"there is no function {name}()")
        raise ExpressionError(f"“{_quote(node)}” has the wrong number of arguments")


def _propagate_blanks(call: Callable[..., Any], terms: Sequence[Term]) -> Run:
    """Wraps `call` to give a blank if an argument is blank or the call fails, as on division by zero."""
    runs = [term.run for term in terms]

    def run(reader: Reader, row: int) -> Any:
        values = [each(reader, row) for each in runs]
        if any(value is None for value in values):
            return None
        try:
            result = call(*values)
        except (ArithmeticError, ValueError):
            return None
        return None if isinstance(result, Decimal) and not result.is_finite() else result

    return run


def _gather(terms: Sequence[Term]) -> Run:
    def run(reader: Reader, row: int) -> list[Any]:
        values: list[Any] = []
        for term in terms:
            value = term.run(reader, row)
            values.extend(value if term.many else [value])
        return values

    return run


def _test(
    left_node: ast.expr, left: Term, op: ast.cmpop, right_node: ast.expr, right: Term
) -> Callable[[Any, Any], bool]:
    """The comparison of two known values, without the negation of `!=` and `not in`."""
    both = ast.Compare(left_node, [op], [right_node])
    if Type.BLANK in (left.type, right.type) or isinstance(op, ast.Is | ast.IsNot):
        raise ExpressionError(f"in “{_quote(both)}”, use ==, blank() or known()")
    if type(op) in _ORDERINGS:
        if _common([left, right], both) not in ORDERED:
            raise ExpressionError(f"in “{_quote(both)}”, {left.type} has no order")
        return _ordering(op, left.type)
    membership = isinstance(op, ast.In | ast.NotIn)
    if not membership:
        _common([left, right], both)
    elif left.type != (right.type if right.many else _MEMBERS.get(right.type)):
        raise ExpressionError(f"“{_quote(both)}” looks for {left.type} in {right.type}")
    _check_codes(left, right_node)
    _check_codes(right, left_node)
    return _within if membership else operator.eq


def _within(member: Any, collection: Any) -> bool:
    return member in collection


def _ordering(op: ast.cmpop, kind: Type) -> Callable[[Any, Any], bool]:
    test = _ORDERINGS[type(op)]
    if kind != Type.DATE:
        return test
    # With partial dates, a comparison is true only if it is true for every day that they can mean.
    if isinstance(op, ast.Lt | ast.LtE):
        return lambda a, b: test(a.latest, b.earliest)
    return lambda a, b: test(a.earliest, b.latest)


def _common(terms: Sequence[Term], node: ast.expr) -> Type:
    types = {term.type for term in terms} - {Type.BLANK}
    if len(types) > 1:
        raise ExpressionError(f"“{_quote(node)}” mixes {' and '.join(sorted(types))}")
    return types.pop() if types else Type.BLANK


def _check_codes(term: Term, other: ast.expr) -> None:
    """Rejects a code that the field does not have, because the rule would silently never apply."""
    for node in other.elts if isinstance(other, ast.List | ast.Tuple) else [other]:
        if term.codes and isinstance(node, ast.Constant) and str(node.value) not in term.codes:
            raise ExpressionError(f"{node.value!r} is not one of the codes {', '.join(term.codes[:20])}")


def _quote(node: ast.expr) -> str:
    try:
        return ast.unparse(node)[:80]
    except RecursionError:
        return "…"
