import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from desktop.dialogs.safety import AlertDialog
from forms.wording import Wording, WordingPack
from store import settings, wording
from store.records import visits
from store.roles import Role
from store.safety import alerts
from tests.support.keyboard import dialog
from tests.support.sites import PASSWORD, HandClock, key
from tests.support.visit_page import wait_until


@pytest.fixture
def site(new_site):
    site = new_site(clock=HandClock())
    settings.change_settings(
        site.session, settings.SiteSettings("Stay with the participant.", "Ward 4, 555 0100")
    )
    return site


def test_an_urgent_alert_opens_on_its_answer_and_keys_typed_ahead_do_no_harm(site, visit):
    visit.page.go_to(key("pbas.pbas2sv"))
    visit.press("3")
    assert isinstance(dialog(), AlertDialog)
    assert "Stay with the participant.\nPhone: Ward 4, 555 0100" in dialog().procedure.text()
    visit.press("2", "Space", "1", "y")
    assert isinstance(dialog(), AlertDialog)
    visit.press("Return")
    assert [alert.open for alert in alerts.waiting(site.session)] == [True]
    assert (dialog(), visit.current) == (None, "pbas.pbas2fr")
    assert "Moderate or severe suicidal thoughts" in visit.page.header.alert.text()


def test_an_alert_for_review_stays_in_view_and_stops_signing_until_acknowledged(site, open_visit):
    visit = open_visit(site.fill(site.start(), {"hadssis.sis5": 2}))
    assert "555 0100" in visit.page.header.alert.text()
    visit.press("Ctrl+Return", "Return")
    assert isinstance(dialog(), AlertDialog)
    visit.press("Return")
    assert dialog().error.text() == "Say what was done about the alert."
    visit.confirm("Talked it over")
    assert (visit.page.header.alert.isHidden(), visit.record.alerts[0].action) == (True, "Talked it over")


@pytest.mark.parametrize(("recent", "running"), [("y", True), ("n", False)])
def test_a_lifetime_finding_asks_whether_it_is_recent(site, visit, recent, running):
    visit.enter({"cssrsbl.sbh1": 1})
    visit.press("F8", "Return")
    assert dialog().error.text() == "Say whether the finding is recent."
    visit.press("Esc")
    visit.acknowledge(recent=recent)
    assert ("Report within 48 h 0 min" in visit.page.header.alert.text()) == running


def test_the_clock_runs_until_the_notice_is_delivered_or_it_is_reported_otherwise(site, visit):
    visit.enter({"cssrsbl.sbh1": 1})
    visit.press("F8")
    dialog().notice_button.click()
    visit.write("Admitted today")
    visit.press("Tab", "Tab")
    visit.confirm(PASSWORD)
    assert [each.state for each in visits.listed(site.session) if each.kind == "notice"] == ["signed"]
    assert "not yet delivered" in visit.page.header.alert.text()
    site.casebook.clock.move(hours=49)
    visit.page.header.show_alerts()
    assert "Phone now." in visit.page.header.alert.text()
    dialog().reported_button.click()
    visit.confirm("Phoned the study centre")
    assert visit.record.alerts[0].reported == "otherwise"


def test_a_transcriber_is_asked_who_rated_and_told_to_fetch_a_rater(site, open_visit):
    visit = open_visit(None, site.colleague("typist", Role.TRANSCRIBER))
    wait_until(dialog)
    visit.confirm("Paper Rater")
    assert visit.record.form("motor").provenance.rater == "Paper Rater"
    visit.page.go_to(key("pbas.pbas2sv"))
    visit.press("4")
    assert dialog().confirm_button.isHidden()
    assert not dialog().notice_button.isVisible()


@pytest.fixture
def report(site, open_visit):
    entries = {("hadssis", "hads1a", "en"): Wording("A question of ours")}
    wording.use(site.session, WordingPack("ours", entries))
    visit = open_visit()
    visit.go_to_form("hadssis")
    visit.page.handover.begin(visit.page.pane.form)
    return visit, visit.page.handover.report


def tap(report, target):
    QTest.mouseClick(report, Qt.MouseButton.LeftButton, pos=report.targets()[target].center())


def test_a_second_tap_at_once_is_taken_for_tremor(site, report):
    visit, screen = report
    screen.debounce_ms = 0
    tap(screen, ">")
    tap(screen, "2")
    screen.debounce_ms = 60_000
    tap(screen, "1")
    tap(screen, ">")
    assert screen.question() == "A question of ours"
    assert site.view(visit.record.id).evaluation.value(key("hadssis.hads1a")) == "2"


def test_the_participant_sees_no_alert_and_only_a_password_ends_the_handover(site, report):
    visit, screen = report
    screen.debounce_ms = 0
    for _item in range(22):
        visit.press("Return", "a")
        assert dialog() is screen
    screen.close()
    visit.press("Esc")
    visit.confirm("a guess")
    assert screen.isVisible()
    site.casebook.clock.move(minutes=1)
    visit.confirm(PASSWORD)
    assert isinstance(dialog(), AlertDialog)
    form = site.view(visit.record.id).form("hadssis")
    assert (form.progress.complete, form.provenance.source, form.provenance.language) == (
        True,
        "participant",
        "en",
    )
