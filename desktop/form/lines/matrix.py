"""A matrix: one line for each item, one column for each rating."""

from functools import lru_cache

from PySide6.QtCore import QRect
from PySide6.QtGui import QAccessible
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.painting import elided, text_size
from desktop.form.controls.choice_keys import ChoiceKeys
from desktop.form.controls.choices import ChoiceControl
from desktop.form.controls.control import TARGET, FieldControl, FormContext, Remark
from desktop.form.controls.factory import control_for, is_long_list
from desktop.form.lines.basic import SPACE, Heading, Line, text_left, text_right
from desktop.form.outline import LineSpec, cells
from desktop.form.words import FormWording
from forms import labels
from forms.study import Field, Group

_LEAST_LABEL, _LEAST_OPTION, _BEST_COLUMN, _BETWEEN = 105, 32, 290, 8
_WELL_APART = 48
"""The gap between columns where there is room, so that right is not taken for left."""
_SHORT_MATRIX = 4
"""In a longer matrix the headings may scroll out of view, so each cell names its column."""
_LONGEST_LEGEND = 220
"""In characters.

Licensed option texts can be whole sentences; longer ones are shown on the buttons instead of in a legend.
"""


def _least_width(field: Field) -> int:
    if field.computed:
        return 70
    if field.choices and not is_long_list(field):
        needs_line = field.type == "multi" or ChoiceKeys(field).needs_enter
        return 10_000 if needs_line else len(field.choices) * _LEAST_OPTION
    return 300 if field.spec.countdown else 90 if field.numeric else 160


def _column_width(matrix: Group, width: int) -> int:
    room = text_right(width) - text_left() - theme.px(_LEAST_LABEL)
    return min(room // len(matrix.spec.columns), theme.px(_BEST_COLUMN))


def _column_left(matrix: Group, column: int, width: int) -> int:
    following = len(matrix.spec.columns) - column
    return text_right(width) + _gap(matrix, width) - following * _column_width(matrix, width)


@lru_cache(maxsize=64)
def _needed_width(matrix: Group) -> int:
    lines = [line for line in matrix.children if isinstance(line, Group)]
    return max((_least_width(field) for line in lines for field in cells(matrix, line)), default=0)


def _gap(matrix: Group, width: int) -> int:
    spare = _column_width(matrix, width) - theme.px(_needed_width(matrix) * 1.25)
    return max(min(spare, theme.px(_WELL_APART)), theme.px(_BETWEEN))


def matrix_headings(matrix: Group, width: int) -> list[Heading]:
    room = _column_width(matrix, width) - _gap(matrix, width) - 4
    return [(_column_left(matrix, n, width) + 4, room, text) for n, text in enumerate(labels.columns(matrix))]


def has_room(matrix: Group, width: int, words: FormWording) -> bool:
    fields = [field for line in matrix.children if isinstance(line, Group) for field in cells(matrix, line)]
    if words.pack and any(sum(map(len, words.options(f).values())) > _LONGEST_LEGEND for f in fields):
        return False
    return theme.px(_needed_width(matrix) + _BETWEEN) <= _column_width(matrix, width)


class ColumnsLine(Line):
    role = QAccessible.Role.ColumnHeader

    def place(self, width: int) -> int:
        matrix, top = self.line_spec.node, self.line_spec.depth == 0
        assert isinstance(matrix, Group)
        role: theme.Role = "heading" if top else "strong"
        label, y = self.context.words.label(matrix), theme.px(20 if top else 14)
        room = _column_left(matrix, 0, width) - text_left() - theme.px(8)
        alone = bool(self.context.words.help(matrix)) or text_size(label, role, 100_000)[0] > room
        end = self.put_label(y, text_right(width) - text_left() if alone else room, matrix, role)
        y = self.put_help(end, matrix) + theme.px(6) if alone else y + theme.px(2 if top else 0)
        for x, room, heading in matrix_headings(matrix, width):
            end = max(end, self.put(x, y, room, heading, "strong"))
        return end + theme.px(4)


class CellsLine(Line):
    """One line of a matrix.

    Under the cells it shows the focused cell's legend, or else the chosen options.
    """

    role = QAccessible.Role.Row

    def __init__(self, context: FormContext, line_spec: LineSpec, parent: QWidget) -> None:
        super().__init__(context, line_spec, parent)
        self._cells: list[FieldControl] = [
            control_for(context, key, self, in_matrix=True) for key in line_spec.keys
        ]
        self.controls = {cell.key: cell for cell in self._cells}
        assert isinstance(line_spec.node, Group)
        self.setAccessibleName(context.words.label(line_spec.node))

    def place(self, width: int) -> int:
        line, matrix, space = self.line_spec.node, self.line_spec.owner, theme.px(SPACE)
        assert isinstance(line, Group) and matrix
        columns, room = cells(matrix, line), _column_width(matrix, width) - _gap(matrix, width)
        label_room = _column_left(matrix, 0, width) - text_left() - theme.px(6)
        label_height = text_size(self.context.words.label(line), "body", label_room)[1]
        y = self.put_label(space + max(theme.px(TARGET) + 6 - label_height, 0) // 2, label_room, line, "body")
        for cell in self._cells:
            size, x = cell.fit(room), _column_left(matrix, columns[cell.field], width)
            top = space + max(theme.px(TARGET) + 6 - size.height(), 0) // 2
            cell.setGeometry(self.facing(QRect(x, top, size.width(), size.height())))
            y = max(y, space + size.height())
        for column in range(1, len(matrix.spec.columns)):
            x = _column_left(matrix, column, width) - _gap(matrix, width) // 2
            self._rules.append(self.facing(QRect(x, space + 3, 1, y - space - 6)))
        y = self._put_legends(y + 2, width, room, columns)
        y = self.put_help(y, line, *(cell.field for cell in self._cells))
        remarks = [
            Remark(f"{labels.label(cell.field)}: {text}", tone, icon)
            for cell in self._cells
            for text, tone, icon in self.context.form.remarks_at(cell.key)
        ]
        return self.put_remarks(y, remarks) + space + 1

    def _put_legends(self, y: int, width: int, room: int, columns: dict[Field, int]) -> int:
        """Always reserve space for the longest legend, so that nothing shifts when the focus moves."""
        assert self.line_spec.owner
        choices = [cell for cell in self._cells if isinstance(cell, ChoiceControl)]
        legends = {cell.key: f"{labels.label(cell.field)}:  {cell.legend()}" for cell in choices}
        whole = text_right(width) - text_left()
        if self.context.current in legends:
            self.put(text_left(), y, whole, legends[self.context.current], "small")
        else:
            for cell in self._cells:
                x = _column_left(self.line_spec.owner, columns[cell.field], width) + 4
                self.put(x, y, room, elided(self._caption(cell), "small", room - 4), "small", "muted")
        least = theme.metrics("small").height() if self._is_far_from_headings() else 0
        return y + max([least, *(text_size(legend, "small", whole)[1] for legend in legends.values())])

    def _is_far_from_headings(self) -> bool:
        assert self.line_spec.owner
        return (
            len(self.line_spec.owner.children) > _SHORT_MATRIX
            and self.line_spec.node is not self.line_spec.owner.children[0]
        )

    def _caption(self, cell: FieldControl) -> str:
        if isinstance(cell, ChoiceControl) and (chosen := cell.chosen()):
            return cell.options[chosen[0]]
        return labels.label(cell.field) if self._is_far_from_headings() else ""
