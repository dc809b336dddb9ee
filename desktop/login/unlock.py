"""Unlocking, by password or by the recovery key."""

from contextlib import suppress
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer

from desktop.login.frame import LoginFrame
from desktop.login.step import Step
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import Button
from desktop.widgets.inputs import TextInput
from desktop.widgets.layout import labelled
from desktop.widgets.secrets import NewPassword
from forms.errors import Refused
from forms.i18n import _, ngettext
from store.errors import Damaged, MustWait, NewerStore, WrongPassword

if TYPE_CHECKING:
    from store.casebook import Session


class UnlockStep(Step):
    def __init__(self, login: LoginFrame, unsaved_by: str = "") -> None:
        self._login = login
        self.user, self.password = TextInput(login.preferences.user), TextInput(password=True)
        text, unsaved = _("Your account works without a network."), Banner()
        if unsaved_by:
            text = _("Sending goes on. Anyone with an account here can unlock.")
            kept = _("What {names} entered last is not saved yet. It comes back when they unlock.")
            unsaved = Banner(kept.format(names=unsaved_by), "warning")
        elif login.casebook:
            text = _("Everything is saved, and sending goes on. Anyone with an account here can unlock.")
        title = _("Locked") if login.casebook else _("Unlock")
        if login.studies.others and not login.studies.added_to:
            title = _("Unlock {study}").format(study=login.studies.shown.title)
        super().__init__(
            title,
            text,
            unsaved,
            labelled(_("User name"), self.user),
            labelled(_("Password"), self.password),
            confirm=_("Unlock"),
            action=self._unlock,
        )
        self.buttons.addWidget(
            Button(_("Forgot the password?"), lambda: login.go(RecoveryStep(login)), "quiet")
        )
        self._seconds = 0
        self._countdown = QTimer(self, interval=1000)
        self._countdown.timeout.connect(lambda: self._wait(self._seconds - 1))
        # The delay applies to one account, so a colleague does not have to wait.
        self.user.textEdited.connect(lambda: self._wait(0))

    def _unlock(self) -> None:
        folder, casebook = self._login.folder, self._login.casebook
        user, password = self.user.text(), self.password.text()
        if not (user.strip() and password):
            raise Refused(_("Give your user name and your password."))

        def open_casebook() -> "Session":
            from store.access import opening
            from store.pairing import waiting
            from store.roles import Right
            from sync.client import joining

            session = (
                opening.sign_in(casebook, user, password)
                if casebook
                else opening.unlock(folder, user, password)
            )
            if session.may(Right.ADMINISTER) and (own := waiting.opened_by_password(folder, password)):
                # If it is refused, the file goes on waiting, and finishing it by hand names the cause.
                with suppress(Refused):
                    joining.join(session, own)
                return opening.sign_in(session.casebook, user, password)
            return session

        self.work(open_casebook, self._login.entered.emit)

    def refused(self, refusal: Refused) -> None:
        super().refused(refusal)
        if isinstance(refusal, WrongPassword):
            self.password.clear()
            self.password.setFocus()
        if isinstance(refusal, MustWait):
            self._wait(refusal.seconds)
        elif isinstance(refusal, NewerStore):
            self.error.say(str(refusal), "danger", _("This Visitbook is too old"))
        elif isinstance(refusal, Damaged):
            from desktop.login.restoring import damaged_step

            self._login.go(damaged_step(self._login, refusal, self))

    def _wait(self, seconds: int) -> None:
        self._seconds = seconds
        self.confirm_button.setEnabled(seconds <= 0)
        if seconds <= 0:
            self._countdown.stop()
            self.error.clear()
            return
        self._countdown.start()
        message = ngettext(
            "Too many wrong passwords: try again in {n} second.",
            "Too many wrong passwords: try again in {n} seconds.",
            seconds,
        )
        self.error.say(message.format(n=seconds), "warning", icon="clock")


class RecoveryStep(Step):
    def __init__(self, login: LoginFrame) -> None:
        self._login = login
        self.user, self.key, self.password = TextInput(login.preferences.user), TextInput(), NewPassword()
        super().__init__(
            _("Set a new password"),
            _(
                "An administrator can reset your password, or you can use the site's recovery key here. "
                "Either way, a second person must approve the account before it signs again."
            ),
            labelled(_("User name"), self.user),
            labelled(_("Recovery key"), self.key),
            self.password,
            confirm=_("Set the password"),
            action=self._recover,
            back=login.outdated.emit,
        )

    def _recover(self) -> None:
        folder, casebook = self._login.folder, self._login.casebook
        key, user, password = self.key.text(), self.user.text(), self.password.text()

        def recover() -> "Session":
            from store.access import accounts, opening
            from store.db import keyfile

            if not casebook:
                return opening.recover(folder, key, user, password)
            keyfile.read(folder).recover(key)
            return accounts.reset_by_recovery(casebook, user, password)

        self.work(recover, self._login.entered.emit)
