"""Builds a form's tree of groups and fields from its spec, and checks what needs no expression."""

import re

from forms import limits
from forms.answers import NONE_SELECTED
from forms.engine.expressions.names import RESERVED_FORMS
from forms.errors import SpecError, SpecFault
from forms.pedigree import declaration
from forms.spec.models import Choices, FieldSpec, FieldType, FormSpec, GroupSpec, NoteSpec
from forms.study import Field, Form, Group, Note

# These names are taken by a table's own columns, and by `this` in expressions.
RESERVED_VARIABLES = {"subjid", "visit", "visdat", "enr", "this"}
_YES_NO = {"1": "Yes", "0": "No"}


def build_form(name: str, spec: FormSpec) -> Form:
    root = Group(name, "#form", None, None, GroupSpec.model_construct(items=spec.items))
    form = Form(name, spec, root, [root])
    builder = _Builder(form)
    if name in RESERVED_FORMS or not re.fullmatch("[a-z][a-z0-9_]*", name):
        builder.fault("", f"a form cannot be called {name}")
    builder.fill(root, None, 0)
    for cause in declaration.mistakes(form):
        builder.fault("pedigree", cause)
    if builder.faults:
        raise SpecError(builder.faults)
    return form


class _Builder:
    def __init__(self, form: Form) -> None:
        self.form = form
        self.faults: list[SpecFault] = []
        self.names: set[str] = set()

    def fault(self, place: str, cause: str) -> None:
        self.faults.append(SpecFault(f"{self.form.name}.toml", place, cause))

    def fill(self, group: Group, choices: str | Choices | None, depth: int) -> None:
        if depth > limits.GROUP_DEPTH:
            self.fault(group.spec.label, f"groups nest at most {limits.GROUP_DEPTH} deep")
            return
        repeat = group.name if group.spec.repeat else group.repeat
        for spec in group.spec.items:
            # Groups and notes may have no name. A generated name starts with #, so it cannot clash with a
            # variable.
            name = getattr(spec, "name", None) or f"#{len(self.form.nodes)}"
            if name in self.names or name in RESERVED_VARIABLES:
                self.fault(name, "the name is used twice" if name in self.names else "the name is reserved")
            self.names.add(name)
            item: Field | Group | Note
            if isinstance(spec, FieldSpec):
                item = self._field(spec, group, repeat, choices)
            elif isinstance(spec, GroupSpec):
                item = Group(self.form.name, name, group, repeat, spec)
            elif isinstance(spec, NoteSpec):
                item = Note(self.form.name, name, group, repeat, spec)
            else:
                self.fault(name, "a part was not filled in")
                continue
            group.children.append(item)
            self.form.nodes.append(item)
            if isinstance(item, Group):
                if item.spec.repeat and (repeat or not item.spec.name):
                    cause = "repeating groups cannot nest" if repeat else "a repeating group needs a name"
                    self.fault(item.spec.name or item.spec.label, cause)
                self.fill(item, item.spec.choices or choices, depth + 1)

    def _field(
        self, spec: FieldSpec, group: Group, repeat: str | None, inherited: str | Choices | None
    ) -> Field:
        plain = spec.type is None and spec.compute is None
        named = spec.choices or (inherited if plain or spec.type in ("choice", "multi") else None)
        choices = self.form.spec.choices.get(named, {}) if isinstance(named, str) else named or {}
        kind: FieldType = spec.type or ("choice" if named else "decimal" if spec.compute else "text")
        # A title includes the label of a nested or numbered group, but not that of a top-level section.
        nested = group.parent is not None and group.parent.parent is not None
        owner = group.spec.label if nested or group.spec.number else ""
        title = f"{owner}: {spec.label}" if owner and owner != spec.label else spec.label
        field = Field(
            self.form.name,
            spec.name,
            group,
            repeat,
            spec,
            kind,
            _YES_NO if kind == "yesno" else choices,
            title,
        )
        if isinstance(named, str) and named not in self.form.spec.choices:
            self.fault(spec.name, f"there is no list of choices called {named}")
        elif (kind in ("choice", "multi")) != bool(choices):
            self.fault(spec.name, f"a {kind} field " + ("takes no choices" if choices else "needs choices"))
        for cause in _mistakes(field):
            self.fault(spec.name, cause)
        return field


def _mistakes(field: Field) -> list[str]:
    spec = field.spec
    number = field.numeric and field.type != "multi"
    numeric_keys = [
        key for key in ("min", "max", "step", "max_change", "bands") if key in spec.model_fields_set
    ]
    tests = {
        "a code cannot be empty, have blank edges, or hold ; or |": any(
            not code or code != code.strip() or re.search("[;|]", code) for code in field.choices
        ),
        f"{NONE_SELECTED} cannot be a code of a multiple choice": field.type == "multi"
        and NONE_SELECTED in field.choices,
        f"only a number can have {', '.join(numeric_keys)}": bool(numeric_keys) and not number,
        "only a number can be a score": spec.score and not number,
        "min is above max": spec.min is not None and spec.max is not None and spec.min > spec.max,
        "a multiple choice cannot be computed": field.computed and field.type == "multi",
        "a computed field has no default": field.computed and field.prefilled,
        "a repeating field has no max_change": bool(field.repeat) and spec.max_change is not None,
        "`languages` names a code that the field lacks": any(
            str(code) not in field.choices for code in spec.languages.values()
        ),
        "a paper mark is also a code": any(mark in field.choices for mark in spec.paper_marks),
        "`pattern` is not a regular expression": spec.pattern is not None and not is_pattern(spec.pattern),
    }
    return [cause for cause, wrong in tests.items() if wrong]


def is_pattern(pattern: str) -> bool:
    try:
        re.compile(pattern)
    except (re.error, RecursionError, OverflowError):
        return False
    return True
