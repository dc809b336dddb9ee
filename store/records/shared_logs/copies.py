"""Finds what a log's record has taken in from another record, which may prove to be somebody else's."""

from collections.abc import Collection, Iterator, Sequence

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook
from store.db import erased, revisions
from store.db.models import Participant, Record, Revision, Value
from store.identifiers import RecordId, RevisionHash
from store.records.shared_logs import reading
from store.signed.chain import AuditEntry, PlaceKind
from store.signed.erasure import Marked
from store.signed.joined_logs import Dispute, JoinedLog, read_signed
from store.signed.log_revisions import JOINED, LogPlace, LogRevision
from store.signed.merges import MERGED_FROM


def held_from(casebook: Casebook, db: Database, holder: Record, sources: Collection[RecordId]) -> list[str]:
    """Names the entries and answers of those records that the holder has, as signed or as it stands."""
    if not (log := reading.alone(casebook, db, holder)):
        return []
    versions = [reading.own_revision(log, holder)]
    if holder.revision and not holder.signed:
        versions.append(log.revisions[holder.revision])
    signed = [revisions.envelope_of(db, each) for one in sources for each in revisions.parents_of(db, one)]
    theirs = [each for each in read_signed(signed, casebook.study) if each]
    links, found = revisions.links_of(db, holder.id), list[LogPlace]()
    for own in (each for each in versions if not each.void):
        found += [
            row.place
            for row in log.known_rows.values()
            if row.origin.record in sources and row.place in own.placed
        ]
        head = own.envelope.payload.trail.head if own.envelope else holder.head
        trail = revisions.entries_between(links, holder.id, head) or {}
        # An erased record can no longer be compared, so each copied answer may be from there.
        found += [
            place
            for place in _copied_answers(own, list(trail.values()))
            if any(own.agrees(each, place) for each in theirs) or (sources and not signed)
        ]
    return _named(log, found)


def _copied_answers(own: LogRevision, trail: Sequence[AuditEntry]) -> list[LogPlace]:
    """The answers outside the tables that were taken in, by the program or by settling a dispute."""
    copied, taking = dict[LogPlace, bool](), None
    for entry in trail:
        if (entry.action, entry.variable) == (PlaceKind.RECORD, JOINED):
            taking = entry.user, entry.reason
        elif entry.action == PlaceKind.ANSWER and not entry.row:
            place = LogPlace(PlaceKind.ANSWER, entry.form, entry.variable)
            copied[place] = (entry.user, entry.reason) == taking
    return [
        place for place, is_copy in copied.items() if is_copy and place in own.placed and own.is_given(place)
    ]


def _named(log: JoinedLog, places: Sequence[LogPlace]) -> list[str]:
    return [log.subject(Dispute(place, log.tips)) for place in dict.fromkeys(places)]


def sources_of(db: Database, holder: Record, taken: Collection[RevisionHash]) -> set[RecordId]:
    """The other records from which it has taken something in. An erased one is known by its rows alone."""
    found = set(map(RecordId, db.exec(select(Revision.record).where(col(Revision.hash).in_(taken)))))
    return (found | revisions.origins_of_rows(db, holder.id)) - {holder.id}


def _person(db: Database, identifier: str) -> str:
    """The identifier at the end of all merges."""
    passed = [identifier]
    while (row := db.get(Participant, passed[-1])) and row.merged_into not in ("", *passed):
        passed.append(row.merged_into)
    return passed[-1]


def misplaced(casebook: Casebook, db: Database) -> Iterator[tuple[Record, str, list[str]]]:
    """Each log that holds what was entered for another participant, with that identifier and the entries.

    The identifier is empty if that participant's record is erased.
    """
    for holder, taken in revisions.logs_that_took_in(db):
        by_owner: dict[str, list[RecordId]] = {}
        for each in sorted(sources_of(db, holder, taken)):
            if source := db.get(Record, each):
                if _person(db, source.participant) != _person(db, holder.participant):
                    by_owner.setdefault(source.participant, []).append(each)
            elif erased.cause(db, Marked.RECORD, each):
                by_owner.setdefault("", []).append(each)
        for owner, sources in by_owner.items():
            if entries := held_from(casebook, db, holder, sources):
                yield holder, owner, entries
    merged = select(Value.record).where(Value.part == PlaceKind.RECORD, Value.variable == MERGED_FROM)
    moved_back = merged.where(Value.record == Record.id).exists()
    for record in db.exec(select(Record).where(Record.kind == "log", ~col(Record.void), moved_back)).all():
        yield from _entered_while_merged(casebook, db, record)


def _entered_while_merged(
    casebook: Casebook, db: Database, record: Record
) -> Iterator[tuple[Record, str, list[str]]]:
    """The entries that a log got under the kept identifier, and took along when it was moved back."""
    signed = (revisions.envelope_of(db, each) for each in revisions.parents_of(db, record.id))
    others = {_person(db, each.payload.participant) for each in signed} - {_person(db, record.participant)}
    if not others or not (log := reading.alone(casebook, db, record)):
        return
    own = reading.own_revision(log, record)
    for other in sorted(others):
        places = [
            row.place
            for row in log.known_rows.values()
            if row.origin.record == record.id
            and row.place in own.placed
            and row.first.overrules
            and record.participant in row.first.history.merged_from
            and _person(db, row.first.participant) == other
        ]
        if places:
            yield record, other, _named(log, places)


def refuse_moving(casebook: Casebook, db: Database, record: Record) -> None:
    """A log that moves must neither take another record's entries along, nor leave copies of its own."""
    together = {each.id for each in reading.records_of_log(db, record)}
    for holder, taken in revisions.logs_that_took_in(db, together):
        sources = sources_of(db, holder, taken) & (together if holder.id == record.id else {record.id})
        if not (entries := held_from(casebook, db, holder, sources)):
            continue
        message = (
            _(
                "This log holds entries from another record of {participant}: {entries}. Remove them here, "
                "sign, and move it again. The other record keeps them."
            )
            if holder.id == record.id
            else _(
                "Another record of {participant} ({record}) has taken in this log's entries: {entries}. "
                "Remove them there, sign, and move this log again. It keeps them."
            )
        )
        raise Refused(
            message.format(participant=record.participant, record=holder.id[:8], entries="; ".join(entries))
        )
