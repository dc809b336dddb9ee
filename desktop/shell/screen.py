"""Describes the screen, Qt version and fonts of this computer, for diagnostics."""

from PySide6.QtCore import qVersion
from PySide6.QtGui import QFontDatabase

from desktop.shell.app import application
from forms.errors import Refused


def describe_screen() -> str:
    program = application()
    if not (fonts := QFontDatabase.families()):
        raise Refused("No font is installed.")
    screen = program.primaryScreen()
    size = f"{screen.size().width()} × {screen.size().height()} at {screen.devicePixelRatio():.0%}"
    return f"{size}, Qt {qVersion()} on {program.platformName()}, {len(fonts)} font families."
