import json
import subprocess
import sys

import pytest
from PySide6.QtWidgets import QLabel

from store import credentials, settings
from store.access import opening
from store.backups import automatic, backup_files
from store.db import database, keyfile
from store.roles import Role
from tests.support.sites import PARTICIPANT, PASSWORD, USER


def begin_first_run(screen, again=PASSWORD):
    screen.push("Set up a site")
    screen.fill("Site", "S07")
    screen.press("Return")
    for text in ("Test Rater", USER, "17", PASSWORD, again):
        screen.write(text)
        screen.press("Return")


def shown_key(screen):
    return next(each.text() for each in screen.shown(QLabel) if each.text().count("-") == 7)


@pytest.mark.field_failure(23)
def test_a_site_is_set_up_only_once_password_and_recovery_key_are_confirmed(tmp_path, open_window):
    screen = open_window(folder := tmp_path / "data")
    begin_first_run(screen, again="correct hoarse")
    assert "The two passwords differ" in screen.text()
    screen.write(PASSWORD)
    screen.press("Return")
    key = shown_key(screen)
    screen.press("Return")
    assert key not in screen.text()
    screen.write(key[:-1] + ("A" if key[-1] != "A" else "B"))
    screen.press("Return")
    assert "not the key that was shown" in screen.text()
    assert not keyfile.exists(folder)

    screen.fill("Recovery key", key.lower().replace("-", " "))
    screen.press("Return")
    screen.write("Ward 4, 555 0100")
    screen.push("Finish")
    assert "Site S07" in screen.text()
    assert "No EDC is connected yet" in screen.text()
    assert settings.site_settings(screen.session.casebook).safety_contact == "Ward 4, 555 0100"
    assert keyfile.read(folder).recover(key) == screen.session.casebook.key


@pytest.mark.field_failure(23)
def test_the_recovery_key_restores_a_backup_on_a_fresh_machine(site, tmp_path, open_window):
    site.signed_visit()
    backup_files.back_up(site.session, path := tmp_path / "old.vbbackup")
    screen = open_window(tmp_path / "fresh")
    screen.push("Restore a backup")
    screen.fill("Backup", path)
    screen.fill("User name", USER)
    screen.select("Open it with", "The site's recovery key")
    screen.fill("Recovery key", site.recovery_key)
    screen.fill("New password", "another horse")
    screen.fill("The same again", "another horse")
    screen.press("Return")
    assert PARTICIPANT in screen.text()
    assert "1 visit waiting" in screen.text()
    assert "You cannot sign yet" in screen.text()


def test_wrong_passwords_get_one_sentence_and_then_a_delay_for_that_account_alone(site, open_window):
    site.colleague("second", Role.RATER)
    screen = open_window(site.folder)
    for _attempt in range(credentials.FREE_ATTEMPTS):
        screen.unlock(password="wrong horse")
        assert "The user name or password is wrong." in screen.text()
    screen.unlock()
    assert "Too many wrong passwords" in screen.text()
    assert not screen.window.login.step.confirm_button.isEnabled()
    assert screen.unlock("second").session.person.user == "second"


@pytest.mark.parametrize("locked", [False, True])
def test_the_recovery_key_sets_a_new_password(site, open_window, locked):
    screen = open_window(site.folder)
    if locked:
        screen.unlock().press("Ctrl+L")
    screen.push("Forgot the password?")
    for name, text in (("User name", USER), ("Recovery key", "AAAA"), ("New password", "another horse")):
        screen.fill(name, text)
    screen.fill("The same again", "another horse")
    screen.press("Return")
    assert "not this site's recovery key" in screen.text()
    screen.fill("Recovery key", site.recovery_key)
    screen.push("Set the password")
    assert "You cannot sign yet" in screen.text()
    assert opening.sign_in(site.casebook, USER, "another horse")


def test_a_second_window_on_the_same_data_waits_for_the_first(site, open_window):
    first, second = open_window(site.folder), open_window(site.folder)
    assert "Already open" in second.text()
    first.window.close()
    second.push("Try again")
    assert second.unlock().session.person.user == USER


def test_a_newer_store_is_refused(site, open_window):
    path = site.folder / keyfile.FILE_NAME
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": keyfile.FORMAT + 1}))
    assert "A newer Visitbook has written this data" in open_window(site.folder).unlock().text()


def test_a_damaged_store_is_kept_untouched_while_its_latest_backup_takes_its_place(site, open_window):
    site.start()
    automatic.back_up_if_due(site.casebook)
    site.close()
    damaged = bytearray((site.folder / database.FILE_NAME).read_bytes())
    damaged[9000:9100] = bytes(100)
    (site.folder / database.FILE_NAME).write_bytes(damaged)
    screen = open_window(site.folder).unlock()
    assert "The data is damaged" in screen.text()

    screen.push("Restore a backup")
    screen.fill("User name", USER)
    screen.fill("Password", "wrong horse")
    screen.press("Return")
    assert (site.folder / database.FILE_NAME).read_bytes() == damaged
    screen.fill("Password", PASSWORD)
    screen.press("Return")
    assert PARTICIPANT in screen.text()
    assert [path.read_bytes() for path in site.folder.glob(f"damaged-*/{database.FILE_NAME}")] == [damaged]


def test_the_unlock_screen_is_painted_before_the_heavy_libraries_are_loaded(site):
    script = (
        "import sys, pathlib; from desktop.shell import app; app.application();"
        "window = app.Window(pathlib.Path(sys.argv[1])); window.grab();"
        "print(window.login.step.title, *{name.partition('.')[0] for name in sys.modules})"
    )
    words = subprocess.check_output([sys.executable, "-c", script, site.folder], text=True).split()
    assert words[0] == "Unlock"
    assert not {"sqlmodel", "sqlalchemy", "pydantic", "requests", "cryptography", "typer"} & set(words)


@pytest.mark.parametrize("content", ["", "[]", '{"mode": "pink", "text_scale": 40.0, "user": 3}'])
def test_unreadable_preferences_give_the_defaults(site, open_window, content):
    (site.folder / "window.json").write_text(content)
    preferences = open_window(site.folder).window.preferences
    assert (preferences.mode, preferences.text_scale, preferences.user) == ("system", 1.0, "")
