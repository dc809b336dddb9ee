from datetime import date

import pytest

from store.records import record_forms
from tests.support.sites import key


@pytest.fixture
def site(new_site):
    return new_site("enroll-hd")


def to_look_at(visit):
    return [row.text for row in visit.page.side.problems.rows]


def log_with_mortality(site):
    record_forms.include(site.session, log := site.start(visit_type="General"), "mortality")
    return log


def test_a_visit_says_that_it_is_after_a_death_that_arrives_while_it_is_open(site, open_visit):
    visit = open_visit(site.start(visit_type="Follow Up", day=date(2025, 3, 1)))
    assert to_look_at(visit) == []
    site.answer(log_with_mortality(site), {"mortality.dssdtc": "2025-02-01"})
    visit.page.record.reload_if_changed()
    assert to_look_at(visit) == ["The visit is dated after the participant's death (see Mortality)."]


def test_a_birth_date_is_questioned_as_soon_as_it_is_typed(site, open_visit):
    site.start(day=date(2024, 3, 1))
    visit = open_visit(site.start(visit_type="General"))
    visit.go_to(key("demog.brthdtc"))
    visit.press(*"2024-05-17", "Return")
    assert "“Baseline” of 2024-03-01 is dated before this birth." in to_look_at(visit)
