"""Shows the result of an import, with its alerts first."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.appearance import theme
from desktop.dialogs.safety import summaries
from desktop.dialogs.safety.panel import AlertPanel
from desktop.dialogs.save_file import SaveDialog
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import paragraph
from desktop.widgets.table import Cell, Table
from forms import labels
from forms.i18n import N_, _
from forms.spreadsheets.writing import write_table
from store.casebook import Session
from store.importing.outcome import Outcome, RowAlert
from store.roles import Right
from store.safety import alerts
from store.safety.status import lapsed

_LEVELS: dict[str, tuple[str, theme.Tone]] = {
    "error": (N_("Error"), "danger"),
    "missing": (N_("Missing"), "warning"),
    "warning": (N_("Warning"), "muted"),
}


class OutcomeDialog(Dialog):
    """`changed` is called when the user has acted on an alert."""

    def __init__(
        self, parent: QWidget | None, session: Session, outcome: Outcome, changed: Callable[[], object]
    ) -> None:
        super().__init__(
            parent, _("The import stopped") if outcome.stopped else _("The import is done"), width=1000
        )
        self._session, self._changed = session, changed
        lines = filter(None, [outcome.stopped, outcome.summary(), *outcome.notes])
        self.summary = Banner(
            "\n".join(lines), "good" if outcome.complete and not outcome.alerts else "warning"
        )
        self.add(self.summary)
        if outcome.alerts:
            self._raised = sorted(outcome.alerts, key=lambda each: (each.level != "urgent", each.imported))
            self.alerts = Table(_("Safety alerts"), [_("Safety alerts")], single_click=True)
            self.alerts.chosen.connect(self._open_alert)
            self._list_alerts()
            self.alerts.setFixedHeight(self.alerts.content_height(4) + 2)
            advice = _("Choose an alert to act on it. Until then it stays on the worklist.")
            self.add(
                paragraph(advice if session.may(Right.ASSESS) else summaries.fetch_a_rater(), "danger"),
                self.alerts,
            )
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

    def _list_alerts(self) -> None:
        self.alerts.set_rows([[self._cell(each)] for each in self._raised], self._raised)

    def _cell(self, raised: RowAlert) -> Cell:
        alert = alerts.view(self._session, raised.id) if raised.id else None
        if alert:
            raised = raised._replace(message=labels.message(raised.message, alert.key.form))
        if alert and not alert.holds:
            return Cell(lapsed(str(raised), superseded=alert.superseded), "muted", "edit")
        if alert and not alert.needs_attention:
            return Cell(f"{raised} {_('Acknowledged.')}", "plain", "check")
        return Cell(str(raised), "danger", "alert", strong=True)

    def _open_alert(self, raised: RowAlert) -> None:
        if raised.id:
            panel = AlertPanel(self, self._session, raised.id)
            panel.changed.connect(self._changed)
            panel.changed.connect(self._list_alerts)
            panel.open()
