"""Runs seeds in several processes. Each keeps its imports and its release 0.1 from seed to seed."""

import gc
import multiprocessing
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from queue import Empty
from unittest import mock

from tests.campaigns.team import campaign
from tests.campaigns.team.released import COMMIT, release


def _work(seeds, results):
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    # A cheap password hash and a small reserve, as in the tests: passwords and full disks are not tried here.
    with (
        tempfile.TemporaryDirectory(dir=memory) as folder,
        mock.patch.multiple("store.credentials", MEMORY_KIB=64, PASSES=1),
        mock.patch("store.db.reserve.SIZE", 1000),
        release(Path(folder, "release")) as process,
    ):
        if not process:
            print(f"git does not have the commit {COMMIT}, so no computer runs release 0.1.", flush=True)
        gc.freeze()
        gc.set_threshold(50_000)
        for seed in iter(seeds.get, None):
            results.put(campaign.run(Path(folder, "seed"), seed, process))


def outcomes(seeds, processes):
    """Yields them as they come, and ends early if a process dies."""
    context = multiprocessing.get_context("spawn")
    waiting, results = context.Queue(), context.Queue()
    for seed in (*seeds, *[None] * processes):
        waiting.put(seed)
    workers = [context.Process(target=_work, args=(waiting, results)) for _each in range(processes)]
    for each in workers:
        each.start()
    while any(each.is_alive() for each in workers) or not results.empty():
        with suppress(Empty):
            yield results.get(timeout=0.5)
