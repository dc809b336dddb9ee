"""The window: locked or unlocked. It owns the open casebooks, which outlive each person's session."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QPaintEvent, QShortcut
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from desktop import tasks
from desktop.appearance import theme
from desktop.appearance.preferences import Preferences
from desktop.login.screen import LoginScreen
from desktop.shell.idle import IdleWatch
from desktop.shell.unsaved import UnsavedWork, holds_typed_text
from desktop.studies import Studies
from desktop.widgets.dialogs import Dialog, show_message
from desktop.widgets.layout import column
from desktop.widgets.task_dialog import is_working
from forms.errors import Refused
from forms.i18n import _
from store.installation import folders

if TYPE_CHECKING:
    from desktop.background import Background
    from desktop.shell.workspace import Workspace
    from store.casebook import Session
    from sync.http.network import Network

_SIZE = (1366, 768)
_LEAST_SIZE = (800, 420)
"""At 150 %, a screen of 1366 × 768 is 911 × 512, of which the task bar and the title bar take about 80."""
_LOCK_KEYS = "Ctrl+L"
_RETRY_MILLISECONDS = 200
_CLOSING_SECONDS = 3


class Window(QWidget):
    first_painted = Signal()

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.preferences = Preferences.load(folder)
        self.preferences.apply()
        self.studies = Studies(self, folder)
        self.studies.switch_wanted.connect(self.switch)
        self.studies.adding_wanted.connect(lambda new: self.switch(new, adding=True))
        self.workspace: Workspace | None = None
        self.login: LoginScreen | None = None
        self.idle = IdleWatch(self)
        self.idle.idle.connect(self.lock)
        self._unsaved: dict[tuple[Path, str], UnsavedWork] = {}
        """What each user had not saved when the window locked, by data folder and user name."""
        self._painted = False
        self._leave_findings = False
        self._layout = column(gap=0, on=self)
        self.setMinimumSize(*_LEAST_SIZE)
        for keys, action in (
            (["F1"], self._show_keys),
            ([_LOCK_KEYS], self._lock_after_work),
            (["Ctrl+Q"], self.close),
            (["Ctrl++", "Ctrl+="], lambda: self._scale_text(theme.enlarged(1))),
            (["Ctrl+-"], lambda: self._scale_text(theme.enlarged(-1))),
            (["Ctrl+0"], lambda: self._scale_text(1.0)),
        ):
            shortcut = QShortcut(self)
            shortcut.setKeys([QKeySequence(each) for each in keys])
            shortcut.activated.connect(action)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusWindowChanged.connect(self._give_dialog_the_lock_keys)
        self._show_login()

    @property
    def folder(self) -> Path:
        return self.studies.folder

    @property
    def background(self) -> "Background | None":
        return self.studies.background

    def show_fitting(self) -> None:
        room = self.screen().availableSize()
        self.resize(min(_SIZE[0], room.width()), min(_SIZE[1], room.height()))
        if room.width() <= _SIZE[0] or room.height() <= _SIZE[1]:
            self.showMaximized()
        else:
            self.show()
        self.activateWindow()

    def add_strip(self, strip: QWidget) -> None:
        """Add a widget at the top of the window, where it stays on every screen."""
        self._layout.insertWidget(0, strip)

    def enter(self, session: "Session", network: "Network | None" = None) -> None:
        from desktop.background import Background
        from sync.http.network import Network

        if not self.background:
            self.studies.keep(background := Background(self, session.casebook, network or Network()))
            background.status_changed.connect(self._show_delivery)
        failure = self._finish_adding()
        self.preferences.user = session.person.user
        self.preferences.save(self.folder)
        if unsaved := self._unsaved.get(self._owner(session)):
            unsaved.workspace.context.session.continue_as(session)
            # Clearing deletes every dialog that is not listed as unsaved, so it comes first.
            self._clear()
            del self._unsaved[self._owner(session)]
            self._show(unsaved.workspace)
            unsaved.resume()
        else:
            self._show_workspace(session).resume()
        if failure:
            show_message(self, _("The study was not added to the list"), failure)

    def _owner(self, session: "Session") -> tuple[Path, str]:
        return folders.place(self.folder), session.person.user

    def _finish_adding(self) -> str:
        """Return the cause if it fails. The study itself can be used all the same."""
        try:
            self.studies.finish_adding()
        except Refused as refusal:
            return str(refusal)
        return ""

    def switch(self, folder: Path, *, adding: bool = False) -> None:
        """Lock this study, and show another's login screen. Unsaved work waits, and sending goes on."""
        # A session that is being opened belongs to the study that is shown.
        unlocking = self.login and self.login.step and not self.login.step.isEnabled()
        if unlocking or folders.place(folder) == folders.place(self.folder):
            return
        if not self.workspace:
            self.preferences.user = Preferences.load(folder).user or self.preferences.user
        self.lock()
        self.studies.show(folder, self.folder if adding else None)
        self._show_login()

    def lock(self) -> None:
        """End the session and show the login screen.

        Sync continues, and anyone with an account can unlock. Work that is not saved waits for its user.
        """
        if not (workspace := self.workspace):
            return
        from store.access import opening

        session = workspace.context.session
        try:
            if not workspace.flush() or holds_typed_text(workspace):
                self._unsaved[self._owner(session)] = UnsavedWork(workspace)
                self._layout.removeWidget(workspace)
                self.workspace = None
        finally:
            self._show_login()
            opening.lock(session)

    def _lock_after_work(self) -> None:
        """Lock now, or as soon as a dialog has finished its background work."""
        if is_working():
            QTimer.singleShot(_RETRY_MILLISECONDS, self, self._lock_after_work)
        else:
            self.lock()

    def _give_dialog_the_lock_keys(self) -> None:
        # A modal dialog blocks the shortcuts of its window, and those of the application too.
        dialog = QApplication.activeModalWidget()
        if dialog and dialog in self.findChildren(QDialog) and not dialog.property("locks"):
            dialog.setProperty("locks", True)
            QShortcut(QKeySequence(_LOCK_KEYS), dialog).activated.connect(self._lock_after_work)

    def _is_saved(self) -> bool:
        """Return True if everything is saved. Otherwise ask the user, and close if they confirm."""
        if self.workspace and not self.workspace.flush():
            text = _("What was entered last is not saved, and will be lost.")
        elif self._unsaved:
            text = _("What {names} entered last is not saved, and will be lost.")
            text = text.format(names=self._with_unsaved_work())
        else:
            return True
        title, anyway = _("Not everything is saved"), _("Close anyway")
        Dialog(self, title, text, confirm=anyway, action=self.close_anyway, danger=True).open()
        return False

    def _with_unsaved_work(self, *, here: bool = False) -> str:
        names = []
        for (folder, _user), each in self._unsaved.items():
            context = each.workspace.context
            if folder == folders.place(self.folder):
                names.append(context.session.person.name)
            elif not here:
                names.append(f"{context.session.person.name} ({context.casebook.study().spec.title})")
        return ", ".join(names)

    def close_anyway(self) -> None:
        self.lock()
        while self._unsaved:
            self._unsaved.popitem()[1].workspace.deleteLater()
        self._close_dialogs()
        self._close_despite_findings()

    def _close_despite_findings(self) -> None:
        self._leave_findings = True
        try:
            self.close()
        finally:
            self._leave_findings = False

    def _no_finding_waits(self) -> bool:
        """Return True if no finding waits. Otherwise ask the user, and close if they confirm."""
        self.studies.look()
        elsewhere = [each for each in self.studies.others if each.note.findings]
        if self._leave_findings or not (self.background or elsewhere):
            return True
        from desktop.shell.closing import ClosingDialog
        from store.safety import status

        casebook, workspace, findings = self.studies.casebook_in(self.folder), self.workspace, []
        # A casebook that cannot be read must not keep the program from closing.
        with suppress(Refused):
            findings = status.outstanding(casebook) if casebook else []
        if not (findings or elsewhere):
            return True
        # The participant must not read the question.
        handed_over = workspace and workspace.visit and workspace.visit.handover.report
        if not handed_over and not any(each.isVisible() for each in self.findChildren(ClosingDialog)):
            open_alert = workspace.open_alert if workspace else None
            ClosingDialog(
                self, casebook, findings, open_alert, self._close_despite_findings, self.studies
            ).open()
        return False

    def _show_delivery(self) -> None:
        if self.login and self.background:
            self.login.delivery.set(self.background.status.headline)

    def _show_login(self) -> None:
        self.idle.stop()
        self._clear()
        if self.background:
            self.background.recount()
        self._show_title()
        self.login = LoginScreen(self.studies, self.preferences)
        self.login.entered.connect(self.enter)
        self.login.outdated.connect(self._show_login)
        self._layout.addWidget(self.login, 1)
        self.login.show()
        self.login.begin(alone=self.studies.lock_folder(), unsaved_by=self._with_unsaved_work(here=True))
        self._show_delivery()

    def _show_workspace(self, session: "Session") -> "Workspace":
        from desktop.context import PageContext
        from desktop.shell.workspace import Workspace

        assert self.background
        self._clear()
        context = PageContext(session, self.background, self.preferences, self.studies)
        workspace = Workspace(context)
        context.lock_wanted.connect(self._lock_after_work)
        context.keys_wanted.connect(self._show_keys)
        context.settings_changed.connect(self._watch_idleness)
        context.language_changed.connect(lambda: self._show_workspace(session).show_page("settings"))
        self._show(workspace)
        return workspace

    def _show(self, workspace: "Workspace") -> None:
        self.workspace = workspace
        self._layout.addWidget(workspace, 1)
        workspace.show()
        self._show_title()
        self._watch_idleness()

    def _show_title(self) -> None:
        named = self.studies.others and not self.studies.added_to
        self.setWindowTitle(f"{self.studies.shown.title} – Visitbook" if named else "Visitbook")

    def _watch_idleness(self) -> None:
        from store import settings

        assert self.background
        self.idle.start(settings.site_settings(self.background.casebook).idle_minutes)

    def _close_dialogs(self) -> None:
        if popup := QApplication.activePopupWidget():
            popup.close()
        kept = [dialog for each in self._unsaved.values() for dialog in each.dialogs]
        for inner in self.findChildren(QWidget):
            if inner.isWindow():
                inner.hide()
                if isinstance(inner, QDialog) and inner not in kept:
                    inner.deleteLater()

    def _clear(self) -> None:
        """Remove the current screen, with all dialogs and menus, so that none stays visible after locking."""
        self._close_dialogs()
        for screen in filter(None, (self.login, self.workspace)):
            screen.hide()
            self._layout.removeWidget(screen)
            screen.deleteLater()
        self.login = self.workspace = None

    def _scale_text(self, scale: float) -> None:
        self.preferences.text_scale = scale
        self.preferences.save(self.folder)
        self.preferences.apply()

    def _show_keys(self) -> None:
        from desktop.shell.keys import KeysDialog

        KeysDialog(self).open()

    def changeEvent(self, event: QEvent) -> None:
        # Qt has no signal for a change from one high-contrast scheme to another.
        if event.type() == QEvent.Type.ThemeChange:
            QTimer.singleShot(0, self, theme.switch)
        super().changeEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._painted:
            self._painted = True
            QTimer.singleShot(0, self, self.first_painted.emit)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self._no_finding_waits() and self._is_saved()):
            event.ignore()
            return
        self.lock()
        self.hide()
        tasks.wait(_CLOSING_SECONDS)
        self.studies.close()
