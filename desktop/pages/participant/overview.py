"""The first tab of a participant's page: their visits and logs, and plots of the main scores."""

from datetime import date

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QSizePolicy

from desktop import phrases
from desktop.appearance import theme
from desktop.context import PageContext
from desktop.dialogs.new_visit import NewVisitDialog
from desktop.dialogs.statement import show_statement
from desktop.pages.page import Page, table_card
from desktop.pages.participant.plot import ScorePlot
from desktop.widgets.focus import order_tabs
from desktop.widgets.inputs import Select
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import Card, clear, colour_like_card, row, scrolling
from desktop.widgets.table import Cell, Table
from forms import labels
from forms.engine.participant_history import Due
from forms.i18n import _
from store.identifiers import RecordId
from store.logs import listed_logs
from store.overview.scores import Scores, ScoreSeries, scores
from store.parts import whole_visit
from store.records import participants
from store.records.views import RecordSummary
from store.roles import Right
from store.signed.statements import is_safety_notice, is_statement, notice_label

_TWO_ABREAST_FROM = 1000
Entry = RecordSummary | Due | str
"""A row of the list. A text is the type of a log that has not been begun."""


class OverviewPart(Page):
    def __init__(self, context: PageContext, participant: str) -> None:
        super().__init__(context)
        self._participant = participant
        self._scores = Scores([], [], [], False)
        self._drawn: tuple[list[ScoreSeries], int] | None = None
        self.visits = Table(_("Visits"), [""] * 2, stretch=0, empty=_("No visit yet."), single_click=True)
        self.visits.chosen.connect(self._open)
        self.plotted = Select({})
        self.plotted.setAccessibleName(_("Scores to plot"))
        self.plotted.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.plotted.setMinimumContentsLength(19)
        self.plotted.activated.connect(self._draw_plots)
        self._plots = QGridLayout()
        self._plots.setContentsMargins(0, 0, 0, 0)
        self._plots.setHorizontalSpacing(theme.MARGIN)
        self._scroll = scrolling(self._plots)
        self._scroll.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        course = Card(_("Scores"))
        course.header.addWidget(self.plotted)
        course.body.setSpacing(6)
        course.body.addWidget(self._scroll, 1)
        self._remark = Label("", "small", "muted", wrap=True)
        course.body.addWidget(self._remark)
        visits = table_card(_("Visits"), self.visits)
        visits.setMinimumWidth(theme.px(370))
        for card in (visits, course):
            card.header.addStrut(self.plotted.sizeHint().height())
        self.visits.setMinimumHeight(theme.px(54))
        cards = row(visits, gap=theme.PAD)
        cards.addWidget(course, 1)
        self.body.addLayout(cards, 1)
        self.restyle()

    def restyle(self) -> None:
        colour_like_card(self._scroll)

    def refresh(self) -> None:
        view = participants.view(self.session, self._participant)
        today, had = self.casebook.today(), {record.visit_type for record in view.records if not record.void}
        logs = [each.name for each in self.casebook.study().spec.visits if each.kind == "log"]
        logs = [] if view.standing.erased else logs
        self.visits.set_empty_text(phrases.no_visits(erased=bool(view.standing.erased)))
        entries: list[Entry] = [
            *view.due,
            *listed_logs(self.session, self._participant),
            *(name for name in logs if name not in had and self.session.may(Right.ENTER)),
            *(record for record in reversed(view.visits) if record.kind != "log"),
        ]
        self.visits.set_rows([_row(entry, today) for entry in entries], entries)
        if (found := scores(self.session, self._participant)) != self._scores:
            self._scores = found
            single = {each.score: each.title_and_source for each in found.series}
            self.plotted.set_options({None: _("Main scores"), **single}, self.plotted.value())
            self.plotted.view().setMinimumWidth(self.plotted.view().sizeHintForColumn(0) + theme.MARGIN)
        self._remark.set(" ".join(found.remarks))
        self.plotted.setVisible(bool(found.series))
        self._draw_plots()

    def point_at(self, record_id: RecordId) -> None:
        """Selects the record's row. The parts of a visit share one, and so may the records of a log."""
        self.visits.select_where(
            lambda each: isinstance(each, RecordSummary) and record_id in (each.id, *each.parts)
        )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._draw_plots()

    def _draw_plots(self) -> None:
        chosen = [each for each in self._scores.series if each.score is self.plotted.value()]
        shown = chosen or self._scores.main
        abreast = 2 if len(shown) > 2 and self.width() >= theme.px(_TWO_ABREAST_FROM) else 1
        if (shown, abreast) == self._drawn:
            return
        self._drawn = (shown, abreast)
        clear(self._plots)
        days = [value.date for series in shown for value in series.values]
        for place, series in enumerate(shown):
            self._plots.addWidget(ScorePlot(series, (min(days), max(days))), *divmod(place, abreast))
        if not shown:
            self._plots.addWidget(
                paragraph(_("Scores appear here once a form is complete.")), 0, 0, Qt.AlignmentFlag.AlignTop
            )
        order_tabs(self.window())

    def _open(self, entry: Entry) -> None:
        if isinstance(entry, RecordSummary):
            if is_statement(entry.kind, entry.visit_type):
                show_statement(self, self.session, entry.id)
            elif entry.kind == "notice":
                self.context.page_wanted.emit("outbox")
            elif self.session.may(Right.ENTER) and entry.parts and not entry.signed:
                self.context.open_record(whole_visit.unsigned_part(self.session, entry.id))
            else:
                self.context.open_record(entry.id)
        elif self.session.may(Right.ENTER):
            visit_type = entry.visit_type if isinstance(entry, Due) else entry
            NewVisitDialog(self, self.context, self._participant, visit_type).open()


def _row(entry: Entry, today: date) -> list[Cell]:
    if isinstance(entry, str):
        return [Cell(labels.visit_type(entry), "muted", "book", _("Log, not begun")), Cell("")]
    if isinstance(entry, Due):
        window = _("By {date}").format(date=entry.closes)
        due = phrases.due_cell(entry, today)._replace(badge=True, icon="")
        return [Cell(labels.visit_type(entry.visit_type), "muted", "calendar", window), due]
    log, notice = entry.kind == "log", entry.kind == "notice"
    name = notice_label(entry.visit_type) if notice else labels.visit_type(entry.visit_type)
    icon = "book" if log else "bell" if is_safety_notice(entry.kind, entry.visit_type) else "document"
    where = " · " + _("Site {site}").format(site=entry.site) if entry.site else ""
    what = Cell(
        name, "plain", icon, _("Log") if log else phrases.day(entry.date) + where, strong=not entry.void
    )
    state, delivery = phrases.state_cell(entry), phrases.delivery_cell(entry.delivery)
    if entry.outstanding and not entry.conflict:
        state = Cell(_("Incomplete"), "danger" if entry.asked_and_outstanding else "warning", "clock")
    # The delivery stands under the state, and its colour and icon count if it needs attention.
    look = delivery if delivery.tone in ("warning", "danger") and entry.signed else state
    return [
        what,
        Cell(state.text, look.tone, look.icon, "" if delivery.text == state.text else delivery.text),
    ]
