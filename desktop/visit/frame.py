"""Lays out the parts of the visit page, and moves the focus between them on F6."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.visit.form_list import FormList
from desktop.visit.header import Header
from desktop.visit.pane import FormPane
from desktop.visit.side import SidePanel
from desktop.widgets.buttons import Button
from desktop.widgets.hints import KeyHints
from desktop.widgets.layout import STRETCH, column, row, scrolling

_LEFT, _RIGHT, _LEAST_FORM, _BETWEEN = 212, 264, 560, 50


class Frame(QWidget):
    def __init__(
        self,
        header: Header,
        forms: FormList,
        below_forms: QWidget,
        pane: FormPane,
        side: SidePanel,
        hints: KeyHints,
    ) -> None:
        super().__init__()
        self._header, self._forms, self._pane, self._side = header, forms, pane, side
        self._left = QWidget()
        column(scrolling(column(forms, STRETCH)), below_forms, gap=2, on=self._left)
        middle = row(self._left, pane, side, gap=12)
        middle.setStretch(1, 1)
        layout = column(header, middle, hints, gap=10, on=self)
        layout.setStretch(1, 1)
        layout.setContentsMargins(14, 10, 14, 8)
        self._fix_widths()

    def _fix_widths(self) -> None:
        self._left.setFixedWidth(theme.px(_LEFT))
        self._side.setFixedWidth(theme.px(_RIGHT))

    def restyle(self) -> None:
        """With large text or a small screen, hide the side columns to leave room for the form."""
        room = self.width() - theme.px(_LEAST_FORM)
        self._fix_widths()
        self._left.setVisible(room >= theme.px(_LEFT) + _BETWEEN)
        self._side.setVisible(room >= theme.px(_LEFT + _RIGHT) + _BETWEEN)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.restyle()

    def focus_next_part(self) -> None:
        parts: list[QWidget] = [self._forms, self._side.verdicts, self._side.problems, self._side.earlier]
        parts += [*self._pane.findChildren(Button), *self._header.findChildren(Button)]
        stops = [each for each in parts if each.isVisible() and each.focusPolicy() & Qt.FocusPolicy.TabFocus]
        focused = self.window().focusWidget()
        if later := stops[stops.index(focused) + 1 :] if focused in stops else stops:
            later[0].setFocus(Qt.FocusReason.TabFocusReason)
        else:
            self._pane.take_focus()
