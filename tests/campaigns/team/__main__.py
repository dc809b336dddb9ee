import argparse
import os
import sys
from collections import Counter

from tests.campaigns.team.processes import outcomes


def _seeds(text):
    first, _dash, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main():
    parser = argparse.ArgumentParser("python -m tests.campaigns.team")
    parser.add_argument("--seed", "--seeds", dest="seeds", type=_seeds, default="1", metavar="N|A-B")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--steps", action="store_true", help="print the steps of a seed that passes too")
    asked = parser.parse_args()
    # The order of a set is part of what must repeat.
    os.environ.update(PYTHON_KEYRING_BACKEND="keyring.backends.fail.Keyring", PYTHONHASHSEED="0")
    total, passed = Counter(), set()
    for seed, counts, steps, faults in outcomes(asked.seeds, asked.processes):
        total += counts
        if faults or asked.steps:
            lines = [*steps, *(f"FAULT {each}" for each in faults)]
            print(*(f"{seed}: {line}" for each in lines for line in each.splitlines()), sep="\n", flush=True)
        if not faults:
            passed.add(seed)
        print(f"Seed {seed}:", "failed" if faults else "passed", file=sys.stderr)
    failed = [seed for seed in asked.seeds if seed not in passed]
    print("Team:", *(f"  {kind} {count}" for kind, count in sorted(total.items())), sep="\n")
    print(f"  seeds {len(asked.seeds)}, failed {len(failed)}", *failed)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
