"""Controls whose answer is typed: numbers, dates, times and text."""

from datetime import date
from typing import TYPE_CHECKING

from PySide6.QtCore import QLocale, QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QFocusEvent, QKeyEvent, QPainter, QPaintEvent, QTextCursor
from PySide6.QtWidgets import QLineEdit, QWidget

from desktop.appearance import theme
from desktop.appearance.painting import text_width, write
from desktop.form.controls.control import TARGET, FieldControl, FormContext, Hint, character
from desktop.form.controls.countdown import Countdown
from desktop.widgets.buttons import ENTER
from desktop.widgets.dialogs import ChoiceDialog
from desktop.widgets.inputs import TextArea
from forms import values
from forms.answers import Answer, Key
from forms.dates import AmbiguousDate, DateOrder, PartialDate, date_readings
from forms.errors import InvalidAnswer
from forms.i18n import N_, _, language
from forms.spec.expression_types import number_text

_DATES = ("date", "partial_date", "datetime")
_WIDTHS = {"integer": 110, "decimal": 110, "date": 150, "partial_date": 150, "time": 110, "datetime": 190}
_EXAMPLES = {
    "date": N_("YYYY-MM-DD"),
    "partial_date": N_("YYYY-MM-DD"),
    "time": N_("HH:MM"),
    "datetime": N_("YYYY-MM-DD HH:MM"),
}
_TEMPORARY_FOCUS = (Qt.FocusReason.PopupFocusReason, Qt.FocusReason.ActiveWindowFocusReason)
_MIDDLE = int(Qt.AlignmentFlag.AlignVCenter)
_INSET = 3

# A class can have only one Qt base, but the type checker needs to know the methods that the mixin extends.
if TYPE_CHECKING:
    _EditorBase = QWidget
else:
    _EditorBase = object


class _ReportsFocus(_EditorBase):
    """Tells the control after its editor has gained or lost the focus."""

    _control: "TypedControl"

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self._control.took_focus(event.reason())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._control.lost_focus(event.reason())


class _LineEditor(_ReportsFocus, QLineEdit):
    def __init__(self, control: "TypedControl") -> None:
        super().__init__(control)
        self._control = control
        # Qt would silently truncate pasted text at its default limit.
        self.setMaxLength(1_000_000)

    def show_text(self, text: str) -> None:
        self.setText(text)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._control.passes_to_form(event):
            event.ignore()
        elif not self._control.handles_key(event):
            super().keyPressEvent(event)


class _MultilineEditor(_ReportsFocus, TextArea):
    def __init__(self, control: "TypedControl") -> None:
        super().__init__(lines=control.field.spec.lines)
        self._control = control
        self.setParent(control)

    def show_text(self, text: str) -> None:
        self.setPlainText(text)
        self.moveCursor(QTextCursor.MoveOperation.End)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {
            int(Qt.Key.Key_Up): QTextCursor.MoveOperation.Up,
            int(Qt.Key.Key_Down): QTextCursor.MoveOperation.Down,
        }.get(event.key())
        if self._control.passes_to_form(event) or (step and not self.textCursor().movePosition(step)):
            event.ignore()
        else:
            super().keyPressEvent(event)


