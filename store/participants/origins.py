"""Finds the records that came to a participant by a merge or a move, and so may be somebody else's."""

from collections.abc import Iterator, Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.i18n import _
from store.db.models import Record, Value
from store.erasing import reach
from store.signed.chain import PlaceKind
from store.signed.merges import MERGED_FROM, former_identifiers, still_merged

_SHORT = 8


def named(record: Record) -> str:
    text = _("{type} of {date} ({record}), filed under {participant}")
    return text.format(
        type=record.type, date=record.date, record=record.id[:_SHORT], participant=record.participant
    )


def has_copies(record: Record, participant: str) -> str:
    text = _("{record}: it has taken in answers of {participant}, and its history keeps them.")
    return text.format(record=named(record), participant=participant)


def arrivals(db: Database, records: Sequence[Record]) -> Iterator[str]:
    """Names each of the records that was filed under another identifier before."""
    for record in records:
        trail = reach.trail(db, record)
        filed = {
            str(each.new)
            for each in trail
            if (each.action, each.variable) == (PlaceKind.RECORD, "participant")
        }
        if earlier := filed - {record.participant}:
            text = (
                _("{record}: it came from {old} by a merge.")
                if earlier <= former_identifiers(trail)
                else _("{record}: it was moved from {old}.")
            )
            yield text.format(record=named(record), old=", ".join(sorted(earlier)))


def not_moved_back(db: Database) -> Iterator[tuple[Record, list[str]]]:
    """The records that stayed when their merge was undone, each with its old identifiers."""
    merged = select(Value.record).where(Value.part == PlaceKind.RECORD, Value.variable == MERGED_FROM)
    merged_into = reach.merges_here(db)
    for record in db.exec(select(Record).where(col(Record.id).in_(merged)).order_by(col(Record.date))).all():
        former = former_identifiers(reach.trail(db, record))
        if old := sorted(each for each in former if not still_merged(each, record.participant, merged_into)):
            yield record, old
