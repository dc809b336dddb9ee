"""The dialog in which a rater goes through the participant's logs during a visit."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from desktop.appearance.icons import Icon
from desktop.visit.open_record import OpenRecord
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import Label
from desktop.widgets.layout import Rule, column, row
from forms.i18n import _, ngettext
from store import logs
from store.records import visits
from store.roles import Right
from store.signed.payload import LOG_REVIEWS


class _LogRow(QWidget):
    def __init__(
        self, listed: logs.LogList, open_log: Callable[[], object], mark: Callable[[], object]
    ) -> None:
        super().__init__()
        self._icon, self.state = Icon("empty"), Label("", "small", "muted", wrap=True)
        self.open, self.mark = Button(_("Open"), open_log), Button("", mark)
        self.open.setAccessibleName(_("Open {form}").format(form=listed.title))
        self.mark.setCheckable(True)
        self.mark.installEventFilter(self)
        layout = row(self._icon, gap=10, on=self)
        layout.addLayout(column(Label(listed.title, "strong", wrap=True), self.state, gap=0), 1)
        layout.addWidget(self.mark)
        layout.addWidget(self.open)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The second click of a double click would take the statement back."""
        return event.type() == QEvent.Type.MouseButtonDblClick

    def show_list(self, listed: logs.LogList, may_mark: bool) -> None:
        stated, count = (
            listed.statement,
            ngettext("{n} entry", "{n} entries", listed.rows).format(n=listed.rows),
        )
        current = bool(stated and not stated.outdated)
        if stated and current:
            said = _("{statement}, says {name}").format(
                statement=_(LOG_REVIEWS[stated.review]), name=stated.name
            )
        else:
            said = _("Changed since it was reviewed") if stated else ""
        self.state.set(" · ".join(filter(None, [count if listed.rows else _("No entries"), said])))
        self._icon.set(*(("done", "good") if current else ("empty", "muted")))
        self.mark.setText(_(LOG_REVIEWS[listed.possible_review]))
        self.mark.setAccessibleName(f"{listed.title}: {self.mark.text()}")
        self.mark.setChecked(current)
        self.mark.setVisible(may_mark)


class LogsDialog(Dialog):
    log_wanted = Signal(str, str)
    """The log's record, and the form to show."""

    def __init__(self, parent: QWidget, record: OpenRecord) -> None:
        text = _("Open a list to change it. What you state about a list here is signed with this visit.")
        title = _("Logs of {participant}").format(participant=record.view.participant)
        super().__init__(parent, title, text, width=680)
        self._record = record
        record.logs = logs.lists(record.session, record.id)
        self.rows = {
            each.form: _LogRow(each, partial(self._open, each), partial(self._mark, each.form))
            for each in record.logs
        }
        for line in self.rows.values():
            self.add(Rule(), line)
        self._show()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        # A stray Enter or space must not state that the participant takes no medication.
        next((line.open for line in self.rows.values()), self.cancel_button).setFocus()

    def _show(self) -> None:
        record = self._record
        for each in record.logs:
            if line := self.rows.get(each.form):
                line.show_list(each, record.editable and record.session.may(Right.RATE))

    def _mark(self, form: str) -> None:
        record = self._record
        listed = next(each for each in record.logs if each.form == form)
        statement = listed.possible_review if self.rows[form].mark.isChecked() else None
        self.attempt(partial(logs.review, record.session, record.id, form, statement))
        record.reload()
        self._show()

    def _open(self, listed: logs.LogList) -> None:
        def find_or_start() -> None:
            record = self._record
            log = listed.record or visits.create(record.session, record.view.participant, listed.log_type).id
            self.accept()
            self.log_wanted.emit(log, listed.form)

        self.attempt(find_or_start)
