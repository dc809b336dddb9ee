"""A few seeds of the campaign, and that it finds faults that are put in."""

from unittest import mock

import pytest

from store.pairing import publishing
from sync.client.report import SyncReport
from sync.export import form_tables
from tests.campaigns.team import accidents, campaign, carrying, clinic, office
from tests.campaigns.team.released import release


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    with release(tmp_path_factory.mktemp("release")) as process:
        yield process


@pytest.mark.parametrize("seed", [1, 2])
def test_nothing_is_broken_after_weeks_of_work_and_accidents(tmp_path, released, seed):
    outcome = campaign.run(tmp_path / "seed", seed, released)
    assert outcome.faults == [], "\n".join(outcome.steps)
    assert outcome.counts["sync"] and outcome.counts["part"]


def faults_after(tmp_path, *events):
    with mock.patch.object(campaign, "LAST_ROUNDS", 1):
        return "\n".join(campaign.run(tmp_path / "seed", 1, events=events).faults)


def test_it_finds_an_answer_that_the_export_drops(tmp_path, monkeypatch):
    monkeypatch.setattr(form_tables._Table, "rows", lambda *_arguments: [])
    assert "the export lacks" in faults_after(tmp_path, clinic.new_visit)


def test_it_finds_a_disabled_account_that_is_not_shared(tmp_path, monkeypatch):
    publish = publishing._publish_entries

    def without_disabling(local, state, entries):
        publish(local, state, [each for each in entries if each.action != "account disabled"])

    monkeypatch.setattr(publishing, "_publish_entries", without_disabling)
    assert "can unlock" in faults_after(tmp_path, office.staff_leaves)


def test_it_finds_a_sync_that_reports_success_wrongly(tmp_path, monkeypatch):
    monkeypatch.setattr(SyncReport, "complete", True)
    faults = faults_after(tmp_path, clinic.new_visit, accidents.hub_moved, *[carrying.sync] * 5)
    assert "sync reported success" in faults
