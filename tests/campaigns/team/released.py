"""Release 0.1 as git has it, running in a process of its own."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from forms.errors import Refused

COMMIT = "1a34555"
_FOLDERS = ("forms", "store", "sync", "resources", "tests/__init__.py", "tests/support")


@contextmanager
def release(folder):
    """Yields the process, or None if git does not have the commit."""
    here = Path(__file__).parent
    try:
        command = ["git", "archive", COMMIT, *_FOLDERS]
        archive = subprocess.run(command, cwd=here.parents[2], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        yield None
        return
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    with subprocess.Popen(
        [sys.executable, "-P", str(here / "desk.py")],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as process:
        yield process


class ReleasedDesk:
    """A `Desk` in that process."""

    def __init__(self, process, folder, admin, clock, seed):
        self._process, self._clock = process, clock
        self.begin(str(folder), admin, f"release {seed}")

    def __getattr__(self, name):
        return partial(self._ask, name)

    def _ask(self, name, *arguments, **options):
        pickle.dump((self._clock(), name, arguments, options), self._process.stdin)
        self._process.stdin.flush()
        outcome, value = pickle.load(self._process.stdout)
        if outcome != "done":
            raise (Refused if outcome == "refused" else RuntimeError)(value)
        return value
