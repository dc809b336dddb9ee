import pytest
from PySide6.QtWidgets import QApplication

from store.participants import transfer_file, withdrawal
from store.participants.transfer import transfer
from store.records import participants
from tests.support.moving import LATER, WHY, connected, filed, moving_study, seen, visit
from tests.support.sites import PASSWORD


@pytest.fixture
def site(new_site):
    visit(site := new_site(moving_study()), "AB12", score=99)
    return site


def start_visit(screen, typed):
    screen.page.new_visit()
    screen.wait_for("Visit type")
    screen.fill("Participant", typed)
    screen.press("Return")


def choose(screen, participant, entry):
    screen.window.workspace.context.participant_wanted.emit(participant)
    screen.push("More for this participant")
    menu = QApplication.activePopupWidget()
    [action] = [each for each in menu.actions() if each.text().startswith(entry)]
    menu.close()
    action.trigger()
    screen.wait_for("Reason")


def sign(screen):
    screen.fill("Reason", WHY)
    screen.fill("Password", PASSWORD)
    screen.press("Return")


def test_no_number_of_enters_adds_an_identifier_that_is_one_slip_away(site, screen):
    start_visit(screen, "AB21")
    screen.wait_for("Is AB21 a new participant?")
    screen.press(*["Return"] * 4)
    assert not participants.exists(site.session, "AB21")
    screen.push("Add as new")
    assert sorted(filed(site).values()) == ["AB12", "AB21"]


def test_the_question_offers_the_known_participant(site, screen):
    start_visit(screen, "AB21")
    screen.push("Use AB12")
    screen.wait_for("AB12 is known here.")
    screen.press("Return")
    assert list(filed(site).values()) == ["AB12", "AB12"]


def test_a_visit_after_a_withdrawal_is_questioned(site, screen):
    withdrawal.withdraw(site.signer(), "AB12", WHY, LATER)
    start_visit(screen, "ab12")
    screen.wait_for("AB12 withdrew from the study on 2026-06-01.")
    screen.press("Return", "Return")
    assert len(filed(site)) == 1
    screen.push("Start the visit")
    assert len(filed(site)) == 2


def test_a_withdrawal_is_recorded_and_taken_back_from_the_menu(site, screen):
    choose(screen, "AB12", "Withdraw")
    screen.fill("Withdrawn on", LATER)
    sign(screen)
    screen.wait_for("Withdrawn on 2026-06-01")
    choose(screen, "AB12", "Take back")
    sign(screen)
    assert seen(site, "AB12").due


def test_a_merge_ends_on_the_kept_participants_page_and_the_old_page_leads_there(site, screen):
    visit(site, "AB21", "Follow-up", LATER)
    choose(screen, "AB21", "Merge")
    screen.fill("Identifier that stays", "ab12")
    assert "History of risk" in screen.text()
    sign(screen)
    assert (screen.page.participant, set(filed(site).values())) == ("AB12", {"AB12"})
    screen.window.workspace.context.participant_wanted.emit("AB21")
    screen.push("Open AB12")
    assert screen.page.participant == "AB12"


def test_a_site_that_the_hub_does_not_know_is_caught(new_site, new_hub, open_window):
    hub = new_hub(moving_study())
    hub.invite("S02")
    [site] = connected(new_site, hub, "S01")
    visit(site, "AB12")
    screen = open_window(site.folder).unlock()
    choose(screen, "AB12", "Transfer")
    screen.fill("The new site's code", "S20")
    sign(screen)
    screen.wait_for("the hub had no site S20")
    screen.fill("The new site's code", "s02")
    screen.press("Return")
    screen.wait_for("Transferred to S02")


def test_the_new_site_takes_a_file_in_and_sees_who_did_the_visit_and_why_they_came(
    new_site, open_window, tmp_path
):
    old, new, path = new_site(moving_study()), new_site(moving_study(), site="S02"), tmp_path / "a.vbtransfer"
    visit(old, "AB12")
    transfer(old.signer(), "AB12", "S02", WHY)
    code = transfer_file.pack(old.session, "AB12", path)
    screen = open_window(new.folder).unlock()
    screen.go("data")
    screen.push("Participant from another site")
    screen.fill("File", path)
    screen.fill("Code", code)
    screen.press("Return")
    screen.wait_for("AB12 has come from site S01.")
    screen.press("Esc")
    screen.window.workspace.context.participant_wanted.emit("AB12")
    screen.choose("Visits", "Transfer")
    screen.wait_for(WHY)
    screen.press("Esc")
    screen.choose("Visits", "Baseline")
    screen.wait_for("Site S01 made this record")
