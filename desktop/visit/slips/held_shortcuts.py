"""Makes a held Ctrl+Z, or any other key with Ctrl, act once."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from desktop.form.guard import REPEAT_MS, InputGuard


class HeldShortcuts(QObject):
    """A shortcut can refuse repeats, but under load Qt on X11 fails to mark them.

    They still come at the moment of the key's release.
    """

    def __init__(self, page: QWidget) -> None:
        super().__init__(page)
        self._page = page
        self._released: tuple[int, int] | None = None
        """The key and the time, if the last event was a release."""
        page.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if watched is self._page:
            if event.type() == QEvent.Type.Show and (window := self._page.window().windowHandle()):
                window.installEventFilter(self)
            return False
        if not isinstance(event, QKeyEvent) or not self._page.isVisible():
            return False
        now = InputGuard.of(self._page).clock(event)
        if event.type() == QEvent.Type.KeyRelease:
            self._released = event.key(), now
            return False
        key, released_at = self._released or (0, 0)
        with_control = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        if not (with_control and key == event.key() and now - released_at < REPEAT_MS):
            return False
        # Accepting the event that precedes a shortcut turns it into a plain key, which is dropped too.
        event.accept()
        return True
