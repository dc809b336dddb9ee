import pytest

from desktop.dialogs.erasure import ErasureDialog
from desktop.dialogs.new_visit import NewVisitDialog
from store.participants import merging
from store.roles import Role
from tests.desktop.pages.test_participant_actions import choose
from tests.support.findings import INTENT, risk_study, start_visit
from tests.support.keyboard import dialog
from tests.support.moving import WHY, filed, moving_study, visit
from tests.support.sites import PASSWORD


@pytest.fixture
def site(new_site):
    visit(site := new_site(moving_study()), "AB12")
    site.colleague("second", Role.RATER)
    return site


def test_two_people_erase_after_typing_the_identifier_again(site, screen):
    choose(screen, "AB12", "Erase")
    dialog = screen.window.findChild(ErasureDialog)
    dialog.second.user.setText("second")
    for each in (dialog.first, dialog.second):
        each.password.setText(PASSWORD)
    screen.fill("Reason, without any name", WHY)
    screen.fill("Type the identifier again", "AB21")
    screen.push("Erase for good")
    screen.wait_for("is not this participant's")
    assert filed(site)
    screen.fill("Type the identifier again", "ab12")
    screen.push("Erase for good")
    screen.wait_for("Copies that Visitbook cannot reach")
    screen.press("Escape")
    screen.wait_for("signed by Test Second and Test Rater")
    assert filed(site) == {}
    assert "New visit" not in screen.text() and "No visit yet" not in screen.text()
    screen.page.new_visit()
    assert not screen.window.findChild(NewVisitDialog)


def test_the_signers_are_told_of_findings_of_which_nobody_has_heard(new_site, open_window):
    site = new_site(risk_study())
    site.sign(site.answer(start_visit(site, "AB12"), {INTENT: 1}).raised[0].record)
    choose(screen := open_window(site.folder).unlock(), "AB12", "Erase")
    assert isinstance(dialog(), ErasureDialog)
    assert "Nobody has been told of these findings" in screen.text() and "Intent (" in screen.text()


def test_a_record_in_doubt_is_named_and_must_be_decided(site, screen):
    record = visit(site, "AB21", "Follow-up")
    merging.merge(site.signer(), "AB21", "AB12", WHY)
    merging.separate(site.signer(), "AB21", WHY)
    choose(screen, "AB21", "Erase")
    dialog = screen.window.findChild(ErasureDialog)
    dialog.second.user.setText("second")
    for each in (dialog.first, dialog.second):
        each.password.setText(PASSWORD)
    screen.fill("Reason, without any name", WHY)
    screen.fill("Type the identifier again", "AB21")
    screen.push("Erase for good")
    screen.wait_for("decide whether it is erased or kept")
    dialog.decisions[record].setCurrentText("It is this person's: erase it")
    screen.push("Erase for good")
    screen.wait_for("Copies that Visitbook cannot reach")
    assert record not in filed(site) and len(filed(site)) == 1
