"""What the hub tells people, through a real mail server and a webhook."""

import logging
import threading

import pytest

from sync.hub.db.models import HUB_LEDGER, Address
from sync.hub.notify import addresses, settings
from sync.hub.notify.notifier import LEASE, Notifier
from sync.hub.notify.transport import TIMED_OUT
from sync.hub.records import reading
from tests.support.delivery import participant
from tests.support.mail import PATIENCE, MailServer
from tests.sync.hub.conftest import enrolled, on_both_databases
from tests.sync.hub.findings.conftest import NOW, OTHER_RECORD, RECORD, at, facts, tell, timed_study


def sent(hub, receiver):
    """The subjects of the messages that one run of the notifier sends."""
    before = len(receiver.messages)
    hub.notify_once()
    return [each.subject for each in receiver.messages[before:]]


FIRST, REMINDER = "Visitbook: urgent findings at S01", "Visitbook reminder: urgent findings at S01"


@on_both_databases
def test_one_upload_gives_one_plain_message_with_nothing_of_the_participant(hub, one, records, mail, hook):
    hub.add_address(mail.url())
    hub.add_address(hook.url())
    settings.change(hub.hub, link="https://hub.example.org/")
    late = facts(at(days=-3), record=OTHER_RECORD, rule="death", level="review", message="A death")
    one.sync(
        records.visit(one), findings=[one.report(each) for each in (late, facts(rule="a"), facts(rule="b"))]
    )
    hub.notify_once()
    for [message] in (mail.messages, hook.messages):
        assert message.subject == FIRST
        assert sorted(line for line in message.body.splitlines() if line.startswith("Site")) == [
            "Site S01: 1 review finding, deadline 2026-03-01 09:00 UTC, unconfirmed, overdue.",
            "Site S01: 1 urgent finding, deadline 2026-03-04 09:00 UTC.",
            "Site S01: 2 urgent findings, deadline 2026-03-04 09:00 UTC, unconfirmed.",
        ]
        assert message.body.split()[-1] == "https://hub.example.org/alerts"
        for private in (
            participant(2),
            RECORD,
            "highest",
            "death",
            "score",
            "Baseline",
            "Test Rater",
            "2026-03-02",
        ):
            assert private not in message.text
    assert (mail.messages[0].content_type, mail.messages[0].to) == ("text/plain", ["safety@example.org"])


def test_a_message_is_repeated_hourly_until_seen_and_again_if_the_finding_gets_worse(hub, one, mail, clock):
    hub.add_address(mail.url())
    tell(one, facts(report_by=None))
    assert sent(hub, mail) == [FIRST]
    clock.move(minutes=59)
    assert sent(hub, mail) == []
    clock.move(minutes=1)
    assert sent(hub, mail) == [REMINDER]
    clock.move(days=-400)
    assert sent(hub, mail) == [REMINDER]
    hub.mark_seen()
    clock.move(days=400, hours=5)
    assert sent(hub, mail) == []
    tell(one, facts())
    assert sent(hub, mail) == [FIRST]


def test_more_of_an_unseen_episode_is_news_only_if_it_is_more_pressing(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts())
    hub.notify_once()
    tell(one, facts(at(minutes=1), rule="same"))
    assert sent(hub, mail) == []
    hub.mark_seen(hub.findings()[0])
    assert sent(hub, mail) == [FIRST]
    for news in (facts(rule="sooner", hours=24), facts(record=OTHER_RECORD)):
        tell(one, news)
        assert sent(hub, mail) == [FIRST]


def test_a_slip_that_was_settled_before_the_hub_heard_of_it_sends_nothing(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts(holds=False, acknowledged_by="Test Rater", acknowledged=NOW))
    assert sent(hub, mail) == [] and hub.status()["urgent"] == 1
    tell(one, facts(record=OTHER_RECORD, holds=False))
    assert sent(hub, mail) == [FIRST] and "1 urgent finding" in mail.messages[0].body
    assert "corrected" in mail.messages[0].body


def test_an_address_added_later_hears_of_what_is_unseen_at_its_site(hub, one, stranger, mail):
    tell(one, facts())
    tell(stranger, facts())
    assert addresses.warnings(hub.hub) == [
        "Nobody is told of the findings of S01, S02, because no address is set."
    ]
    hub.add_address(mail.url(), "S01")
    assert sent(hub, mail) == [FIRST] and "S02" not in mail.messages[0].body
    assert "S02" in addresses.warnings(hub.hub)[0] and addresses.warnings(hub.hub, ["S01"]) == []


