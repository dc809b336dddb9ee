"""Starts the program. Only Qt is loaded before the first screen; the rest follows behind it."""

import gc
import importlib
import signal
import sys
from pathlib import Path

from PySide6.QtWidgets import QApplication

from desktop import tasks
from desktop.faults import Faults
from desktop.logo import program_icon
from desktop.window import Window

_SWITCH_SECONDS = 0.0002
"""Each painted widget must win the interpreter back from background work. Python's 5 ms would add up."""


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
    # Python cannot raise KeyboardInterrupt inside Qt's loop, and the store survives a kill.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.setswitchinterval(_SWITCH_SECONDS)
    Faults(window, window.folder).install()
    window.first_painted.connect(lambda: tasks.run(window, _load_libraries, lambda _none: _load_pages()))
    window.show_fitting()
    return application().exec()


def _load_libraries() -> None:
    for name in ("store.opening", "store.signing", "store.worklist", "sync.sender"):
        importlib.import_module(name)


def _load_pages() -> None:
    importlib.import_module("desktop.workspace")
    # The collector would otherwise walk through all those modules again and again, and stall the window.
    gc.freeze()
