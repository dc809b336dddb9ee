"""Rows, columns and the surfaces that hold them."""

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QBoxLayout, QFrame, QHBoxLayout, QLayout, QScrollArea, QVBoxLayout, QWidget

from desktop.appearance import theme
from desktop.appearance.painting import box
from desktop.widgets.labels import Label, heading

Part = QWidget | QLayout | int | None
"""A number is a fixed space. None takes up the room that is left."""

STRETCH = None
_Box = TypeVar("_Box", bound=QBoxLayout)


def add(layout: _Box, *parts: Part) -> _Box:
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, int):
            layout.addSpacing(part)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def _filled(layout: _Box, parts: tuple[Part, ...], gap: int, margin: int) -> _Box:
    layout.setSpacing(gap)
    layout.setContentsMargins(margin, margin, margin, margin)
    return add(layout, *parts)


def row(*parts: Part, gap: int = theme.GAP, margin: int = 0, on: QWidget | None = None) -> QHBoxLayout:
    return _filled(QHBoxLayout(on) if on else QHBoxLayout(), parts, gap, margin)


def column(*parts: Part, gap: int = theme.GAP, margin: int = 0, on: QWidget | None = None) -> QVBoxLayout:
    return _filled(QVBoxLayout(on) if on else QVBoxLayout(), parts, gap, margin)


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


def labelled(text: str, control: QWidget, hint: str = "") -> QWidget:
    """A control under its caption, which also becomes its accessible name."""
    control.setAccessibleName(text)
    control.setAccessibleDescription(hint)
    holder = QWidget()
    layout = column(Label(text, "caption", "muted", wrap=True), control, gap=4, on=holder)
    if hint:
        layout.addWidget(Label(hint, "small", "muted", wrap=True))
    return holder


def colour_like_card(widget: QWidget) -> None:
    """Call it again when the colours change."""
    palette = QPalette()
    palette.setColor(QPalette.ColorRole.Window, theme.colours().surface)
    widget.setPalette(palette)


def scrolling(content: QWidget | QLayout) -> QScrollArea:
    """Wrap the content in a transparent area that scrolls vertically only."""
    if isinstance(content, QLayout):
        layout, content = content, QWidget()
        content.setLayout(layout)
    area = QScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidgetResizable(True)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


class Card(QWidget):
    """A raised surface. Add to `body`; `header` is the row that holds the title."""

    def __init__(self, title: str = "", *parts: Part, margin: int = theme.PAD) -> None:
        super().__init__()
        self.body = column(gap=12, margin=margin, on=self)
        self.header = row()
        if title:
            self.setAccessibleName(title)
            self.body.addLayout(add(self.header, heading(title), STRETCH))
        add(self.body, *parts)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            box(painter, self.rect(), theme.colours().surface, theme.colours().line, radius=10)


class Rule(QWidget):
    """A hairline across a column."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(1)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colours().line)