def test_silence_is_told_daily_and_a_site_on_sticks_can_have_longer_or_none(hub, one, stranger, mail, clock):
    enrolled(hub, "S03")
    hub.add_address(mail.url())
    settings.change(hub.hub, silent_days=5, site="S02")
    settings.change(hub.hub, silent_days=0, site="S03")
    clock.move(hours=71)
    assert sent(hub, mail) == []
    clock.move(hours=1)
    assert sent(hub, mail) == ["Visitbook: no contact with S01"]
    assert sent(hub, mail) == []
    clock.move(days=2)
    assert sent(hub, mail) == ["Visitbook: no contact with S01, S02"]
    clock.move(days=1)
    one.sync()
    assert sent(hub, mail) == ["Visitbook: no contact with S02"]


@on_both_databases
def test_a_mail_server_that_is_down_is_reported_and_retried_and_loses_nothing(
    hub, one, mail, hook, clock, caplog
):
    hub.add_address(mail.url())
    hub.add_address(hook.url())
    mail.stop()
    tell(one, facts())
    hub.notify_once()
    hub.notify_once()
    assert [each.subject for each in hook.messages] == [FIRST, "Visitbook: the hub's messages are failing"]
    assert "refused the connection" in addresses.warnings(hub.hub)[0] and "address 1 failed" in caplog.text
    assert hub.status()["failing_addresses"] == 1
    clock.move(seconds=10)
    hub.notify_once()
    mail.start()
    clock.move(seconds=19)
    assert sent(hub, mail) == []
    clock.move(seconds=1)
    assert sent(hub, mail) == [FIRST] and addresses.warnings(hub.hub) == [] and len(hook.messages) == 2


def test_the_warning_ends_when_an_address_works_again_although_all_is_seen(hub, one, hook, clock):
    hub.add_address(hook.url())
    hook.status = 503
    tell(one, facts())
    hub.notify_once()
    assert "status 503" in addresses.warnings(hub.hub)[0]
    hub.mark_seen()
    hook.status = 200
    clock.move(minutes=1)
    assert sent(hub, hook) == ["Visitbook: this address works again"] and addresses.warnings(hub.hub) == []


def test_an_address_that_hangs_holds_up_no_other_and_no_receipt(new_hub, records, mail, hook):
    hub = new_hub(timed_study())
    hook.answering.clear()
    hub.add_address(hook.url())
    hub.add_address(mail.url())
    tell(device := enrolled(hub), facts())
    hook.wait_for(1)
    mail.wait_for(1)
    assert device.sync(records.visit(device, record=OTHER_RECORD)).results[0].receipt
    assert len(mail.wait_for(2)) == 2 and len(hook.messages) == 1


def test_an_address_that_never_answers_is_given_up_on(hub, one, hook):
    hook.answering.clear()
    hub.add_address(hook.url())
    tell(one, facts())
    Notifier(hub.hub, timeout=0.2).run_once()
    assert addresses.listed(hub.hub)[0].last_error == TIMED_OUT


@on_both_databases
def test_of_several_senders_only_one_sends(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts())
    senders = [threading.Thread(target=hub.notify_once) for _each in range(5)]
    for sender in senders:
        sender.start()
    for sender in senders:
        sender.join()
    assert len(mail.messages) == 1


def test_a_hub_that_is_killed_while_it_sends_sends_again_after_its_restart(new_hub, hook):
    hub = new_hub(timed_study(), process=True, workers=2)
    hook.answering.clear()
    hub.add_address(hook.url())
    tell(enrolled(hub), facts())
    hook.wait_for(1)
    hub.kill()
    hook.answering.set()
    hub.start()
    assert [each.subject for each in hook.wait_for(2)] == [FIRST, FIRST]
    assert hook.messages[1].body.endswith(f"{hub.url}/alerts")


@pytest.mark.parametrize("password", ["right-secret", "wrong-secret"])
def test_a_password_reaches_no_log_and_no_audit_entry(hub, one, password, caplog):
    caplog.set_level(logging.DEBUG)
    logging.getLogger("mail.log").setLevel(logging.ERROR)
    with MailServer("right-secret") as mail:
        hub.add_address(mail.url(password=password))
        tell(one, facts())
        assert sent(hub, mail) == ([FIRST] if password == "right-secret" else [])
    [address] = addresses.listed(hub.hub)
    assert ("user name and password" in address.last_error) == (password == "wrong-secret")
    addresses.remove(hub.hub, str(address.id))
    assert password not in f"{caplog.text} {address!r} {list(reading.audit_rows(hub.hub))}"


def test_a_corrected_finding_is_news_only_once(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts(holds=False))
    assert (sent(hub, mail), sent(hub, mail)) == ([FIRST], [])


def test_an_address_that_fails_a_second_time_that_day_is_reported_again(hub, one, mail, hook, clock):
    hub.add_address(mail.url())
    hub.add_address(hook.url())
    for status in (503, 200, 503):
        clock.move(minutes=10)
        hook.status = status
        addresses.request_test(hub.hub, "operator")
        hub.notify_once()
        hub.notify_once()
    assert [each.subject for each in mail.messages].count("Visitbook: the hub's messages are failing") == 2


