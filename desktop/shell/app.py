"""Starts the program. Only Qt is loaded before the first screen appears; the rest is loaded afterwards."""

import gc
import importlib
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from desktop import tasks
from desktop.appearance.logo import program_icon
from desktop.shell.faults import Faults
from desktop.shell.window import Window

_SIGNAL_MILLISECONDS = 500
_SWITCH_SECONDS = 0.0002
"""Python's thread switch interval.

Each widget may wait this long to paint while background work runs, so the default of 5 ms would make the
window slow.
"""


def application() -> QApplication:
    running = QApplication.instance()
    made = running if isinstance(running, QApplication) else QApplication(["visitbook"])
    made.setApplicationName("Visitbook")
    made.setDesktopFileName("visitbook")
    made.setWindowIcon(program_icon())
    return made


def main(folder: Path) -> int:
    application()
    return run(Window(folder))


def run(window: Window) -> int:
    """Show the window until it is closed."""
    _close_on_signals(window)
    sys.setswitchinterval(_SWITCH_SECONDS)
    Faults(window, window.folder).install()
    window.first_painted.connect(gc.enable)
    window.first_painted.connect(lambda: tasks.run(window, _load_libraries, lambda _none: _load_pages()))
    window.show_fitting()
    return application().exec()


def _close_on_signals(window: Window) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda _number, _frame: QTimer.singleShot(0, window, window.close_anyway))
    # Python notices a signal only while it runs, and Qt's loop may not call it for hours.
    pulse = QTimer(window, interval=_SIGNAL_MILLISECONDS)
    pulse.timeout.connect(lambda: None)
    pulse.start()


def _load_libraries() -> None:
    for name in (
        "store.access.opening",
        "store.delivery.signing",
        "store.records.worklist",
        "sync.client.sender",
    ):
        importlib.import_module(name)


def _load_pages() -> None:
    importlib.import_module("desktop.shell.workspace")
    # Otherwise the garbage collector scans all those modules repeatedly, which stalls the window.
    gc.freeze()
