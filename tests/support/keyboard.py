"""A window and a keyboard for tests."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from desktop.appearance.style import apply_theme
from desktop.demo.keyboard import Keyboard, dialog
from desktop.form.guard import InputGuard

__all__ = ["Hands", "Keyboard", "dialog", "show"]

SLOW, TYPING = 2500, 150
"""Milliseconds between two deliberate keys, and between two letters of a word."""


def show(widget, width=1366, height=768):
    if not QApplication.instance().property("themed"):
        QApplication.instance().setProperty("themed", True)
        apply_theme("light")
    widget.resize(width, height)
    widget.show()
    widget.activateWindow()
    assert QTest.qWaitForWindowActive(widget)
    return widget


class Hands:
    """Sends keys and clicks to the window as a keyboard and mouse do, at times that the caller gives.

    `after` is the time since the last key or click, in milliseconds. Nothing waits for it to pass.
    """

    def __init__(self, widget):
        self.window, self.now = widget.window(), 0
        InputGuard.of(widget).clock = lambda _event: self.now

    def handle(self):
        """The window that has the keyboard, once Qt has done what the last event asked for."""
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        top = dialog() or self.window
        if QApplication.activeWindow() is not top and not QApplication.activePopupWidget():
            top.activateWindow()
            QTest.qWaitForWindowActive(top)
        return top.windowHandle()

    def _send(self, action, name):
        if len(name) == 1:
            shift = Qt.KeyboardModifier.ShiftModifier if name.isupper() else Qt.KeyboardModifier.NoModifier
            action(self.handle(), name, shift)
        else:
            combination = QKeySequence(name)[0]
            action(self.handle(), combination.key(), combination.keyboardModifiers())

    def press(self, *names, after=SLOW):
        """Keys by name, or ASCII characters."""
        for name in names:
            self.now += after
            self._send(QTest.keyClick, name)

    def write(self, text, after=SLOW, gap=TYPING):
        for place, character in enumerate(text):
            self.press("Return" if character == "\n" else character, after=gap if place else after)

    def hold(self, name, repeats=12, marked=True, after=SLOW):
        """Unless `marked`, the repeats come as they do on a busy X11: as plain releases and presses."""
        self.now += after
        self._send(QTest.keyPress, name)
        key = Qt.Key(ord(name.upper())) if len(name) == 1 else QKeySequence(name)[0].key()
        text = name if len(name) == 1 else "\r" * (name == "Return")
        for repeat in range(repeats):
            self.now += 40 if repeat else 500
            for kind in (QEvent.Type.KeyRelease, QEvent.Type.KeyPress):
                event = QKeyEvent(kind, key, Qt.KeyboardModifier.NoModifier, text, autorep=marked)
                QApplication.sendEvent(self.handle(), event)
        self.now += 20
        self._send(QTest.keyRelease, name)

    def hold_shortcut(self, name, repeats=12):
        """As on a busy X11. Ctrl stays down, and the other key repeats as plain releases and presses."""
        self.now += SLOW
        combination = QKeySequence(name)[0]
        self._send(QTest.keyPress, name)
        for repeat in range(repeats):
            self.now += 40 if repeat else 500
            release = QKeyEvent(QEvent.Type.KeyRelease, combination.key(), combination.keyboardModifiers())
            QApplication.sendEvent(self.handle(), release)
            self._send(QTest.keyPress, name)
        self._send(QTest.keyRelease, name)

    def spot(self, widget, point=None):
        """A place on the screen."""
        return widget.mapToGlobal(point or widget.rect().center())

    def click(self, spot, after=SLOW, double=False):
        self.now += after
        handle = self.handle()
        if popup := QApplication.activePopupWidget():
            handle = popup.windowHandle()
        # A dialog is modal, so a click beside it does nothing.
        if handle.geometry().contains(spot):
            click = QTest.mouseDClick if double else QTest.mouseClick
            click(handle, Qt.MouseButton.LeftButton, pos=handle.mapFromGlobal(spot))
        self.handle()
