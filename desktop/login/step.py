"""One step of the login or setup screens: a few inputs and a button to continue."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from desktop import tasks
from desktop.widgets.banner import Banner
from desktop.widgets.buttons import ENTER, Button
from desktop.widgets.focus import order_tabs, usable
from desktop.widgets.labels import Label, paragraph
from desktop.widgets.layout import STRETCH, Part, add, column, row
from forms.errors import Refused
from forms.i18n import _


class Step(QWidget):
    """Enter moves to the next input. On the last input it runs `action`, which may raise `Refused`."""

    working = Signal(bool)

    def __init__(
        self,
        title: str,
        text: str,
        *parts: Part,
        confirm: str,
        action: Callable[[], object],
        back: Callable[[], object] | None = None,
        place: str = "",
    ) -> None:
        super().__init__()
        self.title, self._action = title, action
        self.setAccessibleName(title)
        self.error = Banner()
        self.confirm_button = Button(confirm, self.submit, "primary")
        self.buttons = row(self.confirm_button, STRETCH, gap=4)
        if back:
            self.buttons.insertWidget(1, Button(_("Back"), back, "quiet"))
        heading = column(Label(title, "display", wrap=True), paragraph(text), gap=6)
        if place:
            heading.insertWidget(0, Label(place, "caption", "accent"))
        self._layout = column(heading, 4, gap=14, on=self)
        add(self._layout, *parts, self.error, self.buttons)

    def add_below(self, part: Part) -> None:
        add(self._layout, part)

    def take_focus(self) -> None:
        order_tabs(self)
        empty = [each for each in usable(self) if not (isinstance(each, QLineEdit) and each.text())]
        empty[0].setFocus()

    def submit(self) -> None:
        try:
            self._action()
        except Refused as refusal:
            self.refused(refusal)
        else:
            self.error.clear()

    def work(self, slow: Callable[[], Any], done: Callable[[Any], object]) -> None:
        focused = self.focusWidget()

        def failed(refusal: Refused) -> None:
            self.setEnabled(True)
            self.working.emit(False)
            (focused or self.confirm_button).setFocus()
            self.refused(refusal)

        self.setEnabled(False)
        self.working.emit(True)
        tasks.run(self, slow, done, failed)

    def refused(self, refusal: Refused) -> None:
        self.error.say(str(refusal), "danger")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in ENTER or event.isAutoRepeat():
            super().keyPressEvent(event)
            return
        inputs: list[QWidget | None] = [
            each for each in usable(self) if isinstance(each, QLineEdit | QComboBox)
        ]
        if self.focusWidget() in inputs[:-1] and (following := inputs[inputs.index(self.focusWidget()) + 1]):
            following.setFocus()
        else:
            self.confirm_button.click()
