from contextlib import closing

from PySide6.QtWidgets import QLabel

from store.access import accounts
from store.pairing import computers, joining, pairing_file, waiting
from store.roles import Role
from tests.support.pairing import pair, tell
from tests.support.sites import PASSWORD, Site


def test_a_new_computer_joins_from_its_first_screen_and_can_be_put_out(site, screen, open_window, tmp_path):
    screen.go("admin/computers")
    screen.push("Pair another computer")
    screen.fill("A name", "Van")
    screen.fill("Pairing file", str(file := tmp_path / "van.pairing"))
    screen.fill("Your password", PASSWORD)
    screen.push("Write the file")
    code = next(each.text() for each in screen.shown(QLabel) if each.text().count("-") == 5)
    screen.push("Close")
    assert "Not heard from yet" in screen.text()
    screen.choose("Computers", "Van", key=None)
    screen.push("Put out")
    screen.write("Lost")
    screen.push("Put out")
    assert "Out of the pairing" in screen.text()

    new = open_window(tmp_path / "van")
    new.push("Join this site's other computers")
    new.fill("Pairing file", str(file))
    new.fill("Pairing code", code[1:])
    new.press("Return")
    assert "not the code" in new.text()
    new.fill("Pairing code", code)
    new.press("Return")
    assert "This computer has joined" in new.text()
    new.push("Continue")
    assert "Site S01" in new.unlock().text()


def test_a_waiting_file_is_finished_with_its_code(site, screen, tmp_path):
    with closing(
        Site.create(tmp_path / "other", site.casebook.study(), user="chief", name="Test Chief")
    ) as other:
        code = joining.invite(other.session, file := tmp_path / "file")
    waiting.keep(site.folder, data := pairing_file.read(file), pairing_file.opened(data, code), code)
    screen.press("Ctrl+L")
    assert "A pairing file waits" in screen.unlock().text()
    screen.push("Computers")
    screen.push("Finish joining")
    screen.fill("Pairing code", code)
    screen.push("Join")
    assert "This computer has joined" in screen.text()
    screen.push("Close")
    assert "A pairing file waits" not in screen.text()
    assert len(computers.listed(site.casebook)) == 2


def test_the_window_locks_when_another_computer_has_disabled_its_user(site, screen, tmp_path):
    site.colleague("leaver", Role.RATER)
    with closing(pair(site, tmp_path / "other")) as other:
        screen.press("Ctrl+L")
        screen.unlock("leaver")
        accounts.disable(other.session, "leaver", "Left")
        tell(other, site)
    screen.window.background.data_changed.emit()
    assert "Locked" in screen.text()
