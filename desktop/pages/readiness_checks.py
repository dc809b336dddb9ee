"""Finds out which of the worklist's records are ready to sign, without holding up the window."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from store.casebook import Session
from store.identifiers import RecordId
from store.records import readiness
from store.records.readiness import ReviewItem
from store.records.views import RecordSummary
from store.states import RecordState

_AT_ONCE = 3


class ReadinessChecks(QObject):
    """A check evaluates a whole record. So a few are made at once, and the others while the page is idle."""

    changed = Signal()
    """The later checks are done."""

    def __init__(self, page: QWidget, session: Session) -> None:
        super().__init__(page)
        self._page, self._session = page, session
        self._known: dict[RecordId, list[ReviewItem]] = {}
        self._waiting: list[RecordId] = []
        self._idle = QTimer(self, interval=0)
        self._idle.timeout.connect(self._check_next)

    def forget(self) -> None:
        """Call this whenever a record may have changed, so that no earlier result is shown."""
        self._known, self._waiting = {}, []

    def obstacles(self, records: Sequence[RecordSummary]) -> list[list[ReviewItem] | None]:
        """Return None for a record that has yet to be checked, or that is plainly incomplete."""
        complete = [each.id for each in records if each.state == RecordState.PLAUSIBLE]
        self._waiting = [each for each in complete if each not in self._known]
        for _record in self._waiting[:_AT_ONCE]:
            self._check(self._waiting.pop(0))
        if self._waiting:
            self._idle.start()
        return [self._known.get(each.id) for each in records]

    def _check(self, record: RecordId) -> None:
        self._known[record] = readiness.review(self._session, record).obstacles

    def _check_next(self) -> None:
        if not self._waiting or self._session.ended or not self._page.isVisible():
            self._idle.stop()
            return
        self._check(self._waiting.pop(0))
        if not self._waiting:
            self.changed.emit()
