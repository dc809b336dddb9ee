"""Compiles a study's expressions and orders them into one dependency graph."""

from graphlib import CycleError, TopologicalSorter

from forms.engine import taken_from, waivers
from forms.engine.expressions.compiler import compile_expression
from forms.engine.expressions.names import Names, type_of
from forms.engine.tree import is_pattern
from forms.errors import SpecError, SpecFault
from forms.participants import rules as identifier_rules
from forms.spec.expression_types import Expression, ExpressionError, Type
from forms.spec.models import AlertSpec, MedicationSpec, MilestoneSpec, SkippedScoreSpec, VisitSpec
from forms.study import Field, Form, Group, MilestoneRule, Node, Note, Rules, Study

_DATES = ("date", "partial_date", "datetime")


def link(study: Study) -> None:
    linker = _Linker(study)
    linker.check_study()
    linker.stop_on_faults()
    for form in study.forms.values():
        linker.link_form(form)
        linker.faults += taken_from.faults(study, form)
        linker.faults += waivers.faults(study, form)
    for state in study.spec.states:
        if condition := linker.compile(state.when, Names(study, None), "study.toml", f"state {state.name}"):
            study.states.append((state, condition))
    for visit in study.spec.visits:
        source, place = visit.due.when if visit.due else None, f"visit {visit.name}.due.when"
        if condition := linker.compile(source, Names(study, None), "study.toml", place):
            study.due_conditions[visit.name] = condition
    for milestone in study.spec.chronology:
        linker.link_milestone(milestone)
    if study.spec.medication:
        linker.link_medication(study.spec.medication)
    for skipped in study.spec.skipped_scores:
        linker.link_skipped_score(skipped)
    linker.stop_on_faults()
    linker.order()


