"""Keeps the note by which the installation's other studies know what waits in this one."""

from contextlib import suppress
from dataclasses import replace

from sqlmodel import select

from forms.errors import Refused
from store.casebook import Casebook
from store.db.models import Alert
from store.delivery import outbox
from store.installation import folders
from store.installation.folders import Note
from store.records import deadlines
from store.safety import status


def note_of(casebook: Casebook) -> Note:
    """Counts what Home would list. It takes no session, because a locked window must know it too."""
    findings = {each.id for each in (*status.outstanding(casebook), *status.untold(casebook))}
    with casebook.read() as db:
        alerts = set(db.exec(select(Alert.id).where(deadlines.NEEDS_ATTENTION))) - findings
    spec, unsent = casebook.study().spec, outbox.backlog(casebook).records
    return Note(spec.id, spec.title, casebook.site, len(findings), len(alerts), unsent)


def publish(casebook: Casebook) -> None:
    """Updates the note of a casebook that stays open. An installation of one study has no note."""
    if note := _wanted_note(casebook):
        folders.write_note(casebook.folder, note)


def close(casebook: Casebook) -> None:
    """Closes the casebook, and leaves a note that holds until the casebook is changed again."""
    try:
        note = _wanted_note(casebook)
    finally:
        casebook.close()
    if note:
        folders.write_note(casebook.folder, replace(note, closed=folders.fingerprint(casebook.folder)))


def _wanted_note(casebook: Casebook) -> Note | None:
    with suppress(Refused):
        return note_of(casebook) if folders.has_others(casebook.folder) else None
    return None
