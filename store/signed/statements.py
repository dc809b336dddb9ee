"""Statements about a participant: a withdrawal, a transfer, a merge or an erasure.

A statement is a signed record of the kind "notice", so that every release stores and delivers it.
"""

import datetime
from enum import StrEnum
from typing import Annotated

from pydantic import BaseModel, ConfigDict, StringConstraints

from forms.i18n import N_, _

_Name = Annotated[str, StringConstraints(pattern=r"^[^\x00-\x1f]*$", max_length=200)]


class StatementType(StrEnum):
    """The record's `type`."""

    WITHDRAWAL = "Withdrawal"
    WITHDRAWAL_ENDED = "Withdrawal taken back"
    TRANSFER = "Transfer"
    MERGE = "Merge"
    ERASURE = "Erasure"


_LABELS: dict[str, str] = {
    StatementType.WITHDRAWAL: N_("Withdrawal"),
    StatementType.WITHDRAWAL_ENDED: N_("Withdrawal taken back"),
    StatementType.TRANSFER: N_("Transfer"),
    StatementType.MERGE: N_("Merge"),
    StatementType.ERASURE: N_("Erasure"),
}


class Statement(BaseModel):
    """What a statement says besides its record's participant, date and message."""

    model_config = ConfigDict(frozen=True)

    since: datetime.date | None = None
    """The day from which it holds, if that is not the record's date."""
    follows: list[_Name] = []
    """The participant's earlier statements that its computer knew, by record id. Clocks may be wrong."""
    site: _Name = ""
    """The site to which the participant moves."""
    participant: _Name = ""
    """The identifier that is kept in a merge."""
    new: bool = False
    """Whether that identifier was not in use before the merge."""
    carried_from: _Name = ""
    """The identifier whose merge carried a withdrawal over. Taking back then concerns only that one."""
    records: list[_Name] = []
    """The records that are erased."""
    aliases: list[_Name] = []
    """The identifiers that were merged into an erased participant."""
    revisions: list[_Name] = []
    """The revisions of the erased records that the two signers' computer held."""
    confirmed: dict[_Name, _Name] = {}
    """Records that might be somebody else's and are erased by decision, each with where it was filed."""
    kept: list[_Name] = []
    """Records that might be the erased participant's and are kept by decision."""


def is_statement(kind: str, record_type: str) -> bool:
    return kind == "notice" and record_type in _LABELS


def is_safety_notice(kind: str, record_type: str) -> bool:
    return kind == "notice" and record_type not in _LABELS


def notice_label(record_type: str) -> str:
    """Names a record of the kind "notice" in the user's language."""
    return _(_LABELS[record_type]) if record_type in _LABELS else _("Safety notice")
