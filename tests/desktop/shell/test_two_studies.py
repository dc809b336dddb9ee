"""One window on two studies."""

import pytest
from PySide6.QtWidgets import QApplication, QLineEdit

from desktop.context import OpenRequest
from desktop.visit.dialogs.corrections import MoveDialog
from desktop.widgets.secrets import RecoveryKey
from store.installation import folders, members, notes, offers
from tests.support.keyboard import dialog
from tests.support.sites import PARTICIPANT, PASSWORD
from tests.support.two_studies import EXPECTED, TwoStudies, enrolled

URGENT = {"pbas.pbas2sv": 4}


@pytest.fixture
def pair(new_site):
    one, other = new_site("hdclarity"), new_site("enroll-hd")
    members.add(one.casebook, other.casebook)
    return one, other


def switch(screen, title):
    screen.window.workspace.top_bar.studies.click()
    screen.push(f"Switch to {title}")


def test_an_existing_folder_is_added_once_it_is_unlocked(screen, site, new_site):
    other = new_site("hdclarity")
    screen.push("Studies")
    screen.push("Add a study")
    screen.fill("Data folder", other.folder)
    screen.push("Next")
    assert "Adding a study" in screen.text() and not folders.has_others(site.folder)
    screen.unlock()
    assert screen.window.windowTitle() == "HDClarity – Visitbook"
    assert [each.title for each in folders.others(site.folder)] == ["HDClarity"]


def test_a_new_folder_gets_the_first_steps_and_adding_can_be_given_up(screen, site):
    screen.push("Studies")
    screen.push("Add a study")
    screen.push("Next")
    screen.push("Set up a site")
    screen.fill("Site", "S01")
    screen.push("Next")
    assert "has that study and site already" in screen.text()
    screen.push("Do not add it")
    assert screen.unlock().session.casebook.folder == site.folder and not folders.has_others(site.folder)


def test_a_finding_in_the_closed_study_shows_when_locked_at_home_and_on_closing(pair, open_window):
    one, other = pair
    other.answer(other.start(), URGENT)
    notes.close(other.casebook)
    screen = open_window(one.folder)
    assert "Enroll-HD\n1 safety finding is waiting." in screen.text()
    assert "1 safety finding is waiting." in screen.unlock().text() and PARTICIPANT not in screen.text()
    screen.go("outbox")
    assert "Alert in Enroll-HD" in screen.text()
    assert not screen.window.close()
    screen.wait_for("1 safety finding is still waiting")
    screen.push("Switch to Enroll-HD")
    assert "Unlock Enroll-HD" in screen.text() and PARTICIPANT in screen.unlock().text()


def test_a_visit_is_left_for_the_other_study_and_opens_again_with_what_was_being_typed(pair, open_window):
    one, _other = pair
    screen = open_window(one.folder).unlock()
    screen.window.workspace.open_record(OpenRequest(one.start(visit_type="Screening Y0")))
    screen.write("1980-0")
    screen.press("F9")
    menu = QApplication.activePopupWidget()
    next(each for each in menu.actions() if each.text() == "Switch to Enroll-HD").trigger()
    switch(screen.unlock(), "HDClarity")
    screen.unlock()
    assert "1980-0" in [each.text() for each in screen.shown(QLineEdit)]


def test_a_study_that_was_left_stays_open_and_its_new_finding_is_told(pair, open_window):
    one, other = pair
    screen = open_window(one.folder)
    screen.reach("Study")
    screen.press("Up")
    left = screen.unlock().session
    assert left.casebook.study().id == "enroll-hd"
    other.answer(other.start(), URGENT)
    switch(screen, "HDClarity")
    assert left.ended and "1 safety finding is waiting." in screen.text()
    assert "not closed properly" not in screen.text()
    assert screen.window.studies.casebook_in(other.folder) is left.casebook


def test_unsaved_text_waits_in_its_own_study(pair, open_window):
    one, other = pair
    screen = open_window(one.folder).unlock()
    screen.window.workspace.open_record(OpenRequest(one.start(visit_type="Screening Y0")))
    assert "HDClarity · Screening Y0" in screen.text()
    screen.press("F7")
    screen.write("Half a reason")
    screen.window.switch(other.folder)
    assert screen.unlock().visit is None and not dialog()
    assert not screen.window.close()
    screen.wait_for("Test Rater (HDClarity)")
    screen.press("Esc")
    switch(screen, "HDClarity")
    screen.unlock()
    assert dialog().reason.text() == "Half a reason"


