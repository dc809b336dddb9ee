"""Compares what this site has signed with what the EDC holds."""

from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.widgets.banner import Banner
from desktop.widgets.table import Table
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.i18n import _
from store.casebook import Session
from sync.client import reconciliation
from sync.http.network import Network


class ReconciliationDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session, network: Network) -> None:
        text = _("Asks the EDC what it holds of this site, and compares that with what was signed here.")
        super().__init__(parent, _("Compare with the EDC"), text, confirm=_("Compare"), width=820)
        self._session, self._network = session, network
        self._found: reconciliation.Reconciliation | None = None
        self.summary = Banner()
        self.table = Table(_("Differences"), [_("Participant"), _("Visit"), _("Date"), _("Difference")])
        self.add(self.summary, self.table)
        self.table.hide()

    def prepare(self) -> Work:
        if self._found:
            return partial(reconciliation.send_missing, self._session, self._found, self._network)
        return partial(reconciliation.reconcile, self._session, self._network)

    def succeeded(self, result: object) -> None:
        if not isinstance(result, reconciliation.Reconciliation):
            self.accept()
        elif result.agrees:
            self.conclude(result.summary)
        else:
            self._found = result
            self.summary.say(result.summary, "warning")
            self.table.set_rows(
                [row.participant, row.visit, str(row.date or ""), row.difference] for row in result.rows
            )
            self.table.setMinimumHeight(self.table.content_height(8))
            self.table.show()
            self.confirm_button.setText(_("Mend the differences"))
            self.fit()
