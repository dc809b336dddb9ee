import pytest

from store.delivery import outbox, redaction, signing
from store.errors import Denied
from store.roles import Role
from store.safety import notices
from store.signed.crypto import SigningKey
from sync.client import connection, rounds
from sync.client.rounds import Round, sync_now
from sync.connectors.hub.connector import HubConnector
from sync.connectors.hub.feed import Feed
from sync.failures import Busy, SignInAgain, Unconnected
from sync.protocol import messages, packing
from tests.support.delivery import (
    SCORE,
    URGENT,
    batches,
    delivered,
    draft,
    envelopes_in,
    held,
    participant,
    signed,
    spoil_signature,
    visit,
)
from tests.support.faults import FAULTS, impatient


def test_only_signed_visits_go_and_each_keeps_the_hubs_receipt(laptop, hub):
    record = visit(laptop, 1)
    draft(laptop, 2)
    report = sync_now(laptop.session)
    assert (report.summary, report.complete) == ("1 sent.", True)
    [item] = outbox.of_record(laptop.casebook, record)
    assert held(hub) == [item.revision]
    key = connection.info(laptop.casebook).options["hub"]
    assert messages.Receipt(**item.receipt).covers(key, item.revision, item.edition)
    assert sync_now(laptop.session).lines() == ["Nothing was waiting to be sent."]


@pytest.mark.field_failure(5, 7, 9)
def test_no_fault_marks_a_visit_sent_and_afterwards_it_arrives_once(laptop, hub, proxy, monkeypatch):
    monkeypatch.setattr(rounds, "STRIKES", 1)
    visit(laptop, 1)
    for fault in FAULTS:
        proxy.spoil(fault)
        report = sync_now(laptop.session, impatient())
        assert (report.summary, delivered(laptop)) == ("0 sent, 1 still waiting.", set()), fault
        assert report.trouble and rounds.contact(laptop.casebook).trouble == str(report.trouble)
        assert [item.state for item in outbox.undelivered(laptop.casebook)] == ["waiting"]
    proxy.spoil(None)
    assert sync_now(laptop.session).complete
    assert held(hub) == [*delivered(laptop)] == [*signed(laptop)]


def _forged(receipt):
    made = messages.Receipt.make(SigningKey(), receipt.site, receipt.hash, receipt.edition, receipt.received)
    return made.model_copy(update={"hub": receipt.hub})


@pytest.mark.field_failure(8)
@pytest.mark.parametrize(
    "change",
    [
        lambda results: [],
        lambda results: [each.model_copy(update={"receipt": None}) for each in results],
        lambda results: [each.model_copy(update={"receipt": _forged(each.receipt)}) for each in results],
    ],
    ids=["no results", "no receipts", "signed by another key"],
)
def test_a_success_without_a_matching_receipt_does_not_count(laptop, proxy, change):
    def alter(body):
        download = packing.unpack(body, messages.Download)
        spoilt = {"results": change(download.results), "revisions": []}
        return packing.pack(download.model_copy(update=spoilt))

    visit(laptop, 1)
    proxy.spoil(alter)
    report = sync_now(laptop.session)
    assert not delivered(laptop)
    assert "receipt does not match" in report.failed[0].message


@pytest.mark.field_failure(8)
def test_the_receipt_for_another_visit_does_not_count(laptop, proxy):
    visit(laptop, 1)
    proxy.replies.clear()
    sync_now(laptop.session)
    first, proxy.replies[1:] = delivered(laptop), []
    visit(laptop, 2)
    proxy.spoil("old reply")
    report = sync_now(laptop.session)
    assert (report.sent, report.complete, delivered(laptop)) == (0, False, first)


@pytest.mark.field_failure(10, 11)
def test_one_refused_of_five_is_reported_with_its_reason_and_holds_up_nothing(laptop, hub, proxy):
    for number in range(5):
        visit(laptop, number)
    spoil_signature(proxy, 0)
    summary, why = sync_now(laptop.session).lines()
    assert summary == "4 sent, 1 failed."
    assert (
        why.startswith(f"{participant(0)}, Baseline, 2026-03-02: The hub refused it.") and "signature" in why
    )
    assert len(held(hub)) == 4
    assert outbox.backlog(laptop.casebook).stuck == 1

    proxy.alter = lambda body: body
    assert Round(laptop.casebook).run().summary == "0 sent, 1 still waiting."
    assert sync_now(laptop.session).summary == "1 sent."


@pytest.mark.field_failure(10)
@pytest.mark.parametrize("fault", ["server error", "reset"])
def test_visits_that_break_every_request_they_are_in_do_not_hold_up_the_rest(laptop, hub, proxy, fault):
    for number in range(9):
        visit(laptop, number)
    bad = {participant(number) for number in range(4)}
    proxy.alter = lambda body: fault if bad & {e.payload.participant for e in envelopes_in(body)} else body
    for _round in range(3):
        sync_now(laptop.session)
    assert {item.participant for item in outbox.undelivered(laptop.casebook)} == bad
    assert len(held(hub)) == 5


def test_a_fault_in_visitbook_itself_is_named_without_its_text(laptop, monkeypatch):
    def fail(*_):
        raise KeyError("an answer")

    monkeypatch.delenv("VISITBOOK_DEBUG")
    monkeypatch.setattr("sync.connectors.hub.connector.HubConnector.deliver_batch", fail)
    visit(laptop, 1)
    message = sync_now(laptop.session).failed[0].message
    assert "KeyError" in message and "an answer" not in message


