"""A repeating group as a table. Each row is one line, and the fields of the open row follow it."""

import textwrap

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QAccessible
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.painting import text_size, text_width
from desktop.form.controls.control import TARGET, FormContext, Remark, shown_answer
from desktop.form.controls.rows import AddRowControl, RowControl
from desktop.form.lines.basic import SPACE, Heading, Line, text_left, text_right
from desktop.form.outline import LineSpec
from desktop.form.words import FormWording
from desktop.widgets.buttons import Button
from forms.answers import Key
from forms.i18n import _
from forms.study import Field, Group

_GAP, _TEXT, _WIDEST_CHOICE, _WIDEST_HEADING = 10, 104, 84, 84
_DATES = ("date", "partial_date")


def _least_width(field: Field, words: FormWording) -> int:
    if field.choices:
        labels = words.options(field).values()
        content = min(max(text_width(label, "body") for label in labels), theme.px(_WIDEST_CHOICE))
    elif field.type == "text":
        content = theme.px(min(_TEXT, max(4 * field.spec.max_length, 38)))
    else:
        example = (
            "0000-00-00"
            if field.type in _DATES
            else "0000-00-00 00:00"
            if field.type == "datetime"
            else "00:00"
        )
        content = text_width(example, "body")
    longest_word = max((text_width(word, "caption") for word in words.label(field).split()), default=0)
    return max(content, min(longest_word, theme.px(_WIDEST_HEADING))) + theme.px(_GAP)


def _by_importance(group: Group) -> list[Field]:
    """First what the entry is, then when it was and whether it goes on, then the rest in the form's order."""
    entered = [field for field in group.fields if not field.prefilled] or group.fields
    brief = [field for field in entered if field.spec.lines == 1]
    name = [field for field in entered if field.type == "text" and field.spec.required][:1] or brief[:1]
    when = [field for field in brief if field.type in _DATES][:1]
    status = [field for field in brief if field.type == "yesno"][:1]
    number = [field for field in group.fields[:1] if field.type == "integer" and field.prefilled]
    return list(dict.fromkeys([*number, *name, *when, *status, *brief, *group.fields]))


def entry_name(context: FormContext, row: Key) -> str:
    """Return a row's place in its table, with the first two answers that tell it from the others."""
    evaluation = context.evaluation
    fields = _by_importance(evaluation.study.forms[row.form].repeats[row.variable])
    answers = (shown_answer(context.words, each, evaluation.answer(each.key(row.row))) for each in fields)
    said = ", ".join([textwrap.shorten(each, 60, placeholder="…") for each in answers if each][:2])
    place = _("Entry {number}").format(number=evaluation.rows(row.form, row.variable).index(row.row) + 1)
    return f"{place}: {said}" if said else place


def columns(group: Group, width: int, words: FormWording) -> dict[Field, tuple[int, int]]:
    """Return the left edge and width of as many columns as fit. They do not depend on the answers."""
    room = text_right(width) - text_left() + theme.px(_GAP)
    widths: dict[Field, int] = {}
    for field in _by_importance(group):
        if (least := _least_width(field, words)) > room and widths:
            break
        widths[field] = least
        room -= least
    growing = [
        field
        for field in widths
        if field.type in ("text", "choice", "multi") and widths[field] > theme.px(70)
    ]
    found, x = {}, text_left()
    for field in filter(widths.__contains__, group.fields):
        each = widths[field] + (room // len(growing) if field in growing else 0)
        found[field] = x, each - theme.px(_GAP)
        x += each
    return found


def table_headings(group: Group, width: int, words: FormWording) -> list[Heading]:
    return [(x, room, words.label(field)) for field, (x, room) in columns(group, width, words).items()]


class TableHeadLine(Line):
    role = QAccessible.Role.ColumnHeader

    def place(self, width: int) -> int:
        assert isinstance(self.line_spec.node, Group)
        headings = table_headings(self.line_spec.node, width, self.context.words)
        pad, line = theme.px(SPACE), theme.metrics("caption").lineSpacing()
        heights = [text_size(text, "caption", room) for _x, room, text in headings]
        end = pad + line * (2 if any(tall > 1.5 * line for _wide, tall in heights) else 1)
        for (x, room, text), (wide, tall) in zip(headings, heights, strict=True):
            if wide > room + 1 or tall > 2.5 * line:
                self.put_elided(x, end - line, room, text, "caption", "muted")
            else:
                self.put(x, end - tall, room, text, "caption", "muted")
        self._backgrounds.append((QRect(0, 0, width, end + pad), "muted"))
        return end + pad


class RowLine(Line):
    """One row's answers in columns. A closed row also says what is wrong inside it."""

    def __init__(self, context: FormContext, line_spec: LineSpec, parent: QWidget) -> None:
        super().__init__(context, line_spec, parent)
        self._control = RowControl(context, line_spec.keys[0], self, line_spec.place)
        self.controls[line_spec.keys[0]] = self._control

    def place(self, width: int) -> int:
        assert isinstance(self.line_spec.node, Group)
        control, height = self._control, theme.px(TARGET)
        control.show_columns(columns(self.line_spec.node, width, self.context.words))
        control.setGeometry(self.facing(QRect(0, 0, text_right(width), height)))
        y = self.put_remarks(height, self.context.form.remarks_at(control.key))
        for text, tone, icon in [] if control.is_open else control.findings():
            size, top = theme.px(14), y - theme.px(6)
            self._icons.append((self.facing(QRect(text_left(), top + 1, size, size)), icon, tone))
            x = text_left() + theme.px(20)
            y = self.put_elided(x, top, text_right(width) - x, text, "small", tone) + theme.px(8)
            self.remarks = [*self.remarks, Remark(text, tone, icon)]
        return y + 1


class RowEndLine(Line):
    """Ends the open row."""

    def __init__(self, context: FormContext, line_spec: LineSpec, parent: QWidget) -> None:
        super().__init__(context, line_spec, parent)
        row = line_spec.node.key(line_spec.row)
        self.close_button = Button(_("Close this entry"), lambda: context.form.toggle_row(row), "quiet", "up")
        self.remove_button = Button(
            _("Remove this entry…"), lambda: context.form.confirm_removal(row), "quiet"
        )
        for button in (self.close_button, self.remove_button):
            button.setParent(self)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def place(self, width: int) -> int:
        close, remove = self.close_button.sizeHint(), self.remove_button.sizeHint()
        self.remove_button.setVisible(self.context.mode.editable)
        self.close_button.setGeometry(self.facing(QRect(text_left() - theme.px(12), 2, *close.toTuple())))
        self.remove_button.setGeometry(
            self.facing(QRect(text_right(width) - remove.width(), 2, *remove.toTuple()))
        )
        self._rules.append(QRect(0, close.height() + 4, width, 2))
        return close.height() + 6


class AddLine(Line):
    def __init__(self, context: FormContext, line_spec: LineSpec, parent: QWidget) -> None:
        super().__init__(context, line_spec, parent)
        self.controls[line_spec.keys[0]] = self._control = AddRowControl(context, line_spec.keys[0], self)

    def place(self, width: int) -> int:
        size, space = self._control.fit(text_right(width) - text_left()), theme.px(SPACE)
        self._control.setGeometry(self.facing(QRect(text_left() - 3, space, size.width(), size.height())))
        remarks = self.context.form.remarks_at(self._control.key)
        return self.put_remarks(space + size.height(), remarks) + space + 1
