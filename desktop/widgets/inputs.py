"""Plain inputs for dialogs and settings. The mouse wheel never changes their values."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QPoint, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QPlainTextEdit, QRadioButton, QSizePolicy, QWidget

from desktop.appearance import theme
from desktop.widgets.buttons import ENTER
from desktop.widgets.layout import column


class TextInput(QLineEdit):
    def __init__(self, text: str = "", placeholder: str = "", *, password: bool = False) -> None:
        super().__init__(text)
        self.setPlaceholderText(placeholder)
        self.setAccessibleName(placeholder)
        if password:
            self.setEchoMode(QLineEdit.EchoMode.Password)


class TextArea(QPlainTextEdit):
    """Enter goes to the dialog and Tab to the next control; Shift+Enter starts a new line."""

    def __init__(self, text: str = "", placeholder: str = "", lines: int = 3) -> None:
        super().__init__()
        self._lines = lines
        # The margin keeps the text's background off the frame's round corners.
        self.setViewportMargins(4, 3, 4, 3)
        self.setPlainText(text)
        self.setPlaceholderText(placeholder)
        self.setTabChangesFocus(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def text(self) -> str:
        return self.toPlainText()

    def sizeHint(self) -> QSize:
        return QSize(theme.px(240), (theme.metrics().lineSpacing() + 1) * self._lines + 22)

    def minimumSizeHint(self) -> QSize:
        return QSize(theme.px(80), self.sizeHint().height())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in ENTER:
            super().keyPressEvent(event)
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.insertPlainText("\n")
        else:
            event.ignore()


class Select(QComboBox):
    """One of a few values, given with their labels."""

    def __init__(self, options: Mapping[Any, str], value: Any = None) -> None:
        super().__init__()
        self._values: list[Any] = []
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.set_options(options, value)

    def set_options(self, options: Mapping[Any, str], value: Any = None) -> None:
        self.clear()
        self._values = list(options)
        self.addItems(list(options.values()))
        self.set_value(value)

    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def set_value(self, value: Any) -> None:
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class _Option(QRadioButton):
    pointed_at = Signal()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if self.isChecked():
            self.pointed_at.emit()

    def hitButton(self, point: QPoint) -> bool:
        """A finger may land anywhere in the row."""
        return self.rect().contains(point)


class Options(QWidget):
    """Radio buttons with none selected at first. The digits 1 to 9 pick an option by position."""

    picked = Signal(object)
    """Emitted when an option is picked by its digit. Arrow keys and clicks select without emitting it."""
    clicked = Signal()
    """Emitted when an option is chosen with the pointer."""

    def __init__(self, name: str, options: Mapping[Any, str]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self._buttons = {
            value: _Option(f"{place}   {label}".replace("&", "&&"))
            for place, (value, label) in enumerate(options.items(), 1)
        }
        column(*self._buttons.values(), gap=theme.px(8), margin=2, on=self)
        for button in self._buttons.values():
            button.pointed_at.connect(self.clicked)
        if self._buttons:
            self.setFocusProxy(next(iter(self._buttons.values())))

    def value(self) -> Any:
        return next((value for value, button in self._buttons.items() if button.isChecked()), None)

    def clear(self) -> None:
        for button in self._buttons.values():
            button.setAutoExclusive(False)
            button.setChecked(False)
            button.setAutoExclusive(True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        places = {str(place): value for place, value in enumerate(self._buttons, 1)}
        if event.text() in places:
            self._buttons[places[event.text()]].setChecked(True)
            self.picked.emit(places[event.text()])
        else:
            event.ignore()
