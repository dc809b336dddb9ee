"""A sync is complete only if the site and the hub hold the same."""

from contextlib import contextmanager
from datetime import date
from unittest import mock

import pytest

from forms.errors import Refused
from store import studies
from store.audit import audit_log
from store.corrections import amendments
from store.db import held_changes
from store.delivery import held_back
from store.records import visits
from sync.client.reconciliation import Gap, reconcile, send_missing
from sync.client.rounds import sync_now
from sync.client.sender import Sender
from sync.connectors.hub import changes
from sync.protocol.levelling import LEVEL
from tests.support.accidents import level
from tests.support.delivery import SCORE, participant, signed, small_study, visit


@contextmanager
def older_release():
    with mock.patch("store.studies.study_from_bundle", side_effect=Refused("It needs a newer Visitbook.")):
        yield


@pytest.fixture
def behind(laptop, new_laptop, hub):
    """A laptop that could not read the version under which the other has signed a Baseline."""
    made = new_laptop()
    hub.add_study(small_study("2"))
    level(laptop)
    studies.switch_on(laptop.session, small_study("2").hash)
    visit(laptop, 1)
    level(laptop)
    with older_release():
        sync_now(made.session)
    return made


def test_visits_of_an_unreadable_version_are_kept_and_arrive_after_an_upgrade(behind, laptop):
    with older_release():
        report = sync_now(behind.session)
    assert not report.complete and "It needs a newer Visitbook." in report.differences[0]
    assert [row.gap for row in reconcile(behind.session).rows] == [Gap.HELD_BACK] * 2
    assert len(audit_log.search(behind.session, "change from the hub refused")) == 2
    level(behind)
    assert signed(behind) == signed(laptop) and held_back.waiting(behind.casebook) == []


def test_a_baseline_that_is_held_back_is_not_entered_a_second_time(behind):
    with pytest.raises(Refused, match="from another computer"):
        behind.start(participant(1), day=date(2026, 3, 3))
    assert behind.start(participant(2), day=date(2026, 3, 3))


def test_what_is_held_back_can_be_removed_by_participant(behind):
    with behind.casebook.change() as transaction:
        held_changes.forget_participant(transaction.db, participant(1))
    assert [each.change.kind for each in held_back.waiting(behind.casebook)] == [held_back.STUDY]


def test_the_window_is_not_told_that_all_is_well_while_something_is_held_back(behind):
    sender = Sender(behind.casebook)
    with older_release():
        sender._step()
    assert (sender.status.phase, sender.status.headline) == (
        "needs person",
        "This computer and the EDC differ",
    )


@pytest.mark.parametrize("how", ["sync", "mend"])
def test_changes_that_the_cursor_has_passed_are_fetched(laptop, new_laptop, hub, how):
    other, record = new_laptop(), visit(laptop, 1)
    level(laptop)
    hub.raise_query(record)
    with mock.patch.object(changes, "apply"):
        assert not sync_now(other.session).complete
    if how == "mend":
        send_missing(other.session, reconcile(other.session))
        assert reconcile(other.session).agrees
    level(other)
    assert other.view(record).state == "reviewing"


def test_a_review_that_came_during_an_amendment_counts_once_that_is_discarded(laptop, hub):
    record = visit(laptop, 1)
    level(laptop)
    visits.amend(laptop.session, record, "Typing error")
    laptop.answer(record, {SCORE: 3})
    hub.review(record, "completed")
    level(laptop)
    amendments.discard(laptop.session, record, "No error after all")
    level(laptop)
    assert laptop.view(record).state == "completed"


def test_being_level_costs_no_further_request(laptop, proxy):
    visit(laptop, 1)
    assert sync_now(laptop.session).complete
    assert not any(LEVEL.encode() in each[:20] for each in proxy.requests)
