"""Reads a participant's log whole, from all its records and all their revisions."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import labels
from forms.answers import Answer, Key
from forms.i18n import _
from store.casebook import Casebook
from store.db import revisions
from store.db.models import Alert, Record, Text, Value
from store.identifiers import RevisionHash
from store.records import other_records
from store.records.content import Content, read_content
from store.signed import joined_logs
from store.signed.ancestry import ancestors
from store.signed.cells import Cell, digests_in, read_answer, read_text
from store.signed.chain import Place, PlaceKind, StoredCell
from store.signed.joined_logs import Choices, JoinedLog
from store.signed.log_revisions import JOINED, ORIGIN, PROVENANCE, LogRevision, row_history
from store.signed.merges import MERGED_FROM
from store.signed.payload import SignedAlert

_ALERT_FACTS = {
    *("form", "variable", "row", "rule", "level", "message", "raised", "holds", "recent", "report_by"),
    *("finding", "superseded", "acknowledged", "acknowledged_by"),
}
KeepText = Callable[[str], dict[str, str]]
"""Stores a free text, and returns its cell."""


class Alike(NamedTuple):
    key: Key
    """The later of the two rows."""
    message: str


def records_of_log(db: Database, record: Record) -> list[Record]:
    """Returns the participant's records of this log, void ones too."""
    records = other_records.records_of(db, record.participant)
    return [each for each in records if (each.kind, each.type) == (record.kind, record.type)]


def is_shared(db: Database, record: Record) -> bool:
    """Whether it is a log that has another record, or that two computers have amended at the same time."""
    if record.kind != "log":
        return False
    others = [each for each in records_of_log(db, record) if each.id != record.id]
    return bool(others or revisions.rivals(db, record))


def not_taken_in(db: Database, record: Record, content: Content) -> list[RevisionHash]:
    """Returns the revisions, of this record or another of the log, that the record knows nothing of."""
    if record.kind != "log" or record.void:
        return []
    found = revisions.rivals(db, record)
    for other in records_of_log(db, record):
        if other.id != record.id and not other.void:
            found += revisions.parents_of(db, other.id)
    known = content.plain(PlaceKind.RECORD, "", JOINED)
    return [each for each in found if each not in known]


def joined(
    casebook: Casebook, db: Database, records: Sequence[Record], *, moved_too: bool = False
) -> JoinedLog | None:
    """Joins one log's records, each with its unsigned changes."""
    return _join(casebook, db, _signed(db, records), records, moved_too)


def joined_for(casebook: Casebook, db: Database, record: Record) -> JoinedLog | None:
    """Joins the record with what has been signed of its log. Another record's unsigned changes stay out."""
    return _join(casebook, db, _signed(db, records_of_log(db, record)), [record])


def known_to(casebook: Casebook, db: Database, record: Record) -> JoinedLog | None:
    """Joins the record only with its earlier revisions, and with those that it has taken in."""
    own = record.revision
    earlier = {own, *ancestors(revisions.parents_of(db, record.id), own)} if own else set()
    taken, signed = revisions.joined_cell(db, record), _signed(db, records_of_log(db, record))
    return _join(casebook, db, [each for each in signed if each in earlier or each in taken], [record])


def alone(casebook: Casebook, db: Database, record: Record) -> JoinedLog | None:
    """Reads one record's revisions and unsigned changes, even if it is void or they do not join."""
    envelopes = (revisions.envelope_of(db, each) for each in _signed(db, [record]))
    found = [each for each in joined_logs.read_signed(envelopes, casebook.study) if each]
    if record.revision and all(each.hash != record.revision for each in found):
        return None
    if not record.signed:
        found.append(_draft(db, record, read_content(casebook, db, record)))
    return JoinedLog({each.hash: each for each in found}, [record.id])


def _signed(db: Database, records: Sequence[Record]) -> list[RevisionHash]:
    return [each for record in records for each in revisions.parents_of(db, record.id)]


def _join(
    casebook: Casebook,
    db: Database,
    hashes: list[RevisionHash],
    records: Sequence[Record],
    moved_too: bool = False,
) -> JoinedLog | None:
    signed = joined_logs.read_signed((revisions.envelope_of(db, each) for each in hashes), casebook.study)
    drafts = [_draft(db, each, read_content(casebook, db, each)) for each in records if not each.signed]
    return joined_logs.join([*signed, *drafts], moved_too=moved_too)


def own_revision(log: JoinedLog, record: Record) -> LogRevision:
    return log.revisions[record.revision if record.signed and record.revision else RevisionHash(record.head)]


