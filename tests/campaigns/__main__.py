import argparse
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

from tests.campaigns import bad_line, kills
from tests.support.hubs import RunningHub


def main():
    parser = argparse.ArgumentParser("python -m tests.campaigns")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--visits", type=int, default=1000)
    asked, clean = parser.parse_args(), True
    os.environ.update(PYTHON_KEYRING_BACKEND="keyring.backends.fail.Keyring", VISITBOOK_DEBUG="1")
    for title, campaign, size in [("Kills", kills, asked.kills), ("Faults", bad_line, asked.visits)]:
        if not size:
            continue
        # A cheap password hash, since thousands of unlocks and signatures would take most of the time.
        with (
            tempfile.TemporaryDirectory() as folder,
            mock.patch.multiple("store.credentials", MEMORY_KIB=64, PASSES=1),
        ):
            hub = RunningHub(Path(folder) / "hub")
            try:
                tally = campaign.run(Path(folder) / "site", hub, size, asked.seed)
            finally:
                hub.close()
        print(f"{title}, seed {asked.seed}:\n{tally}", flush=True)
        clean &= tally.clean
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main())
