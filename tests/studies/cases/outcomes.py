"""Asks the engine what follows from a case, and notes which side of which rule the case has reached."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from forms.answers import Key
from forms.engine.milestones import DEAD
from forms.engine.participant_history import due_in_state, due_visits, participant_state
from forms.engine.results import value_errors
from forms.study import Field, Form, Node, Study
from tests.studies.cases.rules import FAILS, HOLDS, Rule, field_rules, show_rule, subjects
from tests.studies.cases.scenario import PARTICIPANT, TODAY, VISIT_DATE, Record, Scenario, canonical
from tests.studies.cases.tables import BadCase, Case

_KINDS = "shown|required|check|alert|value|change|range|band|skipped|current|applies|recorded|due|state"
_RULE = re.compile(rf"(.+?)(?:\[([0-9]+)\])? ({_KINDS})(?::? (.+))?")


@dataclass(frozen=True)
class Outcome:
    found: str
    expected: str
    sides: dict[Rule, str] = field(default_factory=dict)


def targets(study: Study, table: str, case: Case) -> Iterator[tuple[Rule, int]]:
    """The rules that a case names, each with the row in which it is read."""
    match = _RULE.fullmatch(case.rule)
    if not match:
        raise BadCase(f"write the rule as a name and one of these words: {_KINDS.replace('|', ', ')}")
    name, row, kind, which = match[1], int(match[2] or 1), match[3], match[4] or ""
    if kind in ("due", "state"):
        known = list(study.visits) if kind == "due" else _states(study)
        yield from ((Rule("", each, kind), 0) for each in known if fnmatchcase(each, name))
        return
    if kind == "recorded":
        named = (each for each in study.milestones if fnmatchcase(each.spec.name, name))
        yield from dict.fromkeys((Rule(each.form, each.spec.name, kind), row) for each in named)
        return
    owner, _dot, name = (name, "", "") if kind == "applies" else name.rpartition(".")
    for form in study.forms.values():
        if fnmatchcase(form.name, owner or table):
            for each in [""] if kind == "applies" else subjects(form):
                if each == name or (("*" in name or "?" in name) and fnmatchcase(each, name)):
                    yield Rule(form.name, each, kind, which), row


def outcome(study: Study, rule: Rule, row: int, case: Case) -> Outcome:
    scenario = Scenario(study, case, rule.form, rule.subject)
    if not rule.form:
        if scenario.given or case.visit:
            raise BadCase("states and due visits read only the column “earlier”, and today=… under “given”")
        return (_due if rule.kind == "due" else _state)(scenario, rule)
    form, record = study.forms[rule.form], scenario.record()
    if rule.kind == "applies":
        if not record.context.visit_type:
            raise BadCase("a form's condition needs a visit type")
        named = Rule(rule.form, "", "applies", record.context.visit_type)
        return _yes_or_no(named, record.applies(rule.form), case)
    if rule.kind == "recorded":
        entry = next(
            each for each in study.milestones if (each.form, each.spec.name) == (rule.form, rule.subject)
        )
        return _yes_or_no(rule, entry.when.run(record, row if entry.repeat else 0), case)
    node = subjects(form)[rule.subject]
    key = node.key(row if node.repeat else 0)
    if node.repeat and row not in record.rows(form.name, node.repeat):
        scenario.given |= Scenario(study, Case("", "", f"{node.repeat}[{row}]=row", "", ""), form.name).given
        record = scenario.record()
    if rule.kind == "shown":
        return _shown(record, form, node, row, case)
    if not isinstance(node, Field):
        raise BadCase(f"{rule.subject} is not a field")
    if not record.shown(key) and rule.kind != "skipped":
        return Outcome("hidden", case.expect)
    if rule.kind in ("check", "alert"):
        return _raised(record, rule, key, case)
    return _of_field(record, rule, node, key, case)


def _side(holds: bool) -> str:
    return HOLDS if holds else FAILS


def _yes_or_no(rule: Rule, holds: bool, case: Case) -> Outcome:
    return Outcome("yes" if holds else "no", case.expect, {rule: _side(holds)})


def _shown(record: Record, form: Form, node: Node, row: int, case: Case) -> Outcome:
    """A shown item proves the conditions of all groups around it; a hidden one only that which hides it."""
    path = [node]
    while path[0].parent:
        path.insert(0, path[0].parent)
    sides: dict[Rule, str] = {}
    for each in path:
        shown = record.shown(each.key(row if each.repeat else 0))
        if each.show_if and shown:
            sides[show_rule(form, each)] = HOLDS
        elif not shown:
            return Outcome("no", case.expect, {show_rule(form, each): FAILS} if each.show_if else {})
    return Outcome("yes", case.expect, sides)


def _raised(record: Record, rule: Rule, key: Key, case: Case) -> Outcome:
    rules = field_rules(record.study.forms[rule.form])[rule.subject]
    raised: dict[str, str]
    if rule.kind == "check":
        known = [check.message for check, _condition in rules.checks]
        named = {message for message in known if rule.which.casefold() in message.casefold()}
        raised = {problem.message: problem.level for problem in record.problems_at(key)}
    else:
        known = [alert.name for alert, _condition in rules.alerts]
        named = {name for name in known if rule.which in ("", name)}
        raised = {alert.rule.name: str(alert.rule.level) for alert in record.alerts_at(key)}
    if len(named) != 1:
        raise BadCase(f"after “{rule.kind}:”, name exactly one of those that {key} has: {known}")
    which = named.pop()
    sides = {Rule(rule.form, rule.subject, rule.kind, which): _side(which in raised)}
    return Outcome(raised.get(which, "none"), case.expect, sides)


def _of_field(record: Record, rule: Rule, item: Field, key: Key, case: Case) -> Outcome:
    study, value = record.study, record.read(*key)
    match rule.kind:
        case "required":
            return _yes_or_no(rule, record.required(key), case)
        case "current" if study.current_medication:
            return _yes_or_no(rule, study.current_medication.run(record, key.row), case)
        case "skipped" if item in study.skipped_scores:
            holds = any(condition.run(record, 0) for _spec, condition in study.skipped_scores[item])
            return _yes_or_no(rule, holds and value is None, case)
        case "value" if item.computed and key not in record.given:
            found = record.value(key) or "blank"
            plain = case.expect in ("blank", "hidden", found)
            return Outcome(found, case.expect if plain else canonical(item, case.expect), {rule: found})
        case "change" if item.spec.max_change is not None:
            moved = any(problem.key == key for problem in record.problems_once_complete(rule.form))
            return Outcome("warning" if moved else "none", case.expect, {rule: _side(moved)})
        case "range" if value is not None:
            return Outcome(
                "error" if value_errors(item, value, record.context.today) else "none", case.expect
            )
        case "band" if value is not None:
            reached = [band.label for band in item.spec.bands if value >= band.start]
            return Outcome(reached[-1] if reached else "none", case.expect)
    raise BadCase(f"{key} has no rule “{rule.kind}”, or the case gives it no value or its own result")


def _states(study: Study) -> list[str]:
    """In their order. A death wins over every other state."""
    return [*(each.name for each in study.spec.states if each.name != DEAD.name), DEAD.name]


def _state(scenario: Scenario, rule: Rule) -> Outcome:
    study = scenario.study
    state = participant_state(study, PARTICIPANT, scenario.earlier, scenario.today or TODAY)
    names = _states(study)
    found = state.name if state else "none"
    # The last state that holds wins, so a later one says nothing about this one's condition.
    is_later = state is not None and names.index(found) > names.index(rule.subject)
    return Outcome(found, scenario.case.expect, {} if is_later else {rule: _side(found == rule.subject)})


def _due(scenario: Scenario, rule: Rule) -> Outcome:
    study, records, expected = scenario.study, scenario.earlier, scenario.case.expect
    today = scenario.today or (records[-1].date if records else VISIT_DATE)
    state = participant_state(study, PARTICIPANT, records, today)
    window = next((due for due in due_visits(study, records, today) if due.visit_type == rule.subject), None)
    if window and due_in_state(study, state, [window]):
        return Outcome(
            "yes" if expected == "yes" else f"{window.opens} to {window.closes}", expected, {rule: HOLDS}
        )
    due = study.visits[rule.subject].due
    # A condition is tested only once the visit that starts the count is there.
    untested = due and due.when and (window or not any(past.visit_type in due.after for past in records))
    return Outcome("no", expected, {} if untested else {rule: FAILS})
