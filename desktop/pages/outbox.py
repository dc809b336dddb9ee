"""The outbox: what waits, why, and what to do; and what has arrived."""

from PySide6.QtWidgets import QWidget

from desktop import phrases
from desktop.desk import Desk
from desktop.navigation import delivery_look
from desktop.pages.conflict import EdcConflictDialog
from desktop.pages.page import Page, table_card
from desktop.pages.reconciliation import ReconciliationDialog
from desktop.pages.stick import ReadStickDialog, WriteStickDialog
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button, show_menu
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import Label
from desktop.widgets.layout import add, labelled
from desktop.widgets.table import Cell, Table
from forms.i18n import _
from store import outbox
from store.outbox import Parcel
from store.roles import Right

_SHOWN = 300


class OutboxPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk, _("Outbox"))
        self.status, self._times = Banner(), Label("", "small", "muted", wrap=True)
        self._connect = self.status.add_action(_("Connection…"), lambda: desk.page_wanted.emit("admin/edc"))
        self._stick = self.button(Right.DELIVER, _("USB stick"), self._offer_stick, icon="usb")
        self._compare = self.button(Right.DELIVER, _("Compare with the EDC"), self._reconcile)
        self.send_button = self.button(Right.DELIVER, _("Send now"), self._send, "primary", "send")
        add(self.header, self._compare, self._stick, self.send_button)
        first = [_("State"), _("Participant"), _("Record")]
        self.waiting = Table(_("Waiting"), [*first, _("Why")], single_click=True)
        self.delivered = Table(
            _("Recently delivered"),
            [*first, _("Delivered"), _("Receipt for")],
            empty=_("Nothing has been delivered yet."),
            single_click=True,
        )
        add(self.body, self.status, self._times)
        self._cards = {
            table: table_card(table.accessibleName(), table) for table in (self.waiting, self.delivered)
        }
        for table, card in self._cards.items():
            table.chosen.connect(self._open)
            self.body.addWidget(card, 1)
        desk.background.status_changed.connect(self._follow)

    def refresh(self) -> None:
        waiting = outbox.undelivered(self.casebook, _SHOWN)
        waiting.sort(key=lambda parcel: parcel.state == "waiting")
        self.waiting.set_rows(([*_filing(each), _why(each)] for each in waiting), waiting)
        self._cards[self.waiting].setVisible(bool(waiting))
        delivered = outbox.recently_delivered(self.casebook)
        self.delivered.set_rows(
            (
                [*_filing(each), phrases.moment(each.delivered), Cell(each.revision[:16], "muted")]
                for each in delivered
            ),
            delivered,
        )
        self._show_status()

    def take_focus(self) -> None:
        next(each for each in (self.send_button, self.waiting, self.delivered) if each.isVisible()).setFocus()

    def _follow(self) -> None:
        """While batches go, only the count follows: laying out the lists each time would stall the window."""
        if self.isVisible() and self.desk.background.status.phase == "sending":
            self._show_status()
        elif self.isVisible():
            self.refresh()

    def _show_status(self) -> None:
        status = self.desk.background.status
        tone, icon = delivery_look(status)
        self.status.say(status.detail, tone, status.headline, icon)
        unconnected = status.phase == "unconnected"
        self._connect.setVisible(
            self.session.may(Right.ADMINISTER) and status.phase in ("unconnected", "sign in", "needs person")
        )
        self._compare.setEnabled(not unconnected)
        report = status.report
        times = [
            _("Last attempt: {outcome}").format(outcome=report.summary)
            if report and (report.sent or report.failed)
            else "",
            _("Last contact: {time}.").format(time=phrases.moment(status.last_contact))
            if status.last_contact
            else "",
            _("Next try: {time}.").format(time=phrases.moment(status.next_try))
            if status.next_try and status.backlog.records
            else "",
        ]
        self._times.set("   ".join(filter(None, times)))

    def _send(self) -> None:
        self.desk.background.wake(now=True)

    def _reconcile(self) -> None:
        self.ask(ReconciliationDialog(self, self.session, self.desk.background.line))

    def _offer_stick(self) -> None:
        entries = [
            (_("Write waiting visits to a stick…"), lambda: self.ask(WriteStickDialog(self, self.session))),
            (_("Read receipts from a stick…"), lambda: self.ask(ReadStickDialog(self, self.session))),
        ]
        show_menu(self._stick, entries)

    def _open(self, parcel: Parcel) -> None:
        if parcel.state == "conflict":
            self.ask(EdcConflictDialog(self, self.desk, parcel))
        else:
            ParcelDialog(self, self.desk, parcel).open()


def _filing(parcel: Parcel) -> list[Cell]:
    urgent = parcel.priority > outbox.ORDINARY and parcel.state != outbox.DELIVERED
    name = phrases.visit_name(parcel.kind, parcel.visit_type, parcel.date)
    return [
        phrases.delivery_cell(parcel.state),
        Cell(parcel.participant, strong=True),
        Cell(name, "danger", "alert", _("Urgent: goes first")) if urgent else Cell(name),
    ]


def _why(parcel: Parcel) -> Cell:
    since = _("Signed {time}").format(time=phrases.moment(parcel.queued))
    return Cell(parcel.message or _("It leaves as soon as the EDC can be reached."), detail=since)


class ParcelDialog(Dialog):
    def __init__(self, parent: QWidget, desk: Desk, parcel: Parcel) -> None:
        name = phrases.visit_name(parcel.kind, parcel.visit_type, parcel.date)
        super().__init__(parent, f"{parcel.participant} · {name}", width=680)
        if parcel.state == outbox.DELIVERED:
            text = _("On {time} the EDC confirmed that it holds exactly what was signed.")
            self.add(Banner(text.format(time=phrases.moment(parcel.delivered)), "good", _("Delivered")))
        elif parcel.state == "refused":
            advice = _(
                "It is safe here, and holds up no other visit. Correct it and sign again, or ask the study's "
                "data manager and then choose “Send now”."
            )
            self.add(Banner(f"{parcel.message}\n{advice}", "danger", _("Refused")))
        else:
            self.add(Banner(_why(parcel).text, "warning", _("Waiting"), "clock"))
        self.add(labelled(_("Hash of the signed record"), Label(parcel.revision, "mono", selectable=True)))
        if parcel.receipt:
            receipt = Table(_("Receipt"), ["", ""])
            receipt.set_rows([Cell(name, "muted"), str(value)] for name, value in parcel.receipt.items())
            receipt.setFixedHeight(receipt.content_height(6) + 2)
            self.add(labelled(_("Receipt"), receipt))
        if parcel.kind != "notice":
            self.buttons.insertWidget(0, Button(_("Open the record"), lambda: self._open(desk, parcel)))

    def _open(self, desk: Desk, parcel: Parcel) -> None:
        self.accept()
        desk.open_record(parcel.record)
