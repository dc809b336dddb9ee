"""Lists a study's rules, and the sides on which each needs a case."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from forms.spec.expression_types import Expression
from forms.study import Field, Form, Group, Node, Note, Rules, Study

HOLDS, FAILS = "holds", "does not hold"


@dataclass(frozen=True)
class Rule:
    form: str
    """Empty for the rules of the whole study."""
    subject: str
    kind: str
    which: str = ""
    """The check's message, the alert's name, or the visit type."""

    def __str__(self) -> str:
        name = ".".join(filter(None, [self.form, self.subject]))
        return f"{name} {self.kind}" + (f": {self.which}" if self.which else "")


@cache
def subjects(form: Form) -> dict[str, Node]:
    """What a table can name. Notes are note1, note2 and so on, in the order of the sheet."""
    notes = [item for item in form.root.walk() if isinstance(item, Note)]
    groups = {name: group for name, group in form.groups.items() if group.spec.name}
    return {f"note{place}": note for place, note in enumerate(notes, 1)} | groups | form.fields


@cache
def field_rules(form: Form) -> dict[str, Rules]:
    return {node.name: node for node in form.nodes if isinstance(node, Rules)}


def show_rule(form: Form, node: Node) -> Rule:
    """A group without a name goes by the first item in it."""
    names = {each: name for name, each in subjects(form).items()}
    if node in names:
        return Rule(form.name, names[node], "shown")
    assert isinstance(node, Group) and node.show_if
    first = next((names[item] for item in node.walk() if item in names), node.name)
    return Rule(form.name, first, "shown", f"its group, if {' '.join(node.show_if.source.split())}")


def lacking(study: Study, seen: dict[Rule, set[str]]) -> Iterator[tuple[Rule, str]]:
    """Each rule whose cases do not reach all its sides, and what is needed."""
    for rule, expression in _rules(study):
        sides, source = seen.get(rule, set()), expression.source if expression else ""
        if rule.kind == "value":
            needed = 2 if re.search(r"[<>=]|\b(if|in)\b", source) else 1
            if len(sides) < needed:
                yield rule, "needs cases with two different results" if needed == 2 else "needs a case"
        elif absent := [
            side for side in ([HOLDS] if source == "True" else [HOLDS, FAILS]) if side not in sides
        ]:
            yield rule, "needs a case in which it " + ", and one in which it ".join(absent)


def _rules(study: Study) -> Iterator[tuple[Rule, Expression | None]]:
    for form in study.forms.values():
        for visit_type, condition in form.conditions.items():
            yield Rule(form.name, "", "applies", visit_type), condition
        for item in form.root.walk():
            if item.show_if:
                yield show_rule(form, item), item.show_if
            if isinstance(item, Field):
                yield from _rules_of_field(study, field_rules(form)[item.name])
    for entry in study.milestones:
        if entry.spec.when != "True":
            yield Rule(entry.form, entry.spec.name, "recorded"), entry.when
    for visit in study.spec.visits:
        if visit.due:
            yield Rule("", visit.name, "due"), None
    for state, condition in study.states:
        yield Rule("", state.name, "state"), condition
    if (medication := study.spec.medication) and medication.current != "True":
        yield Rule(medication.form, medication.name, "current"), study.current_medication


def _rules_of_field(study: Study, rules: Rules) -> Iterator[tuple[Rule, Expression | None]]:
    field, place = rules.subject, (rules.form, rules.name)
    if field.compute:
        yield Rule(*place, "value"), field.compute
    if isinstance(rules.required, Expression):
        yield Rule(*place, "required"), rules.required
    for check, condition in rules.checks:
        yield Rule(*place, "check", check.message), condition
    for alert, condition in rules.alerts:
        yield Rule(*place, "alert", alert.name), condition
    if field.spec.max_change is not None:
        yield Rule(*place, "change"), None
    if field in study.skipped_scores:
        yield Rule(*place, "skipped"), None
