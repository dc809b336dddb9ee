"""Opens the window, or says why it cannot."""

import gc
import os
import sys
from pathlib import Path

from visitbook.folders import data_folder


def has_display() -> bool:
    """Whether there is a display. Check first, because without one Qt ends the process instead of raising."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return not sys.platform.startswith("linux") or any(map(os.environ.get, names))


def open_window(folder: Path | None) -> int:
    if not has_display():
        print("There is no display for the window. `visitbook --help` lists the commands.", file=sys.stderr)
        return 2
    # Imports create no garbage, and collections would delay the first screen. `app.run` enables the collector
    # again.
    gc.disable()
    try:
        from desktop.shell.app import main
    except ImportError as error:
        print(f"The window cannot open, because a library is missing: {error}.", file=sys.stderr)
        return 2
    return main(data_folder(folder)) or 0