class TypedControl(FieldControl):
    """The typed text becomes the answer when the user leaves the field.

    Invalid text stays, with an error message.
    """

    role = QAccessible.Role.Grouping

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        spec, self._showing, self._asking = self.field.spec, False, False
        self.editor = (
            _MultilineEditor(self) if self.field.type == "text" and spec.lines > 1 else _LineEditor(self)
        )
        self.editor.setAccessibleName(self.accessibleName())
        self.editor.textChanged.connect(self._edited)
        self.setFocusProxy(self.editor)
        self.countdown = Countdown(spec.countdown, self) if spec.countdown else None
        self._side_rect = QRect()
        self.show_answer()

    def written(self) -> str:
        """Return the stored answer as the editor shows it."""
        value = self.context.evaluation.value(self.key) or ""
        return value.replace("T", " ") if self.field.type == "datetime" else value

    def read(self, text: str) -> str:
        today = self.context.evaluation.context.today
        if self.field.type in _DATES and text.lower().split()[0] == "t":
            text = today.isoformat() + text.strip()[1:]
        return values.parse(self.field, text, self.context.mode.date_order, today)

    def example(self) -> str:
        return _(_EXAMPLES[self.field.type]) if self.field.type in _EXAMPLES else ""

    def show_answer(self) -> None:
        answer, text = self.answer, self.context.mode.pending_text.get(self.key, self.written())
        self.editor.setReadOnly(not self.context.mode.editable)
        example = self.example() if self.context.mode.editable else ""
        self.editor.setPlaceholderText(answer.exceptional.label if answer and answer.exceptional else example)
        if text != self.editor.text():
            self._showing = True
            self.editor.show_text(text)
            self._showing = False
        self.update()

    def _edited(self) -> None:
        if not self._showing:
            self.context.typed(self.key, self.editor.text())

    def commit_text(self, move_on: bool = False) -> bool:
        text = self.context.mode.pending_text.get(self.key)
        if text is None or not self.context.mode.editable:
            return True
        if not text.strip():
            stored = self.answer
            return self.context.give(self.key, stored if stored and stored.exceptional else None, move_on)
        if marked := self.paper_mark(text):
            return self.context.give(self.key, marked, move_on)
        try:
            value = self.read(text)
        except InvalidAnswer as refusal:
            self.context.refuse(self.key, str(refusal))
            if isinstance(refusal, AmbiguousDate) and self.editor.hasFocus() and not self._asking:
                self._ask_which_date(text)
            return False
        return self.context.give(self.key, Answer(value), move_on)

    def _ask_which_date(self, text: str) -> None:
        def choose(order: DateOrder) -> None:
            self.context.mode.date_order = order
            self.commit_text(move_on=True)

        readings = date_readings(text, self.context.evaluation.context.today)
        dialog = ChoiceDialog(
            self,
            _("Which date is {text}?").format(text=text.strip()),
            _("Further dates of this visit will be read in the same order."),
            {order: _date_in_words(reading) for order, reading in readings.items()},
            choose,
        )
        self._asking = True
        dialog.finished.connect(lambda: setattr(self, "_asking", False))
        dialog.open()

    def passes_to_form(self, event: QKeyEvent) -> bool:
        key, text = event.key(), self.editor.text()
        if key in (Qt.Key.Key_PageUp, Qt.Key.Key_PageDown):
            return True
        if key in ENTER:
            return not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if character(event) == "?":
            return self.field.type != "text" or not text
        # Holding down Backspace or Delete must not continue into the previous fields.
        return key in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete) and not text and not event.isAutoRepeat()

    def handles_key(self, event: QKeyEvent) -> bool:
        if self.countdown and event.key() == Qt.Key.Key_Space:
            self.countdown.click()
            return True
        return False

    def took_focus(self, reason: Qt.FocusReason) -> None:
        self.context.entered(self.key)
        by_key = reason not in (*_TEMPORARY_FOCUS, Qt.FocusReason.MouseFocusReason)
        # Typing appends to free text, and replaces any other value.
        if by_key and self.field.type != "text" and self.key not in self.context.mode.pending_text:
            self.editor.selectAll()
        elif by_key and isinstance(self.editor, QLineEdit):
            self.editor.end(False)

    def lost_focus(self, reason: Qt.FocusReason) -> None:
        # When the window locks, half a number must not become the answer.
        if reason not in _TEMPORARY_FOCUS and self.isVisible():
            self.commit_text()

    def hints(self) -> list[Hint]:
        hints = [(_("Enter"), _("Next"))]
        if self.countdown:
            hints.append((_("Space"), _("Timer")))
        if self.field.type in _DATES:
            hints.append(("T", _("Today")))
        if isinstance(self.editor, _MultilineEditor):
            hints.append((_("Shift+Enter"), _("New line")))
        return hints

    def fit(self, width: int) -> QSize:
        tall = (
            self.editor.sizeHint().height() if isinstance(self.editor, _MultilineEditor) else theme.px(TARGET)
        )
        wide = min(theme.px(_WIDTHS.get(self.field.type, width)), width - 2 * _INSET)
        if self.field.spec.unit and self.field.numeric:
            wide = max(min(wide, width - text_width(self.field.spec.unit, "small") - theme.px(16)), wide // 2)
        self.editor.setGeometry(self.context.facing(QRect(_INSET, _INSET, wide, tall), width))
        left, end, height = wide + theme.px(14), width, tall + 2 * _INSET
        if self.countdown:
            size = self.countdown.sizeHint()
            beside = left + size.width() <= width
            place = QRect(width - size.width() if beside else 0, _INSET if beside else height, 0, 0)
            place.setSize(size)
            self.countdown.setGeometry(self.context.facing(place, width))
            end, height = (place.x(), height) if beside else (width, height + size.height())
        self._side_rect = self.context.facing(
            QRect(left, _INSET, max(end - left, 0), theme.px(TARGET)), width
        )
        return QSize(width, height)

    def _side_text(self) -> str:
        """Return the unit and limits, or the date in words so that the user notices a typo."""
        spec, value = self.field.spec, self.context.evaluation.value(self.key)
        if self.field.type in _DATES and value:
            return _date_in_words(PartialDate.from_iso(value[:10]))
        if self.field.type == "partial_date":
            return _("A year, or a year and month, is enough")
        if spec.min is not None and spec.max is not None:
            return f"{spec.unit}   ({number_text(spec.min)}–{number_text(spec.max)})".strip()
        return spec.unit

    def paintEvent(self, event: QPaintEvent) -> None:
        said = (self._side_text(), self.field.spec.unit)
        if text := next((each for each in said if text_width(each, "small") <= self._side_rect.width()), ""):
            with QPainter(self) as painter:
                write(
                    painter,
                    self._side_rect,
                    text,
                    "small",
                    theme.colours().muted,
                    self.context.start | _MIDDLE,
                )


def _date_in_words(day: PartialDate) -> str:
    names = QLocale(language())
    month = names.standaloneMonthName(day.month) if day.month else ""
    if not day.day:
        return f"{month} {day.year}".strip()
    weekday = names.dayName(date(*day).isoweekday())
    return _("{weekday}, {day} {month} {year}").format(
        weekday=weekday, day=day.day, month=month, year=day.year
    )
