"""Runs sync and automatic backups while the casebook is open, even when the window is locked."""

from contextlib import suppress
from dataclasses import dataclass, replace

from PySide6.QtCore import QObject, QTimer, Signal

from desktop import tasks
from forms.errors import Refused
from forms.i18n import ngettext
from store.backups import automatic
from store.casebook import Casebook
from store.delivery import outbox
from store.installation import notes
from store.safety.status import outstanding, told
from sync.client import connection
from sync.client.report import headline
from sync.client.sender import Phase, Sender, Status
from sync.http.network import Network

_FIRST_BACKUP_MILLISECONDS = 20_000
_BACKUP_MILLISECONDS = 10 * 60_000


@dataclass(frozen=True)
class DeliveryStatus(Status):
    """The sender's status, with a headline that also tells of findings."""

    unreported: int
    """The number of findings whose reporting clock runs, or of which nobody has been told."""


class Background(QObject):
    status_changed = Signal()
    data_changed = Signal()
    """Something was sent, received or backed up."""

    def __init__(self, parent: QObject, casebook: Casebook, network: Network) -> None:
        super().__init__(parent)
        self.casebook, self.network = casebook, network
        casebook.precedence.claim()
        self.backup_problem = automatic.backup_state(casebook).problem
        self._sender = Sender(casebook, tasks.relay(self, self._take_status), network)
        backlog = outbox.backlog(casebook)
        phase: Phase = "idle" if connection.info(casebook) else "unconnected"
        self._of_sender = Status(phase, backlog, headline(backlog, casebook.clock()), "", None, None, None)
        self._unreported = 0
        self._count_findings()
        self._sender.start()
        self._backups = QTimer(self, singleShot=True, interval=_FIRST_BACKUP_MILLISECONDS)
        self._backups.timeout.connect(self.back_up)
        self._backups.start()

    @property
    def status(self) -> DeliveryStatus:
        status, count = self._of_sender, self._unreported
        text = ngettext("{n} finding is not yet reported", "{n} findings are not yet reported", count)
        parts = [text.format(n=count)] if count else []
        if status.backlog.records or not count:
            parts.append(status.headline)
        return DeliveryStatus(**vars(replace(status, headline=", ".join(parts))), unreported=count)

    def _count_findings(self) -> None:
        # If the store cannot be read, the last count stands.
        with suppress(Refused):
            self._unreported = sum(
                bool(each.report_by or ((known := told(self.casebook, [each])) and known.level == "nobody"))
                for each in outstanding(self.casebook)
            )
        notes.publish(self.casebook)

    def recount(self) -> None:
        """Bring the status up to date after a finding may have been raised or reported."""
        before = self._unreported
        self._count_findings()
        if self._unreported != before:
            self.status_changed.emit()

    def wake(self, *, now: bool = False) -> None:
        """Start a sync. With `now`, ignore the retry delay and also retry refused records."""
        self._sender.wake(now=now)

    def back_up(self, *, now: bool = False) -> None:
        """Write a backup if one is due. With `now`, write one in any case."""
        self._backups.start(_BACKUP_MILLISECONDS)
        tasks.run(self, lambda: automatic.back_up_if_due(self.casebook, anyway=now), self._take_backup)

    def close(self) -> None:
        self._backups.stop()
        self.blockSignals(True)
        self._sender.stop()
        notes.close(self.casebook)
        self.deleteLater()

    def _take_status(self, status: Status) -> None:
        before, self._of_sender = self._of_sender, status
        if status.phase != "sending":
            self._count_findings()
        self.status_changed.emit()
        # Reloading every list after each batch would make the window stutter during a long sync.
        if status.phase != "sending" and (
            status.backlog != before.backlog
            or status.phase != before.phase
            or status.report is not before.report
        ):
            self.data_changed.emit()

    def _take_backup(self, state: automatic.BackupState) -> None:
        # On a full disk the problem could not be stored, so it is kept here.
        self.backup_problem = state.problem
        self.data_changed.emit()
