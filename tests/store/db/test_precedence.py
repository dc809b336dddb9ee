from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from store.db import precedence


@pytest.fixture
def clock(monkeypatch):
    hand = SimpleNamespace(now=100.0, pauses=[])
    monkeypatch.setattr(
        precedence, "time", SimpleNamespace(monotonic=lambda: hand.now, sleep=hand.pauses.append)
    )
    return hand


def read_in_background(site):
    with ThreadPoolExecutor(1) as background:
        background.submit(site.casebook.study).result()


def test_background_work_pauses_only_just_after_the_window_used_the_casebook(site, clock):
    site.casebook.precedence.claim()
    site.start()
    assert clock.pauses == []
    read_in_background(site)
    assert len(clock.pauses) == 1
    clock.now += 1
    read_in_background(site)
    assert len(clock.pauses) == 1


def test_without_a_window_no_thread_pauses(site, clock):
    site.start()
    read_in_background(site)
    assert clock.pauses == []
