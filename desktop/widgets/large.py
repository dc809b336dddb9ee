"""Large text, options and buttons for the participant's own screen.

They are Qt's own widgets, so assistive software can read and use them. They leave taps and keys to their
parent, which decides whether one was meant.
"""

from PySide6.QtCore import QRect, QSignalBlocker, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QLabel, QPushButton, QRadioButton, QWidget

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import CENTRE, WRAP, box

_START = int(Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignLeft)
_RADIUS = 14


def _write(painter: QPainter, rect: QRect, text: str, size: int, flags: int, strong: bool) -> None:
    """Draw the text in the largest font that fits, up to `size` pixels."""
    font = QFont(theme.font("strong" if strong else "body"))
    for pixels in range(max(size, 13), 11, -1):
        font.setPixelSize(pixels)
        if QFontMetrics(font).boundingRect(rect, flags | WRAP, text).height() <= rect.height():
            break
    painter.setFont(font)
    painter.drawText(rect, flags | WRAP, text)


def _paint_face(painter: QPainter, button: QAbstractButton, solid: bool) -> QColor:
    """Paint a button's background and focus ring, and return the colour for its text."""
    c = theme.colours()
    box(painter, button.rect(), c.accent if solid else c.surface, None if solid else c.border, 2, _RADIUS)
    if button.hasFocus():
        ring = button.rect().adjusted(4, 4, -4, -4) if solid else button.rect()
        box(painter, ring, None, c.on_accent if solid else c.accent, 2 if solid else 5, _RADIUS - 3 * solid)
    return c.on_accent if solid else c.text


def _square(button: QAbstractButton, at_end: bool) -> QRect:
    side = button.height()
    return QRect(button.width() - side if at_end != button.isRightToLeft() else 0, 0, side, side)


class LargeText(QLabel):
    """`largest` is the size of the letters in pixels, if the text fits."""

    def __init__(self, parent: QWidget, *, strong: bool = False) -> None:
        super().__init__(parent)
        self.largest, self._strong, self._flags = 0, strong, _START
        self._tone: theme.Tone = "plain"
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def set(self, text: str, tone: theme.Tone = "plain", *, centred: bool) -> None:
        self._tone, self._flags = tone, CENTRE if centred else _START
        self.setText(text)
        self.setAccessibleName(text)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(theme.colours().ink(self._tone))
            _write(painter, self.rect(), self.text(), self.largest, self._flags, self._strong)


class LargeOption(QRadioButton):
    def __init__(self, parent: QWidget, text: str) -> None:
        super().__init__(parent)
        self.largest = 0
        self.setAccessibleName(text)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def mark(self, chosen: bool) -> None:
        with QSignalBlocker(self):
            # Qt will not uncheck a radio button while it is exclusive.
            self.setAutoExclusive(False)
            self.setChecked(chosen)
            self.setAutoExclusive(True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    keyReleaseEvent = keyPressEvent

    def paintEvent(self, event: QPaintEvent) -> None:
        on, side = self.isChecked(), self.height()
        with QPainter(self) as painter:
            ink = _paint_face(painter, self, on)
            icon, icon_ink = ("done", ink) if on else ("empty", theme.colours().muted)
            paint_icon(painter, icon, _square(self, False), icon_ink, side * 45 // 100)
            painter.setPen(ink)
            room = self.rect().adjusted(side, 4, -side, -4)
            _write(painter, room, self.accessibleName(), self.largest, _START, False)


class LargeButton(QPushButton):
    """Turns the page. Its arrow points in the direction of reading if it leads `onward`."""

    def __init__(self, parent: QWidget, *, onward: bool) -> None:
        super().__init__(parent)
        self.largest, self._onward, self._solid = 0, onward, False
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def set(self, text: str, solid: bool) -> None:
        self._solid = solid
        self.setAccessibleName(text)
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    keyReleaseEvent = keyPressEvent

    def paintEvent(self, event: QPaintEvent) -> None:
        icon = "forward" if self._onward != self.isRightToLeft() else "back"
        with QPainter(self) as painter:
            ink = _paint_face(painter, self, self._solid)
            paint_icon(painter, icon, _square(self, self._onward), ink, self.height() * 4 // 10)
            painter.setPen(ink)
            _write(painter, self.rect(), self.accessibleName(), self.largest, CENTRE, True)
