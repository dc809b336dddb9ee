"""What delivery costs on the wire: `python -m tests.benchmarks.wire`."""

import os
import tempfile
import time
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple

from forms.engine.examples import example_answers
from store.clock import system_clock
from store.records import answers, record_forms
from sync.client.rounds import sync_now
from tests.support.delivery import enrol, participant
from tests.support.faults import FaultProxy
from tests.support.hubs import RunningHub
from tests.support.sites import Site


class SlowLine(NamedTuple):
    carried: int
    """Bytes both ways, with HTTP's headers and without TLS's."""
    requests: int
    seconds: float
    ratio: float
    """To the bytes divided by the rate."""


@contextmanager
def _clinic(folder):
    """Its clock gains some seconds with each change, so that the audit times differ as real ones do."""
    ahead = timedelta()

    def clock():
        nonlocal ahead
        ahead += timedelta(seconds=1 + os.urandom(1)[0] % 20)
        return system_clock() + ahead

    with (
        closing(RunningHub(folder / "hub")) as hub,
        closing(Site.create(folder / "site", clock=clock)) as site,
        FaultProxy(hub.url, tls=True) as proxy,
    ):
        enrol(site, hub, proxy.url, options={"authority": proxy.authority.pem})
        sync_now(site.session)
        yield site, proxy


def _rate(site, number):
    """A four-scale visit, answer by answer."""
    record = site.start(participant(number))
    while site.view(record).state != "plausible":
        for form in site.view(record).forms:
            record_forms.open_form(site.session, record, form.name)
        for key, answer in list(example_answers(site.view(record).evaluation, number)):
            answers.set_answer(site.session, record, key, answer)
    site.sign(record)


def _deliver(site, proxy):
    proxy.requests.clear()
    proxy.replies.clear()
    if not (report := sync_now(site.session)).complete:
        raise RuntimeError(report.lines())


def visit_bytes(folder, visits=10):
    """For each visit, sent alone: the bytes of its request, and of the whole round both ways."""
    sizes = []
    with _clinic(folder) as (site, proxy):
        for number in range(visits):
            _rate(site, number)
            _deliver(site, proxy)
            sizes.append((len(proxy.requests[0]), proxy.carried))
    return sizes


def slow_line(folder, visits=100, bits_a_second=50_000, round_trip=0.8):
    with _clinic(folder) as (site, proxy):
        for number in range(visits):
            _rate(site, number)
        proxy.rate, proxy.round_trip = bits_a_second / 8, round_trip
        started = time.monotonic()
        _deliver(site, proxy)
        seconds = time.monotonic() - started
        return SlowLine(proxy.carried, len(proxy.requests), seconds, seconds * proxy.rate / proxy.carried)


if __name__ == "__main__":
    os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"
    with tempfile.TemporaryDirectory() as scratch:
        requests, rounds = zip(*visit_bytes(Path(scratch) / "one"), strict=True)
        print(f"One visit: median {median(requests):.0f} bytes, at most {max(requests)} (target 5,000)")
        print(f"Its whole round, both ways: median {median(rounds):.0f} bytes")
        found = slow_line(Path(scratch) / "hundred")
        print(
            f"100 visits at 50 kbit/s and 800 ms: {found.carried} bytes in {found.requests} requests, "
            f"{found.seconds:.1f} s, {found.ratio:.2f} x bytes over rate (target 1.3)"
        )
