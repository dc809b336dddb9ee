"""Accidents that were noticed. Each is in the audit trail, and is shown until someone has read it."""

from enum import StrEnum
from typing import NamedTuple

from forms.i18n import N_, _
from store import settings
from store.casebook import Casebook, Session
from store.db.transaction import FILES_REPLACED, UNREAD_ACCIDENTS
from store.roles import Right


class Accident(StrEnum):
    """Each value is the action of its audit entry."""

    COPIED = "data folder copied"
    COPIED_OR_PUT_BACK = "data folder copied or put back"
    FILES_REPLACED = FILES_REPLACED
    KEY_FILE_MENDED = "key file mended"
    FILES_OF_TWO_DAYS = "key file and casebook of different days"
    ALTERED_RECORD = "altered record received"
    HUB_RESTORED = "hub found restored"


class Notice(NamedTuple):
    accident: Accident
    title: str
    text: str


_WORDS = {
    Accident.COPIED: (
        N_("This data folder is a copy, or has come from another computer"),
        N_(
            "It goes on as a computer of its own. Signed visits are shared through the hub, and none is "
            "counted twice. If a visit was unsigned when the folder was copied, finish it in one place only."
        ),
    ),
    Accident.COPIED_OR_PUT_BACK: (
        N_("This data folder was copied, or put back from an earlier day"),
        N_(
            "Work that was done with this folder was missing here. Signed visits come back from the hub or "
            "a paired computer. Anything else must be entered again, unless the other copy is still in use. "
            "That includes the form behind an alert that has come back. Check the accounts and settings too."
        ),
    ),
    Accident.FILES_REPLACED: (
        N_("Another program replaced the casebook's files while they were open"),
        N_(
            "Visitbook has saved all that was entered here. A program that synchronises folders usually "
            "causes this. Close Visitbook, and move the data folder to a place that is not synchronised."
        ),
    ),
    Accident.KEY_FILE_MENDED: (
        N_("The casebook or its key file was put back from an earlier day"),
        N_("Visitbook has made the key file match the casebook. Check the list of accounts."),
    ),
    Accident.FILES_OF_TWO_DAYS: (
        N_("The casebook and its key file are from different days"),
        N_("Anyone who changed their password in between needs it reset. Check the list of accounts too."),
    ),
    Accident.ALTERED_RECORD: (
        N_("A record from another computer has answers that differ from its audit trail"),
        N_("It is kept, and shown as it was entered. Verify the casebook to find it, and tell the centre."),
    ),
    Accident.HUB_RESTORED: (
        N_("The hub was restored from a backup"),
        N_("This computer gives it back the records, queries and replies that it has lost."),
    ),
}


def add(casebook: Casebook, accident: Accident) -> None:
    with casebook.change() as transaction:
        transaction.note_accident(accident.value)


def unread(casebook: Casebook) -> list[Notice]:
    names = settings.load_value(casebook, UNREAD_ACCIDENTS) or ()
    return [Notice(each, *map(_, _WORDS[each])) for each in Accident if each.value in names]


def mark_read(session: Session, accident: Accident) -> None:
    with session.change(Right.READ) as transaction:
        transaction.log("notice read", "device", new=accident.value)
        settings.update_value(
            session.casebook, UNREAD_ACCIDENTS, lambda known: sorted(set(known or ()) - {accident.value})
        )