class _Linker:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.faults: list[SpecFault] = []
        self.needs: dict[Node, dict[Node, None]] = {}
        self.outside: set[str] = set()

    def stop_on_faults(self) -> None:
        if self.faults:
            raise SpecError(self.faults)

    def _fault(self, place: str, cause: str) -> None:
        self.faults.append(SpecFault("study.toml", place, cause))

    def check_study(self) -> None:
        spec = self.study.spec
        if not is_pattern(spec.participant_pattern):
            self._fault("participant_pattern", "not a regular expression")
        else:
            for place, cause in identifier_rules.faults(spec):
                self._fault(place, cause)
        if len(self.study.visits) < len(spec.visits):
            self._fault("visits", "a visit type's name is used twice")
        for visit in spec.visits:
            self._check_visit(visit)
        for alert in spec.alerts:
            self._check_alert(alert)
        for name in spec.gates:
            if name not in {*self.study.forms, *self.study.visits, *(state.name for state in spec.states)}:
                form, _dot, variable = name.partition(".")
                self._field("gates", form, variable)
        for each in spec.confirmed_by:
            field = self._field("confirmed_by", each.form, each.field)
            if field and (field.repeat or field.type == "text"):
                self._fault("confirmed_by", f"{field.key()} is free text, or lies in a repeating group")
        for main in spec.main_scores:
            field = self._field("main_scores", main.form, main.field)
            if field and field not in self.study.forms[main.form].scores:
                self._fault("main_scores", f"{field.key()} is not a score")

    def _field(self, place: str, form: str, name: str) -> Field | None:
        if form not in self.study.forms:
            self._fault(place, f"there is no form {form}")
        elif name not in self.study.forms[form].fields:
            self._fault(place, f"{form} has no field {name}")
        else:
            return self.study.forms[form].fields[name]
        return None

    def link_medication(self, spec: MedicationSpec) -> None:
        study, place = self.study, "medication"
        if not (drug := self._field(place, spec.form, spec.name)):
            return
        if not any(each.kind == "log" and spec.form in each.forms for each in study.spec.visits):
            self._fault(place, f"{spec.form} is not a form of a log")
        if not drug.repeat:
            self._fault(place, f"{spec.name} does not lie in a repeating group")
        for name in (*spec.dose, *spec.schedule):
            if (field := self._field(place, spec.form, name)) and field.repeat != drug.repeat:
                self._fault(place, f"{name} does not lie in the same repeating group as {spec.name}")
        names = Names(study, spec.form, drug.repeat)
        study.current_medication = self.compile(spec.current, names, "study.toml", "medication.current")

    def link_skipped_score(self, spec: SkippedScoreSpec) -> None:
        place = f"skipped score {spec.name}"
        for form in spec.forms:
            scores = [field for name in spec.on if (field := self._field(place, form, name))]
            names = Names(self.study, form)
            condition = self.compile(spec.when, names, "study.toml", place) if scores else None
            for score in scores:
                if score not in self.study.forms[form].scores:
                    self._fault(place, f"{score.key()} is not a score")
                elif condition:
                    self.study.skipped_scores.setdefault(score, []).append((spec, condition))

    def link_milestone(self, spec: MilestoneSpec) -> None:
        place = f"chronology {spec.name}"
        for name in set(spec.forms) - self.study.forms.keys():
            self._fault(place, f"there is no form {name}")
        forms = [self.study.forms[name] for name in spec.forms if name in self.study.forms]
        if not spec.on and spec.kind not in ("end", "death"):
            self._fault(place, "`on` must name its date field")
        for name in [*spec.on, *filter(None, [spec.known_by])]:
            dates = [form.fields[name] for form in forms if name in form.fields]
            if not dates or any(each.type not in (*_DATES, "integer") for each in dates):
                self._fault(place, f"{name} is not a date or year of its forms")
        for form in forms:
            known_by = form.fields.get(spec.known_by or "")
            dated: list[Field | None] = [form.fields[name] for name in spec.on if name in form.fields]
            for on in dated or [None]:
                groups = {item.repeat for item in (on, known_by) if item and item.repeat}
                repeat = min(groups, default=None)
                when = self.compile(spec.when, Names(self.study, form.name, repeat), "study.toml", place)
                if len(groups) > 1:
                    self._fault(place, "its fields lie in different repeating groups")
                elif when and (when.outside or any(owner != form.name for owner, _name in when.reads)):
                    self._fault(place, "its condition can read only its own form")
                elif when:
                    self.study.milestones.append(MilestoneRule(spec, form.name, repeat, on, known_by, when))

    def _check_visit(self, visit: VisitSpec) -> None:
        place, forms = f"visit {visit.name}", self.study.visit_forms(visit.name)
        for form in forms:
            if form not in self.study.forms or forms.count(form) > 1:
                self._fault(
                    place,
                    f"the form {form} is " + ("listed twice" if form in self.study.forms else "unknown"),
                )
        for slot in [*visit.optional, *visit.when]:
            if slot not in visit.forms:
                self._fault(place, f"{slot} is not among its forms")
        for earlier in [*(visit.due.after if visit.due else []), *visit.follows]:
            if earlier not in self.study.visits:
                self._fault(place, f"there is no visit type {earlier}")
        replaced = self.study.visits.get(visit.instead_of or "")
        if visit.instead_of and not (replaced and replaced.due):
            self._fault(place, f"{visit.instead_of} is not a visit type that falls due")
        if visit.due and visit.due.repeats and not visit.due.days:
            self._fault(place, "a visit that repeats needs days above 0")

    def _check_alert(self, alert: AlertSpec) -> None:
        place, forms = f"alert {alert.name}", self.study.forms
        for form in alert.forms:
            if form not in forms:
                self._fault(place, f"there is no form {form}")
        for name in alert.on:
            if not any(name in forms[form].fields for form in alert.forms if form in forms):
                self._fault(place, f"none of its forms has a field {name}")
        own = [forms[form] for form in alert.forms if form in forms]
        for name in [*filter(None, [alert.learned_on]), *alert.happened_on]:
            dates = [form.fields[name] for form in own if name in form.fields]
            if not dates or any(each.type not in _DATES for each in dates):
                self._fault(place, f"{name} is not a date field of its forms")
            elif not all(_has_one_value(name, alert, form) for form in own):
                self._fault(place, f"{name} lies in a repeating group that the watched field is not in")
        counts = [form.fields.get(alert.counted_by) for form in own] if alert.counted_by else []
        if not all(each and each.type == "integer" and not each.repeat for each in counts):
            self._fault(place, f"{alert.counted_by} is not a single whole number on each of its forms")
        if alert.asks_for and alert.asks_for not in forms and alert.asks_for not in self.study.series:
            self._fault(place, f"there is no form or series {alert.asks_for}")

    def compile(
        self, source: str | None, names: Names, file: str, place: str, *wanted: Type
    ) -> Expression | None:
        if source is None:
            return None
        try:
            expression = compile_expression(source, names, *(wanted or [Type.CONDITION]))
        except ExpressionError as error:
            self.faults.append(SpecFault(file, place, str(error)))
            return None
        self.outside |= expression.outside
        return expression

    def _rule(
        self, node: Node, source: str | None, key: str, *wanted: Type, in_study: bool = False
    ) -> Expression | None:
        """Compile an expression of `node`, which then depends on all that it reads."""
        subject = node.subject if isinstance(node, Rules) else None
        file, place = (
            ("study.toml", key) if in_study else (f"{node.form}.toml", f"{_place(subject or node)}.{key}")
        )
        expression = self.compile(
            source, Names(self.study, node.form, node.repeat, subject), file, place, *wanted
        )
        for form_name, name in sorted(expression.reads) if expression else ():
            form = self.study.forms[form_name]
            self.needs[node][form.fields.get(name) or form.groups[name]] = None
        return expression

    def link_form(self, form: Form) -> None:
        self.outside = set()
        for node in list(form.nodes):
            assert isinstance(node, Field | Group | Note)
            self._add(node, node.parent)
            node.show_if = self._rule(node, node.spec.show_if, "show_if")
            if isinstance(node, Field):
                form.nodes.append(self._link_field(node))
        for visit in self.study.spec.visits:
            source = visit.when.get(self.study.slot(visit.name, form.name) or "")
            if condition := self._rule(form.root, source, f"visit {visit.name}.when", in_study=True):
                form.conditions[visit.name] = condition
        self.study.outside[form.name] = frozenset(self.outside)

    def _add(self, node: Node, after: Node | None) -> None:
        self.needs[node] = {after: None} if after else {}
        if node.repeat:
            self.needs[node][self.study.forms[node.form].groups[node.repeat]] = None

    def _link_field(self, field: Field) -> Rules:
        spec = field.spec
        wanted = [type_of(field), Type.CONDITION] if field.type == "yesno" else [type_of(field)]
        field.compute = self._rule(field, spec.compute, "compute", *wanted)
        names = Names(self.study, field.form, field.repeat, user=True)
        field.default = self.compile(
            spec.default, names, f"{field.form}.toml", f"{field.name}.default", *wanted
        )
        if spec.max_change is not None:
            self.outside.add(f"previous:{field.form}.{field.name}")
        rules = Rules(field.form, field.name, field.parent, field.repeat, field)
        self._add(rules, field)
        if isinstance(spec.required, str):
            rules.required = self._rule(rules, spec.required, "required") or False
        else:
            rules.required = not field.computed and (
                field.type != "text" if spec.required is None else spec.required
            )
        for check in spec.checks:
            if condition := self._rule(rules, check.when, "checks"):
                rules.checks.append((check, condition))
        for alert in self.study.spec.alerts:
            source = alert.when if field.form in alert.forms and field.name in alert.on else None
            if condition := self._rule(rules, source, f"alert {alert.name}", in_study=True):
                rules.alerts.append((alert, condition))
        return rules

    def order(self) -> None:
        try:
            ordered = list(TopologicalSorter(self.needs).static_order())
        except CycleError as error:
            cycle: list[Node] = error.args[1]
            first = next((node for node in cycle if isinstance(node, Field)), cycle[0])
            path = " → ".join(_place(node) for node in cycle)
            raise SpecError(
                [SpecFault(f"{first.form}.toml", _place(first), f"depends on itself: {path}")]
            ) from None
        for rank, node in enumerate(ordered):
            node.rank = rank
            for needed in self.needs[node]:
                needed.dependents.append(node)


def _has_one_value(name: str, alert: AlertSpec, form: Form) -> bool:
    """Whether it is clear from which row each of the form's watched fields reads the field `name`."""
    repeat = form.fields[name].repeat if name in form.fields else None
    return not repeat or all(form.fields[each].repeat == repeat for each in alert.on if each in form.fields)


def _place(node: Node) -> str:
    if isinstance(node, Group) and not node.spec.name:
        return node.spec.label or (node.form if node.parent is None else "group")
    return "note" if isinstance(node, Note) else node.name
