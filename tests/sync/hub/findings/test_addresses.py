"""What the hub makes of addresses that fail, and of those that cover only one site."""

import threading

import pytest

from sync.hub.db.models import HUB_LEDGER, Address
from sync.hub.notify import addresses
from tests.sync.hub.findings.conftest import facts, tell
from tests.sync.hub.findings.test_messages import FIRST, sent

FAILING = "Visitbook: the hub's messages are failing"


def fail(hub, hook):
    hook.status = 503
    addresses.request_test(hub.hub, "operator")
    hub.notify_once()


def test_a_site_is_reached_only_by_an_address_that_covers_it_and_works(hub, one, stranger, hook):
    hub.add_address(hook.url(), "S01")
    assert [addresses.reach(hub.hub, site) for site in ("S01", "S02")] == [True, False]
    fail(hub, hook)
    assert not addresses.reach(hub.hub, "S01")


def test_a_sites_monitor_is_warned_only_of_what_concerns_that_site(hub, one, stranger, hook):
    hub.add_address(hook.url(), "S01")
    fail(hub, hook)
    tell(stranger, facts())
    [own], [other] = (addresses.warnings(hub.hub, [site]) for site in ("S01", "S02"))
    assert "are failing" in own and "Nobody is told of the findings of S02" in other


@pytest.mark.parametrize(("site", "told"), [("", True), ("S01", True), ("S02", False)])
def test_an_address_of_one_site_hears_only_of_failures_that_concern_it(
    hub, one, stranger, mail, hook, site, told
):
    hub.add_address(hook.url(), site)
    fail(hub, hook)
    hub.add_address(mail.url(), "S01")
    assert sent(hub, mail) == [FAILING] * told


def test_an_address_that_works_again_gets_only_what_is_waiting(hub, one, hook, clock):
    hub.add_address(hook.url())
    fail(hub, hook)
    tell(one, facts())
    hook.status = 200
    clock.move(minutes=1)
    assert sent(hub, hook) == [FIRST]


def test_a_sender_leaves_the_lease_alone_when_another_has_taken_over(hub, one, hook):
    hook.answering.clear()
    number = hub.add_address(hook.url()).id
    tell(one, facts())
    (sender := threading.Thread(target=hub.notify_once)).start()
    hook.wait_for(1)
    with hub.hub.change(HUB_LEDGER, "hub") as transaction:
        transaction.db.get_one(Address, number).sender = "another sender"
    hook.answering.set()
    sender.join()
    assert addresses.listed(hub.hub)[0].sender == "another sender"


def test_an_address_that_is_removed_while_it_is_sent_to_is_no_fault(hub, one, hook, caplog):
    hook.answering.clear()
    number = hub.add_address(hook.url()).id
    tell(one, facts())
    (sender := threading.Thread(target=hub.notify_once)).start()
    hook.wait_for(1)
    addresses.remove(hub.hub, str(number))
    hook.answering.set()
    sender.join()
    assert "could not send" not in caplog.text
