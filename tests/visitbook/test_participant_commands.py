import pytest

from tests.support.moving import LATER, WHY, connected, filed, moving_study, sync, visit
from tests.support.sites import PASSWORD
from tests.support.terminal import Terminal


@pytest.fixture
def site(new_site):
    visit(site := new_site(moving_study()), "AB12")
    return site


def states(run):
    return {each["id"]: each["state"] for each in run.json("participant", "list")}


def test_a_merge_takes_one_password_and_the_old_identifier_then_says_so(site, run):
    visit(site, "AB21")
    assert "add --new" in run("participant", "merge", "AB21", "AB13", "--reason", WHY, status=2).err
    merged = run("participant", "merge", "ab21", "ab12", "--reason", WHY)
    assert (merged.out.split()[::2], "now in conflict: 2" in merged.err) == (
        ["moved", "AB12", "2026-03-02"],
        True,
    )
    assert "AB21 was merged into AB12" in run("visits", "--participant", "AB21").err
    run("participant", "merge", "AB21", "--undo", "--reason", WHY)
    assert states(run) == {"AB12": "", "AB21": ""}


def test_a_withdrawal_is_listed_until_it_is_taken_back(run):
    run("participant", "withdraw", "AB12", "--date", LATER, "--reason", WHY)
    assert states(run) == {"AB12": "Withdrawn on 2026-06-01"}
    run("participant", "withdraw", "AB12", "--undo", "--reason", WHY)
    assert states(run) == {"AB12": ""}


def test_without_a_hub_a_transfer_goes_by_file(run, new_site, tmp_path):
    new, path = new_site(moving_study(), site="S02"), tmp_path / "file"
    assert "participant pack" in run("participant", "transfer", "AB12", "S02", "--reason", WHY).err
    code = run("participant", "pack", "AB12", "--out", path).out.strip()
    Terminal(new.folder)("participant", "take", path, secrets=(PASSWORD, code))
    assert list(filed(new).values()) == ["AB12"]


def test_sync_tells_of_an_identifier_that_another_site_uses_and_of_an_unknown_site(new_site, new_hub):
    one, two = connected(new_site, new_hub(moving_study()), "S01", "S02")
    visit(one, "AB12")
    visit(two, "AB12", "Follow-up", LATER)
    sync(two)
    run = Terminal(one.folder)
    assert "Site S02 uses the identifier AB12 too" in run("sync").err
    assert "had no site S20" in run("participant", "transfer", "AB12", "S20", "--reason", WHY).err
    assert "S20, which the hub does not know" in run("sync").err


def test_a_move_to_an_identifier_one_slip_away_is_questioned(site, run):
    record = visit(site, "CD34")
    assert "by one slip from AB12" in run("move", record, "--participant", "ab21", "--reason", WHY).err
