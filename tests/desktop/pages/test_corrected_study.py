from datetime import date

from forms.loading import load_study
from store.roles import Role
from store.versions import switching
from tests.studies.hdclarity.participant import Participant
from tests.studies.released import released_study
from tests.support.sites import PARTICIPANT

NO_BLOOD = {"safetylab.lbsmpl1": 0}


def test_an_administrator_reads_the_changes_switches_and_moves_the_draft(new_site, open_window):
    she = Participant(new_site, released_study("hdclarity"))
    draft = she.site.fill(she.begins("Screening Y0", "2025-03-01", NO_BLOOD))
    screen = open_window(she.site.folder).unlock()
    assert "corrects safety rules" in screen.text()
    screen.push("See what changed")
    text = screen.text()
    assert text.index("cleared for lumbar puncture") < text.index("makes the sampling partial")
    assert "worded more exactly" not in text and "enrollment.cleared" not in text
    screen.push("Details")
    assert "enrollment.cleared" in screen.text()
    screen.push("Switch it on…")
    assert "1 unsigned record" in screen.text()
    assert she.site.casebook.study().hash != load_study("hdclarity").hash
    screen.push("Switch it on")
    screen.wait_for("Move records to version")
    screen.push("Move")
    screen.wait_for("May go on: “Yes” in version 4.0, but “not known”")
    screen.push("Close")
    assert (she.site.view(draft).spec, she.value(draft, "enrollment.cleared")) == (
        load_study("hdclarity").hash,
        None,
    )
    assert "version" not in screen.text()


def test_a_rater_is_told_whom_to_ask_and_cannot_switch(new_site, open_window):
    site = new_site(released_study("hd-core"))
    site.colleague("nurse", Role.RATER)
    screen = open_window(site.folder).unlock("nurse")
    assert "Ask an administrator to switch it on: Test Rater" in screen.text()
    screen.push("See what changed")
    assert "worst rating of 3 or 4" in screen.text() and "Switch it on…" not in screen.text()


def test_an_open_log_of_the_old_version_warns_and_offers_the_move(new_site, open_window):
    site = new_site(released_study("hdclarity"))
    log = site.signed_visit(PARTICIPANT, "Events", date(2025, 3, 5))
    switching.switch_to(site.session, load_study("hdclarity"))
    screen = open_window(site.folder).unlock()
    screen.window.workspace.context.open_record(log)
    screen.wait_for("can miss a serious event")
    screen.visit.header.move_on.click()
    screen.wait_for("must then be signed again")
    screen.fill("Reason", "Corrected study")
    screen.push("Move")
    assert "can miss a serious event" not in screen.text()
    assert (site.view(log).spec, site.view(log).signed) == (load_study("hdclarity").hash, False)


def test_home_goes_on_warning_while_a_signed_log_has_the_earlier_safety_rules(new_site, open_window):
    site = new_site(released_study("enroll-hd"))
    site.signed_visit(visit_type="General")
    switching.switch_to(site.session, load_study("enroll-hd"))
    screen = open_window(site.folder).unlock()
    assert "1 signed log keeps the earlier safety rules" in screen.text()
    screen.push("Move records…")
    screen.wait_for("Move records to version")
