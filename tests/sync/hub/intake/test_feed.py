from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from forms.answers import Key
from forms.errors import Refused
from sync.hub.intake import devices, feed, keys
from sync.hub.review import monitor_actions, queries
from sync.protocol import messages
from sync.protocol.messages import Inventory, KeyRequest, Reply
from sync.protocol.packing import unpack
from tests.support.delivery import SCORE, participant, small_study
from tests.support.hubs import MONITOR
from tests.support.wire import direct
from tests.sync.hub.conftest import enrolled, on_both_databases

RESET = KeyRequest(user="rater", name="Test Rater", key="a" * 64)


def visits(device, model, numbers):
    return [device.signed(model, participant=participant(number)) for number in numbers]


def hashes(download):
    return [each.receipt.hash for each in download.revisions]


def inventory(device, after=0):
    headers = {"Authorization": f"Bearer {device.token}"}
    return unpack(
        direct().get(f"{device.hub.url}{messages.INVENTORY}?after={after}", headers=headers).content,
        Inventory,
    )


def reply(query, text="Checked.", name="first"):
    return Reply(id=name, query=query, name="Test Rater", at=datetime(2026, 3, 2, tzinfo=UTC), text=text)


def test_a_device_gets_its_colleagues_work_once_and_never_its_own(one, two, model):
    own = one.sync(visit := one.signed(model), participants=[participant(9)])
    assert (own.revisions, own.participants, own.more) == ([], [], False)
    theirs = two.sync()
    assert hashes(theirs) == [visit.hash] and theirs.participants == [participant(1), participant(9)]
    assert theirs.revisions[0].receipt == own.results[0].receipt
    assert hashes(two.sync()) == []


@on_both_databases
def test_another_sites_token_reaches_nothing_on_any_route(hub, one, stranger, model):
    one.sync(visit := one.signed(model), keys=[RESET])
    query = hub.raise_query(visit.payload.record)
    hub.approve_key(RESET.key)
    for cursor in ("", one.cursor, "1.x", "9" * 50, "²"):
        seen = stranger.sync(cursor=cursor, replies=[reply(query)], keys=[RESET])
        assert not (seen.revisions or seen.participants or seen.queries or seen.reviews or seen.approvals)
    assert inventory(stranger).holdings == []
    assert stranger.sync(visit, receipts=[one.sync(visit).results[0].receipt]).results[0].receipt is None
    assert [each.state for each in one.sync(cursor="").queries] == ["open"]


def test_the_feed_and_the_inventory_come_in_pages(one, two, model, monkeypatch):
    one.sync(*(sent := visits(one, model, range(5))))
    assert (nothing := two.sync(budget=0)).more and hashes(nothing) == []
    assert hashes(two.sync(budget=1)) == [sent[0].hash]
    monkeypatch.setattr(feed, "PAGE", 3)
    pages = [two.sync()]
    while pages[-1].more:
        pages.append(two.sync())
    assert [each for page in pages for each in hashes(page)] == [each.hash for each in sent[1:]]
    monkeypatch.setattr(messages, "LIST_LENGTH", 3)
    last = inventory(two, (first := inventory(two)).after)
    assert [each.hash for each in first.holdings + last.holdings] == [each.hash for each in sent]
    assert last.after is None


@on_both_databases
def test_a_reader_misses_nothing_while_several_devices_write(hub, two, model):
    writers = [enrolled(hub) for _ in range(4)]
    work = [visits(writer, model, range(10 * index, 10 * index + 5)) for index, writer in enumerate(writers)]
    seen = []
    with ThreadPoolExecutor(4) as pool:
        running = [
            pool.submit(lambda writer, own: [writer.sync(each, budget=0) for each in own], *pair)
            for pair in zip(writers, work, strict=True)
        ]
        while not all(each.done() for each in running):
            seen += hashes(two.sync())
    assert sorted(seen + hashes(two.sync())) == sorted(each.hash for own in work for each in own)
    assert hub.verify() == []


@on_both_databases
def test_a_restore_is_noticed_even_after_the_hub_has_taken_new_writes(hub, one, two, model):
    kept, lost = visits(one, model, [1, 2])
    one.sync(kept)
    two.sync()
    old = hub.backup()
    receipt = one.sync(lost, budget=0).results[0].receipt
    hub.restore(old)
    assert not two.sync(*visits(two, model, [3, 4])).restored
    download = one.sync()
    assert download.restored and len(download.revisions) == 2
    assert lost.hash not in [each.hash for each in inventory(one).holdings]
    again = one.sync(lost, receipts=[receipt])
    assert not again.restored and again.results[0].receipt == receipt
    assert hub.status()["revisions"] == 4 and hub.verify() == []


