"""Joining a site's other computers, on a computer that holds no site yet."""

from collections.abc import Callable

from desktop.login.frame import LoginFrame
from desktop.login.step import Step
from desktop.widgets.inputs import TextInput
from desktop.widgets.layout import labelled
from desktop.widgets.paths import PathInput
from forms.i18n import _


class JoinStep(Step):
    def __init__(self, login: LoginFrame, back: Callable[[], object]) -> None:
        from store.pairing.pairing_file import SUFFIX

        self._login = login
        self.file, self.code = PathInput(_("Pairing file"), "open", "", f"*{SUFFIX}"), TextInput()
        super().__init__(
            _("Join this site's other computers"),
            _(
                "On one of them, an administrator gets the file and its code under Administration, "
                "Computers. Afterwards, everyone's password works here too."
            ),
            self.file,
            labelled(_("Pairing code"), self.code),
            confirm=_("Join"),
            action=self._join,
            back=back,
        )

    def _join(self) -> None:
        path, code, folder = self.file.path(), self.code.text(), self._login.folder

        def join() -> None:
            from store.pairing import pairing_file
            from sync.client import joining

            joining.join_new(folder, pairing_file.opened(pairing_file.read(path), code))
            pairing_file.mark_used(path)

        self.work(join, lambda _nothing: self._confirm())

    def _confirm(self) -> None:
        text = _("Log in with the user name and password that you have on the other computer.")
        title, login = _("This computer has joined"), self._login
        login.go(Step(title, text, confirm=_("Continue"), action=login.outdated.emit))
