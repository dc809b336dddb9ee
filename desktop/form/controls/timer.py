"""The clock of a timed test."""

import math
import time
from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QWidget

from desktop.appearance import theme
from desktop.appearance.painting import text_width
from desktop.form.guard import SAME_SPOT_MS
from desktop.widgets.buttons import Button
from forms.i18n import _


class TimerButton(Button):
    """A click starts or stops it. It keeps its time when stopped, until it is reset.

    It counts down from `limit` seconds, or as a stopwatch up to them.
    """

    stopped = Signal(float)
    """It was stopped or has reached its limit. The argument is the time that has passed, in seconds."""

    def __init__(self, limit: int, is_stopwatch: bool, parent: QWidget) -> None:
        super().__init__("", self._toggle)
        self.clock: Callable[[], float] = time.monotonic
        self.is_stopwatch, self._limit = is_stopwatch, limit
        self._earlier, self._started = 0.0, 0.0
        self.reset_button = Button(_("Reset the timer"), self.reset, "quiet", "history", icon_only=True)
        for button in (self, self.reset_button):
            button.setParent(parent)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._ticks = QTimer(self, interval=100)
        self._ticks.timeout.connect(self.tick)
        self._show()

    @property
    def is_running(self) -> bool:
        return self._ticks.isActive()

    def elapsed(self) -> float:
        return min(self._earlier + (self.clock() - self._started if self.is_running else 0), self._limit)

    def reset(self) -> None:
        """A running timer is left alone, so that a stray key or click cannot spoil the test."""
        if not self.is_running:
            self._earlier = 0
            self._show()

    def _toggle(self) -> None:
        if self.is_running:
            # A second click or key that follows the start so soon was not meant.
            if self.clock() - self._started >= SAME_SPOT_MS / 1000:
                self._stop()
        elif self._earlier < self._limit:
            self._started = self.clock()
            self._ticks.start()
            self._show()

    def _stop(self) -> None:
        self._earlier = self.elapsed()
        self._ticks.stop()
        self._show()
        self.stopped.emit(self._earlier)

    def tick(self) -> None:
        if self.elapsed() < self._limit:
            self.setText(self._reading())
        else:
            self._stop()
            QApplication.beep()

    def _reading(self) -> str:
        if self.is_stopwatch:
            return f"{self.elapsed():.1f} s"
        left = math.ceil(self._limit - self.elapsed())
        return f"{left // 60}:{left % 60:02}"

    def _start_text(self) -> str:
        return _("Start") if self.is_stopwatch else _("Start {seconds} s").format(seconds=self._limit)

    def _show(self) -> None:
        if self.is_running:
            self.setText(self._reading())
            self.set_look("primary", "clock")
        elif self._earlier >= self._limit:
            self.setText(_("Time is up"))
            self.set_look("danger", "clock")
        else:
            self.setText(self._reading() if self._earlier else self._start_text())
            self.set_look("normal", "play")
        self.reset_button.setVisible(bool(self._earlier) and not self.is_running)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Ignore the second tap of a double tap, which would stop what the first has started."""

    def sizeHint(self) -> QSize:
        texts = (_("Time is up"), self._start_text())
        return QSize(max(text_width(text, "strong") for text in texts) + theme.px(56), theme.px(40))
