"""Which records of one visit the hub joins, and which it lists as a conflict."""

from contextlib import closing
from datetime import date

import pytest

from store.records import record_forms, visits
from sync.client.rounds import sync_now
from sync.export.formats import write
from sync.hub.db.database import Hub
from sync.hub.records import reading
from tests.support.delivery import enrol
from tests.support.exports import column
from tests.support.shared_visit import MOOD, MOVING, part, shared_study
from tests.support.sites import PARTICIPANT
from tests.sync.hub.conftest import on_both_databases
from tests.sync.hub.findings.test_upgrade import copy_as_first_release


@pytest.fixture
def hub(database, new_hub):
    return new_hub(shared_study(), database=database)


@pytest.fixture
def deliver(hub, new_site):
    """Signs each part on a laptop of its own, and then delivers all. The options are for the last one."""

    def sign(given, where=(), site="S01"):
        enrol(laptop := new_site(shared_study(), site=site), hub)
        return laptop, part(laptop, given, PARTICIPANT, *where)

    def run(*parts, **options):
        signed = [*map(sign, parts[:-1]), sign(parts[-1], **options)]
        for laptop, _record in signed:
            sync_now(laptop.session)
        return signed

    return run


def counts(hub):
    status = reading.status(hub)
    return status["visits"], status["conflicts"]


@on_both_databases
def test_parts_are_one_visit_and_no_conflict(hub, deliver, tmp_path):
    deliver(MOVING, MOOD, {"sleep.hours": 8})
    assert (counts(hub.hub), hub.verify()) == ((1, 0), [])
    write(reading.source(hub.hub)[0], "pds", tmp_path / "out")
    assert column(tmp_path / "out/data.csv", "both") == ["7"]


@pytest.mark.parametrize("difference", [{"site": "S02"}, {"where": ("Baseline", date(2026, 3, 3))}])
def test_a_record_of_another_site_or_day_is_one_conflict_with_all_parts(hub, deliver, difference):
    deliver(MOVING, MOOD, {"sleep.hours": 8}, **difference)
    (conflict,) = reading.described_conflicts(hub.hub)
    assert (len(conflict.records), conflict.kind) == (3, "the same visit twice")


def test_a_form_that_two_parts_answer_is_named_until_one_gives_it_up(hub, deliver):
    (_first, one), (laptop, two), _third = deliver(MOVING, MOOD | MOVING, {"sleep.hours": 8})
    (conflict,) = reading.described_conflicts(hub.hub)
    assert ({each.id for each in conflict.records}, list(conflict.forms)) == ({one, two}, ["moving"])
    visits.amend(laptop.session, two, "A colleague rated it")
    record_forms.deactivate(laptop.session, two, "moving", "A colleague rated it")
    laptop.sign(two)
    sync_now(laptop.session)
    assert counts(hub.hub) == (1, 0)


def test_a_visit_is_still_counted_when_its_first_part_is_voided(hub, deliver):
    laptop, record = min(deliver(MOVING, MOOD), key=lambda each: each[1])
    visits.void(laptop.session, record, "The wrong participant")
    laptop.sign(record)
    sync_now(laptop.session)
    assert (counts(hub.hub), hub.status()["voided"]) == ((1, 0), 1)


@pytest.mark.parametrize(("second", "conflicts"), [(MOOD, 0), (MOOD | MOVING, 1)])
def test_an_upgrade_ends_the_conflicts_that_the_first_release_saw_in_parts(
    hub, deliver, tmp_path, second, conflicts
):
    deliver(MOVING, second)
    (tmp_path / "old").mkdir()
    copy_as_first_release(
        hub.hub, tmp_path / "old", duplicate=True, alerts=[], urgent=False, alerts_seen_by=None
    )
    with closing(Hub(tmp_path / "old")) as upgraded:
        assert counts(upgraded) == (1, conflicts)
