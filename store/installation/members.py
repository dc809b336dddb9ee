"""Adds a study to the installation, takes one off its list, and signs in to another study."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from forms.errors import Refused
from forms.i18n import _
from store.access import opening
from store.casebook import Casebook, Session
from store.clock import Clock
from store.db import database
from store.installation import folders, notes
from store.roles import Right


def permit_adding(session: Session, new: Path) -> None:
    """An administrator's leave to add a folder. `add` follows once somebody has set it up or unlocked it."""
    session.require(Right.ADMINISTER)
    folders.check_addable(session.casebook.folder, new)
    with session.change(Right.ADMINISTER) as transaction:
        transaction.log("other study chosen", "study", new=transaction.reason(str(folders.place(new))))


def add(casebook: Casebook, new: Casebook) -> None:
    described = {each.folder: notes.note_of(each) for each in (casebook, new)}
    with database.translating_errors():
        folders.join(casebook.folder, new.folder, described)
    for own, other in ((casebook, new), (new, casebook)):
        notes.publish(own)
        with own.change() as transaction:
            transaction.log("other study added", "study", other.study().id, new=other.site)


def remove(session: Session, folder: Path) -> None:
    """The study's data stay where they are. It is refused while alerts are known to wait there."""
    with session.change(Right.ADMINISTER) as transaction:
        listed = folders.others(session.casebook.folder)
        if not (leaving := next((each for each in listed if each.folder == folder), None)):
            raise Refused(_("Only another study of this installation can be taken off its list."))
        if leaving.has_alerts:
            text = _("{study} stays on the list until its alerts are dealt with.")
            raise Refused(f"{text.format(study=leaving.title)} {leaving.waiting}")
        transaction.log("other study taken off the list", "study", leaving.note.study, old=leaving.note.site)
        folders.leave(session.casebook.folder, leaving.folder)


@contextmanager
def signed_in(where: Path | Casebook, user: str, password: str, clock: Clock) -> Iterator[Session]:
    """A session in another study that lasts for the block. A casebook that was open stays open."""
    if isinstance(where, Casebook):
        session = opening.sign_in(where, user, password)
    else:
        session = opening.unlock(where, user, password, clock)
    try:
        yield session
    finally:
        opening.lock(session)
        if not isinstance(where, Casebook):
            notes.close(session.casebook)
