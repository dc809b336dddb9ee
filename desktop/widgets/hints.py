"""A strip that says which keys work now."""

from PySide6.QtCore import QRect, QSize
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from desktop.appearance import theme
from desktop.appearance.painting import CENTRE, box, text_width, write


class KeyHints(QLabel):
    """Hints that do not fit are left out, except the last. So list the most useful first, and F1 last."""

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

    def fitting(self) -> list[tuple[str, str]]:
        shown = list(self.hints)
        while len(shown) > 1 and sum(sum(self._widths(*each)) for each in shown) > self.width():
            del shown[-2]
        return shown

    def _widths(self, keys: str, meaning: str) -> tuple[int, int]:
        """The width of the key's cap, and that of its meaning with the gaps around it."""
        cap = max(text_width(keys, "caption") + theme.px(12), self.height() - 2)
        return cap, text_width(meaning, "small") + theme.px(22)

    def paintEvent(self, event: QPaintEvent) -> None:
        c, x, height = theme.colours(), 0, self.height()
        with QPainter(self) as painter:
            for keys, meaning in self.fitting():
                cap_width, text_room = self._widths(keys, meaning)
                cap = QRect(x, 1, cap_width, height - 2)
                text = QRect(cap.right() + theme.px(7), 0, text_room, height)
                box(painter, cap, c.surface, c.border, radius=5)
                write(painter, cap, keys, "caption", c.text, CENTRE)
                write(painter, text, meaning, "small", c.muted)
                x += cap_width + text_room
