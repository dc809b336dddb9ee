"""Makes one participant of two identifiers."""

from typing import NamedTuple

from sqlmodel import Session as Database
from sqlmodel import select

from forms.errors import Refused
from forms.i18n import _
from forms.values import required_text
from store.db import crossed_merges, erased
from store.db.models import Alert, Record
from store.db.standing import filed_in, standing_of, statements_for
from store.db.transaction import Transaction
from store.delivery import signing
from store.participants import origins
from store.participants.statements import sign_statement
from store.records import other_records, participants
from store.records.content import read_content
from store.records.editing import finish, refresh_participant
from store.records.editor import Editor, copy_identity
from store.records.outdated import signed_visits
from store.records.shared_logs.findings import signed_elsewhere
from store.records.views import Changed, RecordSummary, summary_of
from store.roles import Right
from store.signed.chain import PlaceKind
from store.signed.merges import MERGED_FROM
from store.signed.standing import merged_into, withdrawals
from store.signed.statements import Statement, StatementType


class Merged(NamedTuple):
    old: str
    kept: str
    moved: list[RecordSummary]
    unsigned: list[RecordSummary]
    """Those that were being amended. The EDC has them under the old identifier until they are signed."""
    conflicts: list[RecordSummary]
    reopened: list[Changed]
    """The signed visits in which the merge has raised an alert."""


class Separated(NamedTuple):
    old: str
    left: list[RecordSummary]
    """The records that the merge has moved away."""
    no_longer_withdrawn: list[str]


def merge(signer: signing.Signer, old: str, kept: str, reason: str, *, new: bool = False) -> Merged:
    """Moves all that is filed under `old` to `kept`, which must be known unless `new` is set.

    Merging again moves what another computer has filed under the old identifier since.
    """
    casebook, reason = signer.session.casebook, required_text(reason)
    with signer.session.change(Right.CORRECT) as transaction:
        db, study = transaction.db, casebook.study()
        old, target = participants.known(db, study, old), participants.looked_up(db, study, kept)
        if target.spelled == old:
            raise Refused(_("These are one identifier. Name two."))
        if not (target.known or new):
            raise participants.unknown(target.id)
        kept = target.spelled if target.id == old else participants.for_filing(casebook, db, kept)
        erased.refuse_erased(db, kept)
        records = other_records.records_of(db, old)
        standing = standing_of(db, old)
        if standing.merged_into == kept:
            records = [each for each in records if not each.site]
        elif standing.moved_to or standing.came_from or any(each.site for each in records):
            message = _(
                "Another site holds records of {old}, which this site cannot change. Keep {old} and merge "
                "the other identifier into it, or move single records."
            )
            raise Refused(message.format(old=old))
        # Safety notices and statements cannot be amended, so they stay as they were sent.
        records = [each for each in records if each.kind != "notice"]
        loose = db.exec(select(Alert).where(Alert.participant == old)).all()
        if standing.merged_into == kept and not (records or loose):
            raise Refused(_("{old} is merged into {kept} already.").format(old=old, kept=kept))
        participants.ensure(transaction, kept)
        if target.spelled == kept != target.id:
            sign_statement(signer, transaction, kept, StatementType.MERGE, reason, Statement())
        for alert in loose:
            alert.participant = kept
        with signed_visits.rechecked(casebook, transaction, (old, kept)) as reopened:
            for record in records:
                _move(signer, transaction, record, kept, reason)
        _carry_withdrawal(signer, transaction, old, kept, reason)
        if standing.merged_into != kept:
            says = Statement(participant=kept, new=not target.known)
            sign_statement(signer, transaction, old, StatementType.MERGE, reason, says)
        for participant in (old, kept):
            refresh_participant(casebook, transaction, participant)
        return Merged(
            old,
            kept,
            [*map(summary_of, records)],
            [summary_of(each) for each in records if each.revision and not each.signed],
            [summary_of(each) for each in other_records.records_of(db, kept) if each.conflict],
            reopened,
        )


