"""The context that every page receives: the session, and signals for navigating to other pages."""

from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from desktop.appearance.preferences import Preferences
from desktop.background import Background
from desktop.studies import Studies
from forms.answers import Key
from store.casebook import Session
from store.identifiers import RecordId
from store.records.views import Provenance


class OpenRequest(NamedTuple):
    record: RecordId
    key: Key | None = None
    provenance: Provenance | None = None


class PageContext(QObject):
    page_wanted = Signal(str)
    participant_wanted = Signal(str)
    record_wanted = Signal(object)
    """Asks the workspace to open a record. The argument names the record and the field to start on."""
    lock_wanted = Signal()
    keys_wanted = Signal()
    changed = Signal()
    """The data has changed, so the pages must refresh."""
    settings_changed = Signal()
    language_changed = Signal()

    def __init__(
        self, session: Session, background: Background, preferences: Preferences, studies: Studies
    ) -> None:
        super().__init__()
        self.session, self.casebook = session, session.casebook
        self.background, self.preferences = background, preferences
        self.studies = studies
        background.data_changed.connect(self.changed)
        studies.changed.connect(self.changed)

    def open_record(
        self, record: RecordId, key: Key | None = None, provenance: Provenance | None = None
    ) -> None:
        self.record_wanted.emit(OpenRequest(record, key, provenance))

    def report_change(self) -> None:
        """Start a sync and refresh the pages.

        Call this after anything that may change the lists or the outbox.
        """
        self.background.wake()
        self.changed.emit()
