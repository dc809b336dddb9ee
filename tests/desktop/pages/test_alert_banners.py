from datetime import date

import pytest

from desktop.demo.keyboard import wait_until
from store.records import visits
from tests.support.findings import ATTEMPT, WHEN, risk_study, start_visit
from tests.support.sites import PARTICIPANT


@pytest.fixture
def site(new_site):
    return new_site(risk_study())


def attempt(site, year, happened):
    site.answer(record := start_visit(site, day=date(year, 3, 1)), {ATTEMPT: 1, WHEN: happened})
    return record


@pytest.fixture(params=["home", "participant"])
def opened(request, site, open_window):
    def page():
        screen = open_window(site.folder).unlock()
        if request.param == "participant":
            screen.choose("Participants", PARTICIPANT)
        return screen

    return page


def test_findings_to_report_come_before_old_and_voided_ones_and_the_rest_is_counted(site, opened):
    visits.void(site.session, attempt(site, 2022, "2022-02-20"), "Wrong date")
    attempt(site, 2023, "2015-06")
    for year in (2024, 2025):
        attempt(site, year, f"{year}-02-20")
    screen = opened()
    first, second = screen.page.notices.notices[:2]
    assert "due by 2024-03-03" in first.text
    assert "due by 2025-03-03" in second.text
    assert "2 more wait" in screen.text()
    screen.window.resize(911, 480)
    wait_until(lambda: "3 more wait" in screen.text())
    screen.push("3 more wait")
    assert "Voided: Attempt" in screen.text()


def test_nobody_is_told_to_phone_about_an_event_that_its_date_shows_to_be_old(site, opened):
    attempt(site, 2023, "2015-06")
    screen = opened()
    banner = screen.page.notices.notices[0]
    assert banner.text.endswith("No report is due once it is acknowledged.")
    assert banner.button == "Acknowledge"
    assert "Phone now" not in screen.text()


def test_a_voided_finding_asks_whether_it_was_a_slip_and_keeps_its_deadline(site, opened):
    visits.void(site.session, attempt(site, 2022, "2022-02-20"), "Wrong date")
    text = opened().page.notices.notices[0].text
    assert "Acknowledge it if it was a slip. If not, the report is due by 2022-03-03" in text
