"""A loaded study: its forms as trees of fields, and the rules that connect them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from forms.answers import Exceptional, Key
from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from forms.spec.expression_types import Expression
from forms.spec.models import (
    AlertSpec,
    CheckSpec,
    FieldSpec,
    FieldType,
    FormSpec,
    GroupSpec,
    MilestoneSpec,
    NoteSpec,
    SeriesSpec,
    SkippedScoreSpec,
    StateSpec,
    StudySpec,
    VisitSpec,
)


@dataclass(eq=False)
class Node:
    """A node of the dependency graph. Its `rank` is higher than that of everything it reads."""

    form: str
    name: str
    parent: "Group | None" = field(repr=False)
    repeat: str | None
    """The name of the repeating group that contains it, if any."""
    show_if: Expression | None = field(default=None, init=False, repr=False)
    rank: int = field(default=0, init=False, repr=False)
    dependents: list["Node"] = field(default_factory=list, init=False, repr=False)

    def key(self, row: int = 0) -> Key:
        return Key(self.form, self.name, row)


@dataclass(eq=False)
class Note(Node):
    spec: NoteSpec = field(repr=False)


@dataclass(eq=False)
class Field(Node):
    spec: FieldSpec = field(repr=False)
    type: FieldType
    choices: dict[str, str] = field(repr=False)
    title: str
    """The label preceded by its group's label, for use outside the form: "Finger taps: Left"."""
    compute: Expression | None = field(default=None, init=False, repr=False)
    default: Expression | None = field(default=None, init=False, repr=False)

    @property
    def computed(self) -> bool:
        return self.spec.compute is not None

    @property
    def exceptional(self) -> list[Exceptional]:
        return [] if self.computed else self.spec.exceptional

    @property
    def prefilled(self) -> bool:
        return self.spec.default is not None or bool(self.spec.languages)

    @cached_property
    def numeric(self) -> bool:
        """Whether expressions see a number: true also of a choice whose codes are all whole numbers."""
        if self.choices:
            return all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", code) for code in self.choices)
        return self.type in ("integer", "decimal")


@dataclass(eq=False)
class Group(Node):
    spec: GroupSpec = field(repr=False)
    children: list["Field | Group | Note"] = field(default_factory=list, repr=False)

    def walk(self) -> Iterator["Field | Group | Note"]:
        """Everything inside, in the sheet's order."""
        for child in self.children:
            yield child
            if isinstance(child, Group):
                yield from child.walk()

    @cached_property
    def fields(self) -> list[Field]:
        return [item for item in self.walk() if isinstance(item, Field)]


@dataclass(eq=False)
class Rules(Node):
    """The rules of one field: whether it is required, its checks and its alerts.

    It is a node apart from the field, so a check may read later fields without making a cycle.
    """

    subject: Field
    required: Expression | bool = False
    checks: list[tuple[CheckSpec, Expression]] = field(default_factory=list)
    alerts: list[tuple[AlertSpec, Expression]] = field(default_factory=list)


@dataclass(eq=False)
class Form:
    name: str
    spec: FormSpec = field(repr=False)
    root: Group = field(repr=False)
    nodes: list[Node] = field(default_factory=list, repr=False)
    conditions: dict[str, Expression] = field(default_factory=dict, repr=False)
    """For each visit type, the condition under which the form applies."""

    @property
    def title(self) -> str:
        return self.spec.title

    @property
    def prefix(self) -> str:
        return self.spec.prefix or self.name

    def source_name(self, source: str) -> str:
        """Records say "participant" whenever the computer was handed over. This says to whom."""
        return self.spec.respondent if source == "participant" else source

    @cached_property
    def fields(self) -> dict[str, Field]:
        return {item.name: item for item in self.root.fields}

    @cached_property
    def groups(self) -> dict[str, Group]:
        return {item.name: item for item in self.root.walk() if isinstance(item, Group)}

    @cached_property
    def repeats(self) -> dict[str, Group]:
        return {name: group for name, group in self.groups.items() if group.spec.repeat}

    @cached_property
    def scores(self) -> list[Field]:
        return [item for item in self.root.fields if item.spec.score and not item.repeat]


@dataclass(frozen=True)
class MilestoneRule:
    """An entry of the study's chronology, for one form and date field."""

    spec: MilestoneSpec
    form: str
    repeat: str | None
    on: Field | None
    known_by: Field | None
    when: Expression

    @property
    def reads(self) -> frozenset[tuple[str, str]]:
        names = [self.repeat, *(item.name for item in (self.on, self.known_by) if item)]
        return self.when.reads | {(self.form, name) for name in names if name}


