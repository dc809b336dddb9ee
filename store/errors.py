"""The errors that callers handle separately. All other refusals are a plain `Refused`."""

from forms.errors import Refused
from forms.i18n import _
from store.identifiers import RecordId


class NoStore(Refused):
    """The folder holds no site yet."""


class Damaged(Refused):
    """A file of the store is damaged. Nothing more is written to it."""


class NewerStore(Refused):
    """The data was written by a newer version of Visitbook."""


class SaveFailed(Refused):
    """The disk is full, read-only or busy. Nothing was changed, and the same call may be tried again."""


class WrongPassword(Refused):
    """The user name, password or recovery key is wrong."""


class MustWait(WrongPassword):
    """Too many wrong passwords."""

    def __init__(self, message: str, seconds: int) -> None:
        super().__init__(message)
        self.seconds = seconds


class Denied(Refused):
    """The account may not do this."""


class ReasonNeeded(Refused):
    """The record is signed, so a change is an amendment."""


class Duplicate(Refused):
    """The participant has this visit already."""

    def __init__(self, message: str, record: RecordId) -> None:
        super().__init__(message)
        self.record = record


class BadEnvelope(Refused):
    """A signed record is malformed, or does not match its signatures."""


def newer_store() -> NewerStore:
    return NewerStore(_("A newer Visitbook has written this data. Install that version or a later one."))
