"""A window and a keyboard for tests."""

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from desktop.appearance.style import apply_theme
from desktop.demo.keyboard import Keyboard, dialog

__all__ = ["Keyboard", "dialog", "show"]


def show(widget, width=1366, height=768):
    if not QApplication.instance().property("themed"):
        QApplication.instance().setProperty("themed", True)
        apply_theme("light")
    widget.resize(width, height)
    widget.show()
    widget.activateWindow()
    assert QTest.qWaitForWindowActive(widget)
    return widget
