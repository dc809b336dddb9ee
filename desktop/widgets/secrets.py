"""Inputs for a new password and a new recovery key.

Both are confirmed, because a typo would lock users out.
"""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from desktop.widgets.inputs import TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import Card, labelled, row
from forms.errors import Refused
from forms.i18n import _


class NewPassword(QWidget):
    def __init__(self, caption: str = "") -> None:
        super().__init__()
        self.first, self.again = TextInput(password=True), TextInput(password=True)
        self.first.setPlaceholderText(_("8 characters or more"))
        parts = labelled(caption or _("New password"), self.first), labelled(_("The same again"), self.again)
        row(*parts, gap=12, on=self)

    def text(self) -> str:
        if self.first.text() != self.again.text():
            self.again.clear()
            self.again.setFocus()
            raise Refused(_("The two passwords differ. Type the second one again."))
        return self.first.text()


class RecoveryKey(Card):
    def __init__(self) -> None:
        from store import credentials

        self.key = credentials.new_recovery_key()
        shown = Label(self.key, "mono", selectable=True)
        shown.setAlignment(Qt.AlignmentFlag.AlignCenter)
        super().__init__("", shown, margin=20)

    def confirm(self, typed: str) -> str:
        from store.credentials import plain_recovery_key

        if plain_recovery_key(typed) != plain_recovery_key(self.key):
            raise Refused(_("That is not the key that was shown. Compare your copy with it."))
        return self.key
