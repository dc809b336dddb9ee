"""One participant's page: past visits, due visits, and each score over time."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from pathlib import Path

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QWidget

from desktop import phrases
from desktop.appearance import theme
from desktop.context import PageContext
from desktop.dialogs.conflict import ConflictDialog
from desktop.dialogs.new_visit import NewVisitDialog
from desktop.dialogs.safety import summaries
from desktop.dialogs.safety.panel import open_panel
from desktop.dialogs.save_file import SaveDialog
from desktop.pages.page import Page, table_card
from desktop.pages.plot import ScorePlot, score_series
from desktop.pages.warnings import SiteWarning, SiteWarnings
from desktop.pdf.site import save_casebook
from desktop.visit.dialogs.corrections import NewVersionDialog
from desktop.visit.open_record import OpenRecord
from desktop.widgets.buttons import Button
from desktop.widgets.focus import order_tabs
from desktop.widgets.labels import Badge, Label, paragraph
from desktop.widgets.layout import STRETCH, Card, add, clear, column, row, scrolling
from desktop.widgets.painted_list import Link, LinkList
from desktop.widgets.table import Cell, Table
from forms.engine.participant_history import Due
from forms.i18n import _
from forms.study import Field
from store.casebook import Session
from store.identifiers import RecordId
from store.records import participants
from store.records.participants import ParticipantView, ScorePoint
from store.records.views import UNSIGNED, AlertView, RecordSummary
from store.roles import Right
from store.safety import alerts, status

_PLOTS_ABREAST = 2
_ALERTS_SHOWN = 2


class ParticipantPage(Page):
    def __init__(self, context: PageContext, participant: str) -> None:
        super().__init__(context, participant)
        self.participant, self.state, self.notices = participant, Badge(), SiteWarnings()
        self.header.insertSpacing(1, 8)
        self.header.insertWidget(2, self.state)
        self.header.insertWidget(
            0, Button(_("Home"), partial(context.page_wanted.emit, "home"), "quiet", "back", icon_only=True)
        )
        add(
            self.header,
            Button(_("Save as PDF"), self._save_pdf, icon="print"),
            self.button(Right.ENTER, _("New visit"), self.new_visit, "primary", "add"),
        )
        self.visits = Table(_("Visits"), [""] * 3, stretch=0, empty=_("No visit yet."), single_click=True)
        self.visits.chosen.connect(self._open)
        self._course: dict[Field, list[ScorePoint]] | None = None
        self._plots = column(gap=4)
        course = Card(_("Scores over time"))
        self._scroll = scrolling(self._plots)
        course.body.addWidget(self._scroll, 1)
        cards = row(gap=theme.PAD)
        self.findings = LinkList(_("Safety findings"))
        self.findings.chosen.connect(lambda link: open_panel(self, context, link.target))
        self._findings_card = Card(_("Safety findings"), self.findings)
        self._findings_card.body.setSpacing(4)
        left = column(self._findings_card, table_card(_("Visits"), self.visits), gap=theme.PAD)
        left.setStretch(1, 1)
        cards.addLayout(left, 9)
        cards.addWidget(course, 10)
        self.body.addWidget(self.notices)
        self.body.addLayout(cards, 1)
        self.restyle()

    def restyle(self) -> None:
        palette = QPalette()
        palette.setColor(QPalette.ColorRole.Window, theme.colours().surface)
        self._scroll.setPalette(palette)

    def refresh(self) -> None:
        view = participants.view(self.session, self.participant)
        self.state.set(view.state, "accent")
        episodes = alerts.episodes(alerts.of_participant(self.session, self.participant))
        waiting = [each for each in episodes if each[0].needs_attention][:_ALERTS_SHOWN]
        self.notices.set([*map(self._alert_notice, waiting), *self._notices(view)])
        self._list_findings([each for each in episodes if each not in waiting])
        today, had = self.casebook.today(), {record.visit_type for record in view.records if not record.void}
        logs = [each.name for each in self.casebook.study().spec.visits if each.kind == "log"]
        entries: list[RecordSummary | Due | str] = [
            *view.due,
            *(record for record in reversed(view.records) if record.kind != "log"),
            *(record for record in view.records if record.kind == "log"),
            *(name for name in logs if name not in had and self.session.may(Right.ENTER)),
        ]
        self.visits.set_rows([_row(entry, today) for entry in entries], entries)
        if (course := view.course) != self._course:
            self._course = course
            self._draw_plots(course)

    def new_visit(self, visit_type: str = "") -> None:
        if self.session.may(Right.ENTER):
            NewVisitDialog(self, self.context, self.participant, visit_type).open()

    def _alert_notice(self, episode: list[AlertView]) -> SiteWarning:
        first = summaries.lead(waiting := alerts.needing_attention(episode))
        button = _("Acknowledge") if any(each.open for each in waiting) else _("Report")
        return SiteWarning(
            summaries.episode_title(waiting),
            summaries.sentences(
                f"{summaries.occasion(first)}.",
                status.state_text(first),
                summaries.standing(self.casebook, episode),
            ),
            summaries.tone_of(first),
            button if self.session.may(Right.ASSESS) else _("Open"),
            partial(open_panel, self, self.context, first.id),
        )

    def _list_findings(self, episodes: list[list[AlertView]]) -> None:
        links = []
        for episode in sorted(episodes, key=lambda each: each[0].visit_date, reverse=True):
            if shown := [each for each in episode if each.is_finding or each.needs_attention]:
                first = summaries.lead(shown)
                text = "; ".join(dict.fromkeys(map(summaries.message_of, shown)))
                where = summaries.sentences(
                    f"{summaries.occasion(first)}.", summaries.standing(self.casebook, shown)
                )
                links.append(Link(text, where, summaries.tone_of(first), "bell", first.id))
        self.findings.set_rows(links)
        self._findings_card.setVisible(bool(links))

    def _notices(self, view: ParticipantView) -> Iterator[SiteWarning]:
        spec = self.casebook.study().hash
        for record in view.records:
            name = phrases.record_name(record)
            if record.conflict:
                action = partial(self._open_dialog, ConflictDialog, self.context, record.id)
                yield SiteWarning(
                    _("Two versions: decide which counts"), name, "danger", _("Compare"), action
                )
            elif record.state in UNSIGNED and not record.revision and record.spec != spec:
                title = _("Begun under another version of the study")
                button = _("Move it…") if self.session.may(Right.ENTER) else ""
                yield SiteWarning(title, name, "accent", button, partial(self._move_draft, record.id))

    def _move_draft(self, record: RecordId) -> None:
        self.ask(NewVersionDialog(self, OpenRecord(self, self.session, record, None)))

    def _open_dialog(self, kind: Callable[..., QDialog], *arguments: object) -> None:
        self.ask(kind(self, *arguments))

    def _draw_plots(self, course: dict[Field, list[ScorePoint]]) -> None:
        clear(self._plots)
        for forms, scores in score_series(course).items():
            grid = QGridLayout()
            grid.setHorizontalSpacing(theme.PAD)
            for place, (score, points) in enumerate(scores):
                line, across = divmod(place, _PLOTS_ABREAST)
                grid.addWidget(ScorePlot(score, points), line, across)
                grid.setColumnStretch(across, 1)
            title = " · ".join(self.casebook.study().forms[name].title for name in forms)
            add(self._plots, Label(title, "caption", "muted", wrap=True), grid, 8)
        if not course:
            self._plots.addWidget(paragraph(_("Scores appear here once a form is complete.")))
        add(self._plots, STRETCH)
        order_tabs(self.window())

    def _open(self, entry: RecordSummary | Due | str) -> None:
        if isinstance(entry, Due):
            self.new_visit(entry.visit_type)
        elif isinstance(entry, str):
            self.new_visit(entry)
        elif entry.kind == "notice":
            self.context.page_wanted.emit("outbox")
        else:
            self.context.open_record(entry.id)

    def _save_pdf(self) -> None:
        _CasebookDialog(self, self.session, self.participant).open()


def _row(entry: RecordSummary | Due | str, today: date) -> list[Cell]:
    if isinstance(entry, str):
        return [Cell(entry, "muted", "book", _("Log, not begun")), Cell(""), Cell("")]
    if isinstance(entry, Due):
        window = _("By {date}").format(date=entry.closes)
        due = phrases.due_cell(entry, today)._replace(badge=True, icon="")
        return [Cell(entry.visit_type, "muted", "calendar", window), due, Cell("")]
    log, notice = entry.kind == "log", entry.kind == "notice"
    name = _("Safety notice") if notice else entry.visit_type
    icon = "book" if log else "bell" if notice else "document"
    what = Cell(name, "plain", icon, _("Log") if log else phrases.day(entry.date), strong=not entry.void)
    return [what, phrases.state_cell(entry), phrases.delivery_cell(entry.delivery)]


class _CasebookDialog(SaveDialog):
    def __init__(self, parent: QWidget, session: Session, participant: str) -> None:
        text = _("All of this participant's visits and logs. The file is not encrypted.")
        super().__init__(parent, _("Save as PDF"), text, f"{participant}.pdf")
        self._session, self._participant = session, participant
        self.history = QCheckBox(_("With the history"))
        self.add(self.history)

    def writer(self) -> Callable[[Path], object]:
        return partial(save_casebook, self._session, self._participant, history=self.history.isChecked())
