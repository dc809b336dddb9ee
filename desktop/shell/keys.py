"""The list of keys that F1 shows."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from desktop.appearance import theme
from desktop.visit.keys import KEYS as VISIT_KEYS
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import Label, heading
from desktop.widgets.layout import STRETCH, column, row
from forms.i18n import N_, _

_ANYWHERE = [
    ("F1", N_("This list")),
    (N_("Ctrl+L"), N_("Lock, or switch user")),
    (N_("Ctrl+Q"), N_("Close Visitbook")),
    (N_("Ctrl +"), N_("Larger text")),
    (N_("Ctrl −"), N_("Smaller text")),
    (N_("Ctrl+0"), N_("Usual text size")),
    ("Tab", N_("Next control")),
]
_PAGES = [
    (N_("Ctrl+F"), N_("Find a participant")),
    (N_("Ctrl+N"), N_("New visit")),
    (N_("Ctrl+1 … 6"), N_("The pages of the side bar")),
    (N_("↑ ↓ Enter"), N_("Choose from a list")),
    ("Esc", N_("Back to Home")),
]


class KeysDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, _("Keys"), width=900)
        left = column(_listed(_("Anywhere"), _ANYWHERE), 12, _listed(_("Outside a visit"), _PAGES), STRETCH)
        both = row(gap=32)
        both.addLayout(left, 2)
        both.addLayout(column(_listed(_("In a visit"), VISIT_KEYS), STRETCH), 3)
        self.add(both)
        # On a small screen the arrow keys scroll the list.
        self._scroll.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._scroll.setAccessibleName(_("Keys"))
        self._scroll.setFocus()


def _listed(title: str, keys: Iterable[tuple[str, str]]) -> QVBoxLayout:
    grid = QGridLayout()
    grid.setHorizontalSpacing(theme.PAD)
    grid.setVerticalSpacing(2)
    grid.setColumnStretch(1, 1)
    grid.setColumnMinimumWidth(0, theme.px(90))
    for line, (key, meaning) in enumerate(keys):
        grid.addWidget(Label(_(key), "strong", "accent"), line, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(Label(_(meaning), wrap=True), line, 1)
    return column(heading(title), grid)
