"""Buttons, and the menus that they open."""

from collections.abc import Callable, Iterable
from typing import Literal

from PySide6.QtCore import QPoint, QRect, QSize, Qt
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QMenu, QPushButton, QSizePolicy, QWidget

from desktop.appearance import contrast, theme
from desktop.appearance.icons import paint_icon
from desktop.appearance.painting import box, elided, text_width, tooltip, write

Kind = Literal["primary", "normal", "quiet", "danger"]
MenuEntry = tuple[str, Callable[[], object]] | None
"""A menu item's text and action. None is a separator."""

ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class Button(QPushButton):
    """With `icon_only` the text is its tool tip and accessible name. A checkable one shows when it is on."""

    def __init__(
        self,
        text: str,
        on_click: Callable[[], object] | None = None,
        kind: Kind = "normal",
        icon: str = "",
        *,
        icon_only: bool = False,
    ) -> None:
        super().__init__()
        self._kind: Kind = kind
        self._icon, self._icon_only, self._text = icon, icon_only, ""
        self.setText(text)
        self.setAutoDefault(False)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        if on_click:
            self.clicked.connect(lambda: on_click())

    def setText(self, text: str) -> None:
        self._text = text
        super().setText(text.replace("&", "&&"))
        self.setAccessibleName(text)
        if self._icon_only:
            self.setToolTip(tooltip(text))

    def text(self) -> str:
        return self._text

    def set_look(self, kind: Kind, icon: str | None = None) -> None:
        self._kind, self._icon = kind, self._icon if icon is None else icon
        self.updateGeometry()
        self.update()

    def sizeHint(self) -> QSize:
        height = theme.control_height() + 4
        if self._icon_only:
            return QSize(height, height)
        padding = (24 if self._kind == "quiet" else 34) + (24 if self._icon else 0)
        return QSize(text_width(self._text, "strong") + theme.px(padding), height)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in ENTER:
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            self.click()

    def paintEvent(self, event: QPaintEvent) -> None:
        c = theme.colours()
        fill, edge, ink = {
            "primary": (c.accent, None, c.on_accent),
            "danger": (c.danger, None, c.surface),
            "normal": (c.surface, c.border, c.text),
            "quiet": (None, None, c.muted if self._icon_only else c.accent),
        }[self._kind]
        solid = self._kind in ("primary", "danger")
        if not self.isEnabled():
            # In high contrast, muted text is as strong as any other.
            fill, edge, ink = fill and c.sunken, None, c.line if c.high_contrast else c.muted
        elif self.isChecked():
            fill, edge, ink = c.accent_wash, edge and c.accent, c.accent
        elif self.underMouse() or self.isDown():
            share = 0.25 if self.isDown() else 0.12
            fill = contrast.mixed(fill, c.text, share) if fill and solid else c.sunken
        with QPainter(self) as painter:
            rect = self.rect().adjusted(2, 2, -2, -2)
            if self.hasFocus():
                box(painter, self.rect(), None, c.text if solid else c.accent, 2, theme.RADIUS + 2)
                rect, edge = rect.adjusted(1, 1, -1, -1), None
            box(painter, rect, fill, edge)
            size = theme.px(18)
            if self._icon_only:
                paint_icon(painter, self._icon, rect, ink, theme.px(20))
                return
            lead = theme.px(24) if self._icon else 0
            text = elided(self._text, "strong", rect.width() - lead - 4)
            x = (self.width() - lead - text_width(text, "strong")) // 2
            if self._icon:
                paint_icon(painter, self._icon, QRect(x, 0, size, self.height()), ink)
            write(painter, QRect(x + lead, 0, self.width(), self.height()), text, "strong", ink)


def show_menu(parent: QWidget, entries: Iterable[MenuEntry], at: QPoint | None = None) -> QMenu:
    """Open a menu under `parent`, or at a place on the screen. A tab in a text starts its key hint."""
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for entry in entries:
        if entry is None:
            menu.addSeparator()
        else:
            action = menu.addAction(entry[0].replace("&", "&&"))
            action.triggered.connect(lambda _checked=False, act=entry[1]: act())
    menu.popup(at or parent.mapToGlobal(parent.rect().bottomLeft()))
    return menu
