"""A keyboard for tests: keys go where a real one's would, and are counted."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from desktop import theme
from desktop.form.choices import ChoiceControl, MultiControl
from desktop.form.typed import TypedControl
from forms.answers import NONE_SELECTED


def show(widget, width=1366, height=768):
    if not QApplication.instance().property("themed"):
        QApplication.instance().setProperty("themed", True)
        theme.apply("light")
    widget.resize(width, height)
    widget.show()
    widget.activateWindow()
    assert QTest.qWaitForWindowActive(widget)
    return widget


def dialog():
    """The dialog that has the keyboard, if one has."""
    return QApplication.activeModalWidget()


class Keyboard:
    """`keys` counts answers and moves. What `write` types (text, dates, passwords) is not counted."""

    def __init__(self, widget):
        self.widget, self.keys = widget, 0

    def target(self):
        # Without a window manager nothing hands the keyboard back when a dialog closes.
        window = dialog() or self.widget.window()
        if popup := QApplication.activePopupWidget():
            return popup
        if QApplication.activeWindow() is not window:
            window.activateWindow()
            assert QTest.qWaitForWindowActive(window)
        return window.focusWidget() or window

    def press(self, *names):
        """Keys by name: `3`, `?`, `Return`, `Ctrl+Return`, `F2`."""
        for name in names:
            self.keys += 1
            if len(name) == 1:
                self.write(name)
            else:
                combination = QKeySequence(name)[0]
                QTest.keyClick(self.target(), combination.key(), combination.keyboardModifiers())

    def write(self, text):
        for character in text:
            if character == "\n":
                QTest.keyClick(self.target(), Qt.Key.Key_Return, Qt.KeyboardModifier.ShiftModifier)
            elif character.isascii():
                QTest.keyClicks(self.target(), character)
            else:
                event = QKeyEvent(QEvent.Type.KeyPress, 0, Qt.KeyboardModifier.NoModifier, character)
                QApplication.sendEvent(self.target(), event)

    def answer(self, view, answer):
        """Give the field that has the keyboard this answer (canonical text or `Answer`), and move on."""
        key = view.sheet.current
        control, value = view.control(key), getattr(answer, "value", answer)
        if value is None:
            self.press("?", str(control.field.exceptional.index(answer.exceptional) + 1))
            self.write(answer.reason)
            self.press("Return")
        elif isinstance(control, TypedControl):
            QTest.keyClick(self.target(), Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
            spaced = value.replace("T", " ") if control.field.type == "datetime" else value
            self.write("." if value == NONE_SELECTED and control.field.type == "multi" else spaced)
            self.press("Return")
        elif isinstance(control, MultiControl) and value != NONE_SELECTED:
            for code in sorted((set(value.split(";")) ^ set(control.chosen())) - {NONE_SELECTED}):
                self._pick(control, code)
            self.press("Return")
        else:
            assert isinstance(control, ChoiceControl), key
            self._pick(control, value)

    def _pick(self, control, code):
        cap = control.keys.caps[code].lower()
        self.press(*cap, *(["Return"] if control.keys.could_go_on(cap) else []))