def separate(signer: signing.Signer, old: str, reason: str) -> Separated:
    """Lets a merged identifier stand for a participant of its own again. No record moves back by itself."""
    with signer.session.change(Right.CORRECT) as transaction:
        db = transaction.db
        old = participants.known(db, signer.session.casebook.study(), old)
        if not (kept := standing_of(db, old).merged_into):
            raise Refused(_("{participant} is not merged into another identifier.").format(participant=old))
        if not merged_into(statements_for(db, old), signer.session.casebook.site):
            message = _("Another site has merged {participant}, so only that site can undo it.")
            raise Refused(message.format(participant=old))
        withdrawn = _withdrawn_from(db, kept)
        says = Statement(follows=[each.record for each in statements_for(db, kept)])
        sign_statement(signer, transaction, old, StatementType.MERGE, reason, says)
        _end_carried_withdrawal(signer, transaction, old, kept, reason)
        left = [summary_of(record) for record, former in origins.not_moved_back(db) if old in former]
        return Separated(old, left, [each for each in withdrawn if not standing_of(db, each).withdrawn])


def _withdrawn_from(db: Database, kept: str) -> list[str]:
    """The withdrawn ones among an identifier and those that it was merged into in turn."""
    passed = [kept]
    while (further := standing_of(db, passed[-1]).merged_into) and further not in passed:
        passed.append(further)
    return [each for each in passed if standing_of(db, each).withdrawn]


def _carry_withdrawal(
    signer: signing.Signer, transaction: Transaction, old: str, kept: str, reason: str
) -> None:
    """The copy is for those who get only the kept identifier's records, such as a new site."""
    db = transaction.db
    since = standing_of(db, old).withdrawn
    if since and not any(each.since <= since for each in withdrawals(filed_in(db).under(kept))):
        originals: list[str] = [each.record for each in statements_for(db, old)]
        carried = Statement(since=since, carried_from=old, follows=originals)
        sign_statement(signer, transaction, kept, StatementType.WITHDRAWAL, reason, carried)


def _end_carried_withdrawal(
    signer: signing.Signer, transaction: Transaction, old: str, kept: str, reason: str
) -> None:
    """Later merges may have carried it further."""
    db = transaction.db
    if not any(each.says.carried_from == old for each in withdrawals(filed_in(db).under(kept))):
        return
    sign_statement(
        signer, transaction, kept, StatementType.WITHDRAWAL_ENDED, reason, Statement(carried_from=old)
    )
    for other in filed_in(db).merged(kept):
        _carry_withdrawal(signer, transaction, other, kept, reason)
    if (standing := standing_of(db, kept)).merged_into and not standing.withdrawn:
        _end_carried_withdrawal(signer, transaction, kept, standing.merged_into, reason)


def _move(signer: signing.Signer, transaction: Transaction, record: Record, kept: str, reason: str) -> None:
    """It is the same person, so each finding keeps its id, its reports and its deadline."""
    casebook, db, was_signed = signer.session.casebook, transaction.db, record.signed
    editor = Editor(casebook, transaction, record, read_content(casebook, db, record))
    why, study = editor.reason(reason), editor.content.study
    if overtaken := crossed_merges.overtaken(db, record):
        earlier = editor.content.plain(PlaceKind.RECORD, "", "settles").split()
        editor.set_record("settles", " ".join([*earlier, *overtaken]), why)
    editor.set_record(MERGED_FROM, record.participant, why)
    editor.set_record("participant", kept, why)
    for slot, form in editor.content.slots.items():
        if slot in study.series and (was_signed or form in record.summary):
            editor.set_form(slot, "form", form, why)
    if was_signed:
        # It keeps what it read from other records, so that no signed answer or score changes unseen.
        copy_identity(record, editor.content.items)
        editor.stale = False
    else:
        editor.reshape()
    finish(editor, refresh_others=False)
    if was_signed:
        alerts = [*signing.alerts_to_sign(db, record.id), *signed_elsewhere(casebook, transaction, record)]
        signing.freeze(signer, transaction, record, editor.content, alerts)
