"""Pairing files with the site's signed records in them, as the window and the command line use them."""

from pathlib import Path

from store.casebook import Session
from store.pairing import joining, waiting
from store.pairing.pairing_file import Contents


def write_file(session: Session, path: Path, name: str = "", password: str = "") -> str:
    """Returns the file's code."""
    return joining.invite(session, path, name=name, password=password)


def join_new(folder: Path, contents: Contents, name: str = "") -> None:
    joining.join_new(folder, contents, name)


def join(session: Session, contents: Contents, name: str = "") -> list[str]:
    """Returns what was decided about accounts and settings that differed."""
    decided = joining.join(session, contents, name)
    waiting.discard(session.casebook.folder)
    return decided
