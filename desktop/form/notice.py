"""A short message that floats at the field with the focus, where the rater looks."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QAccessible, QAccessibleAnnouncementEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QToolTip, QWidget

from desktop.appearance import theme
from desktop.appearance.icons import TONE_ICONS, paint_icon
from desktop.appearance.painting import LEFT, WRAP, box, elided, text_size, tooltip, write

_THIN, _WIDEST = 20, 560


class Notice(QWidget):
    """A confirmation is a thin strip that fits between two lines. Any other message is a box."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.text = ""
        self.tone: theme.Tone = "good"
        self.hide()

    def say(self, text: str, tone: theme.Tone) -> None:
        self.text, self.tone = text, tone
        self.setAccessibleName(text)
        self.update()
        if not text:
            self.hide()
        elif QAccessible.isActive():
            QAccessible.updateAccessibility(QAccessibleAnnouncementEvent(self, text))

    def _look(self) -> tuple[theme.Role, int]:
        """Return the font's role, and the width taken by the icon."""
        return ("caption", theme.px(26)) if self.tone == "good" else ("body", theme.px(36))

    def place(self, line: QRect, visible: QRect, right_to_left: bool) -> None:
        """Show it at that line, but inside the visible area."""
        (role, lead), edge, thin = self._look(), theme.px(14), self.tone == "good"
        room = min(line.width() - 2 * edge, theme.px(_WIDEST)) - lead - theme.px(12)
        width, height = text_size(self.text, role, 100_000 if thin else room)
        width = min(width, room) + lead + theme.px(12)
        height = theme.px(_THIN) if thin else height + theme.px(16)
        y = line.top() - height // 2 if thin else line.bottom() + 3
        if not thin and y + height > visible.bottom():
            y = line.top() - height - 2
        x = line.left() + edge if right_to_left else line.right() - edge - width
        self.setGeometry(x, max(min(y, visible.bottom() - height - 1), visible.top() + 1), width, height)
        self.show()
        self.raise_()

    def paintEvent(self, event: QPaintEvent) -> None:
        c, (role, lead), thin = theme.colours(), self._look(), self.tone == "good"
        ink, room = c.ink(self.tone), self.rect().adjusted(lead, 0, -theme.px(12), 0)
        with QPainter(self) as painter:
            painter.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
            radius = self.height() / 2 if thin else theme.RADIUS
            box(painter, self.rect(), c.wash(self.tone), ink, 1 if thin else 2, radius)
            icon, size = ("check", 13) if thin else (TONE_ICONS[self.tone], 18)
            paint_icon(
                painter, icon, QRect(theme.px(3), 0, lead - theme.px(3), self.height()), ink, theme.px(size)
            )
            if thin:
                write(painter, room, elided(self.text, role, room.width() + 1), role, ink)
            else:
                write(painter, room, self.text, role, c.text, LEFT | WRAP)


def show_below(focused: QWidget, message: str) -> None:
    """Show a short message where there is no form. It stands below a dialog, and covers none of its text."""
    above = QApplication.activeModalWidget() or focused
    QToolTip.showText(above.mapToGlobal(above.rect().bottomLeft()), tooltip(message), focused)
