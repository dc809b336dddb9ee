import pytest

from desktop.demo.keyboard import wait_until
from store.delivery import outbox
from sync.client import connection, rounds
from sync.client.decisions import decision_on, details_of
from sync.client.reconciliation import reconcile
from sync.client.usb import RECEIPTS_SUFFIX
from sync.failures import Conflict, Difference
from tests.support import delivery
from tests.support.faults import FaultProxy
from tests.support.keyboard import dialog
from tests.support.sites import PARTICIPANT, key


def connect(site, hub):
    connection.connect(site.session, hub.url, hub.invite())


def test_the_hub_is_connected_tested_and_then_gets_what_was_waiting(site, hub, open_window):
    site.signed_visit()
    screen = open_window(site.folder).unlock()
    assert "1 visit waiting" in screen.text()
    screen.push("Connect")
    screen.push("Connect…")
    screen.fill("Address", hub.url)
    screen.fill("Invitation", "not an invitation")
    screen.press("Return")
    assert "invitation" in dialog().error.text()
    screen.fill("Invitation", hub.invite())
    screen.press("Return")
    screen.wait_for("Nothing is waiting to be sent")
    assert {notice.tone for notice in screen.page.part.results.notices} == {"good"}
    assert hub.status()["visits"] == 1

    hub.stop()
    screen.push("Test connection")
    assert [notice.tone for notice in screen.page.part.results.notices] == ["danger"]


@pytest.mark.field_failure(11)
def test_with_one_of_five_refused_the_screen_says_four_sent_one_failed_and_why(
    new_site, new_hub, open_window
):
    site, hub = new_site(delivery.small_study()), new_hub(delivery.small_study())
    with FaultProxy(hub.url) as proxy:
        connection.connect(site.session, proxy.url, hub.invite())
        for number in range(5):
            delivery.visit(site, number)
        delivery.spoil_signature(proxy, 2)
        screen = open_window(site.folder).unlock()
        screen.wait_for("1 visit waiting, 1 needs attention")
        wait_until(lambda: screen.window.background.status.phase != "sending")
    screen.push("1 visit waiting")
    assert "4 sent, 1 failed." in screen.text()
    [[state, participant, _record, why]] = screen.page.waiting.texts()
    assert (state, participant) == ("Refused", delivery.participant(2))
    assert "signature" in why
    assert len(screen.page.delivered.texts()) == hub.status()["visits"] == 4


def test_sending_goes_on_while_the_window_is_locked(site, hub, open_window):
    connect(site, hub)
    screen = open_window(site.folder).unlock()
    screen.press("Ctrl+L")
    site.signed_visit()
    screen.window.background.wake()
    wait_until(lambda: hub.status()["visits"] == 1)
    assert PARTICIPANT not in screen.text()


def test_a_stick_takes_a_visit_out_and_brings_its_receipt_back(site, hub, open_window, tmp_path):
    connect(site, hub)
    hub.stop()
    site.signed_visit()
    (stick := tmp_path / "stick").mkdir()
    screen = open_window(site.folder).unlock()
    screen.go("outbox")
    screen.push("USB stick")
    screen.press("Down", "Return")
    screen.write(str(stick))
    screen.press("Return")
    assert "1 record is in" in screen.text()
    screen.press("Esc")

    [written] = stick.iterdir()
    written.with_suffix(RECEIPTS_SUFFIX).write_bytes(hub.load(written.read_bytes()))
    screen.push("USB stick")
    screen.press("Down", "Down", "Return")
    screen.write(str(stick))
    screen.press("Return", "Esc")
    screen.wait_for("Nothing is waiting to be sent")
    screen.choose("Recently delivered", PARTICIPANT)
    assert outbox.recently_delivered(site.casebook)[0].revision in screen.text()


def test_the_site_is_compared_with_the_edc(site, hub, open_window):
    connect(site, hub)
    site.signed_visit()
    rounds.sync_now(site.session)
    screen = open_window(site.folder).unlock()
    screen.go("outbox")
    screen.push("Compare with the EDC")
    screen.press("Return")
    assert dialog().error.text() == reconcile(site.session).summary


@pytest.mark.field_failure(13)
def test_two_amendments_are_shown_side_by_side_and_settled_with_a_reason(site, new_site, hub, open_window):
    other = new_site(user="other", name="Test Other")
    for each in (site, other):
        connect(each, hub)
    record = site.signed_visit(given={"motor.ocularh": 0})
    for each in (site, other):
        assert rounds.sync_now(each.session).trouble is None
    for each, rating in ((site, 1), (other, 2)):
        each.amend(record, {"motor.ocularh": rating})
    for each in (other, site):
        assert rounds.sync_now(each.session).trouble is None
    screen = open_window(site.folder).unlock()
    screen.choose("Worklist", "Two versions")
    assert dialog().banner.text() == site.view(record).participant
    signers, ratings = dialog().table.texts()[:2]
    assert [cell.split(",")[0] for cell in signers[1:]] == ["Test Other", "Test Rater"]
    assert [cell[0] for cell in ratings[1:]] == ["2", "1"]

    screen.reach("1   Keep version A (Test Other)")
    screen.press("1", "Return")
    assert "Please fill in" in screen.text()
    screen.write("The video shows 2")
    screen.press("Return")
    assert site.view(record).evaluation.value(key("motor.ocularh")) == "2"
    assert screen.visit


def test_a_conflict_with_the_edc_shows_both_values_and_keeps_the_decision(site, open_window):
    site.signed_visit()
    conflict = Conflict("It was edited in REDCap.", [Difference("Gait", None, "1", "<b>3</b>")])
    revision = outbox.undelivered(site.casebook)[0].revision
    outbox.mark_undelivered(site.casebook, revision, "conflict", str(conflict), details_of(conflict))
    screen = open_window(site.folder).unlock()
    screen.go("outbox")
    screen.choose("Waiting", "Conflict")
    assert "Gait | 1 | <b>3</b>" in screen.text()
    screen.push("1   Send ours")
    screen.fill("Reason", "The source says 1")
    screen.press("Return")
    decision = decision_on(outbox.undelivered(site.casebook)[0])
    assert (decision.send_ours, decision.reason) == (True, "The source says 1")


def test_the_hubs_new_address_needs_no_invitation(site, hub, open_window):
    connection.connect(site.session, hub.url, hub.invite())
    screen = open_window(site.folder).unlock()
    screen.page.context.page_wanted.emit("admin/edc")
    with FaultProxy(hub.url) as moved:
        screen.push("Connect again…")
        screen.fill("Address", moved.url)
        screen.press("Return")
        screen.wait_for(moved.url)
        assert connection.info(site.casebook).url == moved.url
