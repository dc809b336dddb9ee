"""What the pages have in common."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QSizePolicy, QWidget

from desktop import theme
from desktop.desk import Desk
from desktop.widgets.buttons import Button, Kind
from desktop.widgets.focus import usable
from desktop.widgets.labels import title
from desktop.widgets.layout import STRETCH, Card, column, row
from desktop.widgets.table import Table
from store.roles import Right

_LEAST_TABLE_HEIGHT = 150


class Page(QWidget):
    """Add to `body`. Without a name it has no heading, and is a part of another page."""

    def __init__(self, desk: Desk, name: str = "") -> None:
        super().__init__()
        self.desk, self.session, self.casebook = desk, desk.session, desk.casebook
        self.body = column(gap=12, on=self)
        self.header = row(gap=4)
        if name:
            self.setAccessibleName(name)
            self.body.setContentsMargins(theme.MARGIN, theme.PAD, theme.MARGIN, theme.MARGIN - 4)
            self.heading = title(name)
            self.heading.setMinimumHeight(theme.control_height() + 4)
            self.header = row(self.heading, STRETCH, gap=4)
            self.body.addLayout(self.header)

    def refresh(self) -> None:
        """Show the casebook as it is now. What someone is typing stays."""

    def show_part(self, name: str) -> None:
        """For a page that has several."""

    def take_focus(self) -> None:
        controls = usable(self)
        if first := next(
            (each for each in controls if isinstance(each, Table)), controls[0] if controls else None
        ):
            first.setFocus(Qt.FocusReason.TabFocusReason)

    def button(
        self, right: Right, text: str, on_click: Callable[[], object], kind: Kind = "normal", icon: str = ""
    ) -> Button:
        """Only someone with the right sees it."""
        button = Button(text, on_click, kind, icon)
        if not self.session.may(right):
            button.hide()
        return button

    def ask(self, dialog: QDialog) -> None:
        dialog.finished.connect(self.desk.report_change)
        dialog.open()


def table_card(name: str, table: Table, *actions: QWidget) -> Card:
    card = Card(name)
    card.body.setSpacing(6)
    for action in actions:
        card.header.addWidget(action)
    card.header.setSpacing(4)
    # The table scrolls, so that the page need not.
    table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
    table.setMinimumHeight(_LEAST_TABLE_HEIGHT)
    card.body.addWidget(table, 1)
    return card
