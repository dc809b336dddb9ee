"""Runs sync and automatic backups while the casebook is open, even when the window is locked."""

from PySide6.QtCore import QObject, QTimer, Signal

from desktop import tasks
from store.backups import automatic
from store.casebook import Casebook
from store.delivery import outbox
from sync.client import connection
from sync.client.report import headline
from sync.client.sender import Phase, Sender, Status
from sync.http.network import Network

_FIRST_BACKUP_MILLISECONDS = 20_000
_BACKUP_MILLISECONDS = 10 * 60_000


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
        self.status = Status(phase, backlog, headline(backlog, casebook.clock()), "", None, None, None)
        self._sender.start()
        self._backups = QTimer(self, singleShot=True, interval=_FIRST_BACKUP_MILLISECONDS)
        self._backups.timeout.connect(self.back_up)
        self._backups.start()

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
        self.casebook.close()
        self.deleteLater()

    def _take_status(self, status: Status) -> None:
        before, self.status = self.status, status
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
