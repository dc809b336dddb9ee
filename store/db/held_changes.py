"""The table of changes that came from elsewhere and could not be applied. See `store.delivery.held_back`."""

import datetime
from collections.abc import Collection

from sqlalchemy import delete
from sqlmodel import Field, col, select
from sqlmodel import Session as Database

from forms.errors import Refused
from forms.i18n import _
from forms.study import Study
from store.db.models import Row
from store.identifiers import RecordId
from store.signed.identity import RecordIdentity, same_visit


class HeldChange(Row, table=True):
    __tablename__ = "held_change"

    number: int | None = Field(default=None, primary_key=True)
    source: str
    kind: str
    subject: str = Field(index=True)
    content: str
    participant: str = Field(default="", index=True)
    """This and the next three are what the change says of itself. They may be empty."""
    record: str = ""
    visit_type: str = ""
    date: datetime.date | None = None
    reason: str
    since: str


def refuse_held_visit(db: Database, study: Study, wanted: RecordIdentity) -> None:
    """Refuses a visit that another computer has recorded on another day, in a record that is held back.

    On the same day it may be a colleague's part of that visit, and the participant may be waiting.
    """
    query = select(HeldChange).where(
        HeldChange.participant == wanted.participant.id, HeldChange.kind == "revision"
    )
    for row in {row.record: row for row in db.exec(query.order_by(col(HeldChange.number)))}.values():
        if row.date and row.date != wanted.date:
            held = wanted._replace(record=RecordId(row.record), type=row.visit_type, date=row.date)
            if same_visit(study, wanted, held):
                message = _(
                    "{participant} already has “{type}”, dated {date}, from another computer. This computer "
                    "cannot show it yet. Install the latest Visitbook, then sync."
                )
                raise Refused(message.format(participant=row.participant, type=row.visit_type, date=row.date))


def forget_participant(db: Database, participant: str, records: Collection[str] = ()) -> None:
    """Removes all that is kept about a participant, and about these records of theirs."""
    filed = select(HeldChange.record).where(HeldChange.participant == participant)
    forget_records(db, {*records, *db.exec(filed)} - {""})
    db.exec(delete(HeldChange).where(col(HeldChange.participant) == participant))


def forget_records(db: Database, records: Collection[str]) -> None:
    db.exec(delete(HeldChange).where(col(HeldChange.record).in_(records)))
