"""One round with the EDC: deliver what waits, then take in what it has for the site."""

import os
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from forms.errors import Refused
from forms.i18n import _
from store import settings
from store.casebook import Casebook, Session
from store.clock import moment_of, stamp
from store.db import reserve
from store.delivery import findings, outbox
from store.delivery.outbox import Delivered, OutboxItem, Undelivered
from store.errors import Damaged, SaveFailed
from store.roles import Right
from store.states import DeliveryState
from sync.client import carrying, connection, decisions
from sync.client.report import Failed, SyncReport, about, differences
from sync.connectors.base import Connector, Outcome, OutgoingRevision
from sync.failures import (
    Conflict,
    ConnectionLost,
    NeedsPerson,
    Rejected,
    ServerFault,
    SignInAgain,
    TooLarge,
    TryLater,
)
from sync.http.network import Network

FIRST_BATCH = 8
BATCH_BYTES = 3_000_000
BATCH_SECONDS = 20
"""The target duration of a batch, which is about the most work that a broken connection can lose."""
STRIKES = 3
"""A round ends when this many requests in a row have failed, each with a single revision."""
_PASSES = 3
_RECEIPTS_A_COMMIT = 3
"""Commits are kept small, because saving a rater's answer has to wait for the current one."""
_CONTACT = "edc contact"
_ENDS_ROUND = (TryLater, SignInAgain, NeedsPerson, SaveFailed, Damaged)

Chain = deque[OutboxItem]
"""One record's undelivered revisions, from old to new."""


class Contact(NamedTuple):
    last: datetime | None
    """When a round last got through to the EDC."""
    trouble: str
    """What ended the last round early, if anything did."""


def contact(casebook: Casebook) -> Contact:
    last, trouble = settings.load_value(casebook, _CONTACT) or (None, "")
    return Contact(moment_of(last), trouble)


def sync_now(session: Session, line: Network | None = None) -> SyncReport:
    """Tries to send the whole outbox. Raises only if no EDC is connected or another sender holds the lock."""
    session.require(Right.DELIVER)
    with connection.sole_sender(session.casebook):
        return Round(session.casebook, line, everything=True).run()


def due(casebook: Casebook, everything: bool = False) -> list[Chain]:
    """Returns each record's undelivered revisions, with the records in the order of sending.

    Records that have failed come last within their priority, so that they cannot block the others. A record
    that needs a person is skipped, unless it has been amended since, which may have fixed it.
    """
    chains: dict[str, Chain] = {}
    for item in outbox.undelivered(casebook):
        chains.setdefault(item.record, deque()).append(item)
    wanted = [
        chain
        for chain in chains.values()
        if everything or chain[0].state == DeliveryState.WAITING or not chain[-1].attempts
    ]
    return sorted(wanted, key=lambda chain: (-chain[0].priority, chain[0].attempts))


