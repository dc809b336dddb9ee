"""Finds gates on safety or eligibility that open when an input is blank or exceptional.

A verdict is a computed choice of two, such as "eligible". A gate is a rule that reads one, or that the study
lists under `gates`. Each comparison in a gate is run with unknown inputs, and pushes the gate open or shut.
An input is reported if it pushes the gate open somewhere and shut nowhere.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from forms.engine.expressions.compiler import compile_expression
from forms.engine.expressions.names import Names
from forms.engine.participant_history import variable_of
from forms.errors import SpecFault
from forms.spec.expression_types import Expression, Type
from forms.study import Field, Form, Node, Rules, Study

_CONSTANTS: dict[str, bool | None] = {
    **dict.fromkeys(("yes", "True", "1"), True),
    **dict.fromkeys(("no", "False", "0"), False),
    "None": None,
}


@dataclass(frozen=True)
class _Rule:
    expression: Expression
    form: str | None = None
    repeat: str | None = None
    this: Field | None = None


@dataclass(frozen=True)
class _Gate:
    name: str
    """What the study calls it under `gates`."""
    file: str
    place: str
    effect: str
    rules: tuple[_Rule, ...]
    opens_when: bool
    every_input: bool = False
    """Whether entered answers count as well as verdicts."""
    watched: Field | None = None
    """Of a gate that is a form's alerts, the only entered answer that counts."""


@dataclass(frozen=True)
class _Inputs:
    """A record in which every answer is `value`. None stands for an exceptional value."""

    value: Decimal | None = None

    def read(self, form: str, variable: str, row: int) -> Any:
        return self.value

    def is_exceptional(self, form: str, variable: str, row: int) -> bool:
        return self.value is None

    def rows(self, form: str, group: str) -> tuple[int, ...]:
        return (1,)

    def fact(self, name: str) -> str | None:
        return None if self.value is None else str(self.value)


@dataclass
class _Effects:
    """What unknown inputs do to one gate."""

    opening: list[Field]
    shutting: set[Field]
    verdicts: list[tuple[Field, bool]]
    """The computed yes/no values that it reads, each with its value that opens the gate."""


def open_gates(study: Study) -> list[SpecFault]:
    """One warning for each gate that opens on an unknown. None of them keeps the study from loading."""
    waiting = list(_gates(study))
    verdict_gates: dict[tuple[Field, bool], _Gate] = {}
    found: dict[_Gate, list[Field]] = {}
    while waiting:
        gate = waiting.pop(0)
        if study.spec.gates.get(gate.name) is False:
            continue
        effects = _effects(study, gate)
        found[gate] = _unguarded(study, gate, effects)
        for verdict in effects.verdicts:
            if verdict not in verdict_gates:
                verdict_gates[verdict] = _verdict_gate(*verdict)
                waiting.append(verdict_gates[verdict])
    # Where both of a verdict's values open some gate, yes is taken for the one that passes.
    for (field, passing), gate in verdict_gates.items():
        if not passing and (field, True) in verdict_gates:
            found.pop(gate, None)
    return list(dict.fromkeys(_warning(gate, inputs) for gate, inputs in found.items() if inputs))


def _warning(gate: _Gate, inputs: list[Field]) -> SpecFault:
    names = " or ".join(str(each.key()) for each in inputs)
    return SpecFault(gate.file, gate.place, f"{gate.effect} when {names} is blank or exceptional")


def _effects(study: Study, gate: _Gate) -> _Effects:
    effects = _Effects([], set(), [])
    for piece, inputs, opens_when in _pieces_of(study, gate):
        if piece.type == Type.CONDITION and bool(piece.run(_Inputs(), 1)) == opens_when:
            effects.opening += inputs
        elif piece.type == Type.CONDITION:
            effects.shutting.update(inputs)
        effects.verdicts += _passing_values(piece, inputs, opens_when)
    return effects


def _unguarded(study: Study, gate: _Gate, effects: _Effects) -> list[Field]:
    """A gate that needs a verdict is also shut by the inputs without which that verdict cannot pass."""
    guarded = set(effects.shutting)
    for verdict, passing in effects.verdicts:
        if verdict in effects.shutting:
            guarded |= _effects(study, _verdict_gate(verdict, passing)).shutting
    marked = gate.name in study.spec.gates
    return [
        each for each in dict.fromkeys(effects.opening) if each not in guarded and _counts(gate, each, marked)
    ]


def _gates(study: Study) -> Iterator[_Gate]:
    for form in study.forms.values():
        yield from _gates_of_form(study, form)
    for visit, condition in study.due_conditions.items():
        yield _Gate(visit, "study.toml", f"visit {visit}.due.when", "it falls due", (_Rule(condition),), True)
    for state, condition in study.states:
        # Whoever is not known to have ended goes on, so such a state is a gate only if the study says so.
        if not state.ended or state.name in study.spec.gates:
            effect = "the participant goes on" if state.ended else "the state is reached"
            place, rules = f"state {state.name}", (_Rule(condition),)
            yield _Gate(state.name, "study.toml", place, effect, rules, not state.ended, every_input=True)


