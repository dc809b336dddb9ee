"""The hub passes on what paired computers share, and can neither read nor forge it."""

import pytest
from sqlmodel import select

from store.access import accounts
from store.delivery import outbox
from store.roles import Role
from store.signed.crypto import from_base64, sha256, to_base64
from sync.client.rounds import sync_now
from sync.client.usb import read_stick, write_stick
from sync.connectors.hub import pairing as hub_pairing
from sync.hub.db.pairing_models import SharedState
from sync.hub.records import inspection
from sync.protocol import messages, packing
from tests.support import pairing
from tests.support.delivery import URGENT, delivered, draft, enrol, held, signed, small_study, visit


@pytest.fixture
def a(laptop):
    return laptop


@pytest.fixture
def b(b, a, go_round, proxy):
    go_round(a, b)
    for site in (a, b, a, b):
        assert sync_now(site.session).complete
    proxy.requests.clear()
    return b


def users(site):
    return {each.user: each.enabled for each in accounts.people(site.session)}


def uploads(proxy):
    bodies = (
        each.partition(b"\r\n\r\n")[2] for each in proxy.requests if messages.SYNC.encode() in each[:20]
    )
    return [packing.unpack(body, messages.Upload) for body in bodies]


def states(hub):
    with hub.hub.read() as db:
        return {row.device: row.state for row in db.exec(select(SharedState))}


def test_an_account_is_added_and_disabled_on_both_and_the_hub_cannot_read_it(a, b, hub):
    a.colleague("nurse", Role.RATER)
    sync_now(a.session), sync_now(b.session)
    assert users(b)["nurse"]
    accounts.disable(a.session, "nurse", "Has left")
    sync_now(a.session)
    assert sync_now(b.session).received and not users(b)["nurse"]
    assert len(states(hub)) == 2 and not any(b"nurse" in from_base64(each) for each in states(hub).values())


def test_nothing_is_sent_for_it_while_nothing_has_changed(a, b, proxy):
    sync_now(a.session), sync_now(b.session)
    assert [each.pairing for each in uploads(proxy)] == [None, None]


def test_it_is_taken_after_findings_and_urgent_visits_and_before_other_visits(a, b, proxy):
    a.colleague("nurse", Role.RATER)
    sync_now(a.session)
    visit(b, 1), visit(b, 2, URGENT), draft(b, 3, URGENT)
    proxy.requests.clear()
    sync_now(b.session)
    kinds = [
        "findings" if each.findings else "records" if each.envelopes else "shared" if each.pairing else "rest"
        for each in uploads(proxy)
    ]
    assert kinds[:5] == ["findings", "records", "shared", "shared", "records"]


def test_visits_go_although_the_shared_state_does_not_get_through(a, b, proxy, hub):
    visit(a, 1)
    proxy.script("cut reply")
    assert sync_now(a.session).sent == 1


@pytest.mark.parametrize("forged", ["altered", "of another pairing"])
def test_a_state_that_the_hub_made_up_adds_no_account(a, b, hub, new_site, paired_with, forged):
    a.colleague("nurse", Role.RATER)
    sync_now(a.session)
    data = from_base64(states(hub)[a.casebook.device])[:-4] + b"edit"
    if forged != "altered":
        paired_with(other := new_site(small_study()), "other")
        other.colleague("nurse", Role.ADMINISTRATOR)
        data = hub_pairing.sharing.outgoing(other.casebook)
    with hub.hub.change("S01", "test") as transaction:
        row = transaction.db.get_one(SharedState, a.casebook.device)
        row.state = to_base64(data)
        row.digest = sha256(row.state.encode())
    assert "were not taken" in sync_now(b.session).warnings[0] and "nurse" not in users(b)


def test_verifying_the_hub_notices_a_damaged_state(a, b, hub):
    with hub.hub.change("S01", "test") as transaction:
        transaction.db.get_one(SharedState, a.casebook.device).state += "AAAA"
    [fault] = hub.verify()
    assert "shared state" in fault


def test_another_site_is_given_none_of_it(a, b, hub, new_site, paired_with):
    enrol(other := new_site(small_study(), site="S02"), hub)
    paired_with(other, "other")
    report = sync_now(other.session)
    assert report.complete and not report.warnings


def test_a_restored_hub_is_filled_again_and_admits_the_computer_that_it_has_forgotten(
    a, paired_with, hub, go_round
):
    backup = hub.backup()
    go_round(a, c := paired_with(a, "c"))
    visit(c, 1)
    sync_now(a.session), sync_now(c.session)
    hub.restore(backup)
    assert sync_now(c.session).complete and sync_now(a.session).complete
    assert len(states(hub)) == 2 and held(hub) == sorted(signed(c))
    hub.restore(hub.backup())
    assert len(states(hub)) == 2


def test_it_travels_on_the_hubs_stick(a, b, hub, stick):
    a.colleague("nurse", Role.RATER)
    for site in (a, b):
        (path := stick / "answer.receipts").write_bytes(
            hub.load(write_stick(site.session, stick).path.read_bytes())
        )
        read_stick(site.session, path)
    assert "nurse" in users(b)


def test_a_state_over_the_limit_is_not_sent_and_the_sync_says_so(a, b, monkeypatch):
    monkeypatch.setattr(hub_pairing, "STATE_BYTES", 1000)
    a.colleague("nurse", Role.RATER)
    visit(a, 1)
    report = sync_now(a.session)
    assert report.sent == 1 and "more than 1,000 bytes" in report.warnings[0]


def test_a_hub_of_the_first_release_takes_the_computers_own_visits_and_the_others_wait(
    a, paired_with, hub, proxy, go_round, monkeypatch
):
    def as_first_released(body):
        return packing.pack(packing.unpack(body, messages.Upload).model_copy(update={"pairing": None}))

    pairing.exchange(a, c := paired_with(a, "c"))
    visit(c, 1)
    own = visit(a, 2)
    go_round(c, a)
    proxy.alter = as_first_released
    monkeypatch.setattr(inspection, "_not_enrolled", lambda key, site: "It is not enrolled for this site.")
    report = sync_now(a.session)
    assert (
        "ask for the hub to be upgraded" in report.failed[0].message
        and "earlier release" in report.warnings[0]
    )
    assert delivered(a) == {outbox.of_record(a.casebook, own)[0].revision}
    proxy.alter = bytes
    assert sync_now(a.session).complete and len(held(hub)) == 2
