"""What the pages have in common."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QScrollArea, QSizePolicy, QWidget

from desktop.appearance import theme
from desktop.context import PageContext
from desktop.widgets.buttons import Button, Kind
from desktop.widgets.focus import usable
from desktop.widgets.labels import title
from desktop.widgets.layout import STRETCH, Card, column, row
from desktop.widgets.table import Table
from store.roles import Right

_LEAST_TABLE_HEIGHT = 150


class Page(QWidget):
    """Subclasses add their widgets to `body`.

    A page without a name has no heading and is embedded in another.
    """

    def __init__(self, context: PageContext, name: str = "") -> None:
        super().__init__()
        self.context, self.session, self.casebook = context, context.session, context.casebook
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
        """Reload the page's data. Text that the user is typing is kept."""

    def show_part(self, name: str) -> None:
        """Switch to the named tab, on a page that has tabs."""

    def take_focus(self) -> None:
        controls = usable(self)
        if first := next(
            (each for each in controls if isinstance(each, Table)), controls[0] if controls else None
        ):
            first.setFocus(Qt.FocusReason.TabFocusReason)

    def button(
        self, right: Right, text: str, on_click: Callable[[], object], kind: Kind = "normal", icon: str = ""
    ) -> Button:
        """Create a button that is hidden from users who lack the right."""
        button = Button(text, on_click, kind, icon)
        if not self.session.may(right):
            button.hide()
        return button

    def ask(self, dialog: QDialog) -> None:
        dialog.finished.connect(self.context.report_change)
        dialog.open()


def focus_in_view(control: QWidget, shown: QWidget | None = None) -> None:
    """Give a control the focus, and scroll the page to it, or to `shown`."""
    control.setFocus(Qt.FocusReason.TabFocusReason)
    holder = control.parentWidget()
    while holder and not isinstance(holder, QScrollArea):
        holder = holder.parentWidget()
    if isinstance(holder, QScrollArea) and (content := holder.widget()):
        target = shown or control
        holder.ensureVisible(0, target.mapTo(content, target.rect().bottomLeft()).y(), 0, theme.GAP)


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
