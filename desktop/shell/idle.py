"""Detects that nobody is using the computer."""

import time
from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QWindow

from desktop.widgets.task_dialog import is_working

_Type = QEvent.Type
_INPUT = {_Type.KeyPress, _Type.MouseButtonPress, _Type.MouseMove, _Type.Wheel, _Type.TouchBegin}
_CHECK_MILLISECONDS = 5000


class IdleWatch(QObject):
    """Uses the wall clock, because a timer stops while a laptop sleeps.

    It filters the events of windows only. A filter on the application would call Python for every event of
    every widget.
    """

    idle = Signal()

    def __init__(self, parent: QObject, clock: Callable[[], float] = time.time) -> None:
        super().__init__(parent)
        self.clock = clock
        self._seconds, self._last = 0, 0.0
        self._timer = QTimer(self, interval=_CHECK_MILLISECONDS)
        self._timer.timeout.connect(self.check)
        application = QGuiApplication.instance()
        assert isinstance(application, QGuiApplication)
        application.focusWindowChanged.connect(self._listen)

    def start(self, minutes: int) -> None:
        self._seconds, self._last = minutes * 60, self.clock()
        self._listen(QGuiApplication.focusWindow())
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()

    def check(self) -> bool:
        # Locking ends the session, and would cut off an import.
        if is_working() or not self._timer.isActive() or abs(self.clock() - self._last) < self._seconds:
            return False
        self.stop()
        self.idle.emit()
        return True

    def _listen(self, window: QWindow | None) -> None:
        if window:
            window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in _INPUT:
            # The key that wakes the laptop must not count as activity or be typed into a form.
            if self.check():
                return True
            self._last = self.clock()
        return False
