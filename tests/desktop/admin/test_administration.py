import shutil

import pytest

from desktop.demo.keyboard import wait_until
from forms.spec.bundle import study_folder
from forms.spreadsheets.writing import write_table
from store import settings, wording
from store.access import accounts, opening
from store.backups import backup_files
from store.db import keyfile
from store.records import visits
from store.roles import Role
from tests.support.keyboard import dialog
from tests.support.participants import typed_once
from tests.support.sites import PARTICIPANT, PASSWORD, USER


def set_password(screen, password, caption="New password"):
    screen.fill(caption, password)
    screen.fill("The same again", password)
    screen.press("Return")


def test_an_account_is_added_with_the_chosen_roles(site, screen):
    screen.go("admin/accounts")
    screen.push("Add an account")
    screen.fill("Full name", "Test Typist")
    screen.fill("User name", "typist")
    screen.push("Rater: ")
    screen.push("Transcriber: ")
    set_password(screen, PASSWORD, "Password")
    assert "Test Typist | typist | Transcriber" in screen.text()
    assert opening.sign_in(site.casebook, "typist", PASSWORD).person.roles == {Role.TRANSCRIBER}


def test_a_reset_account_signs_again_only_after_a_second_person_approves(site, screen):
    site.colleague("second", Role.RATER)
    site.colleague("chief", Role.INVESTIGATOR)
    screen.go("admin/accounts")
    screen.choose("Accounts", "second", key=None)
    screen.push("Reset password")
    set_password(screen, "another horse")
    assert "Needs approval" in screen.text()
    screen.push("Approve")
    screen.press("Return")
    assert "A second person must approve" in screen.text()

    screen.press("Esc", "Ctrl+L")
    assert "Waiting for approval" in screen.unlock("chief").text()
    screen.push("Accounts")
    screen.choose("Accounts", "second", key=None)
    screen.push("Approve")
    screen.press("Return")
    assert accounts.pending_keys(site.casebook) == []


def test_an_account_is_disabled_with_a_reason(site, screen):
    site.colleague("second", Role.RATER)
    screen.go("admin/accounts")
    screen.choose("Accounts", "second", key=None)
    screen.push("Disable")
    screen.write("Left the site")
    screen.press("Return", "Ctrl+L")
    assert "wrong" in screen.unlock("second").text()


def test_everyone_can_change_their_own_password(site, screen):
    screen.go("settings")
    screen.push("Change password")
    screen.write(PASSWORD)
    set_password(screen, "another horse")
    assert "The password is changed." in screen.text()
    assert opening.sign_in(site.casebook, USER, "another horse").person.approved


def test_site_settings_are_saved(site, screen):
    screen.go("admin/site")
    screen.fill("Whom to phone", "Ward 4")
    screen.select("Lock when idle", "30")
    screen.push("Forms typed from paper")
    screen.push("Save")
    assert settings.site_settings(site.casebook) == settings.SiteSettings("", "Ward 4", 30, "", True)


def test_a_second_backup_folder_gets_a_backup_at_once_and_its_loss_is_shown_at_home(screen, tmp_path):
    (drive := tmp_path / "drive").mkdir()
    screen.go("admin/backups")
    screen.push("Second folder")
    screen.write(str(drive))
    screen.press("Return")
    [made] = drive.iterdir()
    assert USER in backup_files.read_backup(made).users

    shutil.rmtree(drive)
    screen.window.background.back_up(now=True)
    screen.go("home")
    assert "The automatic backup failed" in screen.text()
    assert "Is its drive plugged in?" in screen.text()


def test_a_backup_never_replaces_a_file(screen, tmp_path):
    (taken := tmp_path / "taken.vbbackup").write_text("mine")
    screen.go("admin/backups")
    screen.push("Back up to a file")
    screen.fill("File", taken)
    screen.press("Return")
    assert "exists already" in screen.text()
    screen.fill("File", tmp_path / "new")
    screen.press("Return")
    assert backup_files.read_backup(tmp_path / "new.vbbackup")
    assert taken.read_text() == "mine"


def test_the_recovery_key_is_replaced_once_it_is_typed_back(site, screen):
    screen.go("admin/backups")
    screen.push("Replace the recovery key")
    screen.write(key := dialog().key.key)
    screen.press("Return")
    assert keyfile.read(site.folder).recover(key) == site.casebook.key


@pytest.mark.field_failure(19)
def test_a_new_version_shows_what_changed_and_a_draft_moves_with_its_losses_listed(site, screen, tmp_path):
    site.answer(record := site.start(), {"hadssis.sis1": 2, "motor.ocularh": 1})
    shutil.copytree(study_folder("hd-core"), folder := tmp_path / "second")
    text = (folder / "study.toml").read_text(encoding="utf-8")
    text = text.replace('version = "1.2"', 'version = "2"').replace('"hadssis", "cssrs"]', '"cssrs"]', 1)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    screen.go("admin/study")
    screen.push("Add a version")
    screen.write(str(folder / "study.toml"))
    screen.press("Return")
    assert "From version 1.2 to 2" in screen.text()
    assert "hadssis" in screen.text()
    screen.push("Switch it on…")
    screen.push("Switch it on")
    screen.wait_for("Move records to version 2")
    screen.press("Esc")
    assert site.casebook.study().spec.version == "2"

    screen.go("home")
    screen.choose("Participants", PARTICIPANT)
    screen.push("Move it")
    assert "The form is gone." in screen.text()
    screen.fill("Reason", "Protocol amendment")
    screen.press("Return")
    assert visits.view(site.session, record).study.spec.version == "2"


def test_a_wording_pack_is_loaded_and_dropped(site, screen, tmp_path):
    rows = [["variable", "language", "question"], ["sis1", "de", "Eine erfundene Frage"]]
    write_table(path := tmp_path / "pack.csv", rows)
    screen.go("admin/study")
    screen.push("Load a wording pack")
    screen.write(str(path))
    screen.press("Return")
    assert wording.pack(site.casebook).question("hadssis", "sis1", "de") == "Eine erfundene Frage"
    screen.push("Stop using it")
    screen.press("Return")
    assert wording.pack(site.casebook) is None


def test_the_audit_trail_hides_a_first_entry_in_its_list_but_saves_it(site, screen, tmp_path):
    typed_once(site, site.start(), "motor", {"motor.gait": 3})
    screen.go("admin/audit")
    assert screen.page.part.table.texts()[0][4] == "Hidden until the second entry"
    screen.push("Save the whole trail")
    screen.fill("File", tmp_path / "trail.csv")
    screen.press("Return", "Esc")
    saved = (tmp_path / "trail.csv").read_text(encoding="utf-8")
    assert "Gait,,3" in saved.replace('"', "")


def test_the_audit_trail_is_searched_saved_and_verified(site, screen, tmp_path):
    site.answer(site.start(), {"motor.ocularh": 1})
    site.answer(site.start("999-999-999"), {"motor.ocularh": 3})
    screen.go("admin/audit")
    assert "999-999-999" in screen.text()
    screen.fill("Participant, user", f"{PARTICIPANT} ocularh")
    wait_until(lambda: len(screen.page.part.table.texts()) == 1)
    assert screen.page.part.table.texts()[0][2] == PARTICIPANT

    screen.push("Save the whole trail")
    screen.fill("File", tmp_path / "trail.csv")
    screen.press("Return", "Esc")
    assert "999-999-999" in (tmp_path / "trail.csv").read_text(encoding="utf-8")
    screen.push("Verify")
    screen.press("Return")
    assert "All checks passed" in screen.text()
