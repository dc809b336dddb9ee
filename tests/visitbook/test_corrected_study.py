"""The commands, on the site and the hub that release 0.1 itself made."""

import shutil
from pathlib import Path

import pytest

from tests.support.commands import visitbook
from tests.support.terminal import Terminal


@pytest.fixture
def release(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "released" / "0.1", tmp_path / "release")


def test_a_site_is_told_reads_the_changes_switches_and_moves_its_draft(release):
    run = Terminal(release / "site")
    assert "corrects safety rules" in run("status").err
    assert (run.json("status")["version"], run.json("status")["corrected_study"]["safety"]) == ("1", True)
    short, whole = run("study", "changes").out, run("study", "changes", "--all").out
    assert short.startswith("Safety") and "1 unsigned record" in short
    assert ("pbas.pbas1fr" in short, "pbas.pbas1fr" in whole) == (False, True)
    run.add_user("nurse", "rater")
    assert "Ask an administrator to switch it on: Test Rater" in run("status", user="nurse").err
    assert "Only an administrator" in run("study", "switch", "corrected", user="nurse", status=2).err
    run("study", "switch", "corrected", "--dry-run")
    assert len(run("study", "versions").out.splitlines()) == 1
    run("study", "switch", "corrected")
    assert run.json("status")["corrected_study"] is None and "drafts 1" in run("status").err
    assert "No corrected version" in run("study", "switch", "corrected", status=2).err
    assert run("study", "move-drafts", "--reason", "Corrected study").out.startswith("moved")
    assert "version" not in run("status").err
    run("verify")
    run("audit", "export", "--out", release / "trail.csv")
    assert "study switched on" in (release / "trail.csv").read_text("utf-8").lower()


def test_the_hubs_operator_is_told_until_the_version_is_added(release):
    hub = ("hub", "--data", release / "hub")
    assert visitbook(*hub, "study", "add", "hd-core", "--dry-run").out.startswith("Safety")
    assert "A corrected version of hd-core is shipped" in visitbook(*hub, "status").err
    assert visitbook(*hub, "study", "add", "hd-core").out.startswith("alert ")
    assert "corrected" not in visitbook(*hub, "status").err
