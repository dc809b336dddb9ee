from datetime import timedelta

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from desktop.dialogs.safety.panel import AlertPanel
from forms.wording import Wording, WordingPack
from store import settings, wording
from store.records import visits
from store.records.views import Provenance
from store.roles import Role
from store.safety import alerts
from tests.support.keyboard import dialog
from tests.support.sites import DAY, PASSWORD, HandClock, key
from tests.support.visit_page import wait_until

HIGH_RISK = {
    "pbas.pbas2sv": 4,
    "hadssis.sis4": 3,
    "hadssis.sis5": 3,
    **{f"cssrsbl.sid{n}": 1 for n in range(1, 6)},
    **{f"cssrsbl.sbh{n}": 1 for n in range(1, 7)},
}
FORM_KEYS = ("2", "Space", "y", "n", "Return", "Tab", "Space", "Down", "Space", "Backspace", "?", "Return")


@pytest.fixture
def site(new_site):
    site = new_site(clock=HandClock())
    settings.change_settings(
        site.session, settings.SiteSettings("Stay with the participant.", "Ward 4, 555 0100")
    )
    return site


def test_an_urgent_alert_opens_on_its_answer_and_keys_typed_ahead_do_nothing(site, visit):
    visit.page.go_to(key("pbas.pbas2sv"))
    visit.press("3")
    panel, head = dialog(), visit.record.head
    assert (panel.procedure.text(), panel.phone.text()) == (
        "Stay with the participant.",
        "Phone: Ward 4, 555 0100",
    )
    assert "acknowledge everything once at the end" in panel.advice.text()
    panel.typing_pause_ms = 60_000
    visit.press(*FORM_KEYS, "Esc", "1", "PgDown", "Ctrl+Return", "F7")
    panel.typing_pause_ms = 0
    assert (dialog(), panel.action.text(), panel.error.text()) == (panel, "", "")
    visit.press("Esc")
    assert (dialog(), visit.current, site.view(visit.record.id).head) == (None, "pbas.pbas2fr", head)
    assert "Moderate or severe suicidal thoughts" in visit.page.header.alert.text()


def test_f8_turns_an_interruption_into_acting_at_once(site, visit):
    visit.page.go_to(key("pbas.pbas2sv"))
    visit.press("3", "F8")
    visit.confirm("Called the psychiatrist")
    assert visit.record.alerts[0].action == "Called the psychiatrist"


def test_high_risk_interrupts_again_only_for_a_deadline_and_takes_one_acknowledgement(site, visit):
    visit.fill(HIGH_RISK)
    assert (visit.interruptions, len(visit.record.alerts) >= 10) == (2, True)
    visit.press("F8")
    visit.write("Notified duty psychiatrist")
    visit.press("Tab", "Space", "Return")
    assert {(each.open, each.action) for each in visit.record.alerts} == {
        (False, "Notified duty psychiatrist")
    }
    assert {each.recent for each in visit.record.alerts if each.recent_by_dates is None} == {True, None}
    visit.press("Esc", "Ctrl+Return")
    assert not dialog().obstacles


def test_a_new_or_corrected_finding_wakes_the_sender(visit, qtbot):
    for rating in ("3", "0"):
        visit.page.go_to(key("pbas.pbas2sv"))
        with qtbot.waitSignal(visit.page.changed, timeout=0):
            visit.press(rating)
        if dialog():
            visit.press("Esc")


def test_a_slip_says_corrected_in_the_header_the_side_panel_and_the_form(visit):
    visit.enter({"pbas.pbas2sv": 3}).enter({"pbas.pbas2sv": 0})
    corrected = "Corrected: Moderate or severe suicidal thoughts"
    assert visit.page.header.alert.text().startswith(corrected)
    assert visit.page.side.problems.rows[0].text == corrected
    visit.go_to(key("pbas.pbas2sv"))
    assert visit.said() == []


def test_the_header_keeps_an_acknowledged_finding_until_somebody_has_been_told(site, visit):
    visit.enter({"pbas.pbas2sv": 3}).acknowledge()
    assert "Nobody has been told" in visit.page.header.alert.text()
    alerts.reported_otherwise(site.session, visit.record.alerts[0].id, "By phone")
    visit.page.look_for_changes()
    assert visit.page.header.alert.isHidden()


