import time
from datetime import date, timedelta

import pytest

from store import settings
from store.audit import audit_log
from store.delivery import queries
from store.records import visits
from store.roles import Role
from store.safety import alerts
from tests.support.accidents import copy_of
from tests.support.delivery import small_study, visit
from tests.support.keyboard import dialog
from tests.support.sites import PARTICIPANT, HandClock, key


def test_the_worklist_has_alerts_then_queries_then_unsigned_then_due(site, open_window):
    signed = site.signed_visit("111-111-111", day=date.today() - timedelta(470))
    asked = queries.Message("m", "Test Monitor", site.casebook.clock(), "<b>Sure?</b>", False)
    queries.receive(site.casebook, "q", signed, key("motor.ocularh"), "open", [asked])
    site.answer(site.start(day=date.today()), {"pbas.pbas2sv": 3})
    screen = open_window(site.folder).unlock()
    assert screen.page.worklist.texts() == [
        ["Urgent", PARTICIPANT, "Moderate or severe suicidal thoughts · Not acknowledged"],
        ["Query", "111-111-111", "<b>Sure?</b>"],
        ["Unsigned", PARTICIPANT, f"Baseline, {date.today()}"],
        ["Overdue", "111-111-111", "Follow Up"],
    ]
    screen.go("due")
    # The window closes 365 + 90 days after the baseline.
    assert screen.page.table.texts()[0][:3] == ["111-111-111", "Follow Up", "15 days overdue"]


def test_a_running_clock_and_whom_to_phone_stay_at_home_until_the_finding_is_reported(site, open_window):
    settings.change_settings(site.session, settings.SiteSettings(safety_contact="Ward 4, 555 0100"))
    [alert] = site.answer(site.start(day=date.today()), {"cssrsbl.sbh1": 1}).raised
    alerts.acknowledge(site.session, alert.id, "Seen by the psychiatrist", recent=True)
    screen = open_window(site.folder).unlock()
    assert "Report within " in screen.text()
    assert "Phone: Ward 4, 555 0100" in screen.text()
    alerts.reported_otherwise(site.session, alert.id, "By phone")
    screen.go("home")
    assert "Suicide attempt" not in screen.text()


def test_enter_opens_the_only_match_and_never_picks_among_several(site, screen):
    for participant in ("111-111-111", "111-111-222"):
        site.start(participant)
    screen.write("111")
    screen.press("Return")
    assert screen.page.found.hasFocus()
    screen.press("Ctrl+F")
    screen.write("1222")
    screen.press("Return")
    assert screen.page.participant == "111-111-222"


def test_a_new_visit_says_whether_the_participant_is_new_and_offers_the_type_that_is_next(site, screen):
    site.start()
    screen.press("Ctrl+N")
    screen.write("123456780")
    assert "123-456-780 is new here" in screen.text()
    assert dialog().visit_type.value() == "Baseline"
    screen.press("Backspace", "9")
    assert dialog().visit_type.value() == "Follow Up"


@pytest.mark.parametrize(
    ("field", "text", "cause"),
    [
        ("Participant", "Jane Doe", "not a participant identifier"),
        ("Visit date", "2099-01-01", "in the future"),
        ("Visit date", "02/03/2026", "more than one way"),
        ("Visit date", "2026-03", "Give the whole date"),
    ],
)
def test_a_visit_that_cannot_be_is_refused_in_its_dialog(site, screen, field, text, cause):
    screen.press("Ctrl+N")
    screen.write(PARTICIPANT)
    screen.fill(field, text)
    screen.press("Return")
    assert cause in dialog().error.text()
    assert not list(visits.listed(site.session))


def test_a_second_baseline_leads_to_the_first(site, screen):
    record = site.start()
    screen.press("Ctrl+N")
    screen.write(PARTICIPANT)
    screen.select("Visit type", "Baseline")
    screen.press("Return")
    screen.push("Open it")
    assert screen.visit
    assert [each.id for each in visits.listed(site.session)] == [record]


def test_a_transcriber_starts_a_visit_from_paper_with_the_rater_kept_apart(site, open_window):
    site.colleague("typist", Role.TRANSCRIBER)
    screen = open_window(site.folder).unlock("typist")
    screen.press("Ctrl+N")
    screen.write(PARTICIPANT)
    screen.press("Return")
    assert "Visit date" in dialog().error.text()
    screen.write("2026-03-02")
    screen.press("Return")
    assert "Rater named on the paper" in dialog().error.text()
    screen.write("Test Clinician")
    screen.fill("Rater code", "9")
    screen.press("Return")
    [record] = visits.listed(site.session)
    form = site.view(record.id).forms[0]
    assert (form.provenance.source, form.provenance.rater, form.typist) == (
        "paper",
        "Test Clinician",
        "Test Typist",
    )


@pytest.mark.field_failure(15)
def test_a_clock_that_was_set_back_is_shown_and_logged(new_site, open_window):
    site = new_site(clock=HandClock("2099-01-01T10:00:00+00:00"))
    screen = open_window(site.folder).unlock()
    assert "The computer's clock was set back" in screen.text()
    assert "It had reached 2099-01-01" in screen.text()
    screen.push("The clock is correct")
    assert "set back" not in screen.text()
    assert audit_log.search(screen.session)[0].action == "Clock warning dismissed"
    assert any("set back" in event.action for event in audit_log.search(screen.session))


@pytest.mark.field_failure(17)
@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be changed here")
def test_a_visit_date_reads_the_same_in_every_zone(site, open_window, monkeypatch):
    site.start(day=date(2026, 3, 1))
    screen = open_window(site.folder).unlock()
    try:
        for zone in ("<-12>12", "<+14>-14"):
            monkeypatch.setenv("TZ", zone)
            time.tzset()
            screen.go("home")
            assert "Baseline, 2026-03-01" in screen.text()
            screen.choose("Participants", PARTICIPANT)
            assert "Baseline\n2026-03-01" in screen.text()
            screen.choose("Visits", "Baseline")
            assert "2026-03-01" in screen.text()
    finally:
        monkeypatch.undo()
        time.tzset()


def test_visits_that_wait_for_days_without_a_second_backup_folder_get_a_warning(new_site, open_window):
    site = new_site(small_study(), clock=HandClock("2026-03-02T10:00:00+01:00"))
    visit(site, 1)
    assert "The backups are on this computer alone" in open_window(site.folder).unlock().text()


def test_a_copied_folder_and_a_synchronised_place_are_told_of(site, open_window, tmp_path):
    screen = open_window(copy_of(site, tmp_path / "Dropbox" / "Visitbook")).unlock()
    assert "This data folder is a copy" in screen.text() and "inside Dropbox" in screen.text()
    screen.push("Understood")
    assert "This data folder is a copy" not in screen.text() and "inside Dropbox" in screen.text()


def test_setting_up_inside_a_synchronised_folder_is_warned_of(open_window, tmp_path):
    screen = open_window(tmp_path / "OneDrive" / "Visitbook")
    assert "inside OneDrive" in screen.text()
