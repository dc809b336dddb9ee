"""The tabs of a participant's page that each show one table or list."""

from PySide6.QtWidgets import QSizePolicy

from desktop import phrases
from desktop.appearance import theme
from desktop.context import OpenRequest, PageContext
from desktop.dialogs.safety import summaries
from desktop.dialogs.safety.panel import open_panel
from desktop.pages.page import Page, table_card
from desktop.pages.participant.matrix import MatrixRow, VisitMatrix
from desktop.pages.participant.plot import ALERT_LOOKS
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Card, colour_like_card, column, scrolling
from desktop.widgets.painted_list import Link, LinkList
from desktop.widgets.table import Cell, Table
from forms.answers import Key
from forms.i18n import _
from store.overview.form_grid import GridCell, form_grid
from store.overview.medication import Drug, medication
from store.overview.scores import ScoreValue, scores
from store.records import participants
from store.records.views import AlertView, RecordSummary
from store.safety import alerts, status


class _MatrixPart(Page):
    def __init__(self, context: PageContext, participant: str, name: str, empty: str) -> None:
        super().__init__(context)
        self._participant = participant
        self.matrix, self.remark = VisitMatrix(name, empty), Label("", "small", "muted", wrap=True)
        self.matrix.chosen.connect(context.record_wanted)
        card = Card("", self.matrix, self.remark, margin=12)
        card.body.setStretch(0, 1)
        card.body.setSpacing(4)
        self.remark.hide()
        self.body.addWidget(card, 1)


class FormsPart(_MatrixPart):
    def __init__(self, context: PageContext, participant: str) -> None:
        super().__init__(context, participant, _("Forms at each visit"), _("No visit yet."))

    def refresh(self) -> None:
        erased = participants.view(self.session, self._participant).standing.erased
        self.matrix.empty = phrases.no_visits(erased=bool(erased))
        grid, rows = form_grid(self.session, self._participant), []
        for row in grid.rows:
            cells = [row.cells.get(visit.id) for visit in grid.visits]
            targets = [self._target(*pair) for pair in zip(grid.visits, cells, strict=True)]
            rows.append(MatrixRow(Cell(row.title), [*map(_form_cell, grid.visits, cells)], targets))
        self.matrix.set_rows(grid.visits, rows)
        alerted = any(cell.alert for row in grid.rows for cell in row.cells.values())
        key = _("An exclamation mark means that the form raised an alert at that visit.")
        self.remark.set(key if alerted else "")

    def _target(self, visit: RecordSummary, cell: GridCell | None) -> OpenRequest | None:
        if cell is None:
            return None
        if not cell.record:
            return OpenRequest(visit.id)
        form = self.casebook.study(visit.spec).forms.get(cell.form.name)
        return OpenRequest(cell.record, Key(cell.form.name, next(iter(form.fields if form else ()), "")))


def _form_cell(visit: RecordSummary, cell: GridCell | None) -> Cell:
    if cell is None:
        return Cell("–", "muted", detail=_("Not part of this visit"))
    progress = cell.form.progress
    begun = _("{done} of {required}").format(done=progress.done, required=progress.required)
    who = phrases.rated_and_signed(cell.form, cell.signed_by) if visit.parts else ""
    shown = {
        "empty": Cell(_("Empty"), "muted", "empty"),
        "begun": Cell(_("Has errors") if progress.errors else begun, "accent", "edit"),
        "second entry": Cell(_("Second entry"), "accent", "keyboard"),
        "entries differ": Cell(_("Entries differ"), "warning", "keyboard"),
        "complete": Cell(_("Complete"), "good", "check", who),
        "outstanding": Cell(_("Outstanding"), "danger" if cell.form.asked_for else "warning", "clock"),
        "deactivated": Cell(_("Deactivated"), "muted", "off", cell.form.deactivated or ""),
    }[cell.state]
    if not cell.alert:
        return shown
    name, tone, icon = ALERT_LOOKS[cell.alert]
    return shown._replace(tone=tone, icon=icon, detail=" · ".join(filter(None, [_(name), shown.detail])))