def _draft(db: Database, record: Record, content: Content) -> LogRevision:
    """The head of the audit chain stands for unsigned changes, which have no hash."""
    entries = revisions.entries_between(revisions.links_of(db, record.id), record.id, record.head) or {}
    heads = list(entries)
    unsigned = heads[heads.index(record.signed_head) + 1 :] if record.signed_head in entries else heads
    settles = content.plain(PlaceKind.RECORD, "", "settles").split()
    alerts = db.exec(select(Alert).where(Alert.record == record.id))
    return LogRevision(
        RevisionHash(record.head),
        record.id,
        record.participant,
        record.type,
        record.void,
        content.study,
        [*filter(None, [record.revision]), *map(RevisionHash, settles)],
        row_history(content.study, record.id, entries.values()),
        entries[unsigned[0]].at if unsigned else "",
        {place: item.cell for place, item in content.items.items() if _counts(content, place)},
        [
            SignedAlert(**each.model_dump(include=_ALERT_FACTS), action=each.action and {"t": each.action})
            for each in alerts
            if each.finding
            and content.cell(PlaceKind.ALERT, each.form, f"{each.variable}:{each.rule}", each.row)
        ],
        content.texts,
    )


def _counts(content: Content, place: Place) -> bool:
    """Whether a payload would hold this cell as an answer, a note or a fact of its form."""
    evaluation = content.evaluation
    if place.part == PlaceKind.ANSWER:
        return evaluation.shown(place.key) or place.row in evaluation.rows(place.form, place.variable)
    is_fact = place.part == PlaceKind.FORM and place.variable in (*PROVENANCE, "deactivated")
    return is_fact or place.part == PlaceKind.NOTE


def copied(cell: Cell, holder: LogRevision, content: Content, keep_text: KeepText) -> Cell:
    """A text belongs to one record, so another record's text is kept again under a new digest."""
    if not isinstance(cell, dict) or digests_in([cell]) <= content.texts.keys():
        return cell
    return cell | {"r" if "x" in cell else "t": keep_text(read_text(cell, holder.texts))["t"]}


def copies_of_texts(db: Database, digests: Iterable[str]) -> list[str]:
    """Returns the digests under which the other records of a log keep these texts."""
    found: list[str] = []
    for text in filter(None, (db.get(Text, digest) for digest in digests)):
        if text.text and (record := db.get(Record, text.record)) and record.kind == "log":
            others = [each.id for each in records_of_log(db, record) if each.id != record.id]
            found += db.exec(select(Text.digest).where(col(Text.record).in_(others), Text.text == text.text))
    return found


def changes(
    log: JoinedLog,
    host: LogRevision,
    content: Content,
    keep_text: KeepText,
    choices: Choices | None = None,
) -> dict[Place, Cell | None]:
    """Returns the cells by which the host's record comes to hold the whole log."""
    numbers, study = log.numbers(host), content.study
    holders = {
        Place(place.part, place.form, place.variable, numbers.get(place.row, 0)): (place, holder)
        for place, holder in log.holders(host, choices).items()
        if place.part != PlaceKind.ALERT and place.form in study.visit_forms(host.type)
    }
    found: dict[Place, Cell | None] = {}
    for form in sorted({place.form for place in holders}):
        slot = study.slot(host.type, form)
        if slot and content.slots.get(slot) != form:
            found[Place(PlaceKind.FORM, slot, "form")] = form
    for own, row in log.rows.items():
        key = Key(row.place.form, row.place.variable, numbers[own])
        if key not in host.history.origins and Place(PlaceKind.ANSWER, *key) in holders:
            found[Place(PlaceKind.FORM, key.form, f"{ORIGIN}:{key.variable}", key.row)] = str(row.origin)
    for place, (source, holder) in sorted(holders.items(), key=lambda each: _order(content, each[0])):
        cell, present = holder.placed[source], content.cell(*place)
        if present is None or read_answer(present, content.texts) != read_answer(cell, holder.texts):
            found[place] = copied(cell, holder, content, keep_text)
    active = {place.form for place in holders if place.part == PlaceKind.ANSWER}
    rows = {(place.form, place.row) for place in holders if place.part == PlaceKind.ANSWER}
    for place in sorted(content.items.keys() - holders.keys()):
        if place.part == PlaceKind.ANSWER and (place in host.cells or place.form in active):
            # A removed row keeps its answers, as it does when a person removes it.
            is_row = place.variable in study.forms[place.form].repeats
            if is_row or not place.row or (place.form, place.row) in rows:
                found[place] = None
        elif place in host.cells and (not place.row or (place.form, place.row) in rows):
            found[place] = None
    return found


def _order(content: Content, place: Place) -> tuple[object, ...]:
    is_row = place.variable in content.study.forms[place.form].repeats
    return place.form, place.part != PlaceKind.FORM, place.row, not is_row, place


def with_all_entries(casebook: Casebook, record: Record, content: Content, log: JoinedLog) -> Content:
    """Returns the content that the record would have if it took in the whole log. Nothing is written."""
    texts, items, host = dict(content.texts), dict(content.items), own_revision(log, record)

    def keep_text(text: str) -> dict[str, str]:
        texts[name := f"taken {len(texts)}"] = text
        return {"t": name}

    notes = {
        read_text(note.text, each.texts): note
        for each in log.ordered
        for note in (each.envelope.payload.notes if each.envelope else ())
    }
    for place, cell in changes(log, host, content, keep_text).items():
        if cell is None:
            del items[place]
        else:
            note = notes.get(read_text(cell, texts)) if place.part == PlaceKind.NOTE else None
            items[place] = StoredCell(cell, note.at if note else host.began, note.name if note else "")
    return Content(casebook, record, items, texts)


