"""The installation's studies in the window. One is shown, and all that were unlocked go on sending."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from desktop.appearance import theme
from forms.errors import Refused
from forms.i18n import _
from store.file_names import WINDOW_LOCK
from store.installation import folders
from store.installation.folders import InstalledStudy

if TYPE_CHECKING:
    from desktop.background import Background
    from store.casebook import Casebook

_LOOK_MILLISECONDS = 15_000


class Studies(QObject):
    changed = Signal()
    """The other studies, or what waits in them, have changed."""
    switch_wanted = Signal(object)
    """Asks the window to show the study in that folder."""
    adding_wanted = Signal(object)
    """Asks the window to set up or unlock that folder as a further study."""

    def __init__(self, parent: QObject, folder: Path) -> None:
        super().__init__(parent)
        self.folder = folder
        """The folder of the study that is shown."""
        self.added_to: Path | None = None
        """While the shown folder is being added, the folder of the study from which that began."""
        self.others: list[InstalledStudy] = []
        self._backgrounds: dict[Path, Background] = {}
        self._locks: dict[Path, QLockFile] = {}
        # Another window, or a command, may change another study at any time.
        self._timer = QTimer(self, interval=_LOOK_MILLISECONDS)
        self._timer.timeout.connect(self.look)
        self._timer.start()
        self.look()

    @property
    def background(self) -> "Background | None":
        return self._backgrounds.get(folders.place(self.folder))

    @property
    def shown(self) -> InstalledStudy:
        listed = (each for other in self.others for each in folders.others(other.folder))
        own = folders.place(self.folder)
        return folders.described(own, next((each.note for each in listed if each.folder == own), None))

    def casebook_in(self, folder: Path) -> "Casebook | None":
        background = self._backgrounds.get(folders.place(folder))
        return background.casebook if background else None

    def name_of(self, study: InstalledStudy) -> str:
        """Its title, with the site if another study here has the same title."""
        alike = [each for each in (self.shown, *self.others) if each.title == study.title]
        text = _("{study} · Site {site}") if len(alike) > 1 else "{study}"
        return text.format(study=study.title, site=study.note.site)

    def heading_of(self, other: InstalledStudy) -> str:
        return _("In another study: {study}").format(study=self.name_of(other))

    def switches(self) -> list[tuple[str, Callable[[], object]]]:
        """A menu's entries that lead to the other studies."""
        text = _("Switch to {study}")
        return [
            (text.format(study=self.name_of(each)), partial(self.switch_wanted.emit, each.folder))
            for each in self.others
            if each.found
        ]

    def show(self, folder: Path, added_to: Path | None = None) -> None:
        if not self.background and (lock := self._locks.pop(folders.place(self.folder), None)):
            lock.unlock()
        self.folder, self.added_to = folder, added_to
        self.look()

    def keep(self, background: "Background") -> None:
        """Take over the shown study's open casebook."""
        self._backgrounds[folders.place(self.folder)] = background
        background.status_changed.connect(self.look)

    def finish_adding(self) -> None:
        from store.installation import members

        first, self.added_to = self.added_to and self.casebook_in(self.added_to), None
        try:
            if first and self.background:
                members.add(first, self.background.casebook)
        finally:
            self.look()

    def look(self) -> None:
        listed = folders.installed(self.added_to) if self.added_to else folders.others(self.folder)
        if (others := [self._as_it_is(each) for each in listed]) != self.others:
            self.others = others
            self.changed.emit()

    def _as_it_is(self, study: InstalledStudy) -> InstalledStudy:
        if casebook := self.casebook_in(study.folder):
            from store.installation import notes

            with suppress(Refused):
                return InstalledStudy(study.folder, notes.note_of(casebook))
        return study

    def lock_folder(self) -> bool:
        """Lock the shown study's data folder.

        Returns False only if another window holds the lock; an unwritable folder is reported later by the
        store.
        """
        with suppress(OSError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = self._locks.setdefault(folders.place(self.folder), QLockFile(str(self.folder / WINDOW_LOCK)))
        lock.setStaleLockTime(0)
        return lock.isLocked() or lock.tryLock(0) or lock.error() != QLockFile.LockError.LockFailedError

    def close(self) -> None:
        self._timer.stop()
        while self._backgrounds:
            self._backgrounds.popitem()[1].close()
        while self._locks:
            self._locks.popitem()[1].unlock()


def tone_of(study: InstalledStudy) -> theme.Tone:
    return "danger" if study.note.findings else "warning"