class Round:
    """One sync.

    Run it while holding `connection.sole_sender`. Each batch is committed separately, so an interruption
    keeps the progress made.
    """

    def __init__(
        self,
        casebook: Casebook,
        line: Network | None = None,
        *,
        everything: bool = False,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self._casebook, self._line, self._everything = casebook, line, everything
        self._on_progress = on_progress
        self._report = SyncReport()
        self._connector: Connector | None = None
        self._stopped = False
        self._size, self._failures_in_a_row = FIRST_BATCH, 0
        self._set_aside: set[str] = set()
        self._seen: set[str] = set()
        """The revisions that were queued in this round, and the digests of the findings that were tried."""
        self._told: set[str] = set()
        """The findings that the hub has taken. One may go twice, as to a hub that was restored."""
        self._urgent_waits = False

    def stop(self) -> None:
        """Stops the round. Any thread may call it."""
        self._stopped = True
        if connector := self._connector:
            connector.link.transport.break_off()

    def run(self) -> SyncReport:
        casebook, report = self._casebook, self._report
        try:
            with catch_internal_errors():
                report.received += carrying.prepare_round(casebook)
            with catch_internal_errors(), connection.opened(casebook, self._line) as self._connector:
                self._work(self._connector)
                report.warnings += self._connector.warnings()
        except _ENDS_ROUND as failure:
            report.trouble = failure
        left = {item.revision for item in outbox.undelivered(casebook)}
        report.failed = [each for each in report.failed if each.item.revision in left]
        report.waiting = len(left) - len(report.failed)
        report.unreported = findings.count_unreported(casebook)
        report.differences = differences(casebook)
        last, trouble = contact(casebook)
        reached = casebook.clock() if report.sent or report.findings or not report.trouble else last
        if not self._stopped and (reached, str(report.trouble or "")) != (last, trouble):
            with suppress(SaveFailed, Damaged):
                settings.save_value(
                    casebook, _CONTACT, [reached and stamp(reached), str(report.trouble or "")]
                )
        return report

    def _work(self, connector: Connector) -> None:
        self._size = min(connector.link.recall("batch") or FIRST_BATCH, connector.batch_limit)
        passes = 0
        # The exchange may show that the EDC lacks something, which then goes in the same round.
        while passes < _PASSES:
            self._send_all(connector)
            if self._stopped:
                return
            self._exchange(connector)
            if not self._urgent_waits:
                passes += 1
                if not self._queue() and not self._urgent_arrived():
                    return

    def _send_all(self, connector: Connector) -> None:
        queue, shared = self._send_findings(connector), False
        while not self._stopped:
            if not shared and not (queue and queue[0][0].priority):
                shared = True
                self._share(connector, ask=bool(queue))
            elif not queue:
                return
            else:
                self._send_batch(connector, queue)
                self._on_progress()
            if queue and self._urgent_arrived():
                queue = self._send_findings(connector)

    def _share(self, connector: Connector, *, ask: bool) -> None:
        """Accounts go after all that is urgent, and before the other records, which never wait for them."""
        with suppress(ConnectionLost, ServerFault, TooLarge, SaveFailed), catch_internal_errors():
            connector.share(lambda: self._stopped or self._urgent_arrived(), ask=ask)

    def _send_findings(self, connector: Connector) -> deque[Chain]:
        """Sends the findings, which go before everything else. Returns the queue to go on with."""
        self._urgent_waits = False
        queue = self._queue()
        if unsent := self._untried_findings():
            self._seen.update(each.digest for each in unsent)
            try:
                with catch_internal_errors():
                    self._told |= connector.send_findings(unsent)
                    self._report.findings = len(self._told)
            except (ConnectionLost, ServerFault, TooLarge) as failure:
                # The signed records may still get through, and they carry their findings too.
                self._report.trouble = self._report.trouble or failure
        return queue

    def _untried_findings(self) -> list[findings.Unsent]:
        return [each for each in findings.unsent(self._casebook) if each.digest not in self._seen]

    def _exchange(self, connector: Connector) -> None:
        try:
            self._report.received += connector.exchange(self._interrupted)
            if not (self._stopped or self._urgent_waits):
                self._report.received += connector.bring_level(self._interrupted, self._everything)
        except _ENDS_ROUND:
            raise
        except Refused as refusal:
            raise NeedsPerson(str(refusal)) from None

    def _interrupted(self) -> bool:
        return self._stopped or self._urgent_arrived()

    def _queue(self) -> deque[Chain]:
        chains = [
            chain for chain in due(self._casebook, self._everything) if chain[0].record not in self._set_aside
        ]
        self._seen.update(item.revision for chain in chains for item in chain)
        return deque(chains)

    def _urgent_arrived(self) -> bool:
        """Whether a finding, a safety notice or an urgent visit has come up since this round last looked."""
        urgent = {item.revision for item in outbox.undelivered(self._casebook, limit=20) if item.priority}
        if urgent - self._seen or self._untried_findings():
            self._seen |= urgent
            self._urgent_waits = True
        return self._urgent_waits

    def _send_batch(self, connector: Connector, queue: deque[Chain]) -> None:
        reserve.make_room(self._casebook.folder)
        batch, outgoing = self._next_batch(queue)
        started, outcomes = time.monotonic(), list[Outcome]()
        try:
            with catch_internal_errors():
                outcomes += connector.deliver_batch(outgoing)
        except (ConnectionLost, ServerFault, TooLarge) as failure:
            if self._stopped:
                return
            if len(batch) > 1:
                queue.extendleft(reversed(batch))
                self._resize(connector, len(batch) // (4 if isinstance(failure, ConnectionLost) else 2))
            else:
                self._handle_single_failure(connector, queue, batch[0], failure)
            return
        except _ENDS_ROUND:
            raise
        except Refused as refusal:
            outcomes = [refusal] * len(batch)
        self._failures_in_a_row, seconds = 0, time.monotonic() - started
        for first in range(0, len(batch), _RECEIPTS_A_COMMIT):
            part = slice(first, first + _RECEIPTS_A_COMMIT)
            self._save_outcomes(batch[part], outgoing[part], outcomes[part])
        queue.extendleft(chain for chain in reversed(batch) if chain)
        if len(batch) == self._size or seconds > BATCH_SECONDS:
            self._resize(connector, int(len(batch) * min(4, BATCH_SECONDS / max(seconds, 1))))

    def _next_batch(self, queue: deque[Chain]) -> tuple[list[Chain], list[OutgoingRevision]]:
        """Takes the next batch from the queue.

        A batch has only one priority, so that urgent revisions do not wait for the others to upload.
        """
        batch: list[Chain] = []
        outgoing: list[OutgoingRevision] = []
        priority, size = queue[0][0].priority, 0
        while queue and len(batch) < self._size and (item := queue[0][0]).priority == priority:
            envelope = outbox.envelope(self._casebook, item.revision)
            size += len(envelope.signed) + sum(len(text) for _salt, text in envelope.salted.values())
            if batch and size > BATCH_BYTES:
                break
            batch.append(queue.popleft())
            again, decision = item.receipt is not None, decisions.decision_on(item)
            outgoing.append(OutgoingRevision(self._casebook, envelope, again, decision))
        return batch, outgoing

    def _resize(self, connector: Connector, size: int) -> None:
        self._size = max(1, min(size, connector.batch_limit))
        connector.link.remember("batch", self._size)

    def _handle_single_failure(
        self, connector: Connector, queue: deque[Chain], chain: Chain, failure: TryLater
    ) -> None:
        if isinstance(failure, TooLarge):
            self._fail(chain, Rejected(str(failure)))
            return
        self._resize(connector, 1)
        self._failures_in_a_row += 1
        if isinstance(failure, ConnectionLost) and self._failures_in_a_row == 1:
            queue.appendleft(chain)
            return
        self._fail(chain, failure)
        if self._failures_in_a_row >= STRIKES or (isinstance(failure, ConnectionLost) and not queue):
            # The network or the EDC is at fault, so it is reported for the round and not for this record.
            self._report.failed.pop()
            raise failure

    def _save_outcomes(
        self, batch: list[Chain], outgoing: list[OutgoingRevision], outcomes: Sequence[Outcome]
    ) -> None:
        attempts: list[Delivered | Undelivered] = []
        for chain, sent, outcome in zip(batch, outgoing, outcomes, strict=True):
            if isinstance(outcome, Refused):
                attempts += self._put_aside(chain, outcome)
                continue
            item = chain.popleft()
            attempts.append(Delivered(item.revision, sent.envelope.edition, outcome))
            if warning := outcome.get("warning"):
                self._report.warnings.append(about(item, warning))
        outbox.save_attempts(self._casebook, attempts)
        self._report.sent += sum(isinstance(each, Delivered) for each in attempts)

    def _fail(self, chain: Chain, failure: Refused) -> None:
        outbox.save_attempts(self._casebook, self._put_aside(chain, failure))

    def _put_aside(self, chain: Chain, failure: Refused) -> list[Undelivered]:
        """Leaves the record out of the rest of this round, and returns the attempts to save."""
        item, message, attempts = chain.popleft(), str(failure), []
        if isinstance(failure, Conflict):
            attempts.append(
                Undelivered(item.revision, DeliveryState.CONFLICT, message, decisions.details_of(failure))
            )
        elif not isinstance(failure, TryLater):
            attempts.append(Undelivered(item.revision, DeliveryState.REFUSED, message))
        elif item.state == DeliveryState.WAITING:
            attempts.append(Undelivered(item.revision, DeliveryState.WAITING, message))
        while chain:
            held = _("It waits for an earlier revision of the same record.")
            attempts.append(Undelivered(chain.popleft().revision, DeliveryState.WAITING, held))
        self._set_aside.add(item.record)
        self._report.failed.append(Failed(item, message))
        return attempts


@contextmanager
def catch_internal_errors() -> Iterator[None]:
    """Turns an unexpected exception into `ServerFault`, so that one odd record cannot stop all delivery."""
    try:
        yield
    except Refused:
        raise
    except Exception as error:
        if os.environ.get("VISITBOOK_DEBUG"):
            raise
        # An exception's own text could hold an answer.
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{type(error).__name__}, {Path(frame.filename).name}:{frame.lineno}"
        message = _("Visitbook had an internal error while sending ({place}). Please report it.")
        raise ServerFault(message.format(place=place)) from None
