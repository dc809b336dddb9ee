"""Measures and raises the contrast of colours, and asks the system whether it wants high contrast."""

import ctypes
import os
import sys
from collections.abc import Callable, Sequence

from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPalette
from PySide6.QtWidgets import QApplication

_SPI_GETHIGHCONTRAST, _HCF_HIGHCONTRASTON = 0x42, 1
_STEPS = 20


def _luminance(colour: QColor) -> float:
    red, green, blue = (
        part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4
        for part in (colour.redF(), colour.greenF(), colour.blueF())
    )
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def ratio(first: QColor, second: QColor) -> float:
    """The contrast ratio as WCAG 2 defines it, from 1 to 21."""
    darker, lighter = sorted((_luminance(first), _luminance(second)))
    return (lighter + 0.05) / (darker + 0.05)


def opposite(colour: QColor) -> QColor:
    """Black or white, whichever stands out more against the colour."""
    return max(QColor("black"), QColor("white"), key=lambda each: ratio(each, colour))


def mixed(base: QColor, other: QColor, share: float) -> QColor:
    parts = ((base.red(), other.red()), (base.green(), other.green()), (base.blue(), other.blue()))
    red, green, blue = (round(start + (end - start) * share) for start, end in parts)
    return QColor(red, green, blue)


def raised(colour: QColor, against: Sequence[QColor], least: float) -> QColor:
    """Move the colour towards black or white, until it has that contrast with each of the others."""
    end = opposite(against[0])
    steps = (mixed(colour, end, step / _STEPS) for step in range(_STEPS))
    return next((each for each in steps if all(ratio(each, other) >= least for other in against)), end)


def is_high() -> bool:
    """Whether the system is set to high contrast. Qt can tell from version 6.10."""
    hints = QGuiApplication.styleHints()
    if hasattr(hints, "accessibility") and hints.accessibility().contrastPreference().name == "HighContrast":
        return True
    return _is_high_without_qt()


def _is_high_without_qt() -> bool:
    if sys.platform == "win32":

        class Setting(ctypes.Structure):
            _fields_ = (("size", ctypes.c_uint), ("flags", ctypes.c_uint), ("scheme", ctypes.c_void_p))

        setting = Setting(ctypes.sizeof(Setting))
        ctypes.windll.user32.SystemParametersInfoW(
            _SPI_GETHIGHCONTRAST, setting.size, ctypes.byref(setting), 0
        )
        return bool(setting.flags & _HCF_HIGHCONTRASTON)
    return "highcontrast" in (os.environ.get("GTK_THEME", "") + QIcon.themeName()).lower()


def on_change(follow: Callable[[], object]) -> None:
    hints = QGuiApplication.styleHints()
    if hasattr(hints, "accessibility"):
        hints.accessibility().contrastPreferenceChanged.connect(lambda _preference: follow())


def system_palette() -> QPalette:
    """Qt gives the system's palette only while the program has none, so this removes ours."""
    QApplication.setPalette(QPalette())
    return QApplication.palette()
