"""Puts a backup in the place of a damaged casebook, which is kept."""

import tempfile
from pathlib import Path

from store import database, keyfile, opening
from store.casebook import Casebook, Session
from store.clock import Clock, system_clock
from store.files import move


def restore_beside_damaged(
    path: Path, folder: Path, user: str, password: str, recovery_key: str = "", clock: Clock = system_clock
) -> Session:
    """As `opening.restore`. Only once that has worked do the damaged files move to `damaged-…`."""
    with database.plain_failures(), tempfile.TemporaryDirectory(dir=folder, prefix="restoring-") as place:
        session = opening.restore(path, Path(place), user, password, recovery_key, clock)
        session.casebook.close()
        aside = Path(tempfile.mkdtemp(dir=folder, prefix=f"damaged-{clock():%Y%m%d}-"))
        # The key file leaves last and arrives last, so an interruption leaves the damage or no site.
        for old in [*folder.glob(f"{database.FILE_NAME}*"), folder / keyfile.FILE_NAME]:
            move(old, aside / old.name)
        for name in (database.FILE_NAME, keyfile.FILE_NAME):
            move(Path(place) / name, folder / name)
    session.casebook = Casebook(folder, session.casebook.key, clock)
    return session
