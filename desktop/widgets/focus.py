"""The order in which Tab visits controls."""

import itertools
from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout, QScrollArea, QWidget


def controls(widget: QWidget) -> Iterator[QWidget]:
    """All inside it that Tab can reach, in the order of reading."""
    if isinstance(widget, QScrollArea) and (content := widget.widget()):
        yield from controls(content)
    elif widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield widget
    elif layout := widget.layout():
        yield from _laid_out(layout)


def _laid_out(layout: QLayout) -> Iterator[QWidget]:
    for item in filter(None, map(layout.itemAt, range(layout.count()))):
        if widget := item.widget():
            yield from controls(widget)
        elif inner := item.layout():
            yield from _laid_out(inner)


def order_tabs(widget: QWidget) -> None:
    """Qt's own order is that in which the controls were made."""
    for first, second in itertools.pairwise(list(controls(widget))):
        QWidget.setTabOrder(first, second)


def usable(widget: QWidget) -> list[QWidget]:
    return [each for each in controls(widget) if each.isVisibleTo(widget) and each.isEnabled()]
