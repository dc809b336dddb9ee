from datetime import date

import pytest

from forms.errors import Refused
from store.overview.profile import profile
from store.participants import withdrawal
from store.records import participants, worklist
from store.safety import alerts
from tests.support.moving import LATER, WHY, connected, draft, faults, moving_study, seen, sync, visit


def test_nothing_is_due_on_any_laptop_until_the_withdrawal_is_taken_back(new_site, new_hub):
    hub = new_hub(moving_study())
    one, two = connected(new_site, hub, "S01", "S01")
    visit(one, "AB12")
    withdrawal.withdraw(one.signer(), "ab12", WHY, LATER)
    sync(one, two)
    assert (worklist.due(two.session, 999), seen(two, "AB12").due) == ([], [])
    assert profile(two.session, "AB12")[2:4] == ("Withdrawn on 2026-06-01", True)
    assert [each.state for each in participants.search(two.session)] == ["Withdrawn on 2026-06-01"]
    withdrawal.take_back(two.signer(), "AB12", WHY)
    sync(two, one)
    assert [each.participant for each in worklist.due(one.session, 999)] == ["AB12"]
    assert faults(hub, one, two) == []


def test_a_finding_stays_open(new_site):
    draft(site := new_site(moving_study()), "AB12", score=99)
    withdrawal.withdraw(site.signer(), "AB12", WHY)
    assert [each.participant for each in alerts.waiting(site.session)] == ["AB12"]


def test_a_wrong_date_a_second_withdrawal_and_taking_back_none_are_refused(new_site):
    visit(site := new_site(moving_study()), "AB12")
    with pytest.raises(Refused, match="has not withdrawn"):
        withdrawal.take_back(site.signer(), "AB12", WHY)
    for day, cause in ((date.max, "in the future"), (date.min, "before 1900")):
        with pytest.raises(Refused, match=cause):
            withdrawal.withdraw(site.signer(), "AB12", WHY, day)
    withdrawal.withdraw(site.signer(), "AB12", WHY, LATER)
    with pytest.raises(Refused, match="withdrawn already, on 2026-06-01"):
        withdrawal.withdraw(site.signer(), "AB12", WHY)
