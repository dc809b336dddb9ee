"""A simulated keyboard for the demo and tests. It sends keys to the focused widget and counts them."""

import time
from collections.abc import Callable

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from desktop.form.controls.choices import ChoiceControl, MultiControl
from desktop.form.controls.typed import TypedControl
from desktop.form.view import FormView
from forms.answers import NONE_SELECTED, Answer


def wait_until(condition: Callable[[], object], seconds: float = 60) -> None:
    """Wait for the condition while processing events, so that the window and background work keep running."""
    deadline = time.monotonic() + seconds
    while True:
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if condition():
            return
        if time.monotonic() > deadline:
            raise TimeoutError("The window did not get there in time")
        time.sleep(0.005)


def dialog() -> QWidget | None:
    """Return the open modal dialog, if there is one."""
    return QApplication.activeModalWidget()


class Keyboard:
    """`keys` counts the key presses that answer or navigate. Text typed with `write` is not counted."""

    def __init__(self, widget: QWidget) -> None:
        self.widget, self.keys = widget, 0

    def target(self) -> QWidget:
        # Without a window manager, the focus does not return to the window when a dialog closes.
        window = dialog() or self.widget.window()
        if popup := QApplication.activePopupWidget():
            return popup
        if QApplication.activeWindow() is not window:
            window.activateWindow()
            QTest.qWaitForWindowActive(window)
        return window.focusWidget() or window

    def press(self, *names: str) -> None:
        """Press keys given by name, such as `3`, `?`, `Return`, `Ctrl+Return` or `F2`."""
        for name in names:
            self.keys += 1
            if len(name) == 1:
                self.write(name)
            else:
                combination = QKeySequence(name)[0]  # type: ignore[index]
                QTest.keyClick(self.target(), combination.key(), combination.keyboardModifiers())

    def write(self, text: str) -> None:
        for character in text:
            if character == "\n":
                QTest.keyClick(self.target(), Qt.Key.Key_Return, Qt.KeyboardModifier.ShiftModifier)
            elif character.isascii():
                QTest.keyClicks(self.target(), character)
            else:
                event = QKeyEvent(QEvent.Type.KeyPress, 0, Qt.KeyboardModifier.NoModifier, character)
                QApplication.sendEvent(self.target(), event)

    def answer(self, view: FormView, answer: Answer | str) -> None:
        """Type this answer (canonical text or an `Answer`) into the focused field, and move to the next."""
        key = view.context.current
        assert key
        answer = Answer(answer) if isinstance(answer, str) else answer
        control, value = view.control(key), answer.value
        if value is None:
            assert answer.exceptional
            self.press("?", str(view.form.fields[key.variable].exceptional.index(answer.exceptional) + 1))
            self.write(answer.reason)
            self.press("Return")
        elif isinstance(control, TypedControl):
            QTest.keyClick(self.target(), Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
            spaced = value.replace("T", " ") if control.field.type == "datetime" else value
            self.write("." if value == NONE_SELECTED and control.field.type == "multi" else spaced)
            before = control.answer
            self.press(onward := "Tab" if control.is_multiline else "Return")
            # A value in error keeps the focus once.
            if view.isVisible() and view.context.current == key and control.answer != before and not dialog():
                problems = view.context.evaluation.problems_at(key)
                self.press(*[onward] * any(problem.level == "error" for problem in problems))
        elif isinstance(control, MultiControl) and value != NONE_SELECTED:
            for code in sorted((set(value.split(";")) ^ set(control.chosen())) - {NONE_SELECTED}):
                self._pick(control, code)
            self.press("Return")
        else:
            assert isinstance(control, ChoiceControl), key
            self._pick(control, value)

    def _pick(self, control: ChoiceControl, code: str) -> None:
        cap = control.keys.caps[code].lower()
        self.press(*cap, *(["Return"] if control.keys.waits_for_enter(cap) else []))
