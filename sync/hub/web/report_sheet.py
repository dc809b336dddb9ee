"""Lays out a monitoring report for its page: sections, rows and questions, with their problems."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from forms import values
from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.engine.results import Problem
from forms.study import Field, Form, Group, Node, Note, Rules
from store.signed.payload import short_name
from sync.hub.web import report_entries
from sync.hub.web.report_entries import Entries, Typed

_BROWSER_TYPES = {"date": "date", "time": "time", "datetime": "datetime-local"}


class Block(NamedTuple):
    """A question, note, group, repeating group or one of its rows."""

    kind: str
    node: Node
    key: Key
    label: str
    inside: list["Block"]


@dataclass(frozen=True)
class Sheet:
    form: Form
    evaluation: Evaluation
    entries: Entries
    unreadable: Mapping[Key, str] = field(default_factory=dict)
    strict: bool = False
    """Whether an answer that is still missing is marked, as it is after an attempt to complete."""
    theirs: Mapping[Key, str] = field(default_factory=dict)
    """What a colleague has saved meanwhile, in the fields where that needs a look."""

    def sections(self) -> Iterator[Block]:
        """The top-level groups. What stands between them forms a section without a label."""
        root = self.form.root
        for grouped, run in groupby(self._blocks(root, 0), lambda each: isinstance(each.node, Group)):
            blocks = list(run)
            yield from blocks if grouped else [Block("group", root, root.key(), "", blocks)]

    def _blocks(self, group: Group, row: int) -> Iterator[Block]:
        for item in group.children:
            if not self.evaluation.shown(key := item.key(row)):
                continue
            if isinstance(item, Note):
                yield Block("note", item, key, item.spec.note, [])
                continue
            label = f"{item.spec.number} {item.spec.label}".strip()
            if isinstance(item, Field):
                yield Block("question", item, key, label, [])
            elif item.spec.repeat:
                rows = [
                    Block("row", item, item.key(each), f"Row {each}", list(self._blocks(item, each)))
                    for each in self.evaluation.rows(item.form, item.name)
                ]
                yield Block("rows", item, key, label, rows)
            else:
                yield Block("group", item, key, label, list(self._blocks(item, row)))

    @cached_property
    def problems(self) -> dict[Key, list[Problem]]:
        """In the order of the sheet. An entry that cannot be read has that as its only problem."""
        found: dict[Key, list[Problem]] = {key: [] for key in self.evaluation.keys(self.form.name)}
        for problem in self.evaluation.problems():
            unfinished = problem.level == "missing" or problem.key.variable in self.form.repeats
            if self.strict or not unfinished:
                found.setdefault(problem.key, []).append(problem)
        for key in self.unreadable.keys() & found.keys():
            found[key] = [Problem(key, "error", self.unreadable[key])]
        return {key: problems for key, problems in found.items() if problems}

    @property
    def blocking(self) -> list[Problem]:
        return [each for problems in self.problems.values() for each in problems if each.blocks_signing]

    @property
    def readable(self) -> bool:
        return not any(map(self.evaluation.shown, self.unreadable))

    @property
    def presented(self) -> list[str]:
        """Names each question and warning, so that a report is completed only with all of them seen."""
        warned = [key for key, each in self.problems.items() if any(one.level == "warning" for one in each)]
        return [
            *map(short_name, self.evaluation.keys(self.form.name)),
            *(f"!{short_name(k)}" for k in warned),
        ]

    def hidden_controls(self) -> Iterator[tuple[str, str]]:
        """The rows, and what was typed into questions that are hidden now and may come back."""
        for key, typed in self.entries.items():
            if key.variable in self.form.repeats or not self.evaluation.shown(key):
                parts = typed._asdict().items()
                yield from ((report_entries.control(part, key), text) for part, text in parts if text)

    def typed(self, key: Key) -> Typed:
        return self.entries.get(key, Typed())

    def described(self, key: Key) -> str:
        return values.describe(self.form.fields[key.variable], self.evaluation.answer(key))

    def title(self, key: Key) -> str:
        return title(self.form, key)

    def input_type(self, key: Key) -> str:
        """A browser's date field would drop a text that is no date."""
        kind = self.form.fields[key.variable].type
        return "text" if key in self.unreadable else _BROWSER_TYPES.get(kind, "text")

    def next_row(self, group: Group) -> Key:
        return group.key(report_entries.next_row(self.entries, group.name))

    @staticmethod
    def decides_what_is_shown(item: Field) -> bool:
        """Whether other questions or computed values follow from this one."""
        return any(not isinstance(each, Rules) for each in item.dependents)

    @staticmethod
    def anchor(key: Key) -> str:
        return f"at-{key.variable.lstrip('#')}-{key.row}"

    name = staticmethod(short_name)
    control = staticmethod(report_entries.control)


def title(form: Form, key: Key) -> str:
    """A field's or group's name for use outside its place, such as "Consent forms, row 2: Version"."""
    if not (item := form.fields.get(key.variable)):
        return form.groups[key.variable].spec.label or key.variable
    if not item.repeat:
        return item.title
    return f"{form.groups[item.repeat].spec.label or item.repeat}, row {key.row}: {item.spec.label}"
