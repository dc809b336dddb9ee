"""A dialog that saves data from the casebook to one file."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from desktop.widgets.paths import PathInput, suggested
from desktop.widgets.task_dialog import TaskDialog, Work
from forms.i18n import _


class SaveDialog(TaskDialog):
    """`write` runs in the background. A dialog with further inputs overrides `writer` instead."""

    def __init__(
        self, parent: QWidget, title: str, text: str, name: str, write: Callable[[Path], object] | None = None
    ) -> None:
        super().__init__(parent, title, text, confirm=_("Save"), width=560)
        self._write, self._suffix = write, Path(name).suffix
        self.file = PathInput(_("File"), "save", suggested(name))
        self.add(self.file)

    def writer(self) -> Callable[[Path], object]:
        assert self._write
        return self._write

    def prepare(self) -> Work:
        if self.file.text() and not Path(self.file.text()).suffix:
            self.file.set(Path(self.file.text() + self._suffix))
        path, write = self.file.path(), self.writer()

        def work() -> Path:
            write(path)
            return path

        return work

    def succeeded(self, result: Path) -> None:
        shown = QUrl.fromLocalFile(result if result.suffix == ".pdf" else result.parent)
        text = _("Open it") if result.suffix == ".pdf" else _("Show the folder")
        self.error.add_action(text, lambda: QDesktopServices.openUrl(shown))
        self.conclude(_("Saved as {path}.").format(path=result))
