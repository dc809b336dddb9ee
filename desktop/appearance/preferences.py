"""How the window looks on this machine. The file is read before unlocking, so it holds nothing secret."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import get_args

from PySide6.QtCore import QCoreApplication, QLibraryInfo, QLocale, QTranslator

from desktop.appearance import theme
from desktop.appearance.style import apply_theme
from forms import i18n

FILE_NAME = "window.json"

_translator: QTranslator | None = None


@dataclass
class Preferences:
    mode: theme.Mode = "system"
    text_scale: float = 1.0
    language: str = ""
    """An empty string means the system's language."""
    user: str = ""
    """The name of the user who unlocked last."""

    @classmethod
    def load(cls, folder: Path) -> "Preferences":
        """Whatever is missing or unreadable takes its default."""
        found = cls()
        with suppress(OSError, ValueError, AttributeError):
            stored = json.loads((folder / FILE_NAME).read_bytes())
            for each in fields(cls):
                if type(value := stored.get(each.name)) is type(each.default):
                    setattr(found, each.name, value)
        found.mode = found.mode if found.mode in get_args(theme.Mode) else "system"
        found.text_scale = found.text_scale if found.text_scale in theme.TEXT_SCALES else 1.0
        return found

    def save(self, folder: Path) -> None:
        # A full disk must not stop anyone from enlarging the text.
        with suppress(OSError):
            (folder / FILE_NAME).write_text(json.dumps(asdict(self)), encoding="utf-8")

    def apply(self) -> None:
        i18n.set_language(self.language or QLocale.system().name())
        _translate_qt(i18n.language())
        apply_theme(self.mode, self.text_scale)


def _translate_qt(language: str) -> None:
    """Translate Qt's own file dialog and context menus.

    Qt uninstalls a translator when it is garbage collected.
    """
    global _translator
    _translator = None
    if language != "en":
        _translator = QTranslator()
        _translator.load(f"qtbase_{language}", QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath))
        QCoreApplication.installTranslator(_translator)