def test_a_sender_stops_waiting_for_an_address_that_was_removed(hub, one, hook):
    hook.answering.clear()
    address = hub.add_address(hook.url())
    tell(one, facts())
    (sender := threading.Thread(target=hub.notify_once)).start()
    hook.wait_for(1)
    addresses.remove(hub.hub, str(address.id))
    sender.join(PATIENCE / 2)
    assert not sender.is_alive()


def test_a_message_links_to_where_the_hub_listens_unless_a_link_is_set(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts())
    hub.notify_once()
    assert mail.messages[0].body.split()[-1] == f"{hub.url}/alerts"


@pytest.mark.parametrize("minutes", [1, settings.LONGEST_REPEAT_MINUTES])
def test_a_message_is_repeated_as_often_as_the_settings_say(hub, one, mail, clock, minutes):
    settings.change(hub.hub, repeat_minutes=minutes)
    hub.add_address(mail.url())
    tell(one, facts())
    hub.notify_once()
    clock.move(minutes=minutes, seconds=-1)
    assert sent(hub, mail) == []
    clock.move(seconds=1)
    assert sent(hub, mail) == [REMINDER]


def test_an_address_of_one_site_hears_of_no_other_sites_silence(hub, one, stranger, mail, clock):
    hub.add_address(mail.url(), "S02")
    settings.change(hub.hub, silent_days=settings.LONGEST_SILENCE_DAYS)
    clock.move(days=settings.LONGEST_SILENCE_DAYS)
    assert sent(hub, mail) == ["Visitbook: no contact with S02"]


def test_a_test_message_is_sent_once(hub, mail):
    hub.add_address(mail.url())
    addresses.request_test(hub.hub, "operator")
    assert (sent(hub, mail), sent(hub, mail)) == (["Visitbook: test message"], [])


def test_another_sender_takes_over_once_the_lease_of_a_dead_one_has_run_out(hub, one, mail, clock):
    number = hub.add_address(mail.url()).id
    with hub.hub.change(HUB_LEDGER, "hub") as transaction:
        address = transaction.db.get_one(Address, number)
        address.sender, address.leased = "a sender that was killed", transaction.at
    tell(one, facts())
    assert sent(hub, mail) == []
    clock.move(seconds=LEASE.total_seconds())
    assert sent(hub, mail) == [FIRST]


def test_an_address_that_is_removed_just_before_its_turn_gets_nothing_and_is_no_fault(
    hub, one, mail, monkeypatch, caplog
):
    address, change = hub.add_address(mail.url()), hub.hub.change
    tell(one, facts())

    def remove_before_the_senders_first_write(site, actor):
        monkeypatch.setattr(hub.hub, "change", change)
        addresses.remove(hub.hub, str(address.id))
        return change(site, actor)

    monkeypatch.setattr(hub.hub, "change", remove_before_the_senders_first_write)
    assert sent(hub, mail) == addresses.listed(hub.hub) == []
    assert "could not send" not in caplog.text


@pytest.mark.parametrize(
    "state",
    [{"holds": True}, {"holds": False, "voided": True}],
    ids=["it holds", "its record was voided"],
)
def test_an_acknowledged_finding_that_was_no_slip_sends_a_message(hub, one, mail, state):
    hub.add_address(mail.url())
    tell(one, facts(acknowledged_by="Test Rater", acknowledged=NOW, **state))
    assert sent(hub, mail) == [FIRST]


def test_the_first_deadline_in_an_unseen_episode_is_news(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts(report_by=None))
    hub.notify_once()
    tell(one, facts(rule="timed"))
    assert sent(hub, mail) == [FIRST]


def test_a_further_finding_without_a_deadline_in_an_unseen_episode_is_no_news(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts())
    hub.notify_once()
    tell(one, facts(rule="untimed", report_by=None))
    assert sent(hub, mail) == []


def test_a_corrected_finding_does_not_keep_back_the_news_of_another_in_its_episode(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts(holds=False))
    hub.notify_once()
    tell(one, facts(rule="other"))
    assert sent(hub, mail) == [FIRST]


def test_news_from_one_site_is_not_called_a_reminder_for_anothers_sake(hub, one, stranger, mail, clock):
    hub.add_address(mail.url())
    tell(one, facts())
    hub.notify_once()
    clock.move(hours=1)
    tell(stranger, facts(hours=1))
    assert sent(hub, mail) == ["Visitbook: urgent findings at S02, S01"]


def test_an_urgent_finding_is_news_after_a_lesser_one_of_its_episode(hub, one, mail):
    hub.add_address(mail.url())
    tell(one, facts(level="review", rule="death"))
    hub.notify_once()
    tell(one, facts())
    assert sent(hub, mail) == [FIRST]
