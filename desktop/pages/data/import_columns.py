"""The preview of a table: what each of its columns is read as, and its first values."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QWidget

from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import TextInput
from desktop.widgets.table import Cell, Table
from forms.errors import Refused
from forms.i18n import _
from forms.labels import full_title
from forms.spreadsheets.columns import Column
from forms.spreadsheets.reading import Row

PREVIEW_ROWS = 5
_MATCHES_SHOWN = 200


def column_row(column: Column, targets: dict[str, str], rows: Sequence[Row]) -> list[Cell]:
    if column.target:
        label = targets.get(column.target) or ", ".join(dict.fromkeys(map(full_title, column.fields)))
        read_as = Cell(label or column.target, "plain", "check")
    else:
        read_as = Cell(_("Not read"), "warning", "off")
    firsts = "  ·  ".join(row.cells[column.index][:30] or "–" for row in rows)
    return [Cell(column.header, strong=True), read_as, Cell(firsts, "muted")]


class MatchDialog(Dialog):
    """`action` gets the name to read the column as, or None to leave it out."""

    def __init__(
        self, parent: QWidget, header: str, targets: dict[str, str], action: Callable[[str | None], object]
    ) -> None:
        title = _("Read “{header}” as").format(header=header[:60])
        super().__init__(parent, title, confirm=_("Choose"), width=720)
        self._targets, self._with_target = {"": _("Not read"), **targets}, action
        self.search = TextInput(placeholder=_("Type a part of the item's name or label"))
        self.table = Table(_("Items"), ["", ""])
        self.search.textChanged.connect(self._find)
        self.table.chosen.connect(self.submit)
        self._find()
        self.table.setMinimumHeight(self.table.content_height(8))
        self.add(self.search, self.table)

    def _find(self) -> None:
        words = self.search.text().casefold().split()
        found = [
            name
            for name, label in self._targets.items()
            if all(word in f"{name} {label}".casefold() for word in words)
        ]
        found = sorted(found, key=lambda name: [name] != words)[:_MATCHES_SHOWN]
        self.table.set_rows(([Cell(name, "muted"), self._targets[name]] for name in found), found)
        if words and found:
            self.table.select(found[0])

    def perform(self) -> None:
        if self.table.current() is None:
            raise Refused(_("Choose one of the options."))
        self._with_target(self.table.current() or None)