def shown_content(
    casebook: Casebook, db: Database, record: Record, content: Content, locked: bool
) -> Content:
    """Returns what the window shows of a record. Once it is unlocked, that is what a change would meet."""
    if not record.signed or not not_taken_in(db, record, content):
        return content
    log = joined_for(casebook, db, record)
    if log and (locked or not (log.disputes or must_wait(db, record, content))):
        return with_all_entries(casebook, record, content, log)
    return content


def must_wait(db: Database, record: Record, content: Content) -> bool:
    """Whether the record takes nothing in for now: it is being typed twice, or another one is unsigned."""
    twice = any(content.cell(PlaceKind.FORM, form, "second_entry") for form in content.slots.values())
    others = (each for each in records_of_log(db, record) if each.id != record.id)
    return (twice and not record.revision) or any(not (each.signed or each.void) for each in others)


def leading(db: Database, records: Sequence[Record]) -> Record | None:
    """Returns the one of a log's records in which work goes on.

    That is an unsigned one, else one that no other has taken in, else one that no merge has brought, so
    that a merge can be undone more easily. Among equals it is the oldest.
    """
    counted = other_records.counted(records)
    if len(counted) < 2:
        return next(iter(counted), None)
    taken = " ".join(revisions.joined_cell(db, each) for each in counted)
    return min(
        counted,
        key=lambda each: (
            each.signed,
            bool(each.revision and each.revision in taken),
            db.get(Value, (each.id, PlaceKind.RECORD, "", MERGED_FROM, 0)) is not None,
            each.date,
            each.id,
        ),
    )


def logs_to_read(casebook: Casebook, db: Database, records: Sequence[Record]) -> list[tuple[Record, Content]]:
    """Returns each of a participant's logs whole. Records that cannot be joined are returned one by one."""
    found = []
    for name in dict.fromkeys(each.type for each in records if each.kind == "log"):
        own = [each for each in records if (each.kind, each.type) == ("log", name)]
        if not (lead := leading(db, own)):
            continue
        if is_shared(db, lead) and (log := joined(casebook, db, own)):
            found.append((lead, with_all_entries(casebook, lead, read_content(casebook, db, lead), log)))
        else:
            apart = sorted(other_records.counted(own), key=lambda each: each is not lead)
            found += [(each, read_content(casebook, db, each)) for each in apart]
    return found


def look_alike(casebook: Casebook, db: Database, record: Record) -> list[Alike]:
    """Returns the entries that may be one thing, entered on two computers.

    Pairs that a rater has already signed side by side are left out.
    """
    shared = record.kind == "log" and (is_shared(db, record) or revisions.joined_cell(db, record))
    if record.void or not shared or not (log := joined_for(casebook, db, record)):
        return []
    host, found = own_revision(log, record), []
    numbers = log.numbers(host)
    shown = [own for own, row in log.rows.items() if record.signed or row.place in host.placed]
    for pair in log.look_alike:
        seen = any(each.envelope and all(row.place in each.placed for row in pair) for each in log.ordered)
        if seen or any(row.origin.id not in shown for row in pair):
            continue
        form = host.study.forms[pair[0].place.form]
        own = sorted(numbers[each] for each in shown if log.rows[each].place[:3] == pair[0].place[:3])
        rows = sorted(numbers[row.origin.id] for row in pair)
        message = _(
            "{form}: entries {first} and {second} look alike, and were entered on two computers. If they are "
            "the same, remove one."
        ).format(form=labels.title(form), first=own.index(rows[0]) + 1, second=own.index(rows[1]) + 1)
        found.append(Alike(Key(form.name, pair[0].place.variable, rows[1]), message))
    return found


def signed_before(casebook: Casebook, db: Database, record: Record) -> dict[Key, Answer] | None:
    """Returns what was signed of a log before this amendment, with the entries that it has taken in.

    It is None unless the record is being amended, and has taken something in.
    """
    if record.signed or not record.revision or not revisions.joined_cell(db, record):
        return None
    if not (log := known_to(casebook, db, record)):
        return None
    signed = {own: each for own, each in log.revisions.items() if each.envelope}
    before = JoinedLog(
        signed, {record.id, *(each.id for each in records_of_log(db, record) if not each.void)}
    )
    numbers = log.numbers(own_revision(log, record))
    return {
        Key(place.form, place.variable, numbers.get(place.row, 0)): read_answer(
            each.placed[place], each.texts
        )
        for place, each in before.holders(signed[record.revision]).items()
        if place.part == PlaceKind.ANSWER and (not place.row or place.row in numbers)
    }
