import queue
from datetime import UTC, datetime, timedelta

import pytest

from store.access import opening
from store.delivery.outbox import Backlog
from sync.client import connection
from sync.client.report import headline
from sync.client.sender import Schedule, Sender
from sync.failures import ConnectionLost, Offline, SignInAgain, TryLater
from sync.http.network import Network
from tests.support.delivery import delivered, enrol, held, signed, small_study, spoil_signature, visit

QUICK = Schedule(first_retry=0.02, longest_offline=0.1, glance=0.05)
NEVER = Schedule(first_retry=9000, longest_offline=9000, longest=9000, idle=9000, glance=9000)


class Watched(Sender):
    def __init__(self, site, schedule, line=None):
        self.statuses = queue.Queue()
        super().__init__(site.casebook, self.statuses.put, line, schedule)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        assert not self._thread.is_alive()

    def until(self, phase, records):
        while True:
            status = self.statuses.get(timeout=30)
            if (status.phase, status.backlog.records) == (phase, records):
                return status


def test_it_notices_by_itself_that_the_edc_is_back_even_while_locked(laptop, hub, proxy):
    visit(laptop, 1)
    opening.lock(laptop.session)
    proxy.down()
    with Watched(laptop, QUICK) as sender:
        status = sender.until("offline", 1)
        assert status.headline == "1 visit waiting" and "cannot be reached" in status.detail
        assert status.next_try and not status.last_contact
        proxy.up()
        assert sender.until("idle", 0).last_contact
    assert held(hub) == [*signed(laptop)]


def test_a_signed_visit_goes_on_waking_and_the_switch_takes_the_network_away(laptop):
    line = Network()
    with Watched(laptop, NEVER, line) as sender:
        sender.until("idle", 0)
        visit(laptop, 1)
        sender.wake()
        assert sender.until("idle", 0).report.sent == 1
        line.plugged = False
        visit(laptop, 2)
        sender.wake()
        sender.until("offline", 1)
        line.plugged = True
        sender.wake(now=True)
        sender.until("idle", 0)


def test_it_finds_an_edc_and_visits_that_another_process_added(new_site, hub):
    site = new_site(small_study())
    with Watched(site, Schedule(glance=0.05)) as sender:
        assert sender.until("unconnected", 0).next_try is None
        enrol(site, hub)
        sender.until("idle", 0)
        visit(site, 1)
        sender.until("sending", 1)
        sender.until("idle", 0)


def test_only_a_person_overrides_the_pause_that_the_edc_asked_for(laptop, proxy, monkeypatch):
    monkeypatch.setattr("sync.http.transport._retry_after", lambda reply: 3600)
    proxy.script("too fast")
    with Watched(laptop, QUICK) as sender:
        sender.until("waiting", 0)
        visit(laptop, 1)
        sender.wake()
        sender.until("waiting", 1)
        assert len(proxy.requests) == 1
        sender.wake(now=True)
        sender.until("idle", 0)


def test_it_says_when_a_person_is_needed(laptop, hub, proxy):
    visit(laptop, 1)
    spoil_signature(proxy, 1)
    with Watched(laptop, NEVER) as sender:
        assert sender.until("needs person", 1).headline == "1 visit waiting, 1 needs attention"
        hub.revoke(laptop.casebook.device)
        sender.wake(now=True)
        assert "revoked" in sender.until("sign in", 1).detail


def test_it_stands_back_while_another_sender_has_the_folder(laptop, proxy):
    visit(laptop, 1)
    sender = Watched(laptop, QUICK)
    try:
        with connection.sole_sender(laptop.casebook):
            sender.start()
            assert "already" in sender.until("waiting", 1).detail
            assert not proxy.requests
        sender.until("idle", 0)
    finally:
        sender.stop()


def test_stopping_does_not_wait_for_a_stalled_line(laptop, proxy):
    arrived = queue.Queue()
    proxy.alter = lambda body: arrived.put(body) or "stall"
    visit(laptop, 1)
    with Watched(laptop, NEVER, Network(patience=3600)):
        arrived.get(timeout=30)
    assert not delivered(laptop)


@pytest.mark.parametrize(
    ("failures", "trouble", "shortest", "longest"),
    [
        (1, ConnectionLost(""), 1, 2),
        (4, ConnectionLost(""), 8, 16),
        (5000, ConnectionLost(""), 450, 900),
        (5000, Offline(""), 30, 60),
        (1, TryLater("", retry_after=120), 121, 122),
        (1, SignInAgain(""), 450, 900),
    ],
)
def test_the_pause_doubles_up_to_a_limit_with_jitter(failures, trouble, shortest, longest):
    pauses = {Schedule().back_off(failures, trouble) for _each in range(50)}
    assert len(pauses) > 40 and shortest <= min(pauses) and max(pauses) <= longest


@pytest.mark.parametrize(
    ("counts", "days", "words"),
    [
        ((0, 0, 0), 0, "Nothing is waiting to be sent"),
        ((3, 0, 0), 2.5, "3 visits waiting, the oldest for 2 days"),
        ((1, 0, 1), 1, "1 visit waiting, for 1 day, 1 urgent"),
        ((2, 2, 0), -3, "2 visits waiting, 2 need attention"),
    ],
)
def test_the_headline_is_in_plain_words(counts, days, words):
    now = datetime(2026, 3, 2, tzinfo=UTC)
    assert headline(Backlog(*counts, now - timedelta(days=days)), now) == words
