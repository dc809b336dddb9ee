"""The keyboard focus: the order in which Tab visits controls, and what the focused one takes."""

import itertools
from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QLayout,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QRadioButton,
    QScrollArea,
    QWidget,
)


def controls(widget: QWidget) -> Iterator[QWidget]:
    """Yield the widgets inside `widget` that Tab can reach, in reading order."""
    if isinstance(widget, QScrollArea) and (content := widget.widget()):
        yield from controls(content)
    elif widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield widget
    elif layout := widget.layout():
        yield from _laid_out(layout, [each for each in widget.children() if isinstance(each, QWidget)])


def _laid_out(layout: QLayout, widgets: list[QWidget]) -> Iterator[QWidget]:
    # Do not use `itemAt`: Qt frees items without telling PySide, and the stale wrappers corrupt the heap.
    parts: list[QWidget | QLayout] = [
        *widgets,
        *(each for each in layout.children() if isinstance(each, QLayout)),
    ]
    places = {layout.indexOf(part): part for part in parts}
    for place in sorted(places.keys() - {-1}):
        part = places[place]
        yield from _laid_out(part, widgets) if isinstance(part, QLayout) else controls(part)


def order_tabs(widget: QWidget) -> None:
    """Set the tab order to the reading order. By default Qt uses the order of creation."""
    for first, second in itertools.pairwise(list(controls(widget))):
        QWidget.setTabOrder(first, second)


def usable(widget: QWidget) -> list[QWidget]:
    return [each for each in controls(widget) if each.isVisibleTo(widget) and each.isEnabled()]


def focus_takes(typed: str) -> bool:
    """Whether a character means anything where the focus is. A widget can say so with `takes_text`."""
    if popup := QApplication.activePopupWidget():
        return not isinstance(popup, QMenu)
    focused = QApplication.focusWidget()
    if isinstance(focused, QLineEdit | QPlainTextEdit):
        return not focused.isReadOnly()
    if focused is None or isinstance(focused, QComboBox):
        return True
    return focus_says("takes_text") or (isinstance(focused, QRadioButton) and typed.isdecimal())


def focus_says(attribute: str) -> bool:
    focused = QApplication.focusWidget()
    return any(getattr(each, attribute, False) for each in (focused, focused and focused.parentWidget()))
