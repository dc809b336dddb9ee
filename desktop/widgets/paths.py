"""Choosing files and folders. A path can always be typed as well."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QStandardPaths, Qt, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from desktop.widgets.buttons import Button
from desktop.widgets.inputs import TextInput
from desktop.widgets.labels import Label
from desktop.widgets.layout import column, row
from forms.errors import Refused
from forms.files import new_file
from forms.i18n import _

Purpose = Literal["open", "save", "folder"]


def suggested(name: str = "") -> Path:
    return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)) / name


def choose_path(
    parent: QWidget, title: str, purpose: Purpose, then: Callable[[Path], object], start: str, pattern: str
) -> None:
    dialog = QFileDialog(parent, title, start or str(suggested()), pattern)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if purpose == "save":
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
    else:
        modes = QFileDialog.FileMode
        dialog.setFileMode(modes.Directory if purpose == "folder" else modes.ExistingFile)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


class PathInput(QWidget):
    changed = Signal()

    def __init__(
        self, caption: str, purpose: Purpose, start: Path | str = "", pattern: str = "", hint: str = ""
    ) -> None:
        super().__init__()
        self._caption, self._purpose = caption, purpose
        self.input = TextInput(str(start))
        self.input.setAccessibleName(caption)
        self.input.editingFinished.connect(self._finish_typing)
        patterns = f"{caption} ({pattern});;{_('All files')} (*)" if pattern else ""
        browse = Button(
            _("Browse…"), lambda: choose_path(self, caption, purpose, self.set, self.text(), patterns)
        )
        layout = column(Label(caption, "caption", "muted"), row(self.input, browse, gap=4), gap=2, on=self)
        if hint:
            layout.addWidget(Label(hint, "small", "muted", wrap=True))

    def set(self, path: Path) -> None:
        self.input.setText(str(path))
        self.changed.emit()

    def text(self) -> str:
        # Windows copies a path with quotes around it.
        return self.input.text().strip().strip('"')

    def path(self) -> Path:
        """Return the path.

        Raises `Refused` if a file to open is missing, or a file to save already exists.
        """
        if not self.text():
            raise Refused(_("Please fill in “{label}”.").format(label=self._caption))
        path = Path(self.text()).expanduser()
        if self._purpose == "open" and not path.exists():
            raise Refused(_("There is no file {path}.").format(path=path))
        if self._purpose == "save" and not path.parent.is_dir():
            raise Refused(_("There is no folder {folder}.").format(folder=path.parent))
        return new_file(path) if self._purpose == "save" else path

    def _finish_typing(self) -> None:
        if self.input.isModified():
            self.input.setModified(False)
            self.changed.emit()
