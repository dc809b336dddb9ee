"""The outbox page: the records that are waiting and why, and those that were delivered."""

from PySide6.QtWidgets import QWidget

from desktop import phrases
from desktop.context import PageContext
from desktop.dialogs.conflict import EdcConflictDialog
from desktop.pages.outbox.reconciliation import ReconciliationDialog
from desktop.pages.outbox.stick import ExchangeDialog, ReadStickDialog, WriteStickDialog
from desktop.pages.page import Page, table_card
from desktop.phrases import delivery_look
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button, show_menu
from desktop.widgets.dialogs import Dialog
from desktop.widgets.labels import Label
from desktop.widgets.layout import add, labelled
from desktop.widgets.table import Cell, Table
from forms.i18n import _
from store.clock import moment_text
from store.delivery import outbox
from store.delivery.outbox import OutboxItem
from store.roles import Right
from store.states import DeliveryState

_SHOWN, _WARNINGS_SHOWN = 300, 5


class OutboxPage(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context, _("Outbox"))
        self.status, self._times = Banner(), Label("", "small", "muted", wrap=True)
        self._connect = self.status.add_action(
            _("Connection…"), lambda: context.page_wanted.emit("admin/edc")
        )
        self._to_worklist = self.status.add_action(_("Worklist"), lambda: context.page_wanted.emit("home"))
        self.warnings = Banner()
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
        add(self.body, self.status, self.warnings, self._times)
        self._cards = {
            table: table_card(table.accessibleName(), table) for table in (self.waiting, self.delivered)
        }
        for table, card in self._cards.items():
            table.chosen.connect(self._open)
            self.body.addWidget(card, 1)
        context.background.status_changed.connect(self._on_status_changed)

    def refresh(self) -> None:
        waiting = outbox.undelivered(self.casebook, _SHOWN)
        waiting.sort(key=lambda item: item.state == DeliveryState.WAITING)
        self.waiting.set_rows(([*_record_cells(each), _why(each)] for each in waiting), waiting)
        self._cards[self.waiting].setVisible(bool(waiting))
        delivered = outbox.recently_delivered(self.casebook)
        self.delivered.set_rows(
            (
                [*_record_cells(each), moment_text(each.delivered), Cell(each.revision[:16], "muted")]
                for each in delivered
            ),
            delivered,
        )
        self._show_status()

    def take_focus(self) -> None:
        next(each for each in (self.send_button, self.waiting, self.delivered) if each.isVisible()).setFocus()

    def _on_status_changed(self) -> None:
        """During sending, update only the status.

        Rebuilding the lists after each batch would stall the window.
        """
        if self.isVisible() and self.context.background.status.phase == "sending":
            self._show_status()
        elif self.isVisible():
            self.refresh()

    def _show_status(self) -> None:
        status = self.context.background.status
        tone, icon = delivery_look(status)
        advice = _("Open each finding to send a safety notice or to record a phone call.")
        detail = "\n".join(filter(None, [advice if status.unreported else "", status.detail]))
        self.status.say(detail, tone, status.headline, icon)
        self._to_worklist.setVisible(bool(status.unreported))
        unconnected = status.phase == "unconnected"
        self._connect.setVisible(
            self.session.may(Right.ADMINISTER) and status.phase in ("unconnected", "sign in", "needs person")
        )
        self._compare.setEnabled(not unconnected)
        report = status.report
        self.warnings.say("\n".join(report.warnings[:_WARNINGS_SHOWN]) if report else "", "warning")
        # The line after the summary tells of the findings that were sent.
        outcome = " ".join(report.lines()[: 2 if report.findings else 1]) if report else ""
        times = [
            _("Last attempt: {outcome}").format(outcome=outcome)
            if report and (report.sent or report.failed or report.findings)
            else "",
            _("Last contact: {time}.").format(time=moment_text(status.last_contact))
            if status.last_contact
            else "",
            _("Next try: {time}.").format(time=moment_text(status.next_try))
            if status.next_try and status.backlog.records
            else "",
        ]
        self._times.set("   ".join(filter(None, times)))

    def _send(self) -> None:
        self.context.background.wake(now=True)

    def _reconcile(self) -> None:
        self.ask(ReconciliationDialog(self, self.session, self.context.background.network))

    def _offer_stick(self) -> None:
        entries = [
            (_("Write waiting visits to a stick…"), lambda: self.ask(WriteStickDialog(self, self.session))),
            (_("Read receipts from a stick…"), lambda: self.ask(ReadStickDialog(self, self.session))),
            (_("Exchange with the other computers…"), lambda: self.ask(ExchangeDialog(self, self.session))),
        ]
        show_menu(self._stick, entries)

    def _open(self, item: OutboxItem) -> None:
        if item.state == DeliveryState.CONFLICT:
            self.ask(EdcConflictDialog(self, self.context, item))
        else:
            OutboxItemDialog(self, self.context, item).open()


def _record_cells(item: OutboxItem) -> list[Cell]:
    urgent = item.priority > outbox.ORDINARY and item.state != outbox.DELIVERED
    name = phrases.visit_name(item.kind, item.visit_type, item.date)
    return [
        phrases.delivery_cell(item.state),
        Cell(item.participant, strong=True),
        Cell(name, "danger", "alert", _("Urgent: goes first")) if urgent else Cell(name),
    ]


def _why(item: OutboxItem) -> Cell:
    since = _("Signed {time}").format(time=moment_text(item.queued))
    return Cell(item.message or _("It will be sent as soon as the EDC can be reached."), detail=since)


class OutboxItemDialog(Dialog):
    def __init__(self, parent: QWidget, context: PageContext, item: OutboxItem) -> None:
        name = phrases.visit_name(item.kind, item.visit_type, item.date)
        super().__init__(parent, f"{item.participant} · {name}", width=680)
        if item.state == outbox.DELIVERED:
            text = _("On {time} the EDC confirmed that it holds exactly what was signed.")
            self.add(Banner(text.format(time=moment_text(item.delivered)), "good", _("Delivered")))
        elif item.state == DeliveryState.REFUSED:
            advice = _(
                "It is safe here, and holds up no other visit. Correct it and sign again, or ask the study's "
                "data manager and then choose “Send now”."
            )
            self.add(Banner(f"{item.message}\n{advice}", "danger", _("Refused")))
        else:
            self.add(Banner(_why(item).text, "warning", _("Waiting"), "clock"))
        self.add(labelled(_("Hash of the signed record"), Label(item.revision, "mono", selectable=True)))
        if item.receipt:
            receipt = Table(_("Receipt"), ["", ""])
            receipt.set_rows([Cell(name, "muted"), str(value)] for name, value in item.receipt.items())
            receipt.setFixedHeight(receipt.content_height(6) + 2)
            self.add(labelled(_("Receipt"), receipt))
        if item.kind != "notice":
            self.buttons.insertWidget(0, Button(_("Open the record"), lambda: self._open(context, item)))

    def _open(self, context: PageContext, item: OutboxItem) -> None:
        self.accept()
        context.open_record(item.record)
