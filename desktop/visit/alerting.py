"""Decides when the visit page opens the alert panel, and notices changes to the record's findings."""

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from desktop.dialogs.safety.panel import AlertPanel
from desktop.visit.open_record import OpenRecord
from store.records.views import AlertView, Changed
from store.safety import alerts


class Alerting(QObject):
    findings_changed = Signal()

    def __init__(self, page: QWidget, record: OpenRecord) -> None:
        super().__init__(page)
        self._page, self._record = page, record
        self._findings = self._present_findings()
        record.answered.connect(self.notice_changes)
        record.raised.connect(self._interrupt)

    def _present_findings(self) -> list[AlertView]:
        return [each for each in self._record.view.alerts if each.is_finding]

    def notice_changes(self) -> None:
        if (findings := self._present_findings()) != self._findings:
            self._findings = findings
            self.findings_changed.emit()

    def _interrupt(self, changed: Changed) -> None:
        if alerts.interrupts(changed):
            self.open_panel(unasked=True)

    def open_panel(self, *, unasked: bool = False) -> None:
        if found := self._record.view.alerts:
            panel = AlertPanel(self._page, self._record.session, found[0].id, unasked=unasked)
            panel.changed.connect(self._record.reload)
            panel.open()

    def show_self_reported(self) -> None:
        """Open the panel if the participant's own answers have raised an alert that is still open."""
        view = self._record.view
        theirs = {
            each.name for each in view.forms if each.provenance and each.provenance.source == "participant"
        }
        if any(each.open and each.key.form in theirs for each in view.alerts):
            self.open_panel(unasked=True)
