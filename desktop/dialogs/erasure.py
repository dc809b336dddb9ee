"""Erasing a participant's data: two people sign, and are then told which copies are left."""

from PySide6.QtWidgets import QWidget

from desktop.dialogs.credentials import Credentials
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import Select, TextInput
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import labelled, row
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.errors import Refused
from forms.i18n import _
from forms.values import required_text
from store.casebook import Session
from store.participants import erasure, erasure_report
from store.signed.identity import search_text


class ErasureDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session, participant: str) -> None:
        extent = erasure.extent(session, participant)
        title = _("Erase the data of {participant}").format(participant=participant)
        super().__init__(parent, title, confirm=_("Erase for good"), danger=True, width=640)
        self._session, self._participant = session, participant
        counts = _("Visits: {visits}. Logs: {logs}. Safety notices: {notices}.").format(**extent._asdict())
        effect = _(
            "All their answers are removed here, on the site's other computers and at the hub. This cannot "
            "be undone. To keep the data and only end the visits, withdraw the participant instead."
        )
        self.identifier, self.reason = TextInput(), TextInput()
        self.first, self.second = Credentials(session), Credentials(session)
        self.second.user.clear()
        self.second.user.setAccessibleName(_("Second person's user name"))
        self.second.password.setAccessibleName(_("Second person's password"))
        self.add(Banner(effect, "danger", counts))
        if extent.untold:
            self.add(Banner("\n".join(extent.untold), "danger", erasure.untold_heading()))
        if extent.arrivals:
            self.add(
                Banner("\n".join(extent.arrivals), "warning", _("Check that these records are this person's"))
            )
        self._doubts = extent.doubts
        self.decisions = {doubt.record: _decision(doubt) for doubt in extent.doubts}
        for doubt in extent.doubts:
            self.add(paragraph(doubt.text), self.decisions[doubt.record])
        self.add(
            row(
                labelled(_("Type the identifier again"), self.identifier),
                labelled(_("Reason, without any name"), self.reason),
                gap=12,
            ),
            Label(_("Two people sign. One of them must be an investigator."), "strong"),
            self.first,
            self.second,
        )

    def prepare(self) -> Work:
        if search_text(self.identifier.text()).casefold() != search_text(self._participant).casefold():
            self.identifier.setFocus()
            raise Refused(_("The identifier that you typed is not this participant's."))
        reason, casebook = required_text(self.reason.text()), self._session.casebook
        also, keep = (
            [record for record, choice in self.decisions.items() if choice.value() is erased]
            for erased in (True, False)
        )
        erasure.check_decisions(self._doubts, also, keep)
        for field in (self.first.password, self.second.user, self.second.password):
            if not field.text():
                field.setFocus()
                raise Refused(_("Please fill in “{label}”.").format(label=field.accessibleName()))
        logins, participant = [self.first.take(), self.second.take()], self._participant
        return lambda: erasure.erase(
            erasure.signer(casebook, *logins[0]),
            erasure.signer(casebook, *logins[1]),
            participant,
            reason,
            also=also,
            keep=keep,
        )

    def succeeded(self, result: object) -> None:
        parent = self.parentWidget()
        self.accept()
        show_erasure(parent, self._session, self._participant)


def _decision(doubt: erasure.Doubt) -> Select:
    """Neither answer is preselected."""
    choice = Select(
        {
            None: _("Not decided"),
            True: _("It is this person's: erase it"),
            False: _("It is somebody else's: keep it"),
        }
    )
    choice.setAccessibleName(doubt.text)
    return choice


def show_erasure(parent: QWidget | None, session: Session, participant: str) -> Dialog | None:
    """Shows how far the erasure has come. Returns None if the participant was not erased."""
    if not (report := erasure_report.report(session, participant)):
        return None
    dialog = Dialog(parent, _("Erased on request"), report.summary, width=640)
    for heading, copies in report.lists():
        dialog.add(Label(heading, "strong"), paragraph("\n".join(f"• {each}" for each in copies)))
    dialog.open()
    return dialog
