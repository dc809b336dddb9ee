"""A participant's logs, reached from a visit in the whole window."""

import pytest

from forms.answers import ROW
from store import logs
from store.records import visits
from tests.support.findings import risk_study, start_visit
from tests.support.keyboard import Hands, dialog
from tests.support.sites import key


@pytest.fixture
def site(new_site):
    return new_site(risk_study())


def statements(site, record):
    return [each.statement and each.statement.review for each in logs.lists(site.session, record)]


def test_an_empty_log_is_marked_none_and_the_mark_can_be_taken_back(site, open_visit):
    visit = open_visit(record := start_visit(site))
    visit.press("F12")
    line = dialog().rows["events"]
    assert (line.state.text(), line.mark.text()) == ("No entries", "None to record")
    assert visit.target() is line.open
    line.mark.click()
    assert statements(site, record) == ["none"]
    line.mark.click()
    assert statements(site, record) == [None]


def test_a_visit_cannot_be_signed_with_none_for_a_log_that_has_entries(site, open_visit):
    site.answer(record := start_visit(site), {"risk.mood": 1})
    logs.review(site.session, record, "events", "none")
    site.answer(site.start(visit_type="Log"), {"events.reports.1": ROW, "events.died.1": 0})
    open_visit(record).press("Ctrl+Return")
    (obstacle,) = dialog().obstacles
    assert "marked as having nothing to record, but has entries" in obstacle.message
    logs.review(site.session, record, "events", "unchanged")
    site.sign(record)


def test_a_double_click_marks_a_log_once(site, open_visit):
    visit = open_visit(record := start_visit(site))
    visit.press("F12")
    hands = Hands(visit.page)
    hands.click(hands.spot(dialog().rows["events"].mark), double=True)
    assert statements(site, record) == ["none"]


def test_closing_a_log_returns_to_the_field_of_the_visit(site, screen):
    record = start_visit(site)
    screen.window.workspace.context.open_record(record)
    screen.visit.go_to(key("risk.intent"))
    screen.press("F12")
    dialog().rows["events"].open.click()
    assert screen.visit.record.view.kind == "log"
    screen.press("Esc")
    assert (screen.visit.record.id, screen.visit.pane.view.context.current) == (record, key("risk.intent"))
    assert not any(each.kind == "log" and each.signed for each in visits.listed(site.session))
