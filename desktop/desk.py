"""What every page is handed: who is signed in, and the ways to lead elsewhere."""

from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from desktop.background import Background
from desktop.preferences import Preferences
from forms.answers import Key
from store.casebook import Session
from store.views import Provenance


class Opening(NamedTuple):
    record: str
    key: Key | None = None
    provenance: Provenance | None = None


class Desk(QObject):
    page_wanted = Signal(str)
    participant_wanted = Signal(str)
    record_wanted = Signal(object)
    """With an `Opening`."""
    lock_wanted = Signal()
    keys_wanted = Signal()
    changed = Signal()
    """The casebook is no longer as the pages show it."""
    settings_changed = Signal()
    language_changed = Signal()

    def __init__(self, session: Session, background: Background, preferences: Preferences) -> None:
        super().__init__()
        self.session, self.casebook = session, session.casebook
        self.background, self.preferences = background, preferences
        background.data_changed.connect(self.changed)

    def open_record(self, record: str, key: Key | None = None, provenance: Provenance | None = None) -> None:
        self.record_wanted.emit(Opening(record, key, provenance))

    def report_change(self) -> None:
        """After anything that may have changed the lists or the outbox."""
        self.background.wake()
        self.changed.emit()
