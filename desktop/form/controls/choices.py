"""Options as a row of painted buttons: one widget for the whole item."""

import math
from functools import partial

from PySide6.QtCore import QEvent, QPoint, QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QFocusEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import CENTRE, WRAP, box, paint_cached, text_size, text_width, write
from desktop.form.controls.choice_keys import ChoiceKeys, folded
from desktop.form.controls.control import TARGET, Control, FieldControl, FormContext, Hint, Part
from desktop.form.guard import character
from desktop.widgets.buttons import ENTER
from forms.answers import NONE_SELECTED, Answer, Key
from forms.i18n import _

_GAP, _RING = 4, 3
_MIDDLE = int(Qt.AlignmentFlag.AlignVCenter)
_ALT = Qt.KeyboardModifier.AltModifier


class ChoiceControl(FieldControl):
    """A single choice. With `compact` only the options' keys are shown, to fit a cell of a matrix."""

    role = QAccessible.Role.Grouping

    def __init__(self, context: FormContext, key: Key, parent: QWidget, compact: bool = False) -> None:
        super().__init__(context, key, parent)
        self.options = context.words.options(self.field)
        self.keys = ChoiceKeys(self.field)
        self._compact = compact
        self._places: dict[str, QRect] = {}
        self._typed = ""
        self._highlighted: str | None = None
        """The option that the arrow keys have reached."""
        self._pressed: str | None = None
        self._hovered: str | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)

    def chosen(self) -> list[str]:
        value = self.context.evaluation.value(self.key)
        return value.split(";") if value else []

    def pick(self, code: str, move_on: bool = True) -> bool:
        return self.context.form.give(self.key, Answer(code), move_on)

    def place_of(self, code: str) -> QRect:
        return self._places[code]

    def legend(self) -> str:
        # No-break spaces keep each key with its label when the legend wraps.
        parts = (f"{self.keys.caps[code]} = {label}" for code, label in self.options.items())
        return "     ".join(part.replace(" ", "\u00a0") if len(part) < 44 else part for part in parts)

    def hints(self) -> list[Hint]:
        if self.keys.needs_enter:
            return [(self.keys.summary(), _("Code")), (_("Enter"), _("Answer"))]
        return [(self.keys.summary(), _("Answer"))]

    def instruction(self) -> str:
        if not self.keys.needs_enter or not self.context.mode.editable:
            return ""
        if self._typed:
            return _("Code {code} is typed. Press Enter to take it.").format(code=self._typed)
        return _("Some codes here have several digits. Type the code, then press Enter.")

    def quick_keys(self, before: Control) -> str:
        # Words are made of a to d, but hardly of Y and N. Nobody takes notes while typing from paper.
        lettered = isinstance(before, ChoiceControl) and not before.keys.yes_and_no and before.has_letters()
        if lettered and not self.context.mode.from_paper:
            return "?"
        own = "".join(self.keys.caps.values()).lower()
        if self.context.mode.from_paper:
            return "?u" + self.keys.yes_and_no + own
        return "?" + self.keys.yes_and_no

    def parts(self) -> list[Part]:
        chosen, editable = self.chosen(), self.context.mode.editable
        return [
            Part(
                "check" if self.field.type == "multi" else "radio",
                f"{self.keys.caps[code]} = {label}",
                self._places.get(code, QRect()),
                code in chosen,
                partial(self.click, code) if editable else None,
            )
            for code, label in self.options.items()
        ]

    def has_letters(self) -> bool:
        return any(cap.isalpha() for cap in self.keys.caps.values())

    # Layout

    def _label_indent(self) -> int:
        return max(text_width(cap, "caption") for cap in self.keys.caps.values()) + theme.px(26)

    def fits_beside_label(self, width: int) -> bool:
        count = len(self.options)
        each = self._label_indent() + max(text_width(label, "body") for label in self.options.values()) + 14
        return count * max(each, theme.px(100 if count <= 2 else 150)) <= width

    def fit(self, width: int) -> QSize:
        count, room = len(self.options), width - 2 * _RING
        if self._compact:
            columns, height = count, theme.px(TARGET)
            each = min((room + _GAP) // count, theme.px(50)) - _GAP
        else:
            columns, each, height = self._grid(room)
        width = columns * (each + _GAP) - _GAP + 2 * _RING
        for index, code in enumerate(self.options):
            line, column = divmod(index, columns)
            place = QRect(_RING + column * (each + _GAP), _RING + line * (height + _GAP), each, height)
            self._places[code] = self.context.facing(place, width)
        return QSize(width, math.ceil(count / columns) * (height + _GAP) - _GAP + 2 * _RING)

    def _grid(self, room: int) -> tuple[int, int, int]:
        """Return the most columns that keep the labels readable, and an option's width and height."""
        count, around, labels = len(self.options), self._label_indent() + theme.px(6), self.options.values()
        line = theme.metrics().lineSpacing() + 1
        widest = max(text_width(label, "body") for label in labels) + around + theme.px(8)
        for columns in sorted({math.ceil(count / lines) for lines in range(1, count + 1)}, reverse=True):
            each = min((room + _GAP) // columns - _GAP, max(widest, theme.px(104 if count <= 2 else 230)))
            sizes = [text_size(label, "body", each - around) for label in labels]
            tallest = max(height for _width, height in sizes)
            if tallest <= line * (3 if columns == count else 2) and max(sizes)[0] <= each - around + 1:
                break
        return columns, each, max(theme.px(TARGET), tallest + theme.px(8))

    # Painting

    def paintEvent(self, event: QPaintEvent) -> None:
        chosen, focused, editable = self.chosen(), self.hasFocus(), self.context.mode.editable
        marked = (self.keys.code(self._typed) or self._highlighted) if focused else None
        style = (self.field.type, self._compact, self.context.right_to_left, self._label_indent(), editable)
        with QPainter(self) as painter:
            if focused:
                box(painter, self.rect(), None, theme.colours().accent, 2, theme.RADIUS + _RING)
            for code, place in self._places.items():
                state = (code in chosen, code == self._hovered and editable, code == marked)
                look = (self.keys.caps[code], self.options[code], *style, *state)
                paint_cached(painter, place, look, partial(self._paint_option, code, *state))

    def _paint_option(
        self, code: str, on: bool, hovered: bool, marked: bool, painter: QPainter, place: QRect
    ) -> None:
        c, editable, lead = theme.colours(), self.context.mode.editable, self._label_indent()
        fill = c.accent if on else c.sunken if hovered else c.surface
        if marked:
            box(painter, place, fill, c.text, 2.5)
        else:
            box(painter, place, fill, None if on else c.border if editable else c.line)
        ink = c.on_accent if on else c.text if editable else c.muted
        if self._compact:
            write(painter, place, self.keys.caps[code], "strong" if on else "body", ink, CENTRE)
            return
        cap = QRect(theme.px(7), (place.height() - theme.px(22)) // 2, lead - theme.px(14), theme.px(22))
        text = QRect(lead, 0, place.width() - lead - theme.px(6), place.height())
        cap, text = (self.context.facing(each, place.width()) for each in (cap, text))
        self._paint_cap(painter, cap, code, on)
        write(painter, text, self.options[code], "body", ink, self.context.start | _MIDDLE | WRAP)

    def _paint_cap(self, painter: QPainter, rect: QRect, code: str, on: bool) -> None:
        c = theme.colours()
        box(painter, rect, c.on_accent if on else c.sunken, radius=5)
        write(painter, rect, self.keys.caps[code], "caption", c.accent if on else c.muted, CENTRE)

    # Keys

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, typed = event.key(), folded(character(event))
        if not self.context.mode.editable or typed == "?":
            event.ignore()
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right) and not event.modifiers() & _ALT:
            self._move_highlight((key == Qt.Key.Key_Right) != self.context.right_to_left)
        elif self._typed and key in (Qt.Key.Key_Backspace, Qt.Key.Key_Escape):
            self._set_typed(self._typed[:-1] if key == Qt.Key.Key_Backspace else "")
        elif self._typed and (key in ENTER or typed == " "):
            self._finish_code(True)
        elif self._highlighted and (typed == " " or (key in ENTER and self.field.type != "multi")):
            if not event.isAutoRepeat():
                self.pick(self._highlighted)
        elif self.context.form.stops_stopwatch(event):
            return
        elif not typed:
            event.ignore()
        elif not event.isAutoRepeat():
            # A key held down would otherwise answer item after item.
            self._type(typed, character(event))
        self.update()

    def _move_highlight(self, onward: bool) -> None:
        self.context.form.choose(self.key)
        codes = list(self.options)
        start = self._highlighted or next(iter(self.chosen()), None)
        index = codes.index(start) + (1 if onward else -1) if start in codes else 0 if onward else -1
        self._highlighted = codes[index % len(codes)]
        self.setAccessibleDescription(self.options[self._highlighted])

    def _set_typed(self, typed: str) -> None:
        before, self._typed = self._typed, typed
        if typed != before and self.keys.needs_enter:
            self.context.form.redraw(self.key)

    def _type(self, typed: str, as_written: str) -> None:
        self._set_typed(self._typed + typed)
        if self.keys.waits_for_enter(self._typed):
            self.context.form.guard.key_acted()
        else:
            self._finish_code(True, as_written)

    def _finish_code(self, move_on: bool, as_written: str = "") -> bool:
        typed = self._typed
        self._set_typed("")
        if (code := self.keys.code(typed)) is not None:
            return self.pick(code, move_on)
        if marked := self.paper_mark(typed):
            return self.context.form.give(self.key, marked, move_on)
        message = _("“{typed}” is not an answer here. The keys are {keys}.")
        reason = message.format(typed=typed, keys=", ".join(self.keys.caps.values()))
        self.context.form.refuse(self.key, reason, typed[:-1] + (as_written or typed[-1]))
        return False

    def commit_text(self) -> bool:
        return not self._typed or self._finish_code(False)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._highlighted = None
        self._set_typed("")
        super().focusOutEvent(event)

    # Pointer

    def _code_at(self, point: QPoint) -> str | None:
        return next((code for code, place in self._places.items() if place.contains(point)), None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        left = event.button() == Qt.MouseButton.LeftButton
        self._pressed = self._code_at(event.position().toPoint()) if left else None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Ignore the second tap of a double tap, which would untick what the first has ticked."""

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, None
        if pressed and pressed == self._code_at(event.position().toPoint()) and self.context.mode.editable:
            self.click(pressed)

    def click(self, code: str) -> None:
        with self.context.form.pointing_at(self.key):
            self._set_typed("")
            self.pick(code)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (code := self._code_at(event.position().toPoint())) != self._hovered:
            self._hovered = code
            self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._hovered = None
        self.update()


class MultiControl(ChoiceControl):
    """A multiple choice. "None of these" counts as an answer, whereas ticking nothing does not."""

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        self.options[NONE_SELECTED] = _("None of these")
        self.keys.caps[NONE_SELECTED] = "."

    def pick(self, code: str, move_on: bool = True) -> bool:
        ticked = set(self.chosen()) ^ {code}
        if code == NONE_SELECTED and code in ticked:
            return self.context.form.give(self.key, Answer(NONE_SELECTED), move_on)
        value = ";".join(each for each in self.field.choices if each in ticked)
        return self.context.form.give(self.key, Answer(value) if value else None, False)

    def _type(self, typed: str, as_written: str) -> None:
        if typed in ".,":
            self.pick(NONE_SELECTED)
        else:
            super()._type(typed, as_written)

    def hints(self) -> list[Hint]:
        return [(ChoiceKeys(self.field).summary(), _("Tick or untick")), (_("Enter"), _("Next"))]

    def _label_indent(self) -> int:
        return super()._label_indent() + theme.px(22)

    def _paint_cap(self, painter: QPainter, rect: QRect, code: str, on: bool) -> None:
        c, side = theme.colours(), theme.px(18)
        tick = QRect(0, (rect.height() - side) // 2, side, side)
        cap = QRect(theme.px(22), 0, rect.width() - theme.px(22), rect.height())
        tick, cap = (
            self.context.facing(part, rect.width()).translated(rect.topLeft()) for part in (tick, cap)
        )
        box(painter, tick, c.on_accent if on else c.surface, None if on else c.muted, radius=4)
        if on:
            paint_icon(painter, "check", tick, c.accent, side - 3)
        super()._paint_cap(painter, cap, code, on)
