"""Sends in the background for as long as the casebook is open, locked or not."""

import random
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook
from store.delivery import findings, outbox, queries
from store.delivery.outbox import Backlog
from sync.client import connection, rounds
from sync.client.report import SyncReport, differences, headline
from sync.failures import Busy, Offline, SignInAgain, TryLater, Unconnected
from sync.http.network import Network

Phase = Literal["unconnected", "idle", "sending", "offline", "waiting", "sign in", "needs person"]


@dataclass(frozen=True)
class Schedule:
    """The sender's intervals, in seconds."""

    first_retry: float = 2
    longest_offline: float = 60
    """It is short, because retrying offline costs nothing and a connection may last only minutes."""
    longest: float = 900
    idle: float = 300
    """The pause between rounds with nothing to send, which fetch queries and the other devices' visits."""
    glance: float = 10
    """The pause between checks of the outbox, which another process may have filled."""

    def back_off(self, failures: int, trouble: Refused | None) -> float:
        """Returns the seconds until the next retry.

        Jitter keeps the sites from all retrying at once after an EDC was down.
        """
        longest = self.longest_offline if isinstance(trouble, Offline | Busy) else self.longest
        if trouble and not isinstance(trouble, TryLater):
            failures = 30
        pause = min(longest, self.first_retry * 2 ** min(failures - 1, 30)) * random.uniform(0.5, 1)
        return _asked_pause(trouble) + float(pause)


@dataclass(frozen=True)
class Status:
    phase: Phase
    backlog: Backlog
    headline: str
    detail: str
    """Why something waits, and what to do."""
    report: SyncReport | None
    """The report of the last round."""
    last_contact: datetime | None
    next_try: datetime | None


class Sender:
    """Runs rounds on a background thread, and calls `on_status` on that thread when the status changes."""

    def __init__(
        self,
        casebook: Casebook,
        on_status: Callable[[Status], None] = lambda status: None,
        line: Network | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        self._casebook, self._on_status, self._line = casebook, on_status, line
        self._schedule = schedule or Schedule()
        self._thread = threading.Thread(target=self._run, name="sender", daemon=True)
        self._woken, self._asked_now, self._stopping = (threading.Event() for _each in range(3))
        self._round: rounds.Round | None = None
        self._report: SyncReport | None = None
        self._trouble: Refused | None = None
        self._failures = 0
        self._due = self._not_before = 0.0
        self._next_try: datetime | None = None
        self._edc: connection.ConnectionInfo | None = None
        self._work = 0
        self._findings: set[str] = set()
        self._everything = False
        self.status: Status | None = None

    def start(self) -> None:
        self._thread.start()

    def wake(self, now: bool = False) -> None:
        """Makes the sender check for new work.

        With `now`, it tries the whole outbox and ignores the back-off.
        """
        if now:
            self._asked_now.set()
        self._woken.set()

    def stop(self) -> None:
        """Cancels any request and stops the thread. Call it before closing the casebook."""
        self._stopping.set()
        self._woken.set()
        if running := self._round:
            running.stop()
        if self._thread.is_alive():
            # The wait is limited, because a keyring's password prompt cannot be cancelled.
            self._thread.join(10)

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._woken.clear()
            try:
                with rounds.catch_internal_errors():
                    self._step()
            except Refused as failure:
                self._schedule_next_round(failure, unfinished=True)
                with suppress(Refused), rounds.catch_internal_errors():
                    self._publish()
            self._woken.wait(min(self._schedule.glance, max(0.01, self._due - time.monotonic())))

    def _step(self) -> None:
        asked = self._asked_now.is_set()
        if asked:
            self._asked_now.clear()
        edc, work = connection.info(self._casebook), self._waiting_work()
        reconnected, new_work = edc != self._edc, work > self._work
        unsent = {each.digest for each in findings.unsent(self._casebook)}
        new_work = new_work or bool(unsent - self._findings)
        self._edc, self._work, self._findings = edc, work, unsent
        if asked or reconnected:
            self._failures, self._due, self._everything = 0, 0, True
        elif new_work:
            self._due = min(self._due, self._not_before)
        if time.monotonic() >= self._due:
            self._send()
        self._publish()

    def _waiting_work(self) -> int:
        return outbox.revisions_waiting(self._casebook) + len(queries.unsent(self._casebook))

    def _send(self) -> None:
        casebook = self._casebook
        with connection.sole_sender(casebook, wait=0):
            self._round = rounds.Round(
                casebook,
                self._line,
                everything=self._everything,
                on_progress=lambda: self._publish(sending=True),
            )
            if self._stopping.is_set():
                return
            # A retry while still offline should not make the window flicker.
            if self._work and self._edc and self._edc.url and not self._failures:
                self._publish(sending=True)
            with connection.giving_way_to_stick(casebook, self._round.stop) as gave_way:
                report = self._round.run()
        if gave_way.is_set():
            # The round has shown nothing about the EDC, so it is soon tried again.
            self._schedule_next_round(self._trouble, unfinished=True)
            return
        self._report = report
        self._work = self._waiting_work()
        self._everything = self._everything and self._report.trouble is not None
        if self._report.sent:
            self._failures = 0
        trouble = self._report.trouble
        self._schedule_next_round(trouble, unfinished=bool(trouble or rounds.due(casebook)))

    def _schedule_next_round(self, trouble: Refused | None, unfinished: bool) -> None:
        self._trouble = trouble
        self._failures = self._failures + 1 if unfinished else 0
        pause = self._schedule.back_off(self._failures, trouble) if self._failures else self._schedule.idle
        now = time.monotonic()
        self._due, self._not_before = now + pause, now + _asked_pause(trouble)
        retrying = self._failures and not isinstance(trouble, Unconnected)
        self._next_try = self._casebook.clock() + timedelta(seconds=pause) if retrying else None

    def _publish(self, sending: bool = False) -> None:
        casebook = self._casebook
        backlog = outbox.backlog(casebook)
        phase, detail = self._phase(backlog, sending)
        unlevel = differences(casebook)
        if unlevel and phase in ("idle", "waiting", "unconnected"):
            phase, detail = "needs person", "\n".join(filter(None, [detail, *unlevel]))
        status = Status(
            phase,
            backlog,
            headline(backlog, casebook.clock(), bool(unlevel)),
            detail,
            self._report,
            rounds.contact(casebook).last,
            None if sending else self._next_try,
        )
        before, self.status = self.status, status
        if not self._stopping.is_set() and (status != before or status.report is not before.report):
            self._on_status(status)

    def _phase(self, backlog: Backlog, sending: bool) -> tuple[Phase, str]:
        if sending:
            return "sending", ""
        phases: dict[type[Refused], Phase] = {
            Unconnected: "unconnected",
            Offline: "offline",
            TryLater: "waiting",
            SignInAgain: "sign in",
            Refused: "needs person",
        }
        for kind, phase in phases.items():
            if isinstance(self._trouble, kind):
                return phase, str(self._trouble)
        if backlog.stuck:
            return "needs person", _("The EDC did not take everything. The outbox says why, and what to do.")
        if backlog.records:
            return "waiting", self._report.failed[0].message if self._report and self._report.failed else ""
        return "idle", ""


def _asked_pause(trouble: Refused | None) -> float:
    return (trouble.retry_after or 0) if isinstance(trouble, TryLater) else 0
