from dataclasses import replace
from datetime import date

import pytest

from desktop.dialogs.safety.panel import AlertPanel
from desktop.pages.participant.plot import ScorePlot
from desktop.phrases import delivery_look
from forms.spreadsheets.writing import write_table
from forms.wording import Wording, WordingPack
from store import settings, wording
from store.delivery import findings
from store.safety import alerts, status
from store.signed.findings import FindingStatus
from tests.desktop.pages.test_data import begin_import
from tests.support.keyboard import dialog
from tests.support.sites import PARTICIPANT, key


@pytest.fixture
def record(site):
    record = site.start(day=date.today())
    site.answer(record, {"pbas.pbas2sv": 3, "cssrsbl.sid1": 1, "cssrsbl.sbh1": 1})
    return record


def connect(monkeypatch, kind):
    """Only the sentences and questions take the site to be connected. Nothing is sent."""
    saved = {"kind": kind, "url": "http://127.0.0.1"}
    edc = type(
        "Edc", (), {"saved_connection": lambda _: saved, "recall": lambda *_: True, "LISTS_FINDINGS": ""}
    )
    monkeypatch.setattr("store.safety.status.edc", edc)


def acknowledge(site):
    alerts.acknowledge_all(site.session, [each.id for each in alerts.waiting(site.session)], "Seen", True)


def test_an_episode_is_one_line_of_the_worklist_and_opens_the_panel(record, screen):
    assert [row[0] for row in screen.page.worklist.texts()] == ["Urgent", "Unsigned"]
    assert "(and 2 more) · Not acknowledged\nNobody has been told · Report within" in screen.text()
    screen.choose("Worklist", "Suicide attempt")
    assert (len(dialog().episode), screen.keys.target()) == (3, dialog().action)


@pytest.mark.parametrize("participant", [PARTICIPANT, ""])
def test_the_finding_of_a_refused_row_is_dealt_with_in_the_same_panel(site, screen, tmp_path, participant):
    rows = [
        ["subjid", "visit", "visdat", "pbas1sv", "pbas2sv"],
        [participant, "Baseline", "2026-03-02", 77, 3],
    ]
    write_table(path := tmp_path / "t.csv", rows)
    site.start(visit_type="Follow Up", day=date(2025, 3, 2))
    begin_import(screen, path)
    screen.push("Import")
    screen.choose("Safety alerts", "URGENT")
    assert "From a table row that was not imported" in screen.text()
    assert dialog().notice_button.isVisible() == bool(participant)
    screen.press("Esc", "Esc", "Ctrl+1")
    screen.choose("Worklist", participant or "Not named")
    screen.write("Asked the clinic")
    screen.press("Ctrl+Return", "Esc")
    assert alerts.waiting(site.session) == []
    if participant:
        screen.window.workspace.show_participant(participant)
        assert "suicidal thoughts" in screen.text()


def test_a_finding_from_another_computer_is_acknowledged_from_the_worklist(
    site, record, new_site, open_window
):
    other = new_site()
    for each in findings.unsent(site.casebook, wait_for_slips=False):
        findings.receive(other.casebook, FindingStatus(facts=each.facts, arrived=site.casebook.clock()))
    screen = open_window(other.folder).unlock()
    screen.choose("Worklist", "Suicide attempt")
    assert "Recorded on another of this site's computers." in screen.text()
    screen.write("Spoke to my colleague")
    screen.press("Ctrl+Return")
    assert "This is not finished" in screen.text()
    assert not any(each.open for each in alerts.waiting(other.session))


def test_who_saw_a_finding_reaches_the_open_panel_and_stays_on_the_participants_page(site, record, screen):
    screen.choose("Worklist", "Suicide attempt")
    now = site.casebook.clock()
    for each in findings.unsent(site.casebook, wait_for_slips=False):
        seen = {"arrived": now, "delivered": now, "seen_by": "Test Monitor", "seen_at": now}
        findings.receive(site.casebook, FindingStatus(facts=each.facts, **seen))
    screen.wait_for("Seen at the study centre by Test Monitor")
    screen.write("Admitted")
    screen.press("Tab", "Space", "Return")
    assert dialog() is None
    screen.choose("Participants", PARTICIPANT)
    assert "Suicide attempt" in screen.text()
    screen.page.show_part("findings")
    assert "Seen at the study centre by Test Monitor" in screen.text()
    screen.push("Safety findings")
    assert isinstance(dialog(), AlertPanel)


