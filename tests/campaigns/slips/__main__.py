import argparse
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

from PySide6.QtCore import qInstallMessageHandler

from desktop.shell.app import application
from tests.campaigns.slips import campaign


def _print_warning(_kind, _context, message):
    """Without a screen, Qt says at each dialog what it cannot do."""
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)


def main():
    parser = argparse.ArgumentParser("python -m tests.campaigns.slips")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--slips", type=int, default=2000)
    parser.add_argument("--record", type=int, help="repeat only the record with this number")
    parser.add_argument("--first-fault", action="store_true", help="stop at the first fault")
    asked = parser.parse_args()
    os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    qInstallMessageHandler(_print_warning)
    application()
    # A cheap password hash, since signatures are not what is tried here.
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.multiple("store.credentials", MEMORY_KIB=64, PASSES=1),
    ):
        tally = campaign.run(
            Path(folder), asked.slips, asked.seed, only=asked.record, first_fault=asked.first_fault
        )
    print(f"Slips, seed {asked.seed}:\n{tally}")
    return 0 if tally.clean else 1


if __name__ == "__main__":
    sys.exit(main())
