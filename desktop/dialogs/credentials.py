"""User name and password, as every signature asks for them."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from desktop.widgets.inputs import TextInput
from desktop.widgets.layout import labelled, row
from forms.errors import Refused
from forms.i18n import _
from store.casebook import Session
from store.delivery import signing


class Credentials(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._casebook = session.casebook
        self.user, self.password = TextInput(session.person.user), TextInput(password=True)
        row(labelled(_("User name"), self.user), labelled(_("Password"), self.password), gap=12, on=self)

    def take(self) -> tuple[str, str]:
        """Return the user name and password, and clear the password field."""
        user, password = self.user.text(), self.password.text()
        self.password.setFocus()
        if not password:
            raise Refused(_("Please fill in “{label}”.").format(label=self.password.accessibleName()))
        self.password.clear()
        return user, password

    def signer(self) -> Callable[[], signing.Signer]:
        """Return a function that checks the password. The check is slow, so call it in the background."""
        casebook, (user, password) = self._casebook, self.take()
        return lambda: signing.signer(casebook, user, password)
