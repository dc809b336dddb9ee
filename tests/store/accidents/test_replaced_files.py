import shutil
import sys

import pytest

from store import credentials
from store.access import accounts, opening
from store.accidents import places
from store.accidents.notices import Accident
from store.audit.verification import verify
from store.errors import SaveFailed, WrongPassword
from tests.support.accidents import copy_of, opened, put_back, told
from tests.support.delivery import SCORE, draft, score_of, signed, small_study, visit
from tests.support.sites import PASSWORD, USER

FILES = ["casebook.db", "casebook.db-wal", "casebook.db-shm"]
while_open = pytest.mark.skipif(sys.platform == "win32", reason="Windows does not replace an open file")


@pytest.fixture
def site(new_site):
    return new_site(small_study())


def snapshot(site, folder):
    return shutil.copytree(site.folder, folder)


def replace_files(site, source, names=FILES):
    for name in names:
        (site.folder / name).unlink()
        if (source / name).exists():
            shutil.copyfile(source / name, site.folder / name)


@while_open
@pytest.mark.parametrize("names", [FILES, FILES[:1], FILES[1:2]], ids=["all", "database", "log"])
@pytest.mark.parametrize("copy", ["equal", "older"])
def test_nothing_is_lost_when_the_open_files_are_replaced(site, tmp_path, names, copy):
    older = snapshot(site, tmp_path / "older")
    first = visit(site, 1, score=4)
    replace_files(site, older if copy == "older" else snapshot(site, tmp_path / "equal"), names)
    second = visit(site, 2, score=5)
    assert told(site) == [Accident.FILES_REPLACED]
    killed = opened(snapshot(site, tmp_path / "killed"), site)
    site.reopen()
    for each in (site, killed):
        assert (score_of(each, first), score_of(each, second), len(signed(each))) == (4, 5, 2)
        assert verify(each.session) == []
    killed.close()


@while_open
def test_an_older_copy_that_comes_after_the_last_answer_is_noticed_on_closing(site, tmp_path):
    older = snapshot(site, tmp_path / "older")
    record = visit(site, 1, score=4)
    replace_files(site, older)
    site.reopen()
    assert score_of(site, record) == 4


@while_open
def test_a_version_with_other_entries_is_kept_beside_ours(site, tmp_path):
    other = opened(snapshot(site, tmp_path / "other"), site)
    theirs, ours = draft(other, 1, 7), draft(site, 2, 8)
    other.close()
    replace_files(site, other.folder)
    for _attempt in range(2):
        with pytest.raises(SaveFailed, match="rescued-"):
            site.answer(ours, {SCORE: 9})
    site.reopen()
    [folder] = site.folder.glob("rescued-*")
    rescued = opened(folder, site)
    assert (score_of(site, theirs), score_of(rescued, ours)) == (7, 8)
    rescued.close()


@while_open
def test_a_folder_that_is_moved_while_open_must_be_put_back(site, tmp_path):
    record = draft(site, 1)
    site.folder.rename(tmp_path / "away")
    with pytest.raises(SaveFailed, match="put the folder back"):
        site.answer(record, {SCORE: 2})
    (tmp_path / "away").rename(site.folder)
    site.answer(record, {SCORE: 2})
    site.reopen()
    assert (score_of(site, record), told(site)) == (2, [])


def test_a_key_file_from_yesterday_is_brought_up_to_date(site, tmp_path):
    yesterday, recovery_key = copy_of(site, tmp_path / "yesterday"), credentials.new_recovery_key()
    accounts.change_password(site.session, PASSWORD, "a newer password")
    accounts.replace_recovery_key(site.session, recovery_key)
    put_back(site, yesterday, ["keys.json"])
    with pytest.raises(WrongPassword, match="put back from an earlier day"):
        opening.unlock(site.folder, USER, PASSWORD)
    site.session = opening.unlock(site.folder, USER, "a newer password")
    assert told(site) == [Accident.KEY_FILE_MENDED]
    with pytest.raises(WrongPassword):
        opening.recover(site.folder, site.recovery_key, USER, "a third password")


def test_a_database_from_before_a_change_of_password_says_what_to_do(site, tmp_path):
    yesterday = copy_of(site, tmp_path / "yesterday")
    site.colleague("nurse", "rater")
    opening.unlock(site.folder, "nurse", PASSWORD).casebook.close()
    put_back(site, yesterday, ["casebook.db"])
    with pytest.raises(WrongPassword, match="different days"):
        opening.unlock(site.folder, "nurse", PASSWORD)
    site.reopen()
    accounts.change_password(site.session, PASSWORD, "a newer password")
    put_back(site, yesterday, ["casebook.db"])
    with pytest.raises(WrongPassword, match="put back from an earlier day"):
        opening.unlock(site.folder, USER, "a newer password")
    site.reopen()
    assert told(site) == [Accident.KEY_FILE_MENDED]


def test_an_older_database_does_not_let_a_disabled_account_in_again(site, tmp_path):
    site.colleague("nurse", "rater")
    accounts.change_password(opening.sign_in(site.casebook, "nurse", PASSWORD), PASSWORD, "nurse's own")
    site.colleague("typist", "rater")
    yesterday = copy_of(site, tmp_path / "yesterday")
    accounts.disable(site.session, "nurse", "Has left")
    put_back(site, yesterday, ["casebook.db"])
    site.reopen()
    assert told(site) == [Accident.FILES_OF_TWO_DAYS]
    with pytest.raises(WrongPassword):
        opening.sign_in(site.casebook, "nurse", "nurse's own")


@pytest.mark.parametrize(
    ("name", "service"),
    [
        ("OneDrive - Hospital", "OneDrive"),
        ("Dropbox (Study)", "Dropbox"),
        ("Mobile Documents", "iCloud"),
        ("GoogleDrive-rater@example.org", "Google Drive"),
        ("Nextcloud", "Nextcloud"),
    ],
)
def test_a_synchronised_folder_is_known_by_its_name(tmp_path, name, service):
    assert service in places.warning(tmp_path / name / "Visitbook")


def test_a_renamed_synchronised_folder_and_a_share_are_known_and_a_local_one_is_not(tmp_path, monkeypatch):
    (tmp_path / "Work" / ".dropbox.cache").mkdir(parents=True)
    assert "Dropbox" in places.warning(tmp_path / "Work" / "Visitbook")
    if sys.platform != "win32":
        monkeypatch.setattr(places, "_mounts", lambda: {tmp_path: "ext4", tmp_path / "share": "cifs"})
        assert "network share" in places.warning(tmp_path / "share" / "Visitbook")
    assert places.warning(tmp_path / "Documents" / "Visitbook") == ""
