import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from store.signed.crypto import SigningKey
from store.signed.envelope import Envelope, Redaction
from sync.hub.records import reading
from tests.support.delivery import participant, small_study
from tests.support.wire import WireDevice
from tests.sync.hub.conftest import NAMING, enrolled, on_both_databases, with_answers


def counts(hub):
    status = hub.status()
    return status["visits"], status["revisions"], status["conflicts"]


def received(download):
    return [Envelope.from_bytes(each.envelope.encode()) for each in download.revisions]


@on_both_databases
@pytest.mark.field_failure(7)
def test_a_repeat_gets_the_same_signed_receipt_and_is_stored_once(hub, one, model):
    visit = one.signed(model)
    first, twin = one.sync(visit, visit).results
    hub.restart()
    with ThreadPoolExecutor(4) as pool:
        repeats = list(pool.map(lambda _: one.sync(visit).results[0], range(4)))
    assert [twin, *repeats] == [first] * 5
    assert first.receipt.covers(hub.hub.key.public, visit.hash, visit.edition) and not first.flags
    assert not first.receipt.covers(SigningKey().public, visit.hash, visit.edition)
    assert [each.signed for each in hub.envelopes()] == [visit.signed]


@on_both_databases
@pytest.mark.field_failure(10)
def test_each_refused_envelope_has_its_reason_and_holds_up_no_other(hub, one, stranger, model):
    good, theirs = one.signed(model), stranger.signed(model)
    stranger.sync(theirs)
    unenrolled = enrolled(hub)
    unenrolled.key = SigningKey()
    refused = {
        "not a signed": "{}",
        "signature does not match": replace(good, signed=good.signed.replace(b"Baseline", b"Baselime")),
        "free text differs": replace(good, salted=dict.fromkeys(good.salted, ("00", "Other"))),
        "author's signature": replace(good, signatures=[]),
        "at most 100 signatures": replace(good, signatures=good.signatures * 101),
        "belongs to another site.": one.signed(model, site="S02"),
        "another site or study": one.signed(model, record=theirs.payload.record),
        "is not enrolled for this site": stranger.countersigned(good),
        "cannot be read": one.signed(model, forms=with_answers(model, score={"x": "odd"})),
        "not enrolled": unenrolled.signed(model),
    }
    *results, last = one.sync(*refused.values(), good).results
    for reason, result in zip(refused, results, strict=True):
        assert reason in result.refusal and result.receipt is None
    assert last.receipt.hash == good.hash
    assert {each.to_bytes() for each in hub.envelopes()} == {good.to_bytes(), theirs.to_bytes()}


@on_both_databases
def test_a_well_signed_record_that_fails_validation_is_stored_and_flagged(hub, one, model):
    odd = [
        one.signed(model, forms=with_answers(model, score="many")),
        one.signed(model, forms=with_answers(model, **{"other\0": "\0"})),
        one.signed(model, type="Unheard of"),
        one.signed(model, participant="no body!"),
        one.signed(model, study="other", revision=10**30),
    ]
    results = one.sync(*odd).results
    assert all(result.receipt and result.flags for result in results)
    assert results[0].flags == [
        "sheet.score: the signed answer differs from the audit trail",
        "sheet.score: not a possible answer",
    ]
    assert hub.status()["flagged"] == 5 and hub.verify() == []


def test_an_urgent_finding_is_listed_even_if_the_device_left_it_out(hub, one, model):
    [result] = one.sync(one.signed(model, forms=with_answers(model, score="99"))).results
    assert "was not acknowledged" in result.flags[-1]
    assert hub.status()["urgent"] == 1


def test_an_urgent_alert_stays_listed_when_an_amendment_drops_it(hub, one, models):
    plain, urgent = models
    visit = one.signed(urgent)
    one.sync(one.signed(plain), visit, one.amended(visit, forms=with_answers(visit, score="1")))
    assert hub.status()["urgent"] == 1


def test_a_record_of_an_unknown_version_is_validated_and_shared_once_that_is_added(hub, one, two, model):
    newer = small_study("2")
    visit = one.signed(model, spec=newer.hash)
    [result] = one.sync(visit).results
    assert result.receipt and "does not know this version" in result.flags[0]
    assert two.sync().revisions == [] and reading.source(hub.hub)[1] == 1
    assert (hub.add_study(newer), hub.add_study(newer)) == (1, 0)
    download = two.sync()
    assert download.studies == [newer.bundle.decode()] and received(download) == [visit]
    assert hub.status()["flagged"] == 0 and reading.source(hub.hub)[1] == 0


