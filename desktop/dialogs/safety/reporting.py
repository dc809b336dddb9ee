"""Ways to end a finding's clock without its visit: a safety notice, a call on record, or a withdrawal."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from desktop.dialogs.credentials import Credentials
from desktop.dialogs.safety.summaries import message_of, participant_of
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import ReasonDialog
from desktop.widgets.inputs import TextArea, TextInput
from desktop.widgets.layout import labelled
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.errors import Refused
from forms.i18n import _, pgettext
from store.casebook import Session
from store.clock import moment_text
from store.records.views import AlertView
from store.safety import alerts, notices


def _listed(covered: Sequence[AlertView]) -> Banner:
    findings = "; ".join(dict.fromkeys(map(message_of, covered)))
    return Banner(findings, "danger", participant_of(covered[0]), "bell")


class NoticeDialog(TaskDialog):
    """Signs a safety notice, which is sent without waiting for the rest of the visit."""

    def __init__(
        self, parent: QWidget | None, session: Session, covered: Sequence[AlertView], message: str = ""
    ) -> None:
        text = _("It is sent first, as soon as there is a network. If there is none, phone as well.")
        super().__init__(parent, _("Safety notice"), text, confirm=_("Sign and send"), width=560)
        self._covered = [each.id for each in covered]
        self.message, self.credentials = TextArea(message), Credentials(session)
        self.add(
            _listed(covered),
            labelled(_("What happened, and what was done"), self.message, _("Write no names.")),
            self.credentials,
        )

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        (self.credentials.password if self.message.text().strip() else self.message).setFocus()

    def prepare(self) -> Work:
        if not (message := self.message.text().strip()):
            self.message.setFocus()
            raise Refused(_("Say what happened and what was done."))
        if (password := self.credentials.password.text()) and password in message:
            self.message.setFocus()
            raise Refused(_("The text holds your password. Remove it, because the text is sent."))
        signer, covered = self.credentials.signer(), self._covered
        return lambda: notices.send_notice(signer(), covered, message)


class PhoneReportDialog(ReasonDialog):
    def __init__(self, parent: QWidget, session: Session, covered: Sequence[AlertView]) -> None:
        super().__init__(
            parent,
            _("Reported by phone or another way"),
            _("Record this only if the study centre has been told. It stops the reporting clock."),
            confirm=pgettext("button", "Record"),
            action=self._record,
            label=_("How and to whom"),
        )
        self._session, self._covered = session, [each.id for each in covered]
        self.time = TextInput()
        hint = _("Leave it empty if that was just now. Otherwise write it like {example}.")
        self.add_above(_listed(covered))
        self.add(labelled(_("When"), self.time, hint.format(example=moment_text(session.casebook.clock()))))

    def _record(self, how: str) -> None:
        typed, now = self.time.text().strip(), self._session.casebook.clock()
        try:
            at = alerts.typed_time(typed, now) if typed else None
            # A sync may have delivered some of them while this dialog was open.
            due = [each for each in self._covered if alerts.view(self._session, each).may_be_reported]
            alerts.report_all(self._session, due or self._covered, how, at)
        except Refused:
            (self.time if typed else self.reason).setFocus()
            raise


class WithdrawalDialog(ReasonDialog):
    def __init__(self, parent: QWidget, session: Session, covered: Sequence[AlertView]) -> None:
        text = _(
            "Do this only if it was a mistake, or has been entered since and has its own alert. "
            "No report is then due."
        )
        action = partial(alerts.withdraw, session, [each.id for each in covered])
        super().__init__(
            parent, _("Withdraw the alerts"), text, confirm=_("Withdraw"), action=action, danger=True
        )
        self.add_above(_listed(covered))
