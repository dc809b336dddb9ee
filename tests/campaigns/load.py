"""Many devices send at once to a hub with several workers on PostgreSQL: `python -m tests.campaigns.load`.

The visits are a few that a real casebook signed, each signed anew under other participants. Some batches
are sent twice side by side, as by a device that gave up waiting for its reply.
"""

import argparse
import os
import random
import sys
import tempfile
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from store.delivery import outbox
from sync.protocol import messages
from sync.protocol.messages import Download, Upload
from sync.protocol.packing import pack, unpack
from tests.support.delivery import held, participant
from tests.support.hubs import RunningHub, postgres_database
from tests.support.sites import Site
from tests.support.wire import WireDevice

DEVICES_A_SITE = 5
REPEATED = 0.1


@dataclass
class Outcome:
    sent: int
    repeated: int
    stored: int
    lost: int
    doubled: int
    without_receipt: int
    flagged: int
    damage: list
    seconds: float

    @property
    def clean(self):
        return not (self.lost or self.doubled or self.without_receipt or self.flagged or self.damage)

    def __str__(self):
        return (
            f"{self.sent} visits sent, {self.repeated} of them twice, in {self.seconds:.0f} s\n"
            f"stored {self.stored}, lost {self.lost}, doubled {self.doubled}, flagged {self.flagged}, "
            f"without a valid receipt {self.without_receipt}, verify {'; '.join(self.damage) or 'clean'}"
        )


def signed_models(folder, count, seed):
    site = Site.create(folder)
    for number in range(count):
        site.signed_visit(participant(number), seed=seed + number)
    models = [outbox.envelope(site.casebook, each.revision) for each in outbox.undelivered(site.casebook)]
    site.close()
    return models


def batches_of(device, models, numbers, size, chance):
    """Each is its body, its revisions with their editions, and how often it is sent."""
    for start in range(0, len(numbers), size):
        visits = [
            device.signed(
                chance.choice(models),
                participant=participant(number),
                record=str(uuid.UUID(int=chance.getrandbits(128))),
            )
            for number in numbers[start : start + size]
        ]
        body = pack(Upload(envelopes=[each.to_bytes().decode() for each in visits], budget=0))
        yield body, [(each.hash, each.edition) for each in visits], 2 if chance.random() < REPEATED else 1


def send(device, batches, together):
    """Returns the number of visits that got no valid receipt."""
    together.wait()
    failed, hub = 0, device.hub.hub.key.public
    for body, visits, times in batches:
        with ThreadPoolExecutor(times) as pool:
            answers = list(pool.map(device.post, [messages.SYNC] * times, [body] * times))
        for answer in answers:
            results = unpack(answer.content, Download).results if answer.ok else []
            pairs = zip(results, visits, strict=False)
            failed += len(visits) - sum(bool(r.receipt and r.receipt.covers(hub, *v)) for r, v in pairs)
    return failed


def run(hub, models, devices, visits, seed, batch=25):
    chance, study = random.Random(seed), models[0].payload.study
    senders = [WireDevice(hub, f"S{index // DEVICES_A_SITE:02}", study=study) for index in range(devices)]
    work = [
        list(batches_of(device, models, range(index * visits, (index + 1) * visits), batch, chance))
        for index, device in enumerate(senders)
    ]
    together, started = threading.Barrier(devices), time.monotonic()
    with ThreadPoolExecutor(devices) as pool:
        failed = sum(pool.map(send, senders, work, [together] * devices))
    seconds, stored = time.monotonic() - started, Counter(held(hub))
    batches = [each for own in work for each in own]
    sent = {revision for _body, revisions, _times in batches for revision, _edition in revisions}
    status = hub.status()
    return Outcome(
        sent=len(sent),
        repeated=sum(len(revisions) for _body, revisions, times in batches if times > 1),
        stored=status["visits"],
        lost=len(sent - set(stored)),
        doubled=stored.total() - len(sent & set(stored)),
        without_receipt=failed,
        flagged=status["flagged"] + status["conflicts"],
        damage=hub.verify(),
        seconds=seconds,
    )


def main():
    parser = argparse.ArgumentParser("python -m tests.campaigns.load")
    for name, default in [("devices", 50), ("visits", 100), ("workers", 4), ("seed", 1)]:
        parser.add_argument(f"--{name}", type=int, default=default)
    asked = parser.parse_args()
    if not os.environ.get("VISITBOOK_TEST_POSTGRES"):
        parser.error("set VISITBOOK_TEST_POSTGRES to a server on which a database may be created")
    with tempfile.TemporaryDirectory() as folder, postgres_database() as database:
        hub = RunningHub(folder, database=database, process=True, workers=asked.workers)
        try:
            models = signed_models(Path(folder) / "site", 10, asked.seed)
            outcome = run(hub, models, asked.devices, asked.visits, asked.seed)
        finally:
            hub.close()
    print(f"{asked.devices} devices, {asked.workers} workers, seed {asked.seed}:\n{outcome}")
    return 0 if outcome.clean else 1


if __name__ == "__main__":
    sys.exit(main())
