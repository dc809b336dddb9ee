"""Whichever computer gets a network first delivers for all."""

import shutil

import pytest

from store.audit.verification import verify
from store.delivery import outbox, queries
from store.pairing import computers
from store.states import QueryState, RecordState
from sync.client import connection
from sync.client.exchange import exchange
from sync.client.rounds import sync_now
from sync.client.usb import read_stick, write_stick
from sync.hub.intake import devices
from tests.support import pairing
from tests.support.delivery import SCORE, delivered, enrol, held, signed, small_study, visit


@pytest.fixture
def a(laptop):
    return laptop


def standing(hub, site):
    return {each.key: each.standing for each in devices.listed(hub.hub)}.get(site.casebook.device)


def test_a_colleagues_visit_is_delivered_once_and_its_receipt_comes_back_by_stick(a, b, hub, go_round):
    b.amend(visit(b, 1), {SCORE: 2})
    go_round(b, a)
    report = sync_now(a.session)
    assert (report.sent, report.complete, report.warnings) == (2, True, [])
    assert standing(hub, b) == "introduced"
    assert "2 receipts" in go_round(a, b).results()[0]
    assert held(hub) == sorted(delivered(b)) and verify(b.session) == hub.verify() == []


def test_a_computer_without_an_invitation_delivers_for_all_and_nothing_is_doubled(a, b, hub, go_round):
    visit(a, 1), visit(b, 2)
    go_round(a, b, a)
    assert sync_now(b.session).sent == 2 and standing(hub, b) == "enrolled"
    assert sync_now(a.session).complete
    assert held(hub) == sorted(delivered(a)) == sorted(delivered(b)) and hub.status()["visits"] == 2


def test_it_delivers_for_all_by_the_hubs_stick_too(a, b, paired_with, hub, go_round, stick):
    c = paired_with(a, "c")
    visit(c, 1)
    go_round(a, c, b)
    (stick / "b.receipts").write_bytes(hub.load(write_stick(b.session, stick).path.read_bytes()))
    assert read_stick(b.session, stick).sent == 1
    go_round(b, c)
    assert held(hub) == sorted(delivered(c)) != []


def test_a_computer_that_was_disconnected_stays_so(a, b, go_round):
    go_round(a, b)
    connection.disconnect(b.session)
    go_round(a, b)
    assert connection.info(b.casebook) is None


def test_a_computer_that_is_put_out_is_shut_out_and_its_introduction_brings_in_no_other(
    a, b, paired_with, hub, go_round
):
    visit(b, 1)
    go_round(a, b, a)
    computers.put_out(a.session, "b", "Lost")
    assert "had been revoked" in sync_now(a.session).warnings[0]
    assert "revoked" in str(sync_now(b.session).trouble)
    second = paired_with(b, "second")
    assert "no valid introduction" in str(sync_now(second.session).trouble)
    assert standing(hub, second) is None
    pairing.exchange(a, honest := paired_with(a, "honest"))
    assert sync_now(honest.session).complete


def test_what_a_lost_computer_brought_in_is_shut_out_with_it(a, b, paired_with, hub, go_round):
    go_round(a, b)
    second = paired_with(b, "second")
    assert sync_now(second.session).complete
    computers.put_out(a.session, "b", "Lost")
    assert sync_now(a.session).complete
    assert not sync_now(second.session).complete and standing(hub, second) != "enrolled"


def test_a_computer_with_its_own_invitation_is_shut_out_too_until_it_is_paired_again(a, new_laptop):
    pairing.join(a, found := new_laptop())
    computers.put_out(a.session, found.casebook.device, "Lost")
    sync_now(a.session)
    assert "revoked" in str(sync_now(found.session).trouble)
    pairing.join(a, found)
    found.reopen()
    visit(found, 1)
    assert sync_now(found.session).sent == 1


def test_a_revoked_computer_is_not_let_in_again_by_an_introduction(a, b, paired_with, hub, go_round):
    go_round(a, b)
    sync_now(b.session)
    hub.revoke(b.casebook.device)
    assert sync_now(a.session).complete
    assert "revoked" in str(sync_now(b.session).trouble)
    assert not sync_now(paired_with(b, "second").session).complete


def test_an_old_receipt_on_a_stick_does_not_hide_that_the_hub_has_lost_the_visit(a, b, hub, go_round, stick):
    backup = hub.backup()
    visit(a, 1)
    sync_now(a.session)
    go_round(a, b)
    hub.restore(backup)
    outbox.send_again(a.casebook, "the hub no longer holds them")
    go_round(a, b, a)
    assert not delivered(a)
    assert sync_now(b.session).complete and held(hub) == sorted(signed(a))


def test_a_receipt_that_the_hub_did_not_sign_does_not_count(a, b, go_round, stick):
    visit(b, 1)
    go_round(b, a)
    [item] = outbox.undelivered(a.casebook)
    outbox.mark_delivered(a.casebook, item.revision, item.edition, {"hub": "a" * 64})
    go_round(a)
    assert "signature" in exchange(b.session, stick).problems[0] and not delivered(b)


def test_the_others_follow_to_a_rebuilt_hub(a, b, hub, new_hub, go_round):
    visit(b, 1)
    go_round(a, b)
    sync_now(b.session)
    enrol(a, rebuilt := new_hub(small_study()))
    go_round(a, b)
    assert sync_now(b.session).complete and held(rebuilt) == sorted(signed(b))


def test_queries_replies_and_review_states_travel_and_an_old_stick_undoes_none(
    a, b, hub, go_round, stick, tmp_path
):
    record = visit(b, 1)
    go_round(b, a)
    sync_now(a.session)
    query = hub.raise_query(record, SCORE, "Sure?")
    sync_now(a.session)
    go_round(a, b)
    old = shutil.copytree(stick, tmp_path / "old")
    assert b.view(record).state == RecordState.REVIEWING
    queries.reply(b.session, query, "Yes.")
    assert exchange(b.session, old).complete and not queries.waiting(b.session)
    go_round(b, a)
    assert sync_now(a.session).complete and not queries.unsent(a.casebook)
    hub.close_query(query)
    hub.review(record, RecordState.COMPLETED)
    sync_now(a.session)
    go_round(a, b)
    exchange(b.session, old)
    [asked] = queries.of_record(b.session, record)
    assert (asked.state, [each.text for each in asked.messages]) == (QueryState.CLOSED, ["Sure?", "Yes."])
    assert b.view(record).state == RecordState.COMPLETED
