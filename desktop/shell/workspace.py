"""The unlocked window: one page beside the side bar, or one record over the whole width."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QResizeEvent, QShortcut, QShowEvent
from PySide6.QtWidgets import QWidget

from desktop.admin.page import AdministrationPage
from desktop.context import OpenRequest, PageContext
from desktop.dialogs.new_visit import NewVisitDialog
from desktop.dialogs.safety.panel import open_panel
from desktop.form.guard import InputGuard
from desktop.pages.data.page import DataPage
from desktop.pages.due import DuePage
from desktop.pages.home import HomePage
from desktop.pages.outbox.page import OutboxPage
from desktop.pages.page import Page
from desktop.pages.participant.overview import OverviewPart
from desktop.pages.participant.page import ParticipantPage
from desktop.pages.settings import SettingsPage
from desktop.shell.navigation import SideBar, TopBar
from desktop.visit.page import VisitPage
from desktop.widgets.focus import order_tabs
from desktop.widgets.layout import column, row, scrolling
from forms.i18n import N_, _
from store.errors import Denied
from store.identifiers import RecordId
from store.records import autosave, visits
from store.roles import Right
from store.safety import alerts, status


class _PageSpec(NamedTuple):
    title: str
    icon: str
    build: Callable[[PageContext], Page]


_PAGES = {
    "home": _PageSpec(N_("Home"), "home", HomePage),
    "due": _PageSpec(N_("Due visits"), "calendar", DuePage),
    "outbox": _PageSpec(N_("Outbox"), "send", OutboxPage),
    "data": _PageSpec(N_("Import and export"), "table", DataPage),
    "admin": _PageSpec(N_("Administration"), "shield", AdministrationPage),
    "settings": _PageSpec(N_("My settings"), "settings", SettingsPage),
}


class Workspace(QWidget):
    def __init__(self, context: PageContext) -> None:
        super().__init__()
        self.context = context
        context.setParent(self)
        self.visit: VisitPage | None = None
        self._pages: dict[str, Page] = {}
        self._name = ""
        self.side_bar = SideBar(context, {name: (_(each.title), each.icon) for name, each in _PAGES.items()})
        self.top_bar = TopBar(context)
        self._frame, self._holder = QWidget(), column()
        self._scroll = scroll = scrolling(self._holder)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        row(self.side_bar, column(self.top_bar, scroll, gap=0), gap=0, on=self._frame)
        self._layout = column(self._frame, on=self)
        keys: dict[str, Callable[[], object]] = {
            **{f"Ctrl+{place}": partial(self.show_page, name) for place, name in enumerate(_PAGES, 1)},
            "Ctrl+F": partial(self.show_page, "home"),
            "Esc": self._escape,
            "Ctrl+N": self._new_visit,
        }
        for sequence, action in keys.items():
            QShortcut(QKeySequence(sequence), self._frame).activated.connect(action)
        context.page_wanted.connect(self.show_page)
        context.participant_wanted.connect(self.show_participant)
        context.record_wanted.connect(self.open_record)
        context.changed.connect(self._refresh)

    @property
    def page(self) -> Page:
        return self._pages[self._name]

    def resume(self) -> None:
        """Reopen the record that this user had open at the last lock or crash, or else show Home."""
        try:
            if position := autosave.position(self.context.session):
                self.open_record(OpenRequest(position.record))
                # The window may have locked itself while the participant had the computer.
                if self.visit:
                    self.visit.alerting.show_self_reported()
        finally:
            # If the record cannot be opened, show Home so that the user can still reach the others.
            if not self.visit:
                self.show_page("home")

    def show_page(self, name: str) -> None:
        """Show a page by name. A name such as `admin/backups` also selects a tab."""
        name, _slash, part = name.partition("/")
        if name not in self._pages:
            self._pages[name] = _PAGES[name].build(self.context)
        self._switch_to(name)
        if part:
            self.page.show_part(part)

    def show_participant(self, participant: str, left: RecordId | None = None) -> None:
        previous = self._pages.get("participant")
        self._pages["participant"] = page = ParticipantPage(self.context, participant)
        self._switch_to("participant")
        if left and isinstance(page.part, OverviewPart):
            page.part.point_at(left)
        if previous:
            previous.hide()
            previous.deleteLater()

    def open_record(self, opening: OpenRequest) -> None:
        form = opening.key.form if opening.key else ""
        page = VisitPage(self.context.session, opening.record, opening.provenance, form, self.context.studies)
        self._drop_visit()
        self.visit = page
        page.left.connect(lambda: self.show_participant(page.record.view.participant, page.record.id))
        page.log_wanted.connect(self._open_log)
        page.record.other_wanted.connect(self._open_other_part)
        page.changed.connect(self.context.report_change)
        self.context.background.data_changed.connect(page.look_for_changes)
        self._frame.hide()
        # At Qt's default size the page would be laid out and painted once without its side columns.
        page.resize(self.size())
        self._layout.addWidget(page)
        page.show()
        page.setFocus()
        if opening.key:
            page.go_to(opening.key)

    def _open_other_part(self, opening: OpenRequest) -> None:
        if self.visit and self.flush():
            self.visit.stop()
            visits.cancel_amendment(self.context.session, self.visit.record.id)
            self.open_record(opening)

    def _open_log(self, log: RecordId, form: str) -> None:
        """Open a log from a visit. Closing the log goes back to the visit, where it was left."""
        assert self.visit
        view, record = self.visit.pane.view, self.visit.record
        back = OpenRequest(record.id, view.context.current if view else None, record.paper)
        self.open_record(OpenRequest(log, provenance=record.paper))
        self.visit.show_form(form)
        self.visit.left.disconnect()
        self.visit.left.connect(lambda: self.open_record(back))

    def open_alert(self, alert_id: int) -> None:
        if self.visit and any(each.id == alert_id for each in self.visit.record.view.alerts):
            self.visit.alerting.open_panel()
        else:
            open_panel(self, self.context, alert_id)

    def flush(self) -> bool:
        """Save the open record. Returns True if everything that was entered has been saved."""
        if self.visit:
            self.visit.flush()
        return not self.visit or self.visit.saving.is_saved

    def _drop_visit(self) -> None:
        if self.visit:
            self.visit.hide()
            self.visit.deleteLater()
            self.visit = None

    def _switch_to(self, name: str) -> None:
        # A page opens at its top, where its heading and its banners are.
        self._scroll.verticalScrollBar().setValue(0)
        self._drop_visit()
        self._name = name
        for other in self._pages.values():
            if other is not self.page:
                other.hide()
        if not self.page.parentWidget():
            self._holder.addWidget(self.page)
        self._refresh()
        self.page.show()
        self._frame.show()
        self.side_bar.mark(name if name in _PAGES else "home")
        order_tabs(self._frame)
        self.page.take_focus()

    def _refresh(self) -> None:
        if self.context.session.ended or self._lock_if_shut_out() or self.visit or not self._name:
            return
        self.context.background.recount()
        episodes = alerts.episodes(status.on_home(self.context.session))
        self.side_bar.entries["home"].set_count(len(episodes), "danger")
        self.top_bar.refresh()
        self.page.refresh()

    def _lock_if_shut_out(self) -> bool:
        """A paired computer may have disabled or reset the account."""
        try:
            self.context.session.require(Right.READ)
        except Denied:
            self.context.lock_wanted.emit()
            return True
        return False

    def _escape(self) -> None:
        if isinstance(self.page, HomePage):
            self.page.search.clear()
        self.show_page("home")

    def _new_visit(self) -> None:
        if isinstance(self.page, HomePage | ParticipantPage):
            self.page.new_visit()
        elif self.context.session.may(Right.ENTER):
            NewVisitDialog(self, self.context).open()

    def restyle(self) -> None:
        self.side_bar.fit(self.width())

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        # The guard must see the click that opens the first visit, or it would let a second click through.
        InputGuard.of(self)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.restyle()
