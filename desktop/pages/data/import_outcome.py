"""Shows the result of an import, with its alerts first."""

from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.dialogs.save_file import SaveDialog
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.table import Cell, Table
from forms.i18n import N_, _
from forms.spreadsheets.writing import write_table
from store.importing.outcome import Outcome

_LEVELS: dict[str, tuple[str, theme.Tone]] = {
    "error": (N_("Error"), "danger"),
    "missing": (N_("Missing"), "warning"),
    "warning": (N_("Warning"), "muted"),
}


class OutcomeDialog(Dialog):
    def __init__(self, parent: QWidget | None, outcome: Outcome) -> None:
        super().__init__(
            parent, _("The import stopped") if outcome.stopped else _("The import is done"), width=1000
        )
        lines = filter(None, [outcome.stopped, outcome.summary(), *outcome.notes])
        self.summary = Banner("\n".join(lines), "good" if outcome.complete else "warning")
        self.add(self.summary)
        if outcome.alerts:
            alerts = sorted(outcome.alerts, key=lambda each: (each.imported, each.level != "urgent"))
            self.alerts = Table(_("Safety alerts"), [_("Safety alerts")])
            self.alerts.set_rows([Cell(str(each), "danger", "alert", strong=True)] for each in alerts)
            self.alerts.setFixedHeight(self.alerts.content_height(4) + 2)
            self.add(self.alerts)
        headers = [_("Row"), _("Line"), _("Column"), _("Kind"), _("Problem")]
        self.problems = Table(_("Problems"), headers)
        self.problems.set_rows(
            [str(row), str(line), column, Cell(_(_LEVELS[level][0]), _LEVELS[level][1], badge=True), message]
            for row, line, column, level, message in sorted(
                outcome.problems, key=lambda each: each.level != "error"
            )
        )
        if outcome.problems:
            self.problems.setMinimumHeight(self.problems.content_height(6) + 2)
            self.add(self.problems)
        if outcome.problems or outcome.alerts:
            alarms = [[each.row, "", "", _("Alert"), str(each)] for each in outcome.alerts]
            write = partial(write_table, rows=[headers, *alarms, *self.problems.texts()])
            title = _("Save the list")
            self.buttons.insertWidget(
                0,
                Button(
                    title, lambda: SaveDialog(self, title, "", "problems.xlsx", write).open(), icon="download"
                ),
            )