@dataclass(eq=False)
class Study:
    spec: StudySpec = field(repr=False)
    forms: dict[str, Form] = field(repr=False)
    exports: dict[str, dict[str, Any]] = field(repr=False)
    """The files of the study's `export` folder, by name. Each exporter checks its own."""
    bundle: bytes = field(repr=False)
    """The whole study as one document: what is stored, sent and hashed."""
    hash: str
    states: list[tuple[StateSpec, Expression]] = field(default_factory=list, repr=False)
    due_conditions: dict[str, Expression] = field(default_factory=dict, repr=False)
    """For each visit type, the condition under which a visit becomes due."""
    outside: dict[str, frozenset[str]] = field(default_factory=dict, repr=False)
    """For each form, the names of the values that its rules read from other records."""
    current_medication: Expression | None = field(default=None, repr=False)
    """The condition under which a row of the medication list is current."""
    skipped_scores: dict[Field, list[tuple[SkippedScoreSpec, Expression]]] = field(
        default_factory=dict, repr=False
    )
    milestones: list[MilestoneRule] = field(default_factory=list, repr=False)
    monitoring: "Study | None" = field(default=None, repr=False)
    """The monitoring reports, as a study of their own. Nothing that goes through `forms` meets them."""

    @property
    def id(self) -> str:
        return self.spec.id

    @cached_property
    def visits(self) -> dict[str, VisitSpec]:
        return {visit.name: visit for visit in self.spec.visits}

    @cached_property
    def series(self) -> dict[str, SeriesSpec]:
        return {series.name: series for series in self.spec.series}

    @property
    def reports(self) -> dict[str, Form]:
        return self.monitoring.forms if self.monitoring else {}

    def report_for(self, visit_type: str) -> Form | None:
        """The report that a monitor fills in about such a visit or log."""
        return next((self.reports[name] for name, on in self.spec.reports.items() if visit_type in on), None)

    def form(self, name: str) -> Form:
        if name not in self.forms:
            raise Refused(
                _("The study has no form “{name}”. Its forms are: {known}.").format(
                    name=name, known=", ".join(self.forms)
                )
            )
        return self.forms[name]

    def field(self, key: Key) -> Field:
        fields = self.form(key.form).fields
        if key.variable not in fields:
            raise Refused(_("There is no field {key}.").format(key=key))
        return fields[key.variable]

    def visit(self, name: str) -> VisitSpec:
        """The visit type of that name, whatever its case, spaces and hyphens."""
        if name in self.visits:
            return self.visits[name]
        for visit in self.spec.visits:
            if _normalized(visit.name) == _normalized(name):
                return visit
        raise InvalidAnswer(
            _("“{name}” is not a visit type of this study. Its types are: {known}.").format(
                name=name[:60], known=", ".join(self.visits)
            )
        )

    def variants(self, slot: str) -> list[str]:
        """The forms that can fill an entry in a visit type's list: a series' two, or the form itself."""
        series = self.series.get(slot)
        return [series.first, series.later] if series else [slot]

    def slot(self, visit_type: str, form: str) -> str | None:
        """The entry of the visit type's list that this form fills."""
        return next((slot for slot in self.visits[visit_type].forms if form in self.variants(slot)), None)

    def slot_title(self, slot: str) -> str:
        """The title of a form or a series, as the spec has it."""
        if slot in self.series:
            return self.series[slot].label
        return self.forms[slot].title if slot in self.forms else slot

    def visit_forms(self, visit_type: str) -> list[str]:
        """Every form that such a visit can hold, in order."""
        return [form for slot in self.visits[visit_type].forms for form in self.variants(slot)]

    def participant_id(self, text: str) -> str:
        """The identifier in canonical spelling. Hyphens that the study's example shows may be left out.

        Letters become capitals if the pattern allows that, or small letters if the example has only those.
        """
        typed = re.sub("[‐‑‒–—−]", "-", text.strip())
        bare, example = re.sub(r"[\s.-]", "", typed), self.spec.participant_example
        candidates = [
            typed.lower() if example.islower() else typed.upper(),
            typed,
            typed.upper(),
            typed.lower(),
        ]
        if example and len(bare) == len(example.replace("-", "")):
            characters = iter(bare.lower() if example.islower() else bare.upper())
            candidates.append("".join("-" if mark == "-" else next(characters) for mark in example))
        for candidate in candidates:
            if len(candidate) <= 100 and re.fullmatch(self.spec.participant_pattern, candidate, re.ASCII):
                return candidate
        message = _("“{text}” is not a participant identifier.").format(text=text[:40])
        raise InvalidAnswer(
            message + (" " + _("They look like {example}.").format(example=example) if example else "")
        )


def _normalized(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
