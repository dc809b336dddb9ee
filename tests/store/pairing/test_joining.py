"""Computers that were set up apart."""

import shutil

import pytest

from forms.errors import Refused
from store import settings
from store.access import accounts, opening
from store.audit.verification import verify
from store.db import keyfile
from store.errors import Denied
from store.pairing import computers, joining, waiting
from store.pairing.pairing_file import opened, read
from store.roles import Role
from tests.support.pairing import exchange, invitation, join, opens, people
from tests.support.sites import NAME, PASSWORD, USER, HandClock, Site

OTHER, NEW = "battery staple", "a third password"


@pytest.fixture
def apart(tmp_path, closing):
    def create(folder, **options):
        closing.append(Site.create(tmp_path / folder, **options))
        return closing[-1]

    return create


def test_both_keep_their_accounts_records_and_recovery_keys(apart):
    a, b = apart("a"), apart("b", user="second", name="Test Second")
    b.colleague("leaver", Role.RATER)
    accounts.disable(b.session, "leaver", "Left")
    record = b.signed_visit()
    join(a, b)
    for site in (a, b):
        assert [opens(site, user) for user in (USER, "second", "leaver")] == [USER, "second", None]
        assert verify(site.session) == []
    assert people(a) == people(b)
    assert b.view(record).state == "signed"
    assert {keyfile.read(b.folder).recover(each.recovery_key) for each in (a, b)} == {b.casebook.key}


def test_one_person_with_two_passwords_keeps_the_second_on_its_own_computer(apart):
    a, b = apart("a"), apart("b")
    accounts.change_password(b.session, PASSWORD, OTHER)
    assert "now has one" in join(a, b, OTHER)[0]
    assert list(people(a)) == list(people(b)) == [USER]
    assert (opens(b, USER), opens(b, USER, OTHER), opens(a, USER, OTHER)) == (USER, USER, None)
    accounts.change_password(b.session, OTHER, NEW)
    exchange(a, b)
    assert (opens(b, USER, NEW), opens(b, USER, OTHER), opens(a, USER, NEW)) == (USER, None, None)
    accounts.change_password(a.session, PASSWORD, OTHER)
    exchange(a, b)
    assert (opens(b, USER, OTHER), opens(b, USER, NEW)) == (USER, None)
    assert verify(a.session) == verify(b.session) == []


def test_two_people_with_one_user_name_both_keep_their_accounts(apart):
    a, b = apart("a"), apart("b", name="Test Namesake")
    accounts.change_password(b.session, PASSWORD, OTHER)
    before = b.session
    assert "Test Namesake is now “rater-2”" in join(a, b, OTHER)[0]
    with pytest.raises(Denied):
        accounts.people(before)
    for site in (a, b):
        assert {user: each.name for user, each in people(site).items()} == {
            USER: NAME,
            "rater-2": "Test Namesake",
        }
        assert [opens(site, USER), opens(site, "rater-2", OTHER)] == [USER, "rater-2"]
        assert opens(site, USER, OTHER) == "rater-2"
        assert verify(site.session) == []


def test_one_full_name_under_two_user_names_is_told_apart_and_cannot_approve_its_own_reset(apart):
    a, b = apart("a"), apart("b", user="again")
    a.colleague("nurse", Role.RATER)
    assert "now signs as “Test Rater (again)”" in join(a, b)[0]
    accounts.reset(a.session, "nurse", NEW)
    exchange(a, b)
    with pytest.raises(Denied, match="A second person"):
        accounts.approve_key(b.session, "nurse")
    assert verify(b.session) == []


def test_an_account_that_is_disabled_on_either_is_disabled_on_both(apart):
    clock = HandClock()
    a, b = apart("a", clock=clock), apart("b", clock=clock)
    for site in (a, b):
        site.colleague("leaver", Role.RATER)
    leaver = Site(b.folder, opening.sign_in(b.casebook, "leaver", PASSWORD), "")
    leaver.signed_visit("111-111-111")
    clock.move(days=1)
    accounts.disable(a.session, "leaver", "Left")
    clock.move(days=1)
    leaver.signed_visit("222-222-222")
    clock.move(days=1)
    decided = " ".join(join(a, b))
    assert "now disabled on all" in decided
    assert ("111-111-111" in decided, "222-222-222" in decided) == (False, True)
    assert opens(b, "leaver") is None


def test_the_sites_settings_count_and_the_joining_computer_fills_their_gaps(apart):
    a, b = apart("a"), apart("b", user="second", name="Test Second")
    settings.change_settings(a.session, settings.SiteSettings(safety_contact="Ward 4"))
    settings.change_settings(b.session, settings.SiteSettings("Stay with them", "Ward 9", double_entry=True))
    assert any("not “Ward 9”" in each for each in join(a, b))
    expected = settings.SiteSettings("Stay with them", "Ward 4", double_entry=True)
    assert settings.site_settings(a.casebook) == settings.site_settings(b.casebook) == expected


def test_a_folder_that_was_copied_before_pairing_joins_as_a_computer_of_its_own(apart, tmp_path, closing):
    a = apart("a")
    a.close()
    shutil.copytree(a.folder, tmp_path / "b")
    a.reopen()
    closing.append(b := Site(tmp_path / "b", opening.unlock(tmp_path / "b", USER, PASSWORD), ""))
    join(a, b)
    assert [each.device for each in computers.listed(a.casebook)] == [a.casebook.device, b.casebook.device]
    assert opens(b, USER) == USER


@pytest.mark.parametrize("other", [{"site": "S02"}, {"study": "hdclarity"}])
def test_another_sites_or_studys_folder_is_refused(apart, tmp_path, other):
    a, b = apart("a"), apart("b", **other)
    with pytest.raises(Refused, match="is for the site S01 of the study “hd-core”"):
        joining.join(b.session, invitation(a, tmp_path / "file"))
    assert not computers.is_paired(b.casebook)


def test_an_old_file_and_a_second_joining_are_refused(apart, tmp_path):
    a, b = apart("a", clock=HandClock()), apart("b", clock=HandClock())
    join(a, b)
    file = invitation(a, tmp_path / "file")
    with pytest.raises(Refused, match="already"):
        joining.join(b.session, file)
    a.casebook.clock.move(days=8)
    with pytest.raises(Refused, match="more than 7 days ago"):
        joining.join_new(tmp_path / "c", file, clock=a.casebook.clock)


def test_a_stranger_who_copies_the_administrators_slot_cannot_make_a_file_finish_by_itself(apart, tmp_path):
    stranger, b = apart("stranger"), apart("b")
    accounts.change_password(stranger.session, PASSWORD, OTHER)
    code = joining.invite(stranger.session, path := tmp_path / "file", password=OTHER)
    contents = opened(read(path), code)
    copied = {"slot": keyfile.read(b.folder).users[USER][0], "key": b.signer().key.public}
    contents.writer = contents.writer.model_copy(update=copied)
    waiting.keep(b.folder, read(path), contents, code)
    assert waiting.opened_by_password(b.folder, PASSWORD) is None
