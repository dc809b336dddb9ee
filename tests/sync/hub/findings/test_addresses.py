"""What the hub makes of addresses that fail, and of those that cover only one site."""

import threading

import pytest

from forms.errors import Refused
from sync.hub.db.models import HUB_LEDGER, Address
from sync.hub.errors import NotFound
from sync.hub.notify import addresses, settings
from sync.hub.records import reading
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


def test_a_failing_address_is_tried_once_a_round_and_at_once_when_a_test_is_asked_for(hub, one, hook):
    hub.add_address(hook.url())
    tell(one, facts())
    for failures in (1, 2):
        fail(hub, hook)
        assert addresses.listed(hub.hub)[0].failures == failures


def test_the_audit_log_has_the_first_failure_and_the_message_that_was_sent(hub, one, hook, clock):
    hub.add_address(hook.url())
    fail(hub, hook)
    fail(hub, hook)
    hook.status = 200
    clock.move(minutes=1)
    hub.notify_once()
    actions = [row[4] for row in reading.audit_rows(hub.hub) if row[4].startswith("message")]
    assert actions == ["message failed", "message sent"]
    assert addresses.listed(hub.hub)[0].failures == 0


def test_a_setting_is_logged_with_the_sites_that_it_is_for(hub, one):
    settings.change(hub.hub, silent_days=4)
    settings.change(hub.hub, silent_days=5, site="S01")
    logged = [row[6] for row in reading.audit_rows(hub.hub) if row[4] == "setting changed"]
    assert logged == ["4 for all sites", "5 for S01"]


@pytest.mark.parametrize(
    "given",
    [{}, {"silent_days": 5, "link": "https://hub.example.org"}, {"silent_days": 5, "site": "S99"}],
    ids=["nothing", "a link", "an unknown site"],
)
def test_a_sites_setting_is_refused_unless_it_is_the_silence_of_a_known_site(hub, one, given):
    with pytest.raises((Refused, NotFound)):
        settings.change(hub.hub, **{"site": "S01"} | given)
    assert settings.current(hub.hub) == settings.Settings()


def test_an_address_that_has_recovered_gets_the_next_message_at_once(hub, one, hook):
    hub.add_address(hook.url())
    fail(hub, hook)
    hook.status = 200
    addresses.request_test(hub.hub, "operator")
    hub.notify_once()
    tell(one, facts())
    assert sent(hub, hook) == [FIRST]
