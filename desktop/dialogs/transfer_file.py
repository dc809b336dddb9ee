"""Saving a transferred participant's records for the new site, and taking such a file in."""

from PySide6.QtWidgets import QWidget

from desktop.widgets.inputs import TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import labelled
from desktop.widgets.paths import PathInput, suggested
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.i18n import _
from store.casebook import Session
from store.participants import transfer_file
from store.participants.transfer import Transferred


class PackDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session, participant: str) -> None:
        text = _("For sites without a hub. The file holds all signed records, and a code opens it.")
        super().__init__(parent, _("Save for the new site"), text, confirm=_("Save"), width=560)
        self._session, self._participant = session, participant
        self.file = PathInput(_("File"), "save", suggested(f"transfer{transfer_file.SUFFIX}"))
        self.add(self.file)

    def prepare(self) -> Work:
        path = self.file.path()
        return lambda: transfer_file.pack(self._session, self._participant, path)

    def succeeded(self, result: str) -> None:
        self._layout.insertWidget(
            self._layout.indexOf(self.error) + 1, Label(result, "mono", selectable=True)
        )
        self.conclude(_("Saved. Give the new site this code, apart from the file. It is not shown again."))


class TakeDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("Take only a file that you expect, with the code that the other site gave you.")
        super().__init__(parent, _("A participant from another site"), text, confirm=_("Import"), width=560)
        self._session = session
        self.file = PathInput(_("File"), "open", pattern=f"*{transfer_file.SUFFIX}")
        self.code = TextInput()
        self.add(self.file, labelled(_("Code"), self.code))

    def prepare(self) -> Work:
        path, code = self.file.path(), self.code.text()
        return lambda: transfer_file.take(self._session, path, code)

    def succeeded(self, result: Transferred) -> None:
        self.conclude(_("{participant} has come from site {site}.").format(**result._asdict()))
