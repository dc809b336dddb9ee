import argparse
import gc
import multiprocessing
import os
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from queue import Empty
from unittest import mock


def _seeds(text):
    first, _dash, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def _work(seeds, results):
    from tests.campaigns.team import campaign
    from tests.campaigns.team.released import COMMIT, release

    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    # A cheap password hash, since passwords are not what is tried here.
    with (
        tempfile.TemporaryDirectory(dir=memory) as folder,
        mock.patch.multiple("store.credentials", MEMORY_KIB=64, PASSES=1),
        release(Path(folder, "release")) as process,
    ):
        if not process:
            print(f"git does not have the commit {COMMIT}, so no computer runs release 0.1.", flush=True)
        gc.freeze()
        gc.set_threshold(50_000)
        for seed in iter(seeds.get, None):
            results.put(tuple(campaign.run(Path(folder, "seed"), seed, process)))


def _outcomes(seeds, processes):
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


def main():
    parser = argparse.ArgumentParser("python -m tests.campaigns.team")
    parser.add_argument("--seed", "--seeds", dest="seeds", type=_seeds, default="1", metavar="N|A-B")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--steps", action="store_true", help="print the steps of a seed that passes too")
    asked = parser.parse_args()
    # The order of a set is part of what must repeat.
    os.environ.update(PYTHON_KEYRING_BACKEND="keyring.backends.fail.Keyring", PYTHONHASHSEED="0")
    total, passed = Counter(), set()
    for seed, counts, steps, faults in _outcomes(asked.seeds, asked.processes):
        total += counts
        if faults or asked.steps:
            lines = [*steps, *(f"FAULT {each}" for each in faults)]
            print(*(f"{seed}: {line}" for each in lines for line in each.splitlines()), sep="\n", flush=True)
        if not faults:
            passed.add(seed)
    failed = [seed for seed in asked.seeds if seed not in passed]
    print("Team:", *(f"  {kind} {count}" for kind, count in sorted(total.items())), sep="\n")
    print(f"  seeds {len(asked.seeds)}, failed {len(failed)}", *failed)
    return 1 if failed else 0


if __name__ == "__main__":
    from tests.campaigns.team.__main__ import main as imported

    sys.exit(imported())
