"""A dialog that runs slow work in the background, such as password hashing or network access."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QApplication, QProgressBar, QWidget

from desktop import tasks
from desktop.appearance import theme
from desktop.widgets.dialogs import Dialog
from forms.errors import Refused
from forms.i18n import _

Work = Callable[[], Any]


class ProgressBar(QProgressBar):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(_("Progress"))
        self.setTextVisible(False)
        self.setFixedHeight(theme.px(8))
        self.hide()

    def advance(self, done: int, total: int) -> None:
        self.setValue(100 * done // max(total, 1))
        self.show()


class TaskDialog(Dialog):
    """`prepare` reads the inputs and returns the work to run in the background. Both may raise `Refused`.

    `succeeded` receives the work's result. The dialog cannot be closed while the work runs.
    """

    def __init__(
        self,
        parent: QWidget | None,
        title: str,
        text: str = "",
        *,
        confirm: str,
        danger: bool = False,
        width: int = 480,
    ) -> None:
        super().__init__(parent, title, text, confirm=confirm, danger=danger, width=width)
        self.working = False
        self.bar = ProgressBar()
        self._layout.insertWidget(self._layout.indexOf(self.error), self.bar)
        self.progress = tasks.progress(self, self.bar.advance)

    def prepare(self) -> Work:
        raise NotImplementedError

    def succeeded(self, result: Any) -> None:
        self.accept()

    def submit(self) -> None:
        self.attempt(lambda: self.start(self.prepare(), self.succeeded))

    def start(self, work: Work, then: Callable[[Any], object]) -> None:
        if self.working:
            return
        focused = self.focusWidget()

        def end(report: Callable[[], object]) -> None:
            self._set_working(False)
            if focused:
                focused.setFocus()
            report()

        self._set_working(True)
        tasks.run(
            self,
            work,
            lambda result: end(lambda: then(result)),
            lambda refusal: end(lambda: self.refused(refusal)),
        )

    def refused(self, refusal: Refused) -> None:
        self.error.say(str(refusal), "danger")
        self.fit()

    def conclude(self, text: str, tone: theme.Tone = "good") -> None:
        """Show the outcome, and disable everything except the Close button."""
        self.error.say(text, tone)
        self._scroll.setEnabled(False)
        self.confirm_button.hide()
        self.cancel_button.setText(_("Close"))
        self.cancel_button.setFocus()
        self.fit()

    def reject(self) -> None:
        if not self.working:
            super().reject()

    def _set_working(self, working: bool) -> None:
        self.working = working
        self.bar.hide()
        for widget in (self._scroll, self.confirm_button, self.cancel_button):
            widget.setEnabled(not working)


def is_working() -> bool:
    """Whether the dialog in front is waiting for its background work."""
    dialog = QApplication.activeModalWidget()
    return isinstance(dialog, TaskDialog) and dialog.working
