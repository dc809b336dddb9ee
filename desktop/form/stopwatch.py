"""Measures the time of a timed test. It needs no widget, so it runs on while none shows it."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication

from desktop.form.guard import SAME_SPOT_MS


class Stopwatch(QObject):
    """It keeps its time when stopped, until it is reset. At `limit` seconds it stops and beeps."""

    ticked = Signal()
    switched = Signal()
    """It was started, stopped or reset."""
    stopped = Signal(float)
    """It was stopped or has reached its limit. The argument is the time that has passed, in seconds."""

    def __init__(self, limit: int) -> None:
        super().__init__()
        self.clock: Callable[[], float] = time.monotonic
        self.limit = limit
        self._earlier, self._started = 0.0, 0.0
        self._before_toggle = (self._earlier, self._started, False)
        self._ticks = QTimer(self, interval=100)
        self._ticks.timeout.connect(self.tick)

    @property
    def is_running(self) -> bool:
        return self._ticks.isActive()

    def elapsed(self) -> float:
        return min(self._earlier + (self.clock() - self._started if self.is_running else 0), self.limit)

    def reset(self) -> None:
        """A running timer is left alone, so that a stray key or click cannot spoil the test."""
        if not self.is_running:
            self._earlier = 0
            self.switched.emit()

    def take_back_toggle(self) -> None:
        """Go on as if the last `toggle` had not happened, so that no time is lost."""
        self._earlier, self._started, was_running = self._before_toggle
        (self._ticks.start if was_running else self._ticks.stop)()
        self.switched.emit()

    def toggle(self) -> None:
        self._before_toggle = (self._earlier, self._started, self.is_running)
        if self.is_running:
            # A second click or key that follows the start so soon was not meant.
            if self.clock() - self._started >= SAME_SPOT_MS / 1000:
                self._stop()
        elif self._earlier < self.limit:
            self._started = self.clock()
            self._ticks.start()
            self.switched.emit()

    def _stop(self) -> None:
        self._earlier = self.elapsed()
        self._ticks.stop()
        self.switched.emit()
        self.stopped.emit(self._earlier)

    def tick(self) -> None:
        if self.elapsed() < self.limit:
            self.ticked.emit()
        else:
            self._stop()
            QApplication.beep()
