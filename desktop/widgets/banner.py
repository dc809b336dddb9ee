"""A message that stays in view without taking the focus."""

from collections.abc import Callable

from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from desktop.appearance import theme
from desktop.appearance.icons import TONE_ICONS, Icon
from desktop.appearance.painting import box
from desktop.widgets.buttons import Button, Kind
from desktop.widgets.labels import Label
from desktop.widgets.layout import clear, column, row


def announce(message: QWidget) -> None:
    """Have a screen reader say a message that does not get the focus."""
    # Imported here, because loading these classes would delay the login screen, which has a banner.
    from PySide6.QtGui import QAccessible, QAccessibleEvent

    if QAccessible.isActive():
        QAccessible.updateAccessibility(QAccessibleEvent(message, QAccessible.Event.Alert))


class Banner(QWidget):
    """The banner is hidden while it has no text or title."""

    def __init__(self, text: str = "", tone: theme.Tone = "accent", title: str = "", icon: str = "") -> None:
        super().__init__()
        self._tone: theme.Tone = tone
        self._icon = Icon("info")
        self._title, self._text = Label("", "strong", wrap=True), Label(wrap=True)
        self._actions = row(gap=4)
        layout = row(self._icon, gap=12, on=self)
        layout.addLayout(column(self._title, self._text, gap=2), 1)
        layout.addLayout(self._actions)
        layout.setContentsMargins(14, 8, 10, 8)
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.say(text, tone, title, icon)

    def say(self, text: str, tone: theme.Tone = "accent", title: str = "", icon: str = "") -> None:
        self._tone, before = tone, self.text()
        self._icon.set(icon or TONE_ICONS[tone], tone)
        self._title.set(title, tone)
        self._text.set(text)
        self.setAccessibleName(self.text())
        if not (text or title):
            self.hide()
        elif self.parentWidget():
            self.show()
            if self.text() != before:
                announce(self)
        self.update()

    def clear(self) -> None:
        self.say("")

    def text(self) -> str:
        return "\n".join(part for part in (self._title.text(), self._text.text()) if part)

    def add_action(self, text: str, on_click: Callable[[], object], kind: Kind = "normal") -> Button:
        button = Button(text, on_click, kind)
        self._actions.addWidget(button)
        return button

    def clear_actions(self) -> None:
        clear(self._actions)

    def paintEvent(self, event: QPaintEvent) -> None:
        c = theme.colours()
        edge = c.ink(self._tone).toRgb()
        edge.setAlpha(255 if c.high_contrast else 90)
        with QPainter(self) as painter:
            box(painter, self.rect(), c.wash(self._tone), edge)
