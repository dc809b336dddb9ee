"""A log's record takes in the entries of the other sides before it is changed, so a rater edits one table."""

from collections.abc import Sequence

from forms.engine.participant_history import summary
from store.casebook import Casebook
from store.db import revisions
from store.db.models import Record
from store.db.transaction import PROGRAM, Transaction
from store.records import other_records
from store.records.content import read_content
from store.records.editor import Editor
from store.records.shared_logs import findings, reading
from store.signed.cells import Cell
from store.signed.chain import PlaceKind
from store.signed.joined_logs import Choices, JoinedLog
from store.signed.log_revisions import JOINED
from store.signed.merges import MERGED_FROM

_WHOLE = "summary of the whole log"


def take_in_if_clean(editor: Editor) -> bool:
    """Takes in what has arrived, unless the record is locked or a person must decide. Says whether it did."""
    db, record, content = editor.db, editor.record, editor.content
    if record.kind != "log" or record.void or (record.signed and not editor.amending):
        return False
    if not (reading.not_taken_in(db, record, content) or findings.lacks_alerts(db, record, content)):
        return False
    if reading.must_wait(db, record, content):
        return False
    editor.transaction.flush()
    log = reading.joined_for(editor.casebook, db, record)
    with editor.casebook.change(PROGRAM):
        if log and not log.disputes:
            take_in(editor, log)
            return True
        # A conflict must not keep a rater from signing, and for that the record needs its own alerts.
        if findings.lacks_alerts(db, record, content) and (
            log := reading.known_to(editor.casebook, db, record)
        ):
            findings.take_in(editor, log, reading.own_revision(log, record))
    return bool(editor.changed_places)


def after_change(editor: Editor) -> None:
    record = editor.record
    if record.kind != "log" or not editor.changed_places:
        return
    if record.void:
        findings.give_back(editor.casebook, editor.transaction, record, voiding=True)
    elif record.conflict or reading.not_taken_in(editor.db, record, editor.content):
        # The change may have begun a dispute, or ended one.
        editor.affected.add(record.participant)


def take_in(
    editor: Editor, log: JoinedLog, choices: Choices | None = None, reason: Cell | None = None
) -> None:
    record, content, host = editor.record, editor.content, reading.own_revision(log, editor.record)

    signed = [each.hash for each in log.ordered if each.envelope]
    editor.set_record(JOINED, " ".join(signed), reason)
    if rivals := revisions.rivals(editor.db, record):
        earlier = content.plain(PlaceKind.RECORD, "", "settles").split()
        editor.set_record("settles", " ".join([*earlier, *rivals]), reason)
    for merged in [each for each in log.tips if each.overtakes(host)][:1]:
        if merged.participant not in host.history.merged_from:
            editor.set_record(MERGED_FROM, record.participant, reason)
            editor.set_record("participant", merged.participant, reason)
    for place, cell in reading.changes(log, host, content, editor.text, choices).items():
        editor.put(place, cell, reason)
    findings.take_in(editor, log, host)
    editor.reshape()
    editor.write_cells()


def refresh(casebook: Casebook, transaction: Transaction, records: Sequence[Record]) -> dict[str, bool]:
    """Brings up to date what is derived from a participant's shared logs.

    Returns for each of them, by its type, whether a person must decide something.
    """
    db, disputed = transaction.db, {}
    for name in dict.fromkeys(each.type for each in records if each.kind == "log"):
        own = [each for each in records if (each.kind, each.type) == ("log", name)]
        log = None
        if reading.is_shared(db, own[0]):
            transaction.flush()
            log = reading.joined(casebook, db, own)
        if log:
            disputed[name] = bool(log.disputes)
            findings.list_those_not_taken_in(transaction, log)
        for record in other_records.counted(own):
            if record.signed and (log or record.context.get(_WHOLE)):
                # Rules in other records read this, and must get the same answer from each record of the log.
                content = read_content(casebook, db, record)
                content = reading.with_all_entries(casebook, record, content, log) if log else content
                record.summary = summary(content.evaluation)
                record.context = record.context | {_WHOLE: bool(log)}
    return disputed
