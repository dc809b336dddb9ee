from datetime import date

import pytest

from store.records import visits
from tests.support.sites import PARTICIPANT


@pytest.fixture
def site(new_site):
    site = new_site("enroll-hd")
    call = site.start(visit_type="Phone Contact", day=date(2025, 3, 1))
    site.answer(call, {"missedvisit.mvrsn": 5})
    return site


def test_a_new_visit_after_a_death_is_questioned_and_can_still_be_started(site, screen):
    screen.page.new_visit()
    screen.wait_for("Visit type")
    screen.fill("Participant", PARTICIPANT)
    screen.press("Return")
    screen.wait_for("The visit is dated after the participant's death (see Missed Visit).")
    assert len(list(visits.listed(site.session))) == 1
    screen.push("Start the visit")
    assert len(list(visits.listed(site.session))) == 2
