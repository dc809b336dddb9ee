"""The login screen, which the window shows while nobody is signed in."""

from desktop.login.frame import LoginFrame
from desktop.login.step import Step
from desktop.login.unlock import UnlockStep
from forms.i18n import _
from store.file_names import KEY_FILE


class LoginScreen(LoginFrame):
    """Chooses the first step from what the data folder holds."""

    def begin(self, alone: bool, unsaved_by: str = "") -> None:
        """`unsaved_by` names the users whose unsaved work waits behind the lock."""
        if not alone:
            text = _(
                "Another Visitbook window has this site's data open. Switch to that window, or close it and "
                "try again."
            )
            self.go(Step(_("Already open"), text, confirm=_("Try again"), action=self.outdated.emit))
        elif (self.folder / KEY_FILE).is_file():
            self.go(UnlockStep(self, unsaved_by))
        else:
            from desktop.login.first_run import FirstRun

            self._first_run = FirstRun(self)
