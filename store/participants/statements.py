"""Signs and reads statements about a participant."""

from sqlmodel import Session as Database

from forms.values import required_text
from store.db import revisions
from store.db.standing import filed_in, former_identifiers
from store.db.transaction import Transaction
from store.delivery import signing
from store.erasing import removal
from store.identifiers import RecordId
from store.records import other_records, participants
from store.records.editing import finish, new_record, refresh_participant
from store.signed.envelope import Envelope
from store.signed.statements import Statement, StatementType, is_statement


def sign_statement(
    signer: signing.Signer,
    transaction: Transaction,
    participant: str,
    statement_type: StatementType,
    reason: str,
    statement: Statement,
) -> RecordId:
    """Signs a statement, dated today, and queues it. The caller has checked the signer's right."""
    casebook, reason = signer.session.casebook, required_text(reason)
    participants.ensure(transaction, participant)
    follows = list(dict.fromkeys([*_known(transaction.db, participant), *statement.follows]))
    day, spec = transaction.now.date(), casebook.study().hash
    editor = new_record(casebook, transaction, "notice", participant, statement_type.value, day, spec)
    editor.set_record("message", editor.text(reason))
    stated = statement.model_copy(update={"follows": follows})
    editor.set_record("statement", stated.model_dump_json(exclude_defaults=True))
    finish(editor)
    signing.freeze(signer, transaction, editor.record, editor.content, [])
    refresh_participant(casebook, transaction, participant)
    if statement_type == StatementType.MERGE:
        removal.reconsider(casebook, transaction)
    return editor.record.id


def _known(db: Database, participant: str) -> list[RecordId]:
    """The statements under the identifier, and under those that are merged into it."""
    names = [participant, *former_identifiers(db, participant)]
    return [each.record for name in names for each in filed_in(db).under(name)]


def statements_about(db: Database, participant: str) -> list[Envelope]:
    return [
        revisions.envelope_of(db, each.revision)
        for each in other_records.records_of(db, participant)
        if is_statement(each.kind, each.type) and each.revision
    ]