def test_a_study_that_another_window_shows_is_not_opened_twice(pair, open_window):
    one, other = pair
    open_window(other.folder)
    screen = open_window(one.folder).unlock()
    switch(screen, "Enroll-HD")
    assert "Already open" in screen.text()
    screen.reach("Study")
    screen.press("Down")
    assert screen.unlock().session.casebook.study().id == "hdclarity"


def test_values_are_offered_unticked_after_a_password_and_taken_once_ticked(new_site, open_window):
    enrolled((both := TwoStudies(new_site)).enroll)
    both.clarity.answer(both.screening, {"enrollhd.weight": 66})
    screen = open_window(both.clarity.folder).unlock()
    screen.window.workspace.open_record(OpenRequest(both.screening))
    next(each for each in screen.shown() if each.accessibleName() == "Take from Enroll-HD…").setFocus()
    screen.press("Space")
    screen.write("not the password")
    screen.press("Return")
    assert dialog().error.text() and not hasattr(dialog(), "ticks")
    screen.fill("Password", PASSWORD)
    screen.press("Return")
    screen.wait_for("Baseline of 2026-02-20")
    assert "Not signed" in screen.text() and not any(each.isChecked() for each in dialog().ticks.values())
    screen.push("Take the ticked values")
    assert "Nothing is ticked." in screen.text()
    screen.push("Tick all that are empty here")
    screen.push("Take the ticked values")
    assert both.entered() == EXPECTED | {"weight": "66"}
    assert screen.visit.pane.form.progress.complete
    assert screen.visit.pane.view.isAncestorOf(screen.window.focusWidget())


def test_a_further_study_is_set_up_by_the_first_steps(screen, site):
    for button in ("Studies", "Add a study", "Next", "Set up a site"):
        screen.push(button)
    screen.select("Study", "HDClarity")
    screen.fill("Site", "S01")
    screen.push("Next")
    for name, text in (("Full name", "Test Rater"), ("User name", "rater"), ("Password", PASSWORD)):
        screen.fill(name, text)
    screen.press("Tab")
    screen.write(PASSWORD)
    screen.push("Next")
    (shown,) = screen.shown(RecoveryKey)
    screen.push("Next")
    screen.fill("Recovery key", shown.key)
    screen.push("Next")
    screen.fill("Whom to phone", "The doctor on call")
    screen.push("Finish")
    assert "HDClarity · Site S01" in screen.text()
    assert [each.folder.name for each in folders.others(site.folder)] == [f"{site.folder.name}-2"]


def test_a_finding_in_the_other_study_shows_inside_a_visit(pair, open_window):
    one, other = pair
    notes.close(other.casebook)
    screen = open_window(one.folder).unlock()
    screen.window.workspace.open_record(OpenRequest(one.start(visit_type="Screening Y0")))
    assert "In another study" not in screen.text()
    other.reopen()
    other.answer(other.start(), URGENT)
    notes.close(other.casebook)
    screen.window.studies.look()
    screen.wait_for("1 safety finding is waiting.")
    assert screen.visit.isVisible() and "In another study: Enroll-HD" in screen.text()
    screen.push("Switch to Enroll-HD")
    assert "Unlock Enroll-HD" in screen.text()


def test_moving_a_screening_clears_the_taken_values_on_screen_and_says_so(new_site, open_window):
    enrolled((both := TwoStudies(new_site)).enroll)
    offers.take(both.clarity.session, offer := both.offer(), offer.for_empty)
    screen = open_window(both.clarity.folder).unlock()
    screen.window.workspace.open_record(OpenRequest(both.screening))
    both.clarity.start("999-000-111", "Events")
    move = MoveDialog(screen.visit, screen.visit.record)
    move.open()
    move.participant.setText("999-000-111")
    screen.fill("Reason", "Wrong identifier")
    screen.push("Move")
    screen.wait_for("were another participant's")
    assert both.entered() == {} and not screen.visit.pane.form.started
