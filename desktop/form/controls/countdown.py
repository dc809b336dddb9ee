"""The clock of a timed test."""

import math

from PySide6.QtCore import QDeadlineTimer, QSize, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication, QWidget

from desktop.appearance import theme
from desktop.appearance.painting import text_width
from desktop.widgets.buttons import Button
from forms.i18n import _


class Countdown(Button):
    """One click starts the countdown and another resets it. It never changes the answer."""

    ended = Signal()

    def __init__(self, seconds: int, parent: QWidget) -> None:
        super().__init__("", self._toggle)
        self.setParent(parent)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._seconds, self._deadline = seconds, QDeadlineTimer()
        self._ticks = QTimer(self, interval=100)
        self._ticks.timeout.connect(self._tick)
        self._reset()

    def _reset(self) -> None:
        self.setText(_("Start {seconds} s").format(seconds=self._seconds))
        self.set_look("normal", "play")

    def _toggle(self) -> None:
        if self._ticks.isActive():
            self._ticks.stop()
            self._reset()
        else:
            self._deadline = QDeadlineTimer(self._seconds * 1000)
            self._ticks.start()
            self.set_look("primary", "clock")
            self._tick()

    def _tick(self) -> None:
        if left := math.ceil(self._deadline.remainingTime() / 1000):
            self.setText(f"{left // 60}:{left % 60:02}")
            return
        self._ticks.stop()
        self.setText(_("Time is up"))
        self.set_look("danger", "clock")
        QApplication.beep()
        self.ended.emit()

    def sizeHint(self) -> QSize:
        texts = (_("Time is up"), _("Start {seconds} s").format(seconds=self._seconds))
        return QSize(max(text_width(text, "strong") for text in texts) + theme.px(56), theme.px(40))
