"""Restoring a backup: on a new machine, or in place of a damaged casebook."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from desktop.login.frame import LoginFrame
from desktop.login.step import Step
from desktop.widgets.inputs import Select, TextInput
from desktop.widgets.labels import paragraph
from desktop.widgets.layout import labelled
from desktop.widgets.paths import PathInput
from desktop.widgets.secrets import NewPassword
from forms.errors import Refused
from forms.i18n import _

if TYPE_CHECKING:
    from store.casebook import Session


class RestoreStep(Step):
    def __init__(self, login: LoginFrame, back: Callable[[], object], *, damaged: bool = False) -> None:
        from store.backups import backup_files

        self._login, self._damaged = login, damaged
        latest = max((login.folder / "backups").glob(f"*{backup_files.SUFFIX}"), key=_modified, default="")
        self.file = PathInput(_("Backup"), "open", latest, f"*{backup_files.SUFFIX}")
        self.user, self.password, self.key = TextInput(), TextInput(password=True), TextInput()
        self.new_password = NewPassword()
        self.way = Select({"password": _("My password"), "key": _("The site's recovery key")})
        self._by_password = labelled(_("Password"), self.password)
        self._by_key = labelled(_("Recovery key"), self.key)
        super().__init__(
            _("Restore a backup"),
            _("Afterwards, connect to the EDC again. Visits that were waiting will then be delivered."),
            self.file,
            labelled(_("User name"), self.user),
            labelled(_("Open it with"), self.way),
            self._by_password,
            self._by_key,
            self.new_password,
            confirm=_("Restore"),
            action=self._restore,
            back=back,
        )
        self.way.currentIndexChanged.connect(self._show_method)
        self._show_method()

    def _show_method(self) -> None:
        by_key = self.way.value() == "key"
        self._by_password.setVisible(not by_key)
        self._by_key.setVisible(by_key)
        self.new_password.setVisible(by_key)

    def _restore(self) -> None:
        path, folder, user = self.file.path(), self._login.folder, self.user.text()
        by_key, damaged = self.way.value() == "key", self._damaged
        key, password = (self.key.text(), self.new_password.text()) if by_key else ("", self.password.text())
        if by_key and not key.strip():
            raise Refused(_("Please fill in “{label}”.").format(label=_("Recovery key")))

        def restore() -> "Session":
            from store.access import opening, restoring

            way = restoring.restore_beside_damaged if damaged else opening.restore
            return way(path, folder, user, password, key)

        self.work(restore, self._login.entered.emit)


def _modified(path: Path) -> float:
    return path.stat().st_mtime


def damaged_step(login: LoginFrame, damage: Refused, unlock: Step) -> Step:
    if login.casebook:
        advice = _("Close Visitbook and start it again, to restore a backup.")
        return Step(
            _("The data is damaged"),
            str(damage),
            paragraph(advice),
            confirm=_("Close"),
            action=login.window().close,
        )
    step = Step(
        _("The data is damaged"),
        str(damage),
        paragraph(
            _(
                "Restoring moves the damaged files, unchanged, into a folder of their own inside {folder}. "
                "What was entered after the backup and not yet delivered must be entered again."
            ).format(folder=login.folder)
        ),
        confirm=_("Restore a backup"),
        action=lambda: login.go(RestoreStep(login, lambda: login.go(step), damaged=True)),
        back=lambda: login.go(unlock),
    )
    return step
