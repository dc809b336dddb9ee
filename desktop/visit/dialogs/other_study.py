"""Fills a form from another study: signing in there, and then choosing among the values that it offers."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from desktop.appearance import theme
from desktop.visit.open_record import OpenRecord
from desktop.visit.pane import FormPane
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog, show_message
from desktop.widgets.inputs import TextInput
from desktop.widgets.labels import Badge, Label
from desktop.widgets.layout import Rule, column, labelled, row
from desktop.widgets.task_dialog import TaskDialog, Work
from forms import labels
from forms.errors import Refused
from forms.i18n import _
from store.installation import members, offers
from store.installation.folders import InstalledStudy
from store.installation.offers import Offer, Offered
from store.records.views import FormView
from store.roles import Right

_TICK_WIDTH = 27


def button_text(record: OpenRecord, form: FormView) -> str:
    """It is empty if the form has no source, or this user cannot use it now."""
    spec = offers.source_of(record.view.study, form.name)
    if not spec or record.view.void or record.is_blind(form) or not record.session.may(Right.ENTER):
        return ""
    text = _("Take from {study}…") if record.may_answer(form) else _("Compare with {study}…")
    return text.format(study=spec.title)


def begin(page: QWidget, record: OpenRecord, pane: FormPane) -> None:
    if (pane.view and not pane.view.commit_text()) or not pane.saving.flush():
        return
    try:
        source = offers.find_source(record.session, record.id, pane.name)
    except Refused as refusal:
        show_message(page, _("Nothing can be offered"), str(refusal))
    else:
        _SignInDialog(page, record, pane, source).open()


class _SignInDialog(TaskDialog):
    def __init__(self, page: QWidget, record: OpenRecord, pane: FormPane, source: InstalledStudy) -> None:
        text = _("Use your account in {study}. Its audit trail will show that you looked up {participant}.")
        text = text.format(study=source.title, participant=record.view.participant)
        super().__init__(page, _("Read from {study}").format(study=source.title), text, confirm=_("Read"))
        self._page, self._record, self._pane = page, record, pane
        self._where = (record.studies and record.studies.casebook_in(source.folder)) or source.folder
        self.user, self.password = TextInput(record.session.person.user), TextInput(password=True)
        self.add(row(labelled(_("User name"), self.user), labelled(_("Password"), self.password), gap=12))
        if self._where is source.folder and source.in_a_window:
            self.add(Banner(offers.open_elsewhere(source), "accent"))
        self.password.setFocus()

    def prepare(self) -> Work:
        user, password = self.user.text(), self.password.text()
        if not (user.strip() and password):
            raise Refused(_("Give your user name and your password."))
        self.password.clear()
        session, record, form, where = self._record.session, self._record.id, self._pane.name, self._where

        def read() -> Offer:
            with members.signed_in(where, user, password, session.casebook.clock) as other:
                return offers.offer(session, record, form, other)

        return read

    def succeeded(self, result: Offer) -> None:
        self.accept()
        offered = OfferDialog(self._page, self._record, result)
        # The form's buttons are built anew, so the one that was pressed cannot get the focus back.
        offered.accepted.connect(self._pane.enter)
        offered.open()


class OfferDialog(Dialog):
    """Nothing is ticked at first, and an answer that is there is replaced only by its own tick."""

    def __init__(self, page: QWidget, record: OpenRecord, offer: Offer) -> None:
        form = record.view.form(offer.form)
        may_take = bool(form and record.may_answer(form)) and any(each.can_be_taken for each in offer.values)
        title = _("{participant} in {study}").format(participant=offer.participant, study=offer.title)
        text = _("Tick the values that you accept.") if may_take else ""
        super().__init__(
            page, title, text, confirm=_("Take the ticked values") if may_take else "", width=1120
        )
        self._record, self._offer = record, offer
        self.ticks: dict[str, QCheckBox] = {}
        self.add(*(Banner(remark, "warning") for remark in offer.remarks))
        grid = QGridLayout()
        grid.setHorizontalSpacing(16)
        grid.setVerticalSpacing(3)
        for place, heading in enumerate((_("Item"), offer.title, _("On this form"), _("Source"))):
            grid.addWidget(Label(heading, "caption", "muted"), 0, place)
        for place, stretch in enumerate((0, 3, 3, 9)):
            grid.setColumnStretch(place, stretch)
        for number, value in enumerate(offer.values):
            grid.addWidget(Rule(), 2 * number + 1, 0, 1, 5)
            self._add_line(grid, 2 * number + 2, value, may_take)
        self.add(grid)
        if may_take and offer.for_empty:
            self.buttons.insertWidget(0, Button(_("Tick all that are empty here"), self._tick_empty))

    def _add_line(self, grid: QGridLayout, line: int, value: Offered, may_take: bool) -> None:
        name, field = labels.label(value.field), value.field
        offered = labels.describe(field, value.answer) if value.answer else "–"
        present = labels.describe(field, value.present) if value.present else ""
        state = "" if not value.origin else _("Signed") if value.origin.signed else _("Not signed")
        if may_take and value.can_be_taken:
            self.ticks[value.name] = tick = QCheckBox(name.replace("&", "&&"))
            told = (offered, value.source, state, present, value.remark)
            tick.setAccessibleDescription(". ".join(filter(None, told)))
            grid.addWidget(tick, line, 0)
        else:
            grid.addLayout(
                row(theme.px(_TICK_WIDTH) * may_take, Label(name, "body", "muted"), gap=0), line, 0
            )
        grid.addWidget(Label(offered, "strong", "plain" if value.answer else "muted", wrap=True), line, 1)
        here = column(Label(present, "body", wrap=True), gap=0)
        if value.remark:
            tone: theme.Tone = "warning" if value.outdated or value.can_be_taken else "muted"
            here.addWidget(Label(value.remark, "small", tone, wrap=True))
        grid.addLayout(here, line, 2)
        source = column(Label(value.where, "body", wrap=True), gap=0) if value.origin else column()
        source.addWidget(
            Label(value.origin.label if value.origin else value.why_not, "small", "muted", wrap=True)
        )
        grid.addLayout(source, line, 3)
        if value.origin:
            badge = Badge(state, "good", "check") if value.origin.signed else Badge(state, "warning", "edit")
            grid.addWidget(badge, line, 4, Qt.AlignmentFlag.AlignLeft)

    def _tick_empty(self) -> None:
        for name in self._offer.for_empty:
            self.ticks[name].setChecked(True)
        self.confirm_button.setFocus()

    def perform(self) -> None:
        if not (names := [name for name, tick in self.ticks.items() if tick.isChecked()]):
            raise Refused(_("Nothing is ticked."))
        self._record.take(offers.take(self._record.session, self._offer, names))