def test_a_finding_that_only_the_blind_second_entry_has_is_shown(site, open_visit):
    settings.change_settings(site.session, settings.SiteSettings(double_entry=True))
    visit = open_visit(None, None, Provenance("paper", "Paper Rater", "88")).enter({"pbas.pbas2sv": 0})
    visit.choose("Type this form a second time")
    visit.enter({"pbas.pbas2sv": 3})
    assert (visit.page.pane.second, visit.interruptions) == (True, 1)
    assert "suicidal thoughts" in visit.page.header.alert.text()
    assert "suicidal thoughts" in visit.page.side.problems.rows[0].text


def test_a_later_visit_shows_the_earlier_attempt_before_the_questions_about_it(site, open_visit):
    earlier = DAY - timedelta(365)
    site.signed_visit(day=earlier, given=HIGH_RISK)
    visit = open_visit(site.start(visit_type="Follow Up"))
    side, banner = visit.page.side, visit.page.pane.earlier
    assert side.earlier.isVisible()
    assert side.earlier.spoken(side.earlier.rows[0]).startswith("Suicide attempt")
    assert side.earlier.rows[0].where == f"Baseline, {earlier}"
    assert not side.problems.parent().isVisible()
    assert not banner.isVisible()
    visit.go_to_form("cssrsfup")
    assert f"Recorded on {earlier}: Suicide attempt" in banner.text()
    assert not banner.visibleRegion().isEmpty()


def test_the_review_and_the_countersignature_lead_with_the_findings(site, open_visit):
    visit = open_visit(site.fill(site.start(), {"cssrsbl.sbh1": 1, "cssrsbl.attmpt1": "2026-02-20"}))
    visit.acknowledge("Admitted today")
    visit.press("Ctrl+Return")
    shown = dialog().findings.text()
    for said in ("Urgent: Suicide attempt", "Admitted today", "Nobody has been told"):
        assert said in shown
    assert [row.icon for row in dialog().lists[-1].rows if "C-SSRS" in row.text] == ["bell"]
    visit.confirm(PASSWORD)
    open_visit(visit.record.id, site.colleague("chief", Role.INVESTIGATOR)).choose("Countersign")
    assert dialog().findings.text() == shown


def test_an_alert_for_review_stays_in_view_and_stops_signing_until_acknowledged(site, open_visit):
    visit = open_visit(site.fill(site.start(), {"hadssis.sis5": 2}))
    assert "555 0100" in visit.page.header.alert.text()
    visit.press("Ctrl+Return", "Return")
    assert isinstance(dialog(), AlertPanel)
    visit.press("Ctrl+Return")
    assert dialog().error.text() == "Say what was done about the alert."
    visit.confirm("Talked it over")
    assert (visit.page.header.alert.isHidden(), visit.record.alerts[0].action) == (True, "Talked it over")


def test_the_clock_runs_until_the_notice_is_delivered_or_it_is_reported_otherwise(site, visit):
    visit.enter({"cssrsbl.sbh1": 1})
    visit.press("F8")
    dialog().notice_button.click()
    visit.write("Admitted today")
    visit.press("Tab", "Tab")
    visit.confirm(PASSWORD)
    assert [each.state for each in visits.listed(site.session) if each.kind == "notice"] == ["signed"]
    assert "Nobody has been told" in visit.page.header.alert.text()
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
    assert not dialog().action.isVisible()
    assert "Fetch a rater or investigator now" in dialog().advice.text()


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
    assert isinstance(dialog(), AlertPanel)
    form = site.view(visit.record.id).form("hadssis")
    assert (form.progress.complete, form.provenance.source, form.provenance.language) == (
        True,
        "participant",
        "en",
    )


@pytest.mark.parametrize(("form", "warned"), [("pbas", True), ("motor", False)])
def test_deactivating_a_form_warns_if_it_holds_a_finding(site, open_visit, form, warned):
    site.answer(record := site.start(), {"pbas.pbas2sv": 3, "motor.gait": 1})
    visit = open_visit(record)
    visit.go_to_form(form)
    visit.press("F7")
    assert any("would count as corrected" in each.text() for each in dialog().findChildren(QLabel)) == warned


def test_exchanging_a_form_warns_if_it_holds_a_finding(site, open_visit):
    site.answer(record := site.start(), {"cssrsbl.sid1": 1, "cssrsbl.sid2": 1, "cssrsbl.sid5": 1})
    visit = open_visit(record)
    visit.go_to_form("cssrsbl")
    visit.choose("The first")
    assert any("would count as corrected" in each.text() for each in dialog().findChildren(QLabel))
