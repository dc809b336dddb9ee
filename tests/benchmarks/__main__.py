"""Measures Visitbook's speed beside its targets. Needs Linux with Xvfb, and for `entry` Chromium and npm."""

import argparse
import os
import shutil
import sys
from functools import partial
from pathlib import Path

from tests.benchmarks import bulk, display, entry, growth, results, stalls, start, thrift

_MEASURES = {
    "entry": entry.rows,
    "start": start.rows,
    "growth": growth.rows,
    "stalls": stalls.rows,
    "wire": thrift.rows,
    **{name.lower(): partial(bulk.rows, name=name) for name in bulk.OPERATIONS},
}


def _arguments():
    parser = argparse.ArgumentParser(prog="python run.py benchmark", description=__doc__)
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=f"only these: {', '.join(_MEASURES)}")
    parser.add_argument(
        "--work",
        type=Path,
        default=Path(__file__).parents[2] / "build" / "benchmark",
        metavar="DIR",
        help="keeps Enketo and the large stores, about 3 GB, for the next run (build/benchmark)",
    )
    arguments = parser.parse_args()
    arguments.measures = arguments.measures or list(_MEASURES)
    if unknown := set(arguments.measures) - set(_MEASURES):
        parser.error(f"there is no measure {', '.join(sorted(unknown))}")
    needed = ["Xvfb", *(["chromium", "node", "npm"] if "entry" in arguments.measures else [])]
    if lacking := [program for program in needed if not shutil.which(program)]:
        parser.error(f"please install {', '.join(lacking)}")
    return arguments


def main():
    """Prints the table as Markdown. The status is 1 if a target is missed."""
    arguments, missed, loads = _arguments(), 0, [os.getloadavg()[0]]
    arguments.work.mkdir(parents=True, exist_ok=True)
    os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"
    # An installed program has its bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print(results.HEADER, flush=True)
    with display.virtual_display():
        for name in arguments.measures:
            for row in _MEASURES[name](arguments.work.resolve()):
                print(results.line(row), flush=True)
                missed += row.missed
            loads.append(os.getloadavg()[0])
    print(f"\nMissed: {missed}. Load before, and after each measure: {', '.join(f'{n:.1f}' for n in loads)}.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
