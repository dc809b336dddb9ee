"""The audit trail: searching it, saving it, and verifying the casebook against it."""

from datetime import date
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from desktop import tasks
from desktop.context import PageContext
from desktop.dialogs.new_visit import whole_date
from desktop.dialogs.save_file import SaveDialog
from desktop.pages.page import Page, table_card
from desktop.widgets.buttons import Button
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import TextArea, TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import STRETCH, labelled, row
from desktop.widgets.table import Cell, Table
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.errors import Refused
from forms.i18n import _, ngettext
from store.audit import audit_log, verification
from store.audit.audit_log import Event
from store.casebook import Session
from store.overview import blinding

_PAGE = 200
_TYPING_MILLISECONDS = 250


class AuditPart(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        self.search = TextInput(placeholder=_("Participant, user, variable or value"))
        self.since, self.until = TextInput(placeholder=_("From date")), TextInput(placeholder=_("To date"))
        self.table = Table(_("Audit trail"), [_("When"), _("Who"), _("Record"), _("What"), _("Change")])
        self.table.chosen.connect(lambda event: EventDialog(self, event).open())
        self._events: list[Event] = []
        self._asked = 0
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_MILLISECONDS)
        self._pause.timeout.connect(self.refresh)
        filters = row(gap=6)
        for control, share in ((self.search, 4), (self.since, 1), (self.until, 1)):
            control.textChanged.connect(lambda: self._pause.start())
            filters.addWidget(control, share)
        self._older = Button(_("Show older entries"), lambda: self._load(self._events), "quiet")
        card = table_card("", self.table)
        card.body.insertLayout(0, filters)
        saving = Button(_("Save the whole trail…"), self._save, icon="download")
        verifying = Button(_("Verify…"), lambda: VerifyDialog(self, self.session).open(), icon="shield")
        card.body.addLayout(row(verifying, saving, STRETCH, self._older, gap=4))
        self.body.addWidget(card, 1)

    def refresh(self) -> None:
        self._load([])

    def _load(self, newer: list[Event]) -> None:
        self._asked = asked = self._asked + 1

        def show(events: list[Event], empty: str = "") -> None:
            if asked == self._asked:
                self._events = newer + events
                self.table.set_rows(map(_row, self._events), self._events)
                self.table.set_empty_text(empty or _("No entry matches."))
                self._older.setEnabled(len(events) == _PAGE)

        try:
            since, until = self._day(self.since), self._day(self.until)
        except Refused as refusal:
            show([], str(refusal))
            return
        before = newer[-1].id if newer else None
        session, words = self.session, self.search.text()

        def search() -> list[Event]:
            blinded = blinding.blinded_at_site(session)
            return audit_log.search(
                session, words, since=since, until=until, before=before, limit=_PAGE, blinded=blinded
            )

        tasks.run(self, search, show, lambda refusal: show([], str(refusal)))

    def _day(self, typed: TextInput) -> date | None:
        return whole_date(typed.text(), self.casebook.today()) if typed.text().strip() else None

    def _save(self) -> None:
        text = _("As xlsx or CSV. The file is not encrypted.")
        write = partial(audit_log.export, self.session)
        self.ask(SaveDialog(self, _("Save the audit trail"), text, "audit-trail.xlsx", write))


def _row(event: Event) -> list[Cell]:
    return [
        Cell(f"{event.at:%Y-%m-%d}", detail=f"{event.at:%H:%M:%S %z}"),
        Cell(event.name[:28], detail=event.role_label),
        Cell(event.participant, detail=event.visit),
        Cell(event.action, detail=event.subject),
        Cell(f"{event.old} → {event.new}" if event.old else event.new, detail=event.reason),
    ]


class EventDialog(Dialog):
    def __init__(self, parent: QWidget, event: Event) -> None:
        super().__init__(parent, event.action, event.subject, width=640)
        for caption, text in (
            (_("When"), event.at.isoformat(" ")),
            (_("Who"), ", ".join(filter(None, [event.name, event.user, event.role_label]))),
            (_("Record"), f"{event.participant} {event.visit}".strip()),
            (_("Old value"), event.old),
            (_("New value"), event.new),
            (_("Reason"), event.reason),
        ):
            if text:
                self.add(labelled(caption, Label(text, wrap=True, selectable=True)))


class VerifyDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("Checks the database, every audit chain and every signature. It changes nothing.")
        super().__init__(parent, _("Verify the casebook"), text, confirm=_("Verify"), width=680)
        self._session = session

    def prepare(self) -> Work:
        return partial(verification.verify, self._session, self.progress)

    def succeeded(self, result: list[str]) -> None:
        if not result:
            self.conclude(_("All checks passed: nothing was changed outside Visitbook."))
            return
        faults = TextArea("\n".join(result), lines=10)
        faults.setReadOnly(True)
        self.add(labelled(_("Faults"), faults))
        text = ngettext(
            "{n} fault was found. Keep the data folder as it is, and tell the study's data manager.",
            "{n} faults were found. Keep the data folder as it is, and tell the study's data manager.",
            len(result),
        )
        self.conclude(text.format(n=len(result)), "danger")
        self._scroll.setEnabled(True)
