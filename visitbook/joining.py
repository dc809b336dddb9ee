"""Finishes joining a site's other computers, once an administrator has unlocked the folder."""

import os
from contextlib import suppress

from forms.errors import Refused
from store.casebook import Session
from store.errors import Damaged, SaveFailed
from store.pairing import notices, pairing_file, waiting
from store.pairing.pairing_file import Contents
from store.roles import Right
from visitbook.console import tell


def finish(session: Session, contents: Contents, name: str = "") -> None:
    from sync.client import joining

    decided = joining.join(session, contents, name)
    tell(
        f"This computer has joined the other computers of {contents.site}, and kept its records and accounts."
    )
    for text in decided:
        tell(text)


def finish_waiting(session: Session, password: str) -> bool:
    """Returns whether a waiting pairing file was used. The user must then sign in again."""
    folder = session.casebook.folder
    if not (path := waiting.path(folder)):
        return False
    if not session.may(Right.ADMINISTER):
        tell("Joining the site's other computers waits for an administrator of this folder.")
        return False
    contents = waiting.opened_by_password(folder, password)
    if not contents and (code := os.environ.get("VISITBOOK_TOKEN")):
        with suppress(Refused):
            contents = pairing_file.opened(pairing_file.read(path), code)
    if not contents:
        tell(
            f"A pairing file waits here. If it is your site's, run `join {path}` with --user, and give its "
            "code. Otherwise run `computer cancel-join`."
        )
        return False
    try:
        finish(session, contents)
    except (SaveFailed, Damaged):
        raise
    except Refused as refusal:
        waiting.discard(folder)
        tell(f"The pairing file that waited here is discarded. {refusal}")
        return False
    return True


def tell_of_notices(session: Session) -> None:
    if session.may(Right.ADMINISTER) and (unread := notices.unread(session)):
        tell(f"Notices about the paired computers: {len(unread)}. `computer notices` shows them.")