def test_a_restored_hub_takes_a_forgotten_devices_visit_on_its_own_receipt(hub, one, model):
    old, later = hub.backup(), enrolled(hub)
    receipt = later.sync(visit := later.signed(model)).results[0].receipt
    hub.restore(old)
    assert one.sync(visit).results[0].receipt is None
    assert (
        one.sync(visit, receipts=[receipt.model_copy(update={"received": "then"})]).results[0].receipt is None
    )
    [result] = one.sync(visit, receipts=[receipt]).results
    assert result.receipt == receipt and "known only from a receipt" in result.flags[0]
    assert hub.verify() == []


def test_a_new_version_of_its_study_comes_until_the_device_has_it(hub, one):
    hub.add_study(newer := small_study("2"))
    hub.add_study("hd-core")
    assert one.sync().studies == one.sync().studies == [newer.bundle.decode()]
    assert one.sync(studies=[*one.studies, newer.hash]).studies == []


@on_both_databases
def test_a_visit_is_completed_only_when_its_queries_are_closed(hub, one, two, model):
    one.sync(visit := one.signed(model))
    query = hub.raise_query(record := visit.payload.record, SCORE, "Really 1?")
    download = one.sync()
    assert (download.queries[0].key, download.reviews[0].state) == (tuple(SCORE), "reviewing")
    assert one.sync(replies=[reply(query), reply(query)]).queries[0].state == "answered"
    with pytest.raises(Refused, match="query is open"):
        hub.review(record, "completed")
    queries.ask_again(hub.hub, record, query, "Against which source?", MONITOR)
    assert one.sync(replies=[reply(query)]).queries[0].state == "open"
    hub.close_query(query)
    hub.review(record, "completed")
    download = two.sync(replies=[reply(query, "The notes.", "second")])
    [thread] = download.queries
    assert [each.text for each in thread.remarks] == [
        "Really 1?",
        "Checked.",
        "Against which source?",
        "The notes.",
    ]
    assert (thread.state, download.reviews[0].state, download.reviews[0].by) == (
        "closed",
        "completed",
        MONITOR,
    )


def test_a_review_never_carries_over_to_a_revision_that_the_monitor_has_not_seen(hub, one, two, model):
    one.sync(visit := one.signed(model))
    hub.review(record := visit.payload.record, "completed")
    assert [each.state for each in one.sync(one.amended(visit)).reviews] == ["signed"]
    with pytest.raises(Refused, match="amended"):
        monitor_actions.move(hub.hub, record, "completed", MONITOR, seen=visit.hash)
    two.sync(two.amended(visit))
    with pytest.raises(Refused, match="conflict"):
        hub.review(record, "completed")


def test_a_query_needs_a_text_and_a_real_field(hub, one, model):
    one.sync(visit := one.signed(model))
    for key, text in [(SCORE, " "), (Key("sheet", "other"), "Why?"), (Key("sheet", "score", 2), "Why?")]:
        with pytest.raises(Refused):
            hub.raise_query(visit.payload.record, key, text)
    assert hub.status()["queries"] == 0


@on_both_databases
def test_a_key_is_approved_at_the_hub_unless_withdrawn_or_its_device_is_revoked(hub, one, two):
    one.sync(keys=[RESET])
    one.sync(keys=[])
    assert keys.pending(hub.hub) == []
    one.sync(keys=[RESET])
    hub.revoke(one.key.public)
    with pytest.raises(Refused):
        hub.approve_key(RESET.key)
    two.sync(keys=[RESET])
    assert two.sync().approvals == [] and len(keys.pending(hub.hub)) == 1
    hub.approve_key(RESET.key)
    assert [(each.key, each.by) for each in two.sync().approvals] == [(RESET.key, MONITOR)]


def test_wrong_passwords_stand_with_the_device_until_it_reports_none(hub, one):
    one.sync(wrong_passwords={"rater": 4})
    one.sync()
    assert devices.listed(hub.hub)[0].wrong_passwords == {"rater": 4}
    one.sync(wrong_passwords={})
    assert devices.listed(hub.hub)[0].wrong_passwords == {}
