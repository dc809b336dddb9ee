"""A strip that says which keys work now."""

from PySide6.QtCore import QRect, QSize
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from desktop.appearance import theme
from desktop.appearance.painting import CENTRE, box, text_width, write


class KeyHints(QLabel):
    """Hints that do not fit are left out, so list the most useful first."""

    def __init__(self) -> None:
        super().__init__()
        self.hints: list[tuple[str, str]] = []
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set(self, hints: list[tuple[str, str]]) -> None:
        if hints != self.hints:
            self.hints = hints
            self.setAccessibleName(", ".join(f"{keys}: {meaning}" for keys, meaning in hints))
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(theme.px(200), theme.px(24))

    def paintEvent(self, event: QPaintEvent) -> None:
        c, x, height = theme.colours(), 0, self.height()
        with QPainter(self) as painter:
            for keys, meaning in self.hints:
                cap = QRect(x, 1, max(text_width(keys, "caption") + theme.px(12), height - 2), height - 2)
                text = QRect(cap.right() + theme.px(7), 0, text_width(meaning, "small") + 2, height)
                if text.right() > self.width():
                    break
                box(painter, cap, c.surface, c.border, radius=5)
                write(painter, cap, keys, "caption", c.text, CENTRE)
                write(painter, text, meaning, "small", c.muted)
                x = text.right() + theme.px(16)
