"""The window: locked or unlocked. It owns the open casebook, which outlives each person's session."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QPaintEvent, QShortcut
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from desktop import tasks, theme
from desktop.entrance.door import Door
from desktop.idle import IdleWatch
from desktop.preferences import Preferences
from desktop.widgets.layout import column

if TYPE_CHECKING:
    from desktop.background import Background
    from desktop.workspace import Workspace
    from store.casebook import Session
    from sync.line import Line

_SIZE = (1366, 768)
_CLOSING_SECONDS = 3


class Window(QWidget):
    first_painted = Signal()

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder, self.preferences = folder, Preferences.load(folder)
        self.preferences.apply()
        self.background: Background | None = None
        self.workspace: Workspace | None = None
        self.door: Door | None = None
        self.idle = IdleWatch(self)
        self.idle.idle.connect(self.lock)
        self._claim = QLockFile(str(folder / "window.lock"))
        self._claim.setStaleLockTime(0)
        self._painted = False
        self._layout = column(gap=0, on=self)
        self.setWindowTitle("Visitbook")
        self.setMinimumSize(800, 520)
        for keys, action in (
            (["F1"], self._show_keys),
            (["Ctrl+L"], self.lock),
            (["Ctrl++", "Ctrl+="], lambda: self._scale_text(theme.enlarged(1))),
            (["Ctrl+-"], lambda: self._scale_text(theme.enlarged(-1))),
            (["Ctrl+0"], lambda: self._scale_text(1.0)),
        ):
            shortcut = QShortcut(self)
            shortcut.setKeys([QKeySequence(each) for each in keys])
            shortcut.activated.connect(action)
        self._show_door()

    def show_fitting(self) -> None:
        room = self.screen().availableSize()
        self.resize(min(_SIZE[0], room.width()), min(_SIZE[1], room.height()))
        if room.width() <= _SIZE[0] or room.height() <= _SIZE[1]:
            self.showMaximized()
        else:
            self.show()

    def add_strip(self, strip: QWidget) -> None:
        """Above every screen."""
        self._layout.insertWidget(0, strip)

    def enter(self, session: "Session", line: "Line | None" = None) -> None:
        from desktop.background import Background
        from sync.line import Line

        self.background = self.background or Background(self, session.casebook, line or Line())
        self.preferences.user = session.person.user
        self.preferences.save(self.folder)
        self._show_workspace(session).resume()

    def lock(self) -> None:
        """Sending goes on, and anyone with an account can unlock."""
        if not (workspace := self.workspace):
            return
        from store import opening

        try:
            workspace.flush()
        finally:
            self._show_door()
            opening.lock(workspace.desk.session)

    def _show_door(self) -> None:
        self.idle.stop()
        self._clear()
        self.door = Door(self.folder, self.preferences, self.background.casebook if self.background else None)
        self.door.entered.connect(self.enter)
        self.door.outdated.connect(self._show_door)
        self._layout.addWidget(self.door, 1)
        self.door.show()
        self.door.begin(alone=self._claim_folder())

    def _show_workspace(self, session: "Session") -> "Workspace":
        from desktop.desk import Desk
        from desktop.workspace import Workspace

        assert self.background
        self._clear()
        desk = Desk(session, self.background, self.preferences)
        self.workspace = Workspace(desk)
        desk.lock_wanted.connect(self.lock)
        desk.keys_wanted.connect(self._show_keys)
        desk.settings_changed.connect(self._watch_idleness)
        desk.language_changed.connect(lambda: self._show_workspace(session).show_page("settings"))
        self._layout.addWidget(self.workspace, 1)
        self.workspace.show()
        self._watch_idleness()
        return self.workspace

    def _watch_idleness(self) -> None:
        from store import settings

        assert self.background
        self.idle.start(settings.site_settings(self.background.casebook).idle_minutes)

    def _clear(self) -> None:
        """No dialog or menu may stay in view over the lock."""
        if popup := QApplication.activePopupWidget():
            popup.close()
        for inner in self.findChildren(QWidget):
            if inner.isWindow():
                inner.hide()
                if isinstance(inner, QDialog):
                    inner.deleteLater()
        for screen in filter(None, (self.door, self.workspace)):
            screen.hide()
            self._layout.removeWidget(screen)
            screen.deleteLater()
        self.door = self.workspace = None

    def _claim_folder(self) -> bool:
        """False only if another window has it. The store will explain a folder that cannot be written."""
        with suppress(OSError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self._claim.isLocked() or self._claim.tryLock(0):
            return True
        return self._claim.error() != QLockFile.LockError.LockFailedError

    def _scale_text(self, scale: float) -> None:
        self.preferences.text_scale = scale
        self.preferences.save(self.folder)
        self.preferences.apply()

    def _show_keys(self) -> None:
        from desktop.keys import KeysDialog

        KeysDialog(self).open()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._painted:
            self._painted = True
            QTimer.singleShot(0, self, self.first_painted.emit)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.lock()
        self.hide()
        tasks.wait(_CLOSING_SECONDS)
        if background := self.background:
            self.background = None
            background.close()
        self._claim.unlock()
