import pytest

from forms.errors import Refused
from store.audit.verification import verify
from store.delivery import outbox
from store.participants.statements import sign_statement
from store.records import visits
from store.roles import Right
from store.signed.statements import Statement, StatementType
from sync.client.rounds import sync_now
from tests.support.delivery import enrol, small_study
from tests.support.sites import PARTICIPANT


def state(site, statement_type, /, **facts):
    signer = site.signer()
    with signer.session.change(Right.CORRECT) as transaction:
        return sign_statement(signer, transaction, PARTICIPANT, statement_type, "Asked", Statement(**facts))


def test_a_statement_reaches_the_hub_and_another_laptop_and_alarms_nobody(new_site, new_hub):
    hub, one, two = new_hub(small_study()), new_site(small_study()), new_site(small_study())
    first, second = state(one, StatementType.WITHDRAWAL), state(one, StatementType.WITHDRAWAL_ENDED)
    assert outbox.backlog(one.casebook).urgent == 0
    for laptop in (one, two):
        enrol(laptop, hub)
        sync_now(laptop.session)
    [arrived] = visits.signed_revisions(two.session, second)
    assert (arrived.payload.type, arrived.payload.statement.follows) == ("Withdrawal taken back", [first])
    assert (hub.findings(), hub.status()["flagged"], hub.verify(), verify(two.session)) == ([], 0, [], [])


def test_a_statement_cannot_be_changed(site):
    with pytest.raises(Refused, match="statement about a participant cannot be changed"):
        visits.void(site.session, state(site, StatementType.WITHDRAWAL), "Mistake")
