"""What a sync or an exchange tells people when accounts, computers or the hub have changed elsewhere."""

from datetime import timedelta

import pytest

from store.access import accounts, opening
from store.clock import system_clock
from store.pairing import computers, notices
from store.roles import Role
from sync.client.rounds import sync_now
from tests.support import pairing
from tests.support.commands import visitbook
from tests.support.delivery import URGENT, enrol, small_study, visit
from tests.support.sites import PASSWORD, USER, Site


@pytest.fixture
def a(laptop):
    laptop.colleague("chief", Role.ADMINISTRATOR, Role.RATER)
    return laptop


@pytest.fixture
def b(b, a, go_round):
    go_round(a, b)
    for site in (a, b, a, b):
        assert sync_now(site.session).complete
    return b


def run(site, user, *command):
    return visitbook("--data", site.folder, "--user", user, "--password-stdin", *command, stdin=PASSWORD)


@pytest.mark.parametrize("by_stick", [True, False])
def test_administrators_who_disable_each_other_are_told_who_stays(a, b, stick, by_stick):
    command = ("usb", "exchange", stick) if by_stick else ("sync",)
    accounts.disable(a.session, "chief", "Left")
    accounts.disable(opening.sign_in(b.casebook, "chief", PASSWORD), USER, "Left")
    run(a, USER, *command)
    on_b, on_a = run(b, "chief", *command), run(a, USER, *command)
    assert all("so Test Rater stays one" in each.err and each.out for each in (on_a, on_b))
    assert "has disabled your account" in on_b.err
    assert [pairing.opens(each, USER) for each in (a, b)] == [USER] * 2


def test_notices_that_read_alike_are_shown_once_and_dismissed_together(a, b):
    accounts.disable(a.session, "chief", "Left")
    chief = Site(b.folder, opening.sign_in(b.casebook, "chief", PASSWORD), "")
    chief.colleague("friend", Role.RATER)
    pairing.tell(b, a)
    accounts.disable(chief.session, "friend", "Left")
    pairing.exchange(a, b)
    assert run(a, USER, "computer", "notices", "--dismiss").out.count("“friend”") == 1
    assert notices.unread(a.session) == []


def test_what_a_computer_that_is_out_sends_to_a_restored_hub_is_flagged(a, b, hub):
    visit(b, 1)
    sync_now(b.session)
    before = hub.backup()
    computers.put_out(a.session, b.casebook.device, "Lost")
    sync_now(a.session)
    hub.restore(before)
    hub.hub.clock = lambda: system_clock() + timedelta(minutes=1)
    visit(b, 2)
    assert sync_now(b.session).sent == 1
    sync_now(a.session)
    assert (hub.status()["visits"], hub.status()["flagged"], hub.verify()) == (2, 1, [])
    visit(b, 3)
    assert "revoked" in str(sync_now(b.session).trouble)


def test_findings_that_go_to_a_restored_hub_twice_are_counted_once(a, hub):
    before = hub.backup()
    visit(a, 9)
    sync_now(a.session)
    hub.restore(before)
    for number in range(1, 5):
        visit(a, number, URGENT)
    assert sync_now(a.session).findings == 4


def test_a_stick_does_not_count_what_the_hub_said_as_findings(a, b, go_round):
    for number in range(1, 5):
        visit(a, number, URGENT)
    sync_now(a.session)
    assert "4 updates of findings" in go_round(a).results()[1]


def test_a_paired_computer_is_told_that_its_colleague_can_bring_it_to_a_rebuilt_hub(
    a, b, hub, new_hub, go_round
):
    hub.stop()
    (rebuilt := new_hub(small_study())).stop()
    rebuilt.port = hub.port
    rebuilt.start()
    assert "exchange with that one by USB stick" in str(sync_now(a.session).trouble)
    enrol(b, rebuilt)
    sync_now(b.session)
    go_round(b, a)
    assert sync_now(a.session).complete