class ScoresPart(_MatrixPart):
    def __init__(self, context: PageContext, participant: str) -> None:
        empty = _("Scores appear here once a form is complete.")
        super().__init__(context, participant, _("Scores over time"), empty)

    def refresh(self) -> None:
        found, rows = scores(self.session, self._participant), []
        for series in found.main_first:
            by_visit = {value.visit: value for value in series.values}
            values = [by_visit.get(visit.id) for visit in found.visits]
            heading = Cell(series.title, detail=series.source_and_range, strong=series in found.main)
            targets = [OpenRequest(each.record, each.key) if each else None for each in values]
            begun = [visit.id in series.in_progress for visit in found.visits]
            rows.append(MatrixRow(heading, [*map(_score_cell, values, begun)], targets))
        levels = {visit.id: found.alert_at(visit.id) for visit in found.visits}
        self.matrix.set_rows(found.visits, rows, levels)
        key = _("An exclamation mark means that the visit raised an alert.") if any(levels.values()) else ""
        self.remark.set(summaries.sentences(key, *found.remarks))


def _score_cell(value: ScoreValue | None, in_progress: bool) -> Cell:
    if value is None:
        return Cell(_("In progress"), "muted") if in_progress else Cell("–", "muted", detail=_("No score"))
    return Cell(value.meaning) if value.skipped else Cell(value.number, detail=value.meaning)


class MedicationPart(Page):
    def __init__(self, context: PageContext, participant: str) -> None:
        super().__init__(context)
        self._participant = participant
        headers = [_("Drug"), _("Dose"), _("How it is taken")]
        self.table, self.remarks = Table(_("Current medication"), headers, single_click=True), paragraph("")
        self.table.chosen.connect(lambda drug: context.open_record(drug.record, drug.key))
        card = table_card(_("Current medication"), self.table)
        card.body.insertWidget(1, self.remarks)
        self.table.setMinimumHeight(theme.px(80))
        self.body.addWidget(card, 1)

    def refresh(self) -> None:
        drugs, remarks = medication(self.session, self._participant) or ([], [])
        self.table.set_rows(([_drug_cell(each), each.dose, each.schedule] for each in drugs), drugs)
        self.remarks.set(" ".join(remarks))


def _drug_cell(drug: Drug) -> Cell:
    return Cell(drug.name, icon="query" if drug.doubt else "", detail=drug.doubt, strong=True)


class FindingsPart(Page):
    def __init__(self, context: PageContext, participant: str) -> None:
        super().__init__(context)
        self._participant = participant
        self.findings, self._none = (
            LinkList(_("Safety findings")),
            paragraph(_("No safety finding is recorded.")),
        )
        self.findings.chosen.connect(lambda link: open_panel(self, context, link.target))
        self._scroll = scrolling(column(self._none, self.findings, STRETCH))
        self._scroll.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.body.addWidget(Card("", self._scroll), 1)
        self.restyle()

    def restyle(self) -> None:
        colour_like_card(self._scroll)

    def refresh(self) -> None:
        found = alerts.of_participant(self.session, self._participant)
        links: dict[tuple[str, str], Link] = {}
        for alert in sorted((each for each in found if each.is_finding or each.holds), key=_seriousness):
            link = self._link(alert)
            links.setdefault((link.text, link.where), link)
        self.findings.set_rows(list(links.values()))
        self.findings.setVisible(bool(links))
        self._none.setVisible(not links)

    def _link(self, alert: AlertView) -> Link:
        # The state of a lapsed alert leaves out the event's date.
        dated = _("Dated {date}.").format(date=alert.happened) if alert.happened and not alert.holds else ""
        lines = [
            summaries.sentences(f"{summaries.occasion(alert)}.", dated, status.state_text(alert)),
            *(summaries.actions_taken([alert]) or [_("Not acknowledged") if alert.open else ""]),
            "" if alert.old_by_dates else summaries.standing(self.casebook, [alert]),
        ]
        where, icon = "\n".join(filter(None, lines)), "bell" if alert.holds else "edit"
        return Link(summaries.with_level(alert), where, summaries.tone_of(alert), icon, alert.id)


def _seriousness(alert: AlertView) -> tuple[int, ...]:
    """Confirmed slips come last. Among equals, the newest comes first."""
    return (
        not (alert.holds or alert.needs_attention),
        not alert.is_finding,
        alert.deadline is None,
        alert.level != "urgent",
        not alert.holds,
        -alert.visit_date.toordinal(),
    )
