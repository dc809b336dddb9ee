"""Pairing files with the site's signed records in them, as the window and the command line use them."""

from functools import partial
from pathlib import Path

from store.casebook import Session
from store.pairing import joining, waiting
from store.pairing.pairing_file import Contents
from sync.client import carrying


def write_file(session: Session, path: Path, name: str = "", password: str = "") -> str:
    """Returns the file's code."""
    records = carrying.for_pairing_file(session)
    return joining.invite(session, path, name=name, password=password, records=records)


def join_new(folder: Path, contents: Contents, name: str = "") -> None:
    joining.join_new(
        folder, contents, name, then=partial(carrying.take_from_pairing_file, data=contents.records)
    )


def join(session: Session, contents: Contents, name: str = "") -> list[str]:
    """Returns what was decided about accounts and settings that differed, and what could not be taken."""
    decided = joining.join(session, contents, name)
    waiting.discard(session.casebook.folder)
    return [*decided, *carrying.take_from_pairing_file(session.casebook, contents.records)]
