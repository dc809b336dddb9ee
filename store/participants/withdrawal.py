"""A participant leaves the study, or comes back. The data stay, and so do open findings."""

from datetime import date

from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from store.db.standing import standing_of
from store.delivery import signing
from store.participants import crossings
from store.participants.statements import sign_statement
from store.records import participants
from store.records.visits import EARLIEST
from store.roles import Right
from store.signed.statements import Statement, StatementType


def withdraw(signer: signing.Signer, typed: str, reason: str, day: date | None = None) -> str:
    """Records a withdrawal, by default from today. Returns the participant's identifier."""
    casebook = signer.session.casebook
    with signer.session.change(Right.SIGN) as transaction:
        db, day = transaction.db, day or casebook.today()
        participant = participants.known(db, casebook.study(), typed, follow=True)
        if day > casebook.today():
            raise InvalidAnswer(_("The date is in the future."))
        if day < EARLIEST:
            raise InvalidAnswer(_("The date is before 1900."))
        since = standing_of(db, participant).withdrawn
        if since and not crossings.asked_again(db, participant, "withdraw again"):
            message = _("{participant} has withdrawn already, on {date}. To change that, take it back first.")
            raise Refused(message.format(participant=participant, date=since))
        if since:
            ended = StatementType.WITHDRAWAL_ENDED
            sign_statement(signer, transaction, participant, ended, reason, Statement())
        sign_statement(
            signer, transaction, participant, StatementType.WITHDRAWAL, reason, Statement(since=day)
        )
    return participant


def take_back(signer: signing.Signer, typed: str, reason: str) -> str:
    """Ends a withdrawal, so that visits fall due again. Returns the participant's identifier."""
    with signer.session.change(Right.SIGN) as transaction:
        db = transaction.db
        participant = participants.known(db, signer.session.casebook.study(), typed, follow=True)
        since = standing_of(db, participant).withdrawn
        if not (since or crossings.asked_again(db, participant, "take back again")):
            raise Refused(_("{participant} has not withdrawn.").format(participant=participant))
        sign_statement(signer, transaction, participant, StatementType.WITHDRAWAL_ENDED, reason, Statement())
    return participant
