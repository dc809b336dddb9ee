"""One participant's page: who they are, what needs attention, and a tab for each view of their records."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QCheckBox, QTabBar, QWidget

from desktop import phrases
from desktop.appearance import theme
from desktop.context import PageContext
from desktop.dialogs.log_conflict import conflict_dialog
from desktop.dialogs.new_visit import NewVisitDialog
from desktop.dialogs.participant_banner import ParticipantBanner
from desktop.dialogs.safety import summaries
from desktop.dialogs.save_file import SaveDialog
from desktop.pages.alert_banners import AlertBanners
from desktop.pages.page import Page, focus_in_view
from desktop.pages.participant import actions
from desktop.pages.participant.overview import OverviewPart
from desktop.pages.participant.parts import FindingsPart, FormsPart, MedicationPart, ScoresPart
from desktop.pages.warnings import SiteWarning
from desktop.pdf.site import save_casebook, save_summary
from desktop.visit.dialogs.corrections import NewVersionDialog
from desktop.visit.open_record import OpenRecord
from desktop.widgets.buttons import Button, show_menu
from desktop.widgets.focus import order_tabs
from desktop.widgets.layout import STRETCH, row
from forms.i18n import N_, _
from store.casebook import Session
from store.identifiers import RecordId
from store.records import participants
from store.roles import Right
from store.safety import alerts
from store.versions import moving

_LEAST_TAB_HEIGHT = 340
_PARTS: dict[str, tuple[str, Callable[[PageContext, str], Page]]] = {
    "overview": (N_("Overview"), OverviewPart),
    "forms": (N_("Forms"), FormsPart),
    "scores": (N_("Scores"), ScoresPart),
    "medication": (N_("Medication"), MedicationPart),
    "findings": (N_("Safety findings"), FindingsPart),
}


class ParticipantPage(Page):
    def __init__(self, context: PageContext, participant: str) -> None:
        super().__init__(context, participant)
        self.participant = participant
        self.notices = AlertBanners(context, summaries.episode_title, with_occasion=True)
        self.notices.link_chosen.connect(self._show_findings)
        self.banner = ParticipantBanner(self.session, participant, with_identifier=False)
        self.header.insertSpacing(1, 10)
        self.header.insertWidget(2, self.banner)
        self.header.insertWidget(
            0, Button(_("Home"), partial(context.page_wanted.emit, "home"), "quiet", "back", icon_only=True)
        )
        self._new_visit = self.button(Right.ENTER, _("New visit"), self.new_visit, "primary", "add")
        self.header.addWidget(self._new_visit)
        self.more = Button(
            _("More for this participant"), self._offer_actions, "quiet", "more", icon_only=True
        )
        self.header.addWidget(self.more)
        self._names = [
            name for name in _PARTS if name != "medication" or self.casebook.study().spec.medication
        ]
        self._parts: dict[str, Page] = {}
        self.tabs = QTabBar(expanding=False, drawBase=False)
        self.tabs.setAccessibleName(_("Views of the participant"))
        for name in self._names:
            self.tabs.addTab(_(_PARTS[name][0]))
        self.tabs.currentChanged.connect(self._show_tab)
        self._saving = Button(_("Save as PDF"), self._offer_pdfs, "quiet", "print")
        self._saving.setAccessibleName(self._saving.text())
        self._saving_width = self._saving.sizeHint().width()
        self.body.setSpacing(8)
        self.body.addWidget(self.notices)
        self.body.addLayout(row(self.tabs, STRETCH, self._saving))

    @property
    def part(self) -> Page:
        name = self._names[self.tabs.currentIndex()]
        if name not in self._parts:
            self._parts[name] = _PARTS[name][1](self.context, self.participant)
            self.body.addWidget(self._parts[name], 1)
            self.restyle()
            order_tabs(self.window())
        return self._parts[name]

    def restyle(self) -> None:
        """Where a tab would get less than this height, the page scrolls."""
        for part in self._parts.values():
            part.setMinimumHeight(theme.px(_LEAST_TAB_HEIGHT))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The button's text gives way before a tab does."""
        room = self.width() - 2 * (theme.MARGIN + theme.GAP) - self.tabs.sizeHint().width()
        self._saving.setText(_("Save as PDF") if room >= self._saving_width else "PDF")

    def refresh(self) -> None:
        self.banner.refresh()
        self._new_visit.setVisible(self._takes_visits())
        self.more.setVisible(bool(actions.menu_entries(self, self.participant)))
        episodes = alerts.episodes(alerts.of_participant(self.session, self.participant))
        waiting = [each for each in episodes if each[0].needs_attention]
        self.notices.show_waiting(waiting, [*actions.banners(self, self.participant), *self._notices()])
        self._show_tab()

    def show_part(self, name: str) -> None:
        if name in self._names:
            self.tabs.setCurrentIndex(self._names.index(name))

    def _takes_visits(self) -> bool:
        erased = participants.view(self.session, self.participant).standing.erased
        return self.session.may(Right.ENTER) and not erased

    def new_visit(self) -> None:
        if self._takes_visits():
            NewVisitDialog(self, self.context, self.participant).open()

    def _show_tab(self) -> None:
        shown, focused = self.part, self.focusWidget()
        for other in self._parts.values():
            if other is not shown:
                if focused and other.isVisible() and other.isAncestorOf(focused):
                    self.tabs.setFocus()
                other.hide()
        shown.refresh()
        shown.show()

    def _show_findings(self) -> None:
        self.show_part("findings")
        focus_in_view(self.tabs, self.part)

    def _notices(self) -> Iterator[SiteWarning]:
        movable = {each.id for each in moving.waiting(self.session, self.participant)}
        for record in participants.view(self.session, self.participant).records:
            name = phrases.record_name(record)
            if record.conflict:
                action = partial(self._compare, record.id)
                yield SiteWarning(
                    phrases.conflict_title(self.casebook.study(record.spec), record),
                    name,
                    "danger",
                    _("Compare"),
                    action,
                )
            elif record.id in movable:
                title = _("Begun under another version of the study")
                button = _("Move it…") if self.session.may(Right.ENTER) else ""
                yield SiteWarning(title, name, "accent", button, partial(self._move_draft, record.id))

    def _move_draft(self, record: RecordId) -> None:
        self.ask(NewVersionDialog(self, OpenRecord(self, self.session, record, None)))

    def _compare(self, record: RecordId) -> None:
        self.ask(conflict_dialog(self, self.context, record))

    def _offer_actions(self) -> None:
        show_menu(self.more, actions.menu_entries(self, self.participant))

    def _offer_pdfs(self) -> None:
        show_menu(
            self._saving,
            [
                (_("One-page summary…"), self._save_summary),
                (_("All records…"), lambda: _CasebookDialog(self, self.session, self.participant).open()),
            ],
        )

    def _save_summary(self) -> None:
        text = _(
            "History of risk, current medication and scores, for their doctor. The file is not encrypted."
        )
        write = partial(save_summary, self.session, self.participant)
        dialog = SaveDialog(self, _("One-page summary"), text, f"{self.participant}-summary.pdf", write)
        dialog.body.insertWidget(0, ParticipantBanner(self.session, self.participant))
        dialog.open()


class _CasebookDialog(SaveDialog):
    def __init__(self, parent: QWidget, session: Session, participant: str) -> None:
        text = _("All of this participant's visits and logs. The file is not encrypted.")
        super().__init__(parent, _("Save as PDF"), text, f"{participant}.pdf")
        self._session, self._participant = session, participant
        self.history = QCheckBox(_("With the history"))
        self.body.insertWidget(0, ParticipantBanner(session, participant))
        self.add(self.history)

    def writer(self) -> Callable[[Path], object]:
        return partial(save_casebook, self._session, self._participant, history=self.history.isChecked())
