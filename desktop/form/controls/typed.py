"""Controls whose answer is typed: numbers, dates, times and text."""

import re
import string
from contextlib import suppress
from datetime import date
from decimal import Decimal

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QAccessible, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.appearance.icons import icon
from desktop.appearance.painting import text_width, write
from desktop.form.controls.calendar import CalendarPopup, date_in_words
from desktop.form.controls.control import TARGET, Control, FieldControl, FormContext, Hint
from desktop.form.controls.editors import LineEditor, MultilineEditor
from desktop.form.controls.timer import TimerButton
from desktop.form.guard import character
from desktop.form.kept_texts import insert
from desktop.form.next_key import NextKey
from desktop.form.stopwatch import Stopwatch
from desktop.form.stray_text import password_dropped
from desktop.widgets.dialogs import ChoiceDialog
from forms import values
from forms.answers import Answer, Key
from forms.dates import AmbiguousDate, DateOrder, PartialDate, date_readings
from forms.errors import InvalidAnswer
from forms.i18n import N_, _
from forms.spec.expression_types import number_text

_DATES = ("date", "partial_date", "datetime")
_WIDTHS = {"integer": 110, "decimal": 110, "date": 160, "partial_date": 160, "time": 110, "datetime": 210}
_EXAMPLES = {
    "date": N_("YYYY-MM-DD"),
    "partial_date": N_("YYYY-MM-DD"),
    "time": N_("HH:MM"),
    "datetime": N_("YYYY-MM-DD HH:MM"),
}
_TEMPORARY_FOCUS = (Qt.FocusReason.PopupFocusReason, Qt.FocusReason.ActiveWindowFocusReason)
_MIDDLE = int(Qt.AlignmentFlag.AlignVCenter)
_ALT = Qt.KeyboardModifier.AltModifier
_INSET = 3


