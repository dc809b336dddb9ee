import json
from contextlib import closing

import pytest

from tests.support import pairing
from tests.support.accidents import copy_of, opened
from tests.support.commands import visitbook
from tests.support.sites import PASSWORD

OTHER = "battery staple"


class Laptop:
    def __init__(self, folder, user="chief", password=PASSWORD):
        self.folder, self.user, self.password = folder, user, password

    def __call__(self, *arguments, more=""):
        options = ("--data", self.folder, "--user", self.user, "--password-stdin")
        return visitbook(*options, *arguments, stdin=f"{self.password}\n{more}\n")

    def set_up(self, site="S01"):
        assert self("init", "--site", site, "--name", f"Test {self.user}").status == 0
        return self

    def join(self, file, code):
        return visitbook("--data", self.folder, "--password-stdin", "join", file, stdin=f"{code}\n")

    def users(self):
        return sorted(each["user"] for each in json.loads(self("user", "list", "--json").out))


@pytest.fixture
def first(tmp_path, monkeypatch):
    monkeypatch.delenv("VISITBOOK_TOKEN", raising=False)
    return Laptop(tmp_path / "a").set_up()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "new.pairing"


@pytest.fixture
def code(first, file):
    (line,) = first("pair", file, "--name", "Van").out.splitlines()
    return line


def test_an_empty_folder_joins_without_a_user_and_the_file_works_once(tmp_path, file, code, monkeypatch):
    monkeypatch.setenv("VISITBOOK_TOKEN", f" {code.lower().replace('-', ' ')} ")
    assert visitbook("--data", tmp_path / "b", "join", file).status == 0
    second = Laptop(tmp_path / "b")
    assert second("verify").status == 0
    assert "Van" in second("computer", "list").out
    again = visitbook("--data", tmp_path / "c", "join", file)
    assert (again.status, "has been used" in again.err) == (2, True)


def test_a_wrong_code_and_a_spoiled_file_make_no_site(tmp_path, file, code):
    new = Laptop(tmp_path / "b")
    assert "not the code" in new.join(file, code[:-1]).err
    file.write_bytes(file.read_bytes()[:-20])
    assert "cut off" in new.join(file, code).err
    file.write_text("A letter")
    assert "not a Visitbook pairing file" in new.join(file, code).err
    assert "cannot be read" in new.join(tmp_path / "none", code).err
    assert not new.folder.exists()


def test_pair_overwrites_no_other_file(first, file):
    file.write_text("A letter")
    assert (first("pair", file).status, file.read_text()) == (2, "A letter")


def test_a_site_joins_at_once_with_a_user(tmp_path, file, code):
    second = Laptop(tmp_path / "b", "second", OTHER).set_up()
    assert "kept its records and accounts" in second("join", file, more=code).err
    assert Laptop(second.folder).users() == ["chief", "second"]


def test_a_file_left_by_anyone_opens_nothing_until_the_administrator_gives_its_code(tmp_path, file, code):
    second = Laptop(tmp_path / "b", "second", OTHER).set_up()
    assert second.join(file, code).status == 0
    assert "A pairing file waits here" in second("status").err
    assert Laptop(second.folder)("status").status == 2
    assert second("join", second.folder / "waiting.pairing", more=code).status == 0
    assert Laptop(second.folder).users() == ["chief", "second"]
    assert not list(second.folder.glob("waiting*"))


def test_a_waiting_file_finishes_at_the_next_unlock_by_the_administrator_who_wrote_it(tmp_path, file, code):
    second = Laptop(tmp_path / "b").set_up()
    second.join(file, code)
    assert "has joined" in second("status").err
    assert "now has one" in second("computer", "notices", "--dismiss").out
    assert second("computer", "notices").out == ""


def test_a_waiting_file_can_be_discarded(tmp_path, file, code):
    second = Laptop(tmp_path / "b").set_up()
    second.join(file, code)
    assert second("computer", "cancel-join").status == 0
    assert "not paired" in second("computer", "list").err


def test_another_sites_folder_is_refused_without_a_user(tmp_path, file, code):
    refused = Laptop(tmp_path / "b").set_up("S02").join(file, code)
    assert (refused.status, "This folder holds another" in refused.err) == (2, True)


def test_a_computer_is_put_out_by_its_name(first, code):
    assert first("computer", "put-out", "van", "--reason", "Lost").status == 0
    assert [each["put_out"] for each in json.loads(first("computer", "list", "--json").out)] == [False, True]


@pytest.mark.parametrize(("option", "left"), [("--with-copies", 1), ("--keep-copies", 2)])
def test_putting_a_computer_out_asks_about_the_copies_of_its_folder(site, run, tmp_path, option, left):
    with (
        closing(pairing.pair(site, tmp_path / "van")) as van,
        closing(opened(copy_of(van, tmp_path / "copy"), van)) as copy,
    ):
        pairing.exchange(site, van, copy)
        key = copy.casebook.device[:8]
    assert f"restored from {van.casebook.device[:8]}" in run("computer", "list").out
    assert f"goes on as {key}" in run("computer", "put-out", "van", "--reason", "Lost", status=2).err
    run("computer", "put-out", "van", "--reason", "Lost", option)
    assert sum(not each["put_out"] for each in run.json("computer", "list")) == left
