"""Flattens a form's tree into the list of lines that are currently shown."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from forms.answers import Key
from forms.engine.evaluation import Evaluation
from forms.study import Field, Group, Note

Kind = Literal[
    "heading", "note", "field", "columns", "cells", "table", "row", "row end", "add", "pedigree", "end"
]


class LineSpec(NamedTuple):
    """Describes one line.

    It holds no answer values, so the line's widget can be reused when answers change.
    """

    kind: Kind
    node: Field | Group | Note
    row: int = 0
    depth: int = 0
    keys: tuple[Key, ...] = ()
    """The keys of the fields that are answered on this line."""
    owner: Group | None = None
    """The group whose label this line carries: a question with follow-ups, or the cells' matrix."""
    place: int = 0
    """A row's position among those that exist, from 1."""

    @property
    def identity(self) -> "LineSpec":
        """Stays the same when a line of a matrix gains or loses a cell."""
        return self._replace(keys=())


def outline(
    evaluation: Evaluation, form: str, fits: Callable[[Group], bool], open_row: Key | None
) -> list[LineSpec]:
    """`fits` tells whether a matrix fits the width. A matrix that does not fit is drawn as a list."""
    root = evaluation.study.forms[form].root
    return [*_Outliner(evaluation, fits, open_row).inside(root, 0, 0), LineSpec("end", root)]


def cells(matrix: Group, line: Group) -> dict[Field, int]:
    """The fields of a matrix's line that sit under a heading, with their column."""
    found: dict[int, Field] = {}
    for child in line.children:
        if isinstance(child, Field) and child.spec.label in matrix.spec.columns:
            found.setdefault(matrix.spec.columns.index(child.spec.label), child)
    return {field: column for column, field in found.items()}


def _is_question_with_follow_ups(group: Group) -> bool:
    first, rest = next(iter(group.children), None), group.children[1:]
    return (
        isinstance(first, Field)
        and first.type == "yesno"
        and first.show_if is None
        and all(child.show_if for child in rest)
    )


class _Outliner:
    def __init__(self, evaluation: Evaluation, fits: Callable[[Group], bool], open_row: Key | None) -> None:
        self._evaluation, self._fits, self._open_row = evaluation, fits, open_row

    def inside(self, group: Group, row: int, depth: int) -> Iterator[LineSpec]:
        matrix = group.spec.layout == "matrix" and bool(group.spec.columns) and self._fits(group)
        for child in group.children:
            if matrix and isinstance(child, Group) and not child.spec.repeat:
                yield from self._matrix_line(group, child, row, depth)
            else:
                yield from self._item(child, row, depth)

    def _item(self, item: Field | Group | Note, row: int, depth: int) -> Iterator[LineSpec]:
        if not self._evaluation.shown(key := item.key(row)):
            return
        if isinstance(item, Field):
            yield LineSpec("field", item, row, depth, (key,))
        elif isinstance(item, Note):
            yield LineSpec("note", item, row, depth)
        elif item.spec.repeat:
            yield from self._rows(item, depth)
        elif depth and item.spec.label and _is_question_with_follow_ups(item):
            first = item.children[0]
            yield LineSpec("field", first, row, depth, (first.key(row),), item)
            for child in item.children[1:]:
                yield from self._item(child, row, depth + 1)
        elif inner := list(self.inside(item, row, depth + bool(item.spec.label))):
            if any(line_spec.kind == "cells" and line_spec.owner is item for line_spec in inner):
                yield LineSpec("columns", item, row, depth)
            elif item.spec.label or item.spec.help:
                yield LineSpec("heading", item, row, depth)
            yield from inner

    def _rows(self, group: Group, depth: int) -> Iterator[LineSpec]:
        if group.spec.label or group.spec.help:
            yield LineSpec("heading", group, 0, depth)
        if rows := self._evaluation.rows(group.form, group.name):
            yield LineSpec("table", group, 0, depth)
        for place, row in enumerate(rows, 1):
            yield LineSpec("row", group, row, depth, (group.key(row),), place=place)
            if group.key(row) == self._open_row:
                yield from self.inside(group, row, depth + 1)
                yield LineSpec("row end", group, row, depth)
        yield LineSpec("add", group, 0, depth, (group.key(),))
        pedigree = self._evaluation.study.forms[group.form].spec.pedigree
        if rows and pedigree and pedigree.group == group.name:
            yield LineSpec("pedigree", group, 0, depth)

    def _matrix_line(self, matrix: Group, line: Group, row: int, depth: int) -> Iterator[LineSpec]:
        shown, placed = self._evaluation.shown, cells(matrix, line)
        if keys := tuple(field.key(row) for field in placed if shown(field.key(row))):
            yield LineSpec("cells", line, row, depth, keys, matrix)
        elif shown(line.key(row)):
            yield LineSpec("heading", line, row, depth + 1)
        for child in line.children:
            if child not in placed:
                yield from self._item(child, row, depth + 1)
