"""Handles unexpected exceptions: shows a plain message and writes a log without participant data."""

import sys
import threading
import traceback
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from PySide6.QtWidgets import QApplication, QWidget
from shiboken6 import isValid

from desktop import tasks
from desktop.widgets.dialogs import Dialog, show_message
from forms.errors import Refused
from forms.i18n import _
from store.file_names import FAULT_LOG

_LOG_BYTES = 200_000


class Faults:
    def __init__(self, window: QWidget, folder: Path) -> None:
        self._window, self._log = window, folder / FAULT_LOG
        self._dialog: Dialog | None = None
        self._tell = tasks.relay(window, self._show)

    def install(self) -> None:
        sys.excepthook = lambda _kind, error, _trace: self.report(error)
        threading.excepthook = lambda failure: self.report(failure.exc_value or failure.exc_type())

    def report(self, error: BaseException) -> None:
        """Show the error, and log it unless it is a refusal. Any thread may call this."""
        if isinstance(error, Refused):
            self._tell(_("That did not work"), str(error))
            return
        with suppress(OSError):
            earlier = self._log.read_bytes()[-_LOG_BYTES:] if self._log.exists() else b""
            self._log.write_bytes(earlier + _entry(error).encode())
        text = _(
            "Visitbook met a fault of its own. All that was shown as saved is safe. If it happens again, "
            "restart the program and send {file} to whoever supports you. It holds no participant data."
        )
        self._tell(_("Something went wrong"), text.format(file=self._log))

    def _show(self, title: str, text: str) -> None:
        # Show one dialog at a time, because an exception in a paint event recurs with every repaint.
        if not (self._dialog and isValid(self._dialog) and self._dialog.isVisible()):
            self._dialog = show_message(QApplication.activeModalWidget() or self._window, title, text)


def _entry(error: BaseException) -> str:
    """Log only the exception's type and stack frames, because its message could contain an answer."""
    places = [
        f"  {'/'.join(Path(frame.filename).parts[-2:])}:{frame.lineno} {frame.name}\n"
        for frame in traceback.extract_tb(error.__traceback__)
    ]
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {type(error).__name__}\n{''.join(places)}"
