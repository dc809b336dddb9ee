"""Backups, and the recovery key that opens them."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.context import PageContext
from desktop.dialogs.save_file import SaveDialog
from desktop.pages.page import Page
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import Dialog
from desktop.widgets.inputs import TextInput
from desktop.widgets.labels import paragraph
from desktop.widgets.layout import STRETCH, Card, add, labelled, row
from desktop.widgets.paths import PathInput
from desktop.widgets.secrets import RecoveryKey
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.i18n import _
from store import settings
from store.access import accounts
from store.backups import automatic, backup_files
from store.casebook import Session
from store.clock import moment_text
from store.roles import Right


class BackupsPart(Page):
    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        self.state, self._places = Banner(), paragraph("")
        buttons = row(
            self.button(Right.DELIVER, _("Back up to a file…"), self._back_up, icon="backup"),
            self.button(Right.ADMINISTER, _("Second folder…"), self._choose_folder),
            STRETCH,
            gap=4,
        )
        restoring = _(
            "To restore, start Visitbook on the new computer and choose “Restore a backup”. You need a "
            "password or the recovery key. If that key was lost or seen by others, replace it."
        )
        replacing = self.button(
            Right.ADMINISTER, _("Replace the recovery key…"), self._replace_key, icon="key"
        )
        add(
            self.body,
            Card(_("Automatic backups"), self.state, self._places, buttons),
            Card(_("Restoring"), paragraph(restoring), replacing),
            STRETCH,
        )

    def refresh(self) -> None:
        last, second = (
            automatic.backup_state(self.casebook).last,
            settings.site_settings(self.casebook).backup_folder,
        )
        when = _("Last backup: {time}").format(time=moment_text(last)) if last else _("No backup yet")
        if problem := self.context.background.backup_problem:
            self.state.say(f"{problem} {when}.", "danger", _("The automatic backup failed"))
        elif second:
            self.state.say(_("Each is also copied to {folder}.").format(folder=second), "good", when)
        else:
            text = _("The backups are on the same disk as the data. Choose a second folder on another drive.")
            self.state.say(text, "warning", when)
        text = _(
            "While Visitbook runs, it writes an encrypted backup to {folder} every few hours, and checks it."
        )
        self._places.setText(text.format(folder=self.casebook.folder / "backups"))

    def _back_up(self) -> None:
        name = f"visitbook-{self.casebook.today()}{backup_files.SUFFIX}"
        text = _("The file is encrypted. It opens with a password of this site, or the recovery key.")
        self.ask(
            SaveDialog(self, _("Back up to a file"), text, name, partial(backup_files.back_up, self.session))
        )

    def _choose_folder(self) -> None:
        now = settings.site_settings(self.casebook)
        folder = PathInput(_("Folder"), "folder", now.backup_folder, hint=_("Leave it empty for none."))

        def save() -> None:
            settings.change_settings(self.session, replace(now, backup_folder=folder.text()))
            self.context.background.back_up(now=True)

        text = _("Best on another drive, such as a USB disk that stays plugged in.")
        dialog = Dialog(self, _("Second folder for backups"), text, confirm=_("Save"), action=save, width=560)
        dialog.add(folder)
        self.ask(dialog)

    def _replace_key(self) -> None:
        self.ask(RecoveryKeyDialog(self, self.session))


class RecoveryKeyDialog(TaskDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        text = _("Write the new key down, then type it from your copy. Older backups still need the old key.")
        super().__init__(parent, _("Replace the recovery key"), text, confirm=_("Replace"), width=540)
        self._session, self.key, self.typed = session, RecoveryKey(), TextInput()
        self.add(self.key, labelled(_("Recovery key"), self.typed))

    def prepare(self) -> Work:
        return partial(accounts.replace_recovery_key, self._session, self.key.confirm(self.typed.text()))

    def succeeded(self, result: None) -> None:
        self.conclude(_("The recovery key is replaced."))
