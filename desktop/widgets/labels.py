"""Text that is always shown as text, never read as markup."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QLabel, QSizePolicy

from desktop.appearance import theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import box, text_width, write


class Label(QLabel):
    def __init__(
        self,
        text: str = "",
        role: theme.Role = "body",
        tone: theme.Tone = "plain",
        *,
        wrap: bool = False,
        selectable: bool = False,
    ) -> None:
        super().__init__()
        self._role: theme.Role = role
        self._tone: theme.Tone = tone
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wrap)
        if selectable:
            self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.restyle()

    def set(self, text: str, tone: theme.Tone | None = None) -> None:
        """Change the text, and hide the label if the text is empty."""
        self.setText(text)
        if tone and tone != self._tone:
            self._tone = tone
            self.restyle()
        if not text or self.parentWidget():
            self.setVisible(bool(text))

    def set_role(self, role: theme.Role, tone: theme.Tone) -> None:
        if (role, tone) != (self._role, self._tone):
            self._role, self._tone = role, tone
            self.restyle()

    def restyle(self) -> None:
        self.setFont(theme.font(self._role))
        palette = QPalette()
        for role in (QPalette.ColorRole.WindowText, QPalette.ColorRole.Text):
            palette.setColor(role, theme.colours().ink(self._tone))
        self.setPalette(palette)


def title(text: str) -> Label:
    return Label(text, "title")


def heading(text: str) -> Label:
    return Label(text, "heading")


def paragraph(text: str, tone: theme.Tone = "muted") -> Label:
    return Label(text, "body", tone, wrap=True)


def badge_size(text: str, icon: str = "") -> QSize:
    return QSize(text_width(text, "caption") + theme.px(36 if icon else 18), theme.px(24))


def paint_badge(painter: QPainter, rect: QRect, text: str, tone: theme.Tone, icon: str = "") -> None:
    c = theme.colours()
    box(painter, rect, c.wash(tone), c.outline(tone), radius=rect.height() / 2)
    inner = rect.adjusted(theme.px(9), 0, 0, 0)
    if icon:
        paint_icon(painter, icon, QRect(inner.x() - 1, rect.y(), theme.px(14), rect.height()), c.ink(tone))
        inner.adjust(theme.px(18), 0, 0, 0)
    write(painter, inner, text, "caption", c.ink(tone))


class Badge(QLabel):
    """A state in a word or two."""

    def __init__(self, text: str = "", tone: theme.Tone = "muted", icon: str = "") -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._shown: tuple[str, theme.Tone, str] = ("", "muted", "")
        self.set(text, tone, icon)

    def set(self, text: str, tone: theme.Tone = "muted", icon: str = "") -> None:
        if (text, tone, icon) != self._shown:
            self._shown = (text, tone, icon)
            self.setAccessibleName(text)
            self.updateGeometry()
            self.update()

    def text(self) -> str:
        return self._shown[0]

    def sizeHint(self) -> QSize:
        text, _tone, icon = self._shown
        return badge_size(text, icon) if text else QSize(0, 0)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            paint_badge(painter, self.rect(), *self._shown)