def _gates_of_form(study: Study, form: Form) -> Iterator[_Gate]:
    file = f"{form.name}.toml"
    for condition in form.conditions.values():
        place, rules = f"when.{form.name}", (_Rule(condition, form.name),)
        yield _Gate(form.name, "study.toml", place, "the form applies", rules, True)
    fields = [node for node in form.nodes if isinstance(node, Rules)]
    alerts = tuple(_of_field(each.subject, when) for each in fields for _alert, when in each.alerts)
    urgent = [each.subject for each in fields if any(alert.level == "urgent" for alert, _when in each.alerts)]
    always_alerts = any(rule.expression.source == "True" for rule in alerts)
    for each in fields:
        field, name = each.subject, str(each.key())
        errors = tuple(_of_field(field, when) for check, when in each.checks if check.level == "error")
        if errors:
            yield _Gate(name, file, f"{field.name}.checks", "the check passes", errors, False)
        is_risk = field in urgent and not always_alerts and not _is_detail_of(field, urgent)
        if each.alerts and (is_risk or name in study.spec.gates):
            yield _Gate(name, file, field.name, "no alert is raised", alerts, False, watched=field)
        if field.compute and field.type == "yesno" and study.spec.gates.get(name) and not each.alerts:
            yield _verdict_gate(field, True)


def _of_field(field: Field, expression: Expression) -> _Rule:
    return _Rule(expression, field.form, field.repeat, field)


def _verdict_gate(field: Field, passing: bool) -> _Gate:
    assert field.compute
    effect, rules = f"it can be {'yes' if passing else 'no'}", (_of_field(field, field.compute),)
    return _Gate(
        str(field.key()), f"{field.form}.toml", f"{field.name}.compute", effect, rules, passing, True
    )


def _is_detail_of(field: Field, others: list[Field]) -> bool:
    """Whether the field is asked only after one of the others, whose alert then covers it."""
    places = {(other.form, other.name) for other in others}
    return any(condition.reads & places for condition in _conditions_around(field))


def _conditions_around(field: Field) -> Iterator[Expression]:
    node: Node | None = field
    while node:
        if node.show_if:
            yield node.show_if
        node = node.parent


def _counts(gate: _Gate, field: Field, marked: bool) -> bool:
    """Whether the input matters to this gate, and can be unknown in a signed record."""
    in_own_form = gate.rules[0].form == field.form
    if gate.watched and field is not gate.watched:
        return False
    named = marked or gate.every_input or gate.watched is field
    if field.compute:
        always_known = field.compute.type == Type.CONDITION and "None" not in field.compute.source
        if always_known and in_own_form and not any(_conditions_around(field)):
            return False
        return named or len(field.choices) == 2
    always_answered = not field.exceptional and field.spec.required in (None, True)
    return named and not (always_answered and in_own_form)


def _pieces_of(study: Study, gate: _Gate) -> Iterator[tuple[Expression, list[Field], bool]]:
    """Each comparison of the gate, the fields that it reads, and its result that pushes the gate open."""
    for rule in gate.rules:
        source = f"({rule.expression.source}\n)"
        for node, opens_when in _pieces(ast.parse(source, mode="eval").body, gate.opens_when):
            names = Names(study, rule.form, rule.repeat, rule.this)
            piece = compile_expression(ast.get_source_segment(source, node) or "", names, *Type)
            places = piece.reads | set(filter(None, map(variable_of, piece.outside)))
            fields = (study.forms[form].fields.get(name) for form, name in sorted(places))
            yield piece, [field for field in fields if field], opens_when


def _pieces(node: ast.expr, opens_when: bool) -> Iterator[tuple[ast.expr, bool]]:
    match node:
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            yield from _pieces(operand, not opens_when)
        case ast.BoolOp(values=values):
            for value in values:
                yield from _pieces(value, opens_when)
        case ast.IfExp(test=test, body=body, orelse=otherwise):
            then_opens, else_opens = _openness(body, opens_when), _openness(otherwise, opens_when)
            if then_opens != else_opens:
                yield from _pieces(test, then_opens > else_opens)
            yield from _pieces(body, opens_when)
            yield from _pieces(otherwise, opens_when)
        case _:
            yield node, opens_when


def _openness(node: ast.expr, opens_when: bool) -> int:
    """0 if a branch never opens the gate, 2 if it always does, and 1 otherwise."""
    if isinstance(node, ast.IfExp):
        both = {_openness(node.body, opens_when), _openness(node.orelse, opens_when)}
        return both.pop() if len(both) == 1 else 1
    if isinstance(node, ast.Name | ast.Constant) and (text := ast.unparse(node)) in _CONSTANTS:
        return 2 if _CONSTANTS[text] is opens_when else 0
    return 1


def _passing_values(piece: Expression, inputs: list[Field], opens_when: bool) -> Iterator[tuple[Field, bool]]:
    """The computed yes/no values that the piece reads, each with its value that opens the gate."""
    if not all(field.numeric and field.type != "multi" for field in inputs):
        return
    # A fact such as the visit's date cannot be given a number, and then reads as blank.
    if_yes, if_no = (bool(piece.run(_Inputs(Decimal(value)), 1)) for value in (1, 0))
    if if_yes != if_no:
        yield from (
            (field, if_yes == opens_when) for field in inputs if field.compute and field.type == "yesno"
        )
