import json

import pytest

from tests.support.commands import visitbook
from tests.support.sites import PASSWORD
from tests.support.terminal import Terminal
from tests.support.two_studies import EXPECTED, TwoStudies, enrolled

TWICE = (PASSWORD, PASSWORD)


def test_a_study_is_added_listed_picked_by_name_and_removed(tmp_path):
    first, second = Terminal(tmp_path / "first"), Terminal(tmp_path / "second")
    first.init()
    second.init("registry")
    assert first.json("studies", "list") == []
    assert "no site" in first("studies", "add", tmp_path / "nothing", secrets=TWICE, status=2).err
    first("studies", "add", second.folder, secrets=(PASSWORD, "not the password"), status=2)
    first("studies", "add", second.folder, secrets=TWICE)
    listed = json.loads(visitbook("--data", first.folder, "studies", "list", "--json").out)
    assert [(each["study"], each["up_to_date"]) for each in listed] == [("hd-core", True), ("registry", True)]
    assert [first.json(*name, "status")["study"] for name in ((), ("--open", "registry"))] == [
        "hd-core",
        "registry",
    ]
    assert "no study “other”" in first("--open", "other", "status", status=2).err
    assert "Warning" not in second("status").err
    row = {"subjid": "123-456-789", "visit": "Baseline", "visdat": "2026-03-02", "pbas2sv": "4"}
    first.take("pbas", [row], status=1)
    assert "1 safety finding is waiting." in second("visits").err
    first("studies", "remove", "registry")
    assert second.json("studies", "list") == []


@pytest.fixture
def both(new_site):
    enrolled((made := TwoStudies(new_site)).enroll)
    return made


def test_take_shows_the_values_and_enters_only_those_that_are_accepted(both):
    run = Terminal(both.clarity.folder)
    both.clarity.answer(both.screening, {"enrollhd.weight": 66})
    shown = run("take", both.screening, secrets=TWICE)
    assert "Baseline of 2026-02-20" in shown.out and "not signed" in shown.out
    assert both.entered() == {"weight": "66"}
    assert (
        "left as they are: weight"
        in run("take", both.screening, "--accept-empty", secrets=TWICE, status=1).err
    )
    assert both.entered() == EXPECTED | {"weight": "66"}
    both.clarity.sign(both.screening, partial=True)
    arguments = ("take", both.screening, "--accept", "weight", "--json")
    assert "is signed" in run(*arguments, secrets=TWICE, status=2).err
    rows = json.loads(run(*arguments, "--amend", "Mistyped", secrets=TWICE).out)["values"]
    assert [(each["field"], each["present"], each["offered"]) for each in rows if each["taken"]] == [
        ("weight", "66", "70.5")
    ]


def test_take_needs_an_account_in_the_other_study(both):
    run = Terminal(both.clarity.folder)
    run.add_user("newcomer", "rater")
    arguments = ("take", both.screening, "--accept-empty")
    assert run(*arguments, user="newcomer", secrets=TWICE, status=2).out == ""
    both.enroll.colleague("reader", "monitor")
    run(*arguments, "--other-user", "reader", user="newcomer", secrets=TWICE)
    assert both.entered() == EXPECTED


def test_move_says_that_taken_values_were_cleared(both):
    run = Terminal(both.clarity.folder)
    run("take", both.screening, "--accept-empty", secrets=TWICE)
    moved = run("move", both.screening, "--participant", "999-000-111", "--reason", "Wrong identifier")
    assert "Read them again" in moved.err and both.entered() == {}