def test_revisions_go_in_order_and_a_later_one_waits_for_a_refused_one(laptop, hub, proxy):
    record = visit(laptop, 1)
    laptop.amend(record, {SCORE: 2})
    laptop.amend(record, {SCORE: 3})
    spoil_signature(proxy, 1)
    assert sync_now(laptop.session).summary == "0 sent, 1 failed, 2 still waiting."
    assert "earlier revision" in outbox.undelivered(laptop.casebook)[2].message
    assert not rounds.due(laptop.casebook)

    proxy.alter, proxy.requests = (lambda body: body), []
    laptop.amend(record, {SCORE: 4})
    assert Round(laptop.casebook).run().complete
    assert [[each.payload.revision for each in batch] for batch in batches(proxy)] == [[1], [2], [3], [4]]


def test_a_notice_goes_first_and_then_urgent_visits_apart_from_the_rest(laptop, proxy):
    ordinary, urgent = visit(laptop, 1), visit(laptop, 2, URGENT)
    [alert] = laptop.view(draft(laptop, 3, URGENT)).alerts
    notice = notices.send_notice(laptop.signer(), [alert.id], "Seen today.")
    sync_now(laptop.session)
    assert [[e.payload.record for e in batch] for batch in batches(proxy)] == [[notice], [urgent], [ordinary]]


def test_an_urgent_visit_signed_during_a_round_overtakes_what_waits(laptop, proxy):
    for number in range(6):
        visit(laptop, number)
    late = []
    Round(laptop.casebook, on_progress=lambda: late or late.append(visit(laptop, 9, URGENT))).run()
    assert [each.payload.record for each in batches(proxy)[1]] == late


def test_batches_grow_on_a_good_line_and_shrink_on_a_poor_one(laptop, proxy):
    for number in range(20):
        visit(laptop, number)
    sync_now(laptop.session)
    assert [len(batch) for batch in batches(proxy)] == [8, 12]

    proxy.longest, proxy.requests = len(proxy.requests[0]) // 2, []
    for number in range(20, 28):
        visit(laptop, number)
    assert sync_now(laptop.session).summary == "8 sent."
    assert [len(batch) for batch in batches(proxy)][:2] == [8, 2]


def test_what_arrived_before_a_cut_is_not_sent_again(laptop, hub, proxy):
    for number in range(10):
        visit(laptop, number)
    proxy.spoil("unavailable")
    proxy.script(None)
    assert sync_now(laptop.session).summary == "8 sent, 2 still waiting."
    laptop.reopen()
    proxy.spoil(None)
    proxy.requests.clear()
    sync_now(laptop.session)
    assert [len(batch) for batch in batches(proxy)] == [2]
    assert held(hub) == sorted(signed(laptop))


@pytest.mark.field_failure(12)
def test_the_author_is_who_signed_not_who_synced(laptop, hub):
    visit(laptop, 1)
    sync_now(laptop.colleague("typist", Role.TRANSCRIBER))
    [envelope] = hub.envelopes()
    assert [each.name for each in envelope.signatures] == ["Test Rater"]
    assert {entry.user for entry in envelope.payload.trail.entries} == {"rater"}


def test_a_countersignature_and_a_redaction_follow_a_delivered_visit(laptop, hub):
    record = draft(laptop, 1)
    laptop.answer(record, {"sheet.remark": "A neighbour's name"})
    laptop.sign(record)
    sync_now(laptop.session)
    signing.countersign(laptop.signer(), record)
    redaction.redact(laptop.session, redaction.texts_of(laptop.session, record), "A name")
    assert sync_now(laptop.session).summary == "1 sent."
    [envelope] = hub.envelopes()
    assert len(envelope.signatures) == 2 and b"neighbour" not in envelope.to_bytes()


def test_a_revoked_device_is_told_so_and_keeps_its_visits(laptop, hub):
    visit(laptop, 1)
    hub.revoke(laptop.casebook.device)
    report = sync_now(laptop.session)
    assert isinstance(report.trouble, SignInAgain) and "revoked" in str(report.trouble)
    assert (report.waiting, held(hub)) == (1, [])


def test_a_monitor_cannot_send_and_nobody_can_without_an_edc(site):
    with pytest.raises(Denied):
        sync_now(site.colleague("monitor", Role.MONITOR))
    with pytest.raises(Unconnected):
        sync_now(site.session)


def test_a_second_sender_waits_its_turn(laptop, monkeypatch):
    monkeypatch.setattr(connection, "WAIT_FOR_TURN", 0)
    with connection.sole_sender(laptop.casebook), pytest.raises(Busy):
        sync_now(laptop.session)
    assert sync_now(laptop.session).complete


def test_the_hubs_mark_is_saved_with_a_receipt_even_if_the_round_gets_no_further(laptop, hub, monkeypatch):
    visit(laptop, 1)
    monkeypatch.setattr(HubConnector, "exchange", lambda _connector, _stopped: 0)
    before = Feed(laptop.casebook, hub.hub.key.public).position.mark
    assert sync_now(laptop.session).sent == 1
    assert Feed(laptop.casebook, hub.hub.key.public).position.mark != before