def test_a_slip_is_corrected_on_home_and_the_participants_page_and_marks_no_plot(site, open_window):
    site.answer(record := site.start(), {"pbas.pbas2sv": 3})
    site.fill(record, {"pbas.pbas2sv": 0})
    screen = open_window(site.folder).unlock()
    assert screen.page.worklist.texts()[0][0] == "Corrected"
    screen.choose("Participants", PARTICIPANT)
    assert "Corrected: Moderate or severe suicidal thoughts" in screen.text()
    plot = next(each for each in screen.shown(ScorePlot) if each.score.key() == key("pbas.depscore"))
    assert "alert" not in plot.accessibleDescription()


def test_the_status_bar_and_the_outbox_are_not_content_while_a_clock_runs(site, record, screen):
    acknowledge(site)
    screen.go("outbox")
    assert "Nothing is waiting" not in screen.text()
    assert screen.window.workspace.top_bar.delivery.text() == "2 findings are not yet reported"
    assert delivery_look(screen.window.background.status)[0] == "danger"
    alerts.reported_otherwise(site.session, alerts.waiting(site.session)[0].id, "By phone")
    screen.go("home")
    assert "Moderate or severe suicidal thoughts" in screen.text()
    alerts.report_all(site.session, [each.id for each in status.on_worklist(site.session)], "By phone")
    screen.go("outbox")
    assert "Nothing is waiting" in screen.text()


def test_closing_with_a_finding_asks_and_enter_opens_it(record, screen):
    screen.press("Ctrl+Q")
    assert "Nobody has been told" in screen.text()
    assert f"{PARTICIPANT}: Suicide attempt" in screen.text()
    screen.press("Return")
    assert isinstance(dialog(), AlertPanel)
    screen.press("Esc")
    assert not screen.window.close()
    screen.push("Close anyway")
    assert not screen.window.isVisible()


def test_a_locked_window_asks_too_and_names_nobody(record, screen):
    screen.press("Ctrl+L")
    assert not screen.window.close()
    assert "Nobody has been told" in screen.text()
    assert PARTICIPANT not in screen.text()
    assert "Suicide" not in screen.text()
    screen.press("Return")
    assert (dialog(), screen.window.isVisible()) == (None, True)


@pytest.mark.parametrize("kind", ["hub", "redcap"])
def test_closing_asks_about_an_acknowledged_finding_of_which_nobody_has_heard(
    site, screen, monkeypatch, kind
):
    site.answer(site.start(), {"pbas.pbas2sv": 3})
    acknowledge(site)
    connect(monkeypatch, kind)
    assert not screen.window.close()


def test_an_alert_for_review_does_not_hold_up_closing(site, screen):
    site.answer(site.start(), {"hadssis.sis5": 2})
    assert screen.window.close()


def test_the_rater_gets_the_panel_even_if_the_window_locked_during_self_report(site, screen):
    wording.use(site.session, WordingPack("ours", {("hadssis", "hads1a", "en"): Wording("A question")}))
    screen.window.workspace.context.open_record(site.start())
    screen.visit.show_form("hadssis")
    screen.visit.handover.begin(screen.visit.pane.form)
    screen.visit.handover.report.debounce_ms = 0
    screen.press(*["Return", "a"] * 22)
    screen.window.lock()
    screen.unlock()
    assert isinstance(dialog(), AlertPanel)


def test_the_edcs_own_alerts_are_a_setting_for_redcap_that_other_settings_leave_alone(
    site, screen, monkeypatch
):
    screen.go("admin/site")
    assert "The EDC alerts someone" not in screen.text()
    settings.change_settings(site.session, replace(settings.site_settings(site.casebook), edc_alerts=True))
    screen.push("Save")
    assert settings.site_settings(site.casebook).edc_alerts
    redcap = type("Connection", (), {"info": lambda _: type("Info", (), {"kind": "redcap"})})
    monkeypatch.setattr("desktop.admin.site.connection", redcap)
    screen.go("admin/site")
    assert screen.page.part.edc_alerts.isChecked()
    screen.push("The EDC alerts someone")
    screen.push("Save")
    assert not settings.site_settings(site.casebook).edc_alerts
