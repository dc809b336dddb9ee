"""Who is due and who is overdue, so that a mobile clinic can plan its route."""

from pathlib import Path

from desktop import phrases
from desktop.context import PageContext
from desktop.dialogs.save_file import SaveDialog
from desktop.pages.page import Page, table_card
from desktop.widgets.buttons import Button
from desktop.widgets.inputs import Select
from desktop.widgets.labels import Label
from desktop.widgets.table import Cell, Table
from forms import labels
from forms.i18n import _
from forms.spreadsheets.writing import write_table
from store.audit import audit_log
from store.records import worklist

_SHOWN = 200


class DuePage(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context, _("Due visits"))
        self.horizon = Select(
            {
                0: _("Overdue or due now"),
                30: _("Also within 30 days"),
                90: _("Also within 90 days"),
                366: _("Also within a year"),
            },
            30,
        )
        self.horizon.setAccessibleName(_("Period"))
        self.horizon.currentIndexChanged.connect(self.refresh)
        self._headers = [_("Participant"), _("Visit"), _("State"), _("Opens"), _("Target"), _("Closes")]
        self.table = Table(
            _("Due visits"), self._headers, stretch=2, empty=_("Nobody is due in this period.")
        )
        self.table.chosen.connect(lambda due: context.participant_wanted.emit(due.participant))
        self.header.addWidget(self.horizon)
        self.header.addWidget(Button(_("Save the list"), self._save, icon="download"))
        self._more = Label("", "small", "muted")
        card = table_card("", self.table)
        card.body.addWidget(self._more)
        self.body.addWidget(card, 1)

    def refresh(self) -> None:
        found = worklist.due(self.session, self.horizon.value(), _SHOWN)
        self.table.set_rows(map(self._row, found), found)
        cut = len({each.participant for each in found}) == _SHOWN
        text = _("These are the first {count} participants. The saved list has all.")
        self._more.set(text.format(count=_SHOWN) if cut else "")

    def _row(self, due: worklist.DueVisit) -> list[Cell]:
        window = due.window
        return [
            Cell(due.participant, strong=True),
            Cell(labels.visit_type(window.visit_type)),
            phrases.due_cell(window, self.casebook.today()),
            *(Cell(phrases.day(each)) for each in (window.opens, window.target, window.closes)),
        ]

    def _save(self) -> None:
        horizon = self.horizon.value()

        def write(path: Path) -> None:
            audit_log.log_export(self.session, "due visits")
            rows = map(self._row, worklist.due(self.session, horizon, None))
            write_table(path, [self._headers, *([cell.text for cell in row] for row in rows)])

        SaveDialog(self, _("Save the list"), "", "due-visits.xlsx", write).open()
