"""The widgets for a form's lines. Each computes its text layout once and reuses it when painting."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QAccessible, QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import WRAP, box, elided, text_size, text_width, write
from desktop.form.controls.control import TARGET, Control, FormContext, Remark
from desktop.form.controls.factory import control_for
from desktop.form.outline import LineSpec, cells
from desktop.widgets.buttons import Button
from forms import labels
from forms.answers import Key
from forms.i18n import _
from forms.study import Field, Group, Note

EDGE, NUMBER, GUTTER, SPACE = 14, 28, 36, 6
Heading = tuple[int, int, str]
"""A column's left edge, width and text."""
_LABEL_SHARE = 0.4
_ANYWHERE = int(Qt.TextFlag.TextWrapAnywhere)


def text_left() -> int:
    return theme.px(EDGE + NUMBER)


def text_right(width: int) -> int:
    return width - theme.px(GUTTER)


class Line(QWidget):
    role = QAccessible.Role.Grouping

    def __init__(self, context: FormContext, line_spec: LineSpec, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.context, self.line_spec = context, line_spec
        self.controls: dict[Key, Control] = {}
        self.remarks: list[Remark] = []
        self.placed: tuple[int, int, int, int] | None = None
        """The geometry that was last set. It is cached because asking Qt is as slow as setting it again."""
        self._width = 0
        self._texts: list[tuple[QRect, str, theme.Role, theme.Tone, int]] = []
        self._icons: list[tuple[QRect, str, theme.Tone]] = []
        self._backgrounds: list[tuple[QRect, theme.Tone]] = []
        self._rules: list[QRect] = []

    def arrange(self, width: int) -> int:
        """Lay the line out for that width, and return its height."""
        self._width, self._texts, self._icons, self._backgrounds = width, [], [], []
        self._rules = []
        self.update()
        height = self.place(width)
        if not self.controls:
            self.setAccessibleName(", ".join(self.texts()))
        for control in self.controls.values():
            if control.parts_changed:
                control.parts_changed()
        return height

    def place(self, width: int) -> int:
        raise NotImplementedError

    def texts(self) -> list[str]:
        return [text for _rect, text, *_look in self._texts]

    @property
    def is_current(self) -> bool:
        return self.context.current in self.controls

    @property
    def is_in_open_row(self) -> bool:
        return self.line_spec.kind != "row" or self.context.open_row in self.controls

    def put(self, x: int, y: int, width: int, text: str, role: theme.Role, tone: theme.Tone = "plain") -> int:
        """Add wrapped text to the layout, and return the y coordinate of its bottom edge."""
        needed, height = text_size(text, role, width)
        flags = self.context.start | WRAP
        if needed > width + 1:
            flags = self.context.start | _ANYWHERE
            height = theme.metrics(role).boundingRect(QRect(0, 0, width, 1_000_000), flags, text).height()
        if text:
            self._texts.append((self.facing(QRect(x, y, width, height + 2)), text, role, tone, flags))
        return y + height

    def put_elided(self, x: int, y: int, width: int, text: str, role: theme.Role, tone: theme.Tone) -> int:
        """Add one line of text, cut short if need be."""
        place = QRect(x, y, width, theme.metrics(role).height())
        self._texts.append((self.facing(place), elided(text, role, width), role, tone, self.context.start))
        return place.bottom() + 1

    def facing(self, rect: QRect) -> QRect:
        return self.context.facing(rect, self._width)

    def put_label(self, y: int, width: int, item: Field | Group, role: theme.Role, detail: str = "") -> int:
        x, number, label = text_left(), item.spec.number, self.context.words.label(item)
        if text_width(number, "caption") > theme.px(NUMBER - 2):
            number, label = "", f"{number}  {label}"
        drop = theme.metrics(role).ascent() - theme.metrics("caption").ascent()
        self.put(theme.px(EDGE), y + drop, theme.px(NUMBER), number, "caption", "muted")
        y = self.put(x, y, width, label, role)
        return self.put(x, y + 1, width, detail, "small", "muted") if detail else y

    def put_help(self, y: int, *items: Field | Group | None) -> int:
        room = text_right(self._width) - text_left()
        for item in items:
            if item and (text := self.context.words.help(item)):
                y = self.put(text_left(), y + 2, room, text, "small", "muted") + 2
        return y

    def put_remarks(self, y: int, remarks: list[Remark]) -> int:
        self.remarks = remarks
        x, room, pad = text_left(), text_right(self._width) - text_left(), theme.px(6)
        for text, tone, icon in remarks:
            top, ink = y + theme.px(4), "plain" if tone == "muted" else tone
            y = self.put(x + theme.px(32), top + pad, room - theme.px(40), text, "body", ink) + pad
            self._backgrounds.append((self.facing(QRect(x, top, room, y - top)), tone))
            mark = QRect(x + theme.px(9), top + pad + 1, theme.px(16), theme.px(16))
            self._icons.append((self.facing(mark), icon, tone))
        return y + theme.px(2) if remarks else y

    def _menu_place(self) -> QRect:
        height = min(self.height(), theme.px(TARGET + 2 * SPACE + 6))
        return self.facing(QRect(text_right(self._width), 0, theme.px(GUTTER), height))

    def paintEvent(self, event: QPaintEvent) -> None:
        c, rect = theme.colours(), self.rect()
        with QPainter(self) as painter:
            painter.fillRect(rect, c.accent_wash if self.is_current else c.surface)
            if self.is_current:
                painter.fillRect(self.facing(QRect(0, 0, 4, rect.height())), c.accent)
                paint_icon(painter, "more", self._menu_place(), c.muted, theme.px(20))
            if self.controls:
                painter.fillRect(0, rect.bottom(), rect.width(), 1, c.line)
            if self.line_spec.row and not self.is_current and self.is_in_open_row:
                painter.fillRect(self.facing(QRect(0, 0, 4, rect.height())), c.border)
            for place in self._rules:
                painter.fillRect(place, c.border)
            for place, tone in self._backgrounds:
                box(painter, place, c.wash(tone), c.line, radius=theme.RADIUS if place.x() else 0)
            for place, icon, tone in self._icons:
                paint_icon(painter, icon, place, c.ink(tone))
            for place, text, role, tone, flags in self._texts:
                write(painter, place, text, role, c.ink(tone), flags)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if not self.is_current:
            self._take_focus()
        elif self.context.current and self._menu_place().contains(event.position().toPoint()):
            self.context.form.offer_menu(self.context.current)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not self.is_current:
            self._take_focus()
        if self.is_current and self.context.current:
            self.context.form.offer_menu(self.context.current)

    def _take_focus(self) -> None:
        for control in self.controls.values():
            if (control.focusProxy() or control).focusPolicy() != Qt.FocusPolicy.NoFocus:
                control.setFocus(Qt.FocusReason.MouseFocusReason)
                return


class HeadingLine(Line):
    role = QAccessible.Role.Heading

    def place(self, width: int) -> int:
        group, top = self.line_spec.node, self.line_spec.depth == 0
        assert isinstance(group, Group)
        room = text_right(width) - text_left()
        y = self.put_label(theme.px(20 if top else 14), room, group, "heading" if top else "strong")
        return self.put_help(y, group) + theme.px(6 if top else 2)


class NoteLine(Line):
    role = QAccessible.Role.StaticText

    def place(self, width: int) -> int:
        assert isinstance(self.line_spec.node, Note)
        note = Remark(labels.note(self.line_spec.node), "muted", "info")
        return self.put_remarks(theme.px(4), [note]) + theme.px(6)


class FieldLine(Line):
    """A label with its control beside it, or under it where the options need the room."""

    def __init__(self, context: FormContext, line_spec: LineSpec, parent: QWidget) -> None:
        super().__init__(context, line_spec, parent)
        self.controls[line_spec.keys[0]] = self._control = control_for(context, line_spec.keys[0], self)

    def _matrix_line_of(self, field: Field) -> str:
        """Return the label of the matrix line that a follow-up question belongs to, or an empty string."""
        line = field.parent
        if line and line.parent and line.parent.spec.columns and field not in cells(line.parent, line):
            return self.context.words.label(line)
        return ""

    def place(self, width: int) -> int:
        field, owner, space = self.line_spec.node, self.line_spec.owner, theme.px(SPACE)
        assert isinstance(field, Field)
        left, right = text_left(), text_right(width)
        label_room = round((right - left) * _LABEL_SHARE) - theme.px(12)
        x = left + label_room + theme.px(12)
        item, detail = (
            (owner, self.context.words.label(field)) if owner else (field, self._matrix_line_of(field))
        )
        label_height = text_size(self.context.words.label(item), "body", label_room)[1]
        brief = label_height <= 4 * theme.metrics().lineSpacing() + 4 and right - x >= theme.px(200)
        if brief and self._control.fits_beside_label(right - x):
            size = self._control.fit(right - x)
            label_height += theme.metrics("small").height() + 1 if detail else 0
            middle = max(min(size.height(), theme.px(TARGET) + 6) - label_height, 0) // 2
            y = max(self.put_label(space + middle, label_room, item, "body", detail), space + size.height())
            self._control.setGeometry(self.facing(QRect(x, space, size.width(), size.height())))
            y = self.put_help(y, owner, field)
        else:
            y = self.put_help(self.put_label(theme.px(10), right - left, item, "body", detail), owner, field)
            size = self._control.fit(right - left + 3)
            self._control.setGeometry(self.facing(QRect(left - 3, y + 3, size.width(), size.height())))
            y += 3 + size.height()
        if instruction := self._control.instruction():
            y = self.put(left, y + 2, right - left, instruction, "small", "muted") + 2
        return self.put_remarks(y, self.context.form.remarks_at(self._control.key)) + space + 1


class EndLine(Line):
    """A click on the last answer does not leave the form, so the pointer has a button for that."""

    def __init__(self, context: FormContext, line_spec: LineSpec, parent: QWidget) -> None:
        super().__init__(context, line_spec, parent)
        self.button = Button(_("Continue"), context.form.leave, icon="forward")
        self.button.setParent(self)
        self.button.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def place(self, width: int) -> int:
        size, top = self.button.sizeHint(), theme.px(14)
        self.button.setGeometry(self.facing(QRect(text_right(width) - size.width(), top, *size.toTuple())))
        return top + size.height()
