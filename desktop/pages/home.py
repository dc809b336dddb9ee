"""The Home page: the worklist and the participant search."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeyEvent

from desktop.appearance import theme
from desktop.context import PageContext
from desktop.dialogs.log_conflict import conflict_dialog
from desktop.dialogs.new_visit import NewParticipantDialog, NewVisitDialog
from desktop.dialogs.safety import summaries
from desktop.dialogs.safety.panel import open_panel
from desktop.pages import worklist
from desktop.pages.alert_banners import AlertBanners, to_report
from desktop.pages.page import Page, focus_in_view, table_card
from desktop.pages.readiness_checks import ReadinessChecks
from desktop.pages.study_notices import study_notices
from desktop.pages.warnings import site_warnings
from desktop.widgets.inputs import Select, TextInput
from desktop.widgets.layout import add, row
from desktop.widgets.table import Cell, Table
from forms.errors import Refused
from forms.i18n import _, ngettext
from store.parts import whole_visit
from store.records import participants
from store.records.views import AlertView
from store.roles import Right
from store.safety import alerts, status

_MINUTE = 60_000


class _Search(TextInput):
    def __init__(self, results: Table) -> None:
        super().__init__(placeholder=_("Find a participant"))
        self._results = results

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Down:
            self._results.setFocus(Qt.FocusReason.TabFocusReason)
        else:
            super().keyPressEvent(event)


class HomePage(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context, _("Home"))
        self.notices = AlertBanners(context, _clock_title, with_occasion=False)
        self.notices.link_chosen.connect(self._show_alerts)
        self.worklist = Table(_("Worklist"), [""] * 3, single_click=True)
        self.worklist.chosen.connect(self._open_task)
        self.filter = Select({name: _(text) for name, text in worklist.FILTERS.items()})
        self.filter.setAccessibleName(_("Filter the worklist"))
        self.filter.currentIndexChanged.connect(self.refresh)
        self._checks = ReadinessChecks(self, self.session)
        self._checks.changed.connect(lambda: self._list_work(status.on_home(self.session)))
        self.found = Table(_("Participants"), [""], single_click=True)
        self.found.chosen.connect(lambda participant: context.participant_wanted.emit(participant))
        self.search = _Search(self.found)
        self.search.textChanged.connect(self._find)
        self.search.returnPressed.connect(self._open_found)
        add(
            self.header,
            self.button(Right.ENTER, _("New participant"), self._new_participant, icon="person"),
            self.button(Right.ENTER, _("New visit"), self.new_visit, "primary", "add"),
        )
        people = table_card(_("Participants"), self.found)
        people.body.insertWidget(1, self.search)
        cards = row(gap=theme.PAD)
        cards.addWidget(people, 2)
        cards.addWidget(table_card(_("Worklist"), self.worklist, self.filter), 4)
        self.body.addWidget(self.notices)
        self.body.addLayout(cards, 1)
        self._clocks = QTimer(self, interval=_MINUTE)
        self._clocks.timeout.connect(lambda: self.refresh() if self.isVisible() else None)
        self._clocks.start()

    def refresh(self) -> None:
        self._checks.forget()
        waiting = status.on_home(self.session)
        running = alerts.episodes(each for each in waiting if each.report_by)
        self.notices.show_waiting(running, [*study_notices(self), *site_warnings(self.context)])
        self._list_work(waiting)
        self._find()

    def _list_work(self, waiting: list[AlertView]) -> None:
        lines = list(worklist.lines(self.session, waiting, self.filter.value(), self._checks))
        filtered = self.filter.value() != "all"
        self.worklist.set_empty_text(
            _("Nothing of this kind is waiting.") if filtered else _("Nothing is waiting.")
        )
        self.worklist.set_rows([cells for _task, cells in lines], [task for task, _cells in lines])

    def take_focus(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    def new_visit(self) -> None:
        if self.session.may(Right.ENTER):
            chosen = self.found.current() if self.found.hasFocus() else None
            NewVisitDialog(self, self.context, chosen or self._typed_participant()).open()

    def _show_alerts(self) -> None:
        self.filter.set_value("alerts")
        focus_in_view(self.worklist)

    def _find(self) -> None:
        found = participants.search(self.session, self.search.text())
        self.found.set_rows(map(_participant_row, found), [each.id for each in found])
        if not self.search.text().strip():
            self.found.set_empty_text(_("No participants yet."))
        elif self._typed_participant() and self.session.may(Right.ENTER):
            self.found.set_empty_text(_("Not known here. Enter starts a first visit."))
        else:
            self.found.set_empty_text(_("No participant matches."))

    def _typed_participant(self) -> str:
        try:
            return participants.look_up(self.session, self.search.text()).spelled
        except Refused:
            return ""

    def _open_found(self) -> None:
        """Handle Enter.

        It never picks one of several matches, because a visit could be filed under the wrong person.
        """
        found = [cells[0] for cells in self.found.texts()]
        if (typed := self._typed_participant()) in found or len(found) == 1:
            self.context.participant_wanted.emit(typed if typed in found else found[0])
        elif found:
            self.found.setFocus(Qt.FocusReason.TabFocusReason)
        elif typed:
            self.new_visit()

    def _new_participant(self) -> None:
        NewParticipantDialog(self, self.context, self._typed_participant()).open()

    def _open_task(self, task: worklist.Task) -> None:
        if task.kind == "alert":
            open_panel(self, self.context, task.alert)
        elif task.kind == "hidden alerts":
            self.filter.set_value("all")
        elif task.kind == "conflict":
            self.ask(conflict_dialog(self, self.context, task.record))
        elif task.kind == "incomplete":
            self.context.open_record(whole_visit.part_to_work_on(self.session, task.record))
        elif task.record:
            self.context.open_record(task.record, task.key)
        elif task.participant:
            self.context.participant_wanted.emit(task.participant)
        elif task.kind == "more due":
            self.context.page_wanted.emit("due")


def _clock_title(episode: list[AlertView]) -> str:
    text = (
        _("Not yet reported: {finding}, {participant}")
        if to_report(episode)
        else _("Not yet acknowledged: {finding}, {participant}")
    )
    return text.format(
        finding=summaries.episode_title(episode), participant=summaries.participant_of(episode[0])
    )


def _participant_row(found: participants.ParticipantSummary) -> list[Cell]:
    text = ngettext("{n} visit, on {date}", "{n} visits, the last on {date}", found.visits)
    visits = text.format(n=found.visits, date=found.last_visit) if found.visits else _("No visit yet")
    visits = "" if found.erased else visits
    return [Cell(found.id, strong=True, detail=" · ".join(filter(None, [found.state, visits])))]