class TypedControl(FieldControl):
    """The typed text becomes the answer when the user leaves the field.

    Invalid text stays, with an error message.
    """

    role = QAccessible.Role.Grouping

    def __init__(self, context: FormContext, key: Key, parent: QWidget) -> None:
        super().__init__(context, key, parent)
        self._before_space: str | None = None
        """What had been typed, if the last key was a space that started or stopped the timer."""
        self._note = ""
        """The words in the editor, if they cannot become a value."""
        spec, self._showing, self._asking = self.field.spec, False, False
        self.is_prose = self.field.type == "text" and not spec.pattern
        self.is_multiline = self.uses_enter = self.field.type == "text" and spec.lines > 1
        self.ignores_repeats = not self.is_multiline
        """Tells the input guard that a held key types one character."""
        self.editor = MultilineEditor(self, self, spec.lines) if self.is_multiline else LineEditor(self, self)
        self.editor.setAccessibleName(self.accessibleName())
        self.editor.textChanged.connect(self._edited)
        self.setFocusProxy(self.editor)
        self.timer: TimerButton | None = None
        if spec.countdown:
            watch = context.mode.timers.setdefault(key, Stopwatch(spec.countdown))
            self.timer = TimerButton(watch, spec.unit == "s", self)
            self.timer.pressed.connect(self.editor.setFocus)
            watch.stopped.connect(self._offer_time)
        if self.field.type in _DATES:
            assert isinstance(self.editor, LineEditor)
            opener = self.editor.addAction(icon("calendar"), LineEditor.ActionPosition.TrailingPosition)
            opener.setText(_("Calendar"))
            opener.triggered.connect(self.open_calendar)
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
        answer, text = self.answer, self.context.mode.pending_text.get(self.key)
        self.editor.setReadOnly(not self.context.mode.editable)
        example = self.example() if self.context.mode.editable else ""
        self.editor.setPlaceholderText(answer.exceptional.label if answer and answer.exceptional else example)
        self._showing = True
        if text is None and (self.editor.text() != self.written() or self.editor.isUndoAvailable()):
            self.editor.show_text(self.written())
        elif text is not None and text != self.editor.text():
            # Text that was autosaved is typed over the answer again, so that it can be undone.
            self.editor.show_text(self.written())
            self.type_over(text)
        self._showing = False
        self.update()

    def type_over(self, text: str) -> None:
        self.editor.selectAll()
        self.editor.insert(text)

    def select_for_retyping(self) -> None:
        if not self.is_prose:
            self.editor.selectAll()

    def typing_undone(self) -> None:
        self.context.form.set_pending(self.key, None)

    def keep_removed(self, before: str, said: str) -> None:
        """The editor's own undo ends when the field is hidden, so removed text is also kept for Ctrl+I."""
        if self.field.type == "text" and self.context.form.guard.kept.keep_removed(
            before, self.editor.text()
        ):
            self.context.form.show_ignored("\n".join([said, _("Ctrl+I puts it into a text field.")]))

    def typing_goes_on(self) -> bool:
        return self.context.form.guard.typing_goes_on

    def key_repeats(self) -> bool:
        return self.context.form.guard.repeating

    def _edited(self) -> None:
        form, text, note = self.context.form, self.editor.text(), self._note
        if not self._showing:
            if (rest := form.guard.kept.without_password(text)) != text:
                self._note = ""
                self.editor.show_text(rest or self.written())
                form.set_pending(self.key, rest or None)
                form.refuse(self.key, password_dropped())
                return
            form.set_pending(self.key, text)
            if text and len(text) < len(note) - 1:
                form.show_ignored("\n".join(form.guard.kept.keep_words(note).about_text()))
        self._note = text if self.holds_note() else ""

    def holds_note(self) -> bool:
        """Whether the typed words cannot become a value of this field, whatever is added."""
        text = self.editor.text()
        if self.field.type == "text" or not self._holds_words() or self.paper_mark(text):
            return False
        # A date or a time may hold a month, or a short word such as “pm”.
        words = re.findall(r"[^\W\d]{3,}", text)
        return self.field.numeric or any(not date_readings(f"{word} 2000") for word in words)

    def begins_value(self, typed: str) -> bool:
        return typed.isdecimal()

    def _makes_way(self, typed: str) -> bool:
        """Keep a misplaced note apart from the values around it. Returns True if the key is used up."""
        if self.begins_value(typed) and not self.typing_goes_on() and self.holds_note():
            self.editor.selectAll()
        elif typed and self._is_pending() and not (self.context.mode.from_paper or self.field.choices):
            is_text, guard = self.field.type == "text", self.context.form.guard
            return (is_text or self.field.numeric) and guard.note_ran_on(is_text, self._drop_typing)
        return False

    def _drop_typing(self) -> None:
        self.typing_undone()
        self.show_answer()

    def commit_text(self, move_on: bool = False) -> bool:
        text = self.context.mode.pending_text.get(self.key)
        if text is None or not self.context.mode.editable:
            return True
        if not text.strip():
            stored = self.answer
            return self.context.form.give(
                self.key, stored if stored and stored.exceptional else None, move_on
            )
        if marked := self.paper_mark(text):
            return self.context.form.give(self.key, marked, move_on)
        try:
            value = self.read(text)
        except InvalidAnswer as refusal:
            if isinstance(refusal, AmbiguousDate):
                # The date is no slip, so it casts no doubt on the answers before it.
                self.context.form.guard.place.end_run()
            self.context.form.refuse(self.key, str(refusal))
            if self.editor.hasFocus():
                self.select_for_retyping()
            if isinstance(refusal, AmbiguousDate) and self.editor.hasFocus() and not self._asking:
                self._ask_which_date(text)
            return False
        return self.context.form.give(self.key, Answer(value), move_on)

    def _ask_which_date(self, text: str) -> None:
        def choose(order: DateOrder) -> None:
            self.context.mode.date_order = order
            self.commit_text(move_on=True)

        readings = date_readings(text, self.context.evaluation.context.today)
        dialog = ChoiceDialog(
            self,
            _("Which date is {text}?").format(text=text.strip()),
            _("Further dates of this visit will be read in the same order."),
            {order: date_in_words(reading) for order, reading in readings.items()},
            choose,
        )
        self._asking = True
        dialog.finished.connect(lambda: setattr(self, "_asking", False))
        dialog.open()

    def _offer_time(self) -> None:
        """Put a stopwatch's time into the editor. It becomes the answer like any typed text."""
        here = self.context.current == self.key
        if (time := self.measured()) and self.context.mode.editable and (here or not self.answer):
            self.type_over(time.value or "")
            self.editor.selectAll()
            if here:
                self.context.form.guard.place.carry_to(self.key)

    def measured(self) -> Answer | None:
        timer, decimals = self.timer, self.field.spec.decimals
        if not (timer and timer.is_stopwatch and timer.watch.elapsed()) or timer.watch.is_running:
            return None
        places = 0 if self.field.type == "integer" else min(1 if decimals is None else decimals, 2)
        return Answer(number_text(Decimal(f"{timer.watch.elapsed():.{places}f}")))

    def open_calendar(self) -> None:
        if not self.context.mode.editable:
            return
        self.editor.setFocus()
        today = shown = self.context.evaluation.context.today
        with suppress(InvalidAnswer, IndexError):
            day = PartialDate.from_iso(self.read(self.editor.text())[:10])
            shown = date(day.year, day.month or 1, day.day or 1)
        popup = CalendarPopup(self.editor, shown, None if self.field.spec.future else today)
        popup.picked.connect(self._take_day)
        self.context.form.guard.watch(popup.windowHandle())

    def _take_day(self, day: str) -> None:
        if self.field.type == "datetime":
            clock = re.search(r"\d\d?:\d\d", self.editor.text())
            self.type_over(f"{day} {clock[0] if clock else ''}")
        else:
            self.type_over(day)
            self.commit_text(move_on=True)

    def passes_to_form(self, event: QKeyEvent) -> bool:
        key, text = event.key(), self.editor.text()
        if key in (Qt.Key.Key_PageUp, Qt.Key.Key_PageDown):
            return True
        if character(event) == "?":
            return not text if self.field.type == "text" else not self._holds_words()
        # Erasing what was typed must not continue into the previous fields.
        erasing = event.isAutoRepeat() or (key == Qt.Key.Key_Backspace and self._is_pending())
        return key in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete) and not text and not erasing

    def _is_selected(self) -> bool:
        return isinstance(self.editor, LineEditor) and self.editor.hasSelectedText()

    def _is_pending(self) -> bool:
        return self.key in self.context.mode.pending_text

    def _holds_words(self) -> bool:
        """Whether prose is being typed here by mistake, so that a question mark is part of it."""
        return self._is_pending() and any(each.isalpha() for each in self.editor.text())

    def quick_keys(self, before: Control) -> str:
        return "?" if self.context.mode.from_paper or self.field.type != "text" else ""

    def keys_after_prose(self) -> str | None:
        if self.field.type == "text" or self.field.choices:
            return None
        return string.digits + ("t" if self.field.type in _DATES else "-")

    def handles_key(self, event: QKeyEvent) -> bool:
        key, control = event.key(), event.modifiers() == Qt.KeyboardModifier.ControlModifier
        in_sentence = self._is_pending() and self.typing_goes_on() and not self._is_selected()
        before_space, self._before_space = self._before_space, None
        takes_space = self.timer or self.field.type == "text" or self._holds_words()
        if not takes_space and self.context.form.stops_stopwatch(event):
            return True
        if self.timer and before_space is not None and character(event).isalpha() and self.typing_goes_on():
            # The space was not meant for the timer: it stood between two words of a note.
            self.timer.watch.take_back_toggle()
            self.type_over(f"{before_space} ".lstrip())
        elif self.timer and key == Qt.Key.Key_Space and not in_sentence:
            if not event.isAutoRepeat():
                self._before_space = self.editor.text() if self._is_pending() else ""
                self.timer.click()
                self.context.form.guard.key_acted(NextKey(no_double=True))
            return True
        if self.timer and control and key == Qt.Key.Key_R:
            if self.timer.watch.is_running:
                self.context.form.show_ignored(_("The timer is running. Stop it before you reset it."))
            self.timer.watch.reset()
            return True
        if self.field.type in _DATES and key == Qt.Key.Key_Down and event.modifiers() & _ALT:
            self.open_calendar()
            return True
        if control and key == Qt.Key.Key_I and self.field.type == "text" and self.context.mode.editable:
            self._insert_ignored()
            return True
        return self._makes_way(character(event))

    def _insert_ignored(self) -> None:
        """Keys whose answers led to this field and were left standing are no part of its text."""
        form, stored = self.context.form, self.context.evaluation.answers
        if not (kept := form.guard.kept.take()):
            form.show_ignored(form.guard.kept.none_left())
            return
        answers, rest = kept.split()
        stand = all(stored.get(key) == answer for key, answer in answers)
        meant = answers and stand and form.after(answers[-1][0]) == self.key
        form.guard.end_stray_text()
        insert(self.editor, rest if meant else kept.text)

    def took_focus(self, reason: Qt.FocusReason) -> None:
        self.context.form.entered(self.key)
        by_key = reason not in (*_TEMPORARY_FOCUS, Qt.FocusReason.MouseFocusReason)
        # Typing appends to a description and to unfinished text, and replaces any other value.
        if by_key and not self.is_multiline and not self._is_pending():
            self.editor.selectAll()
        elif by_key and not self.is_multiline:
            self.editor.end(False)

    def clicked_into(self) -> None:
        """A value is replaced by what is typed next. The arrow keys lead into it."""
        if not self._is_pending():
            self.select_for_retyping()

    def lost_focus(self, reason: Qt.FocusReason) -> None:
        # When the window locks, half a number must not become the answer.
        if reason not in _TEMPORARY_FOCUS and self.isVisible():
            self.commit_text()

    def hints(self) -> list[Hint]:
        hints = [(_("Tab") if self.is_multiline else _("Enter"), _("Next"))]
        if self.timer:
            hints += [(_("Space"), _("Start or stop")), (_("Ctrl+R"), _("Reset"))]
        if self.field.type in _DATES:
            hints += [("T", _("Today")), ("Alt+↓", _("Calendar"))]
        if self.is_multiline:
            hints.append((_("Enter"), _("New line")))
        return hints

    def fit(self, width: int) -> QSize:
        tall = self.editor.sizeHint().height() if self.is_multiline else theme.px(TARGET)
        wide = min(theme.px(_WIDTHS.get(self.field.type, width)), width - 2 * _INSET)
        if self.field.spec.unit and self.field.numeric:
            wide = max(min(wide, width - text_width(self.field.spec.unit, "small") - theme.px(16)), wide // 2)
        self.editor.setGeometry(self.context.facing(QRect(_INSET, _INSET, wide, tall), width))
        left, end, height = wide + theme.px(14), width, tall + 2 * _INSET
        if self.timer:
            size, reset = self.timer.sizeHint(), self.timer.reset_button.sizeHint()
            beside = left + size.width() + reset.width() <= width
            x, y = (width - size.width(), _INSET) if beside else (0, height)
            self.timer.setGeometry(self.context.facing(QRect(x, y, *size.toTuple()), width))
            x = x - reset.width() if beside else size.width()
            self.timer.reset_button.setGeometry(self.context.facing(QRect(x, y, *reset.toTuple()), width))
            end, height = (x, height) if beside else (width, height + size.height())
        self._side_rect = self.context.facing(
            QRect(left, _INSET, max(end - left, 0), theme.px(TARGET)), width
        )
        return QSize(width, height)

    def _side_text(self) -> str:
        """Return the unit and limits, or the date in words so that the user notices a typo."""
        spec, value = self.field.spec, self.context.evaluation.value(self.key)
        if self.field.type in _DATES and value:
            return date_in_words(PartialDate.from_iso(value[:10]))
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
