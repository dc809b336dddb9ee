"""Replaces a damaged casebook with a backup, and keeps the damaged files."""

import tempfile
from pathlib import Path

from forms.files import move
from store.access import opening
from store.casebook import Casebook, Session
from store.clock import Clock, system_clock
from store.db import database, keyfile


def restore_beside_damaged(
    path: Path, folder: Path, user: str, password: str, recovery_key: str = "", clock: Clock = system_clock
) -> Session:
    """Restores a backup like `restore`. The damaged files move to `damaged-…` only after that succeeds."""
    with database.translating_errors(), tempfile.TemporaryDirectory(dir=folder, prefix="restoring-") as place:
        session = opening.restore(path, Path(place), user, password, recovery_key, clock)
        session.casebook.close()
        aside = Path(tempfile.mkdtemp(dir=folder, prefix=f"damaged-{clock():%Y%m%d}-"))
        # The key file moves last in both steps, so an interruption leaves either the damaged site or no site,
        # never a mix of old and new files.
        for old in [*folder.glob(f"{database.FILE_NAME}*"), folder / keyfile.FILE_NAME]:
            move(old, aside / old.name)
        for name in (database.FILE_NAME, keyfile.FILE_NAME):
            move(Path(place) / name, folder / name)
    session.casebook = Casebook(folder, session.casebook.key, clock)
    return session