@on_both_databases
@pytest.mark.field_failure(13)
def test_two_amendments_of_one_revision_are_both_kept_until_one_settles_them(hub, one, two, model):
    visit = one.signed(model)
    ours = one.amended(visit, forms=with_answers(visit, score="2"))
    theirs = two.amended(visit, forms=with_answers(visit, score="3"))
    assert not any(result.conflict for result in one.sync(visit, ours).results)
    download = two.sync(theirs)
    assert download.results[0].conflict and download.results[0].receipt
    assert received(download) == [visit, ours] and received(one.sync()) == [theirs]
    assert counts(hub) == (1, 3, 1)
    assert not one.sync(one.amended(ours, settles=[theirs.hash])).results[0].conflict
    assert counts(hub) == (1, 4, 0) and hub.verify() == []


@on_both_databases
@pytest.mark.field_failure(14)
def test_the_same_visit_twice_is_a_conflict_until_one_is_moved_or_voided(hub, one, two, stranger, model):
    ours, theirs = one.signed(model), two.signed(model, date="2026-03-01")
    one.sync(ours)
    assert not stranger.sync(stranger.signed(model, participant=participant(9))).results[0].conflict
    assert two.sync(theirs).results[0].conflict and counts(hub) == (3, 3, 1)
    two.sync(moved := two.amended(theirs, participant=participant(7)))
    assert counts(hub) == (3, 4, 0)
    two.sync(back := two.amended(moved, participant=participant(1)))
    assert counts(hub) == (3, 5, 1)
    two.sync(two.amended(back, void="Twice"))
    assert counts(hub) == (2, 6, 0) and hub.verify() == []


def test_revisions_that_arrive_out_of_order_end_as_one_line(hub, one, model):
    first = one.signed(model)
    third = one.amended(second := one.amended(first), date="2026-03-01")
    one.sync(third, first, second)
    assert counts(hub) == (1, 3, 0) and hub.verify() == []


def test_an_amendment_whose_trail_breaks_off_is_flagged(one, model):
    visit = one.signed(model)
    broken = one.amended(visit, trail=json.loads(visit.signed)["trail"])
    assert "does not continue" in one.sync(visit, broken).results[1].flags[0]


@on_both_databases
def test_countersignatures_from_two_devices_are_merged(hub, one, two, model):
    visit = one.signed(model)
    ours, theirs = one.countersigned(visit), two.countersigned(visit)
    one.sync(ours)
    download = two.sync(theirs)
    assert download.results[0].receipt.edition == theirs.edition
    [merged] = hub.envelopes()
    assert set(merged.signatures) == {*ours.signatures, *theirs.signatures}
    assert received(download) == received(one.sync()) == [merged]
    assert one.sync(visit).results[0].receipt.edition == visit.edition
    assert hub.envelopes() == [merged] and hub.verify() == []


@on_both_databases
@pytest.mark.parametrize("where", ["site", "hub"])
def test_a_redacted_text_leaves_every_revision_and_cannot_be_sent_back(hub, one, two, model, where):
    visit, [digest] = one.signed(model), model.salted
    one.sync(visit, second := one.amended(visit))
    two.sync()
    if where == "site":
        one.sync(second.merged(redactions=[Redaction.make(digest, "Test Rater", "now", "A name", one.key)]))
    else:
        hub.redact(visit.payload.record, digest)
    if not hub.database:
        assert not any(b"Erika" in path.read_bytes() for path in hub.folder.iterdir())
    assert NAMING in visit.texts.values()
    assert all(result.receipt for result in one.sync(visit, one.amended(second)).results)
    for envelopes in (hub.envelopes(), received(two.sync())):
        assert [each.texts for each in envelopes] == [{}, {}, {}]
    assert hub.verify() == []


def test_a_restored_store_delivers_its_lost_predecessors_visits_flagged(hub, one, model):
    waiting, between, heir = one.signed(model), SigningKey(), SigningKey()
    hub.revoke(one.key.public)
    line = [
        (one.key.public, one.key.sign("handover", between.public)),
        (between.public, between.sign("handover", heir.public)),
    ]
    successor = WireDevice(hub, key=heir, predecessors=line, study="test")
    one.key = between
    never_enrolled = one.signed(model, participant=participant(5))
    first, second = successor.sync(waiting, never_enrolled).results
    assert first.receipt and "restored" in first.flags[0] and "revoked" in first.flags[1]
    assert second.receipt and len(second.flags) == 1
    assert hub.verify() == []
