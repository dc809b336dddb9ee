"""Sends the messages that are owed. Each address has a thread of its own, and no lock is held meanwhile.

A message is noted only after the address has accepted it. So a kill can repeat a message, but never lose one.
"""

import logging
import secrets
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from sync.hub.db.database import OPERATOR, Hub
from sync.hub.db.models import HUB_LEDGER, Address, Told
from sync.hub.errors import Unavailable
from sync.hub.notify import addresses, settings, transport
from sync.hub.notify.messages import DEFAULT_LINK, Message, Queue, trial_message
from sync.hub.times import has_passed

LEASE = timedelta(seconds=6)
"""A sender renews its lease every second. When it is killed, another takes over after this time."""
FIRST_RETRY = timedelta(seconds=10)
LONGEST_RETRY = timedelta(minutes=5)
TIMEOUT_SECONDS = 60.0

_ACTOR = "hub"
_TICK_SECONDS = 1.0
_log = logging.getLogger(__name__)


class _Stopped(Exception):
    """The server is shutting down, or another sender has taken the address over."""


class Notifier:
    """Any number of these may work on one database. `link` is used unless the settings name one."""

    def __init__(self, hub: Hub, link: str = DEFAULT_LINK, timeout: float = TIMEOUT_SECONDS) -> None:
        self.hub, self.link, self.timeout = hub, link, timeout
        self._name = secrets.token_hex(8)
        self._stopping = threading.Event()
        self._watcher: threading.Thread | None = None
        self._senders: dict[int, threading.Thread] = {}
        self._last_fault = ""

    def start(self) -> None:
        self._watcher = threading.Thread(target=self._watch, name="hub notifier", daemon=True)
        self._watcher.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._watcher:
            self._watcher.join()
        self._join_senders()

    def run_once(self) -> None:
        """Sends what is owed now, and waits until every address has accepted it or failed."""
        self._start_senders()
        self._join_senders()

    def _join_senders(self) -> None:
        for sender in self._senders.values():
            sender.join()

    def _watch(self) -> None:
        while not self._stopping.is_set():
            with self._surviving_faults():
                self._start_senders()
            self._stopping.wait(_TICK_SECONDS)

    @contextmanager
    def _surviving_faults(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # Any other exception's text could hold an address with its password.
            fault = str(error) if isinstance(error, Unavailable) else type(error).__name__
            if fault != self._last_fault:
                _log.error("The hub could not send its messages, and will try again: %s", fault)
            self._last_fault = fault

    def _start_senders(self) -> None:
        self._senders = {number: each for number, each in self._senders.items() if each.is_alive()}
        now = self.hub.clock()
        free = {each.id for each in addresses.listed(self.hub) if _is_free(each, now)} - self._senders.keys()
        if not free:
            return
        queue = self._queue()
        for number, address in queue.addresses.items():
            if number in free and queue.owed(address):
                sender = threading.Thread(target=self._serve, args=(number,), name="hub message", daemon=True)
                self._senders[number] = sender
                sender.start()

    def _queue(self) -> Queue:
        with self.hub.read() as db:
            return Queue(db, self.hub.clock(), self.link)

    def _serve(self, number: int) -> None:
        with self._surviving_faults(), suppress(_Stopped):
            if not self._take_lease(number):
                return
            try:
                # The queue is read again, because another sender may have emptied it before the lease.
                queue = self._queue()
                address = queue.addresses.get(number)
                for message in queue.owed(address) if address else ():
                    error = self._deliver(queue.addresses[number], message, leased=True)
                    self._record(number, message, error, _ACTOR)
                    if error:
                        _log.error("A message to address %d failed, and will be retried. %s", number, error)
                        break
                self._last_fault = ""
            finally:
                self._set_lease(number, keep=False)

    def _take_lease(self, number: int) -> bool:
        with self.hub.change(HUB_LEDGER, _ACTOR) as transaction:
            address = transaction.db.get(Address, number)
            if not address or not _is_free(address, transaction.now):
                return False
            address.sender, address.leased = self._name, transaction.at
            return True

    def _set_lease(self, number: int, *, keep: bool) -> bool:
        """Renews or ends the lease. Returns whether this notifier still had it."""
        with self.hub.change(HUB_LEDGER, _ACTOR) as transaction:
            address = transaction.db.get(Address, number)
            if not address or address.sender != self._name:
                return False
            address.sender, address.leased = (self._name, transaction.at) if keep else (None, None)
            return True

    def _deliver(self, address: Address, message: Message, *, leased: bool) -> str:
        """Returns why it failed, or an empty string. A server that answers byte by byte is given up on."""
        outcome: list[str] = []
        attempt = threading.Thread(
            target=lambda: outcome.append(transport.deliver(address.url, message.title, message.body)),
            daemon=True,
        )
        deadline = time.monotonic() + self.timeout
        attempt.start()
        while (left := deadline - time.monotonic()) > 0:
            attempt.join(min(left, _TICK_SECONDS))
            if not attempt.is_alive():
                return outcome[0] if outcome else "The message could not be sent."
            if self._stopping.is_set() or (leased and not self._set_lease(address.id, keep=True)):
                raise _Stopped
        return transport.TIMED_OUT

    def _record(self, number: int, message: Message, error: str, actor: str) -> None:
        with self.hub.change(HUB_LEDGER, actor) as transaction:
            if not (address := transaction.db.get(Address, number)):
                return
            addresses.record_attempt(transaction, address, message.summary, error)
            if error or message.topic == "test":
                address.test_wanted = False
                return
            for subject, mark in message.marks.items():
                told = Told(
                    address=number, topic=message.topic, subject=subject, mark=mark, at=transaction.at
                )
                transaction.db.merge(told)

    def try_all(self) -> list[tuple[Address, str]]:
        """Sends a test message to every address. Returns each with why it failed, or an empty string."""
        message = trial_message(settings.current(self.hub).link or self.link)

        def attempt(address: Address) -> tuple[Address, str]:
            error = self._deliver(address, message, leased=False)
            self._record(address.id, message, error, OPERATOR)
            return address, error

        with ThreadPoolExecutor() as pool:
            return list(pool.map(attempt, addresses.listed(self.hub)))


def _is_free(address: Address, now: datetime) -> bool:
    """Whether nobody is sending to it, and the wait after its last failure is over."""
    if address.leased and not has_passed(LEASE, address.leased, now):
        return False
    if address.test_wanted or not address.failures or not address.last_failure:
        return True
    wait = min(FIRST_RETRY * 2 ** min(address.failures - 1, 10), LONGEST_RETRY)
    return has_passed(wait, address.last_failure, now)
