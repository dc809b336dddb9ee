"""Keeps work that is not saved behind the lock: text in a dialog, or an answer that the disk refused."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget
from shiboken6 import isValid

from desktop.widgets.dialogs import Dialog

if TYPE_CHECKING:
    from desktop.shell.workspace import Workspace


def _open_dialogs(holder: QWidget) -> list[Dialog]:
    """A dialog comes before those that it has opened."""
    return [each for each in holder.findChildren(Dialog) if each.isVisible()]


def _is_password(line: QLineEdit) -> bool:
    return line.echoMode() != QLineEdit.EchoMode.Normal


def holds_typed_text(holder: QWidget) -> bool:
    """Whether an open dialog has text that the user typed. A password does not count."""
    return any(
        any(area.document().isModified() and area.toPlainText() for area in each.findChildren(QPlainTextEdit))
        or any(
            line.isModified() and line.text() and not _is_password(line)
            for line in each.findChildren(QLineEdit)
        )
        for each in _open_dialogs(holder)
    )


class UnsavedWork:
    """Hides a workspace and its dialogs as they are, until their user unlocks again.

    It is held in memory only, because the disk may be full. Typed passwords are not kept.
    """

    def __init__(self, workspace: "Workspace") -> None:
        self.workspace = workspace
        self._report = workspace.visit and workspace.visit.handover.report
        self.dialogs = [] if self._report else _open_dialogs(workspace)
        self._focused = workspace.window().focusWidget()
        for line in filter(_is_password, workspace.findChildren(QLineEdit)):
            line.setText("")
        for dialog in reversed(self.dialogs):
            dialog.hide()
        workspace.hide()
        # The session is about to end, so nothing here may use the store by itself.
        self._timers = [each for each in workspace.findChildren(QTimer) if each.isActive()]
        for timer in self._timers:
            timer.stop()
        workspace.context.blockSignals(True)

    def resume(self) -> None:
        """Call this once the workspace is on screen again, and its session goes on."""
        context = self.workspace.context
        context.blockSignals(False)
        for timer in filter(isValid, self._timers):
            timer.start()
        if self._focused and isValid(self._focused):
            self._focused.setFocus()
        # A colleague may have worked here in the meantime.
        context.changed.emit()
        if self.workspace.visit:
            self.workspace.visit.look_for_changes()
        if self._report:
            self._report.leave()
        for dialog in self.dialogs:
            dialog.open()
            # Qt selects the text when a dialog opens, so the next key would replace it.
            if isinstance(line := dialog.focusWidget(), QLineEdit):
                line.end(False)
