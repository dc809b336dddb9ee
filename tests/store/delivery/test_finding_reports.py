"""Which findings a hub is to be told of, and when."""

from datetime import date

import pytest

from store.delivery import findings
from store.records import visits
from store.safety import alerts
from store.signed.findings import FindingTaken
from tests.support.findings import (
    ATTEMPT,
    INTENT,
    THOUGHTS,
    WHEN,
    deliver,
    risk_study,
    start_visit,
    type_answer,
)
from tests.support.sites import HandClock


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def site(new_site, clock):
    return new_site(risk_study(), clock=clock)


def unsent(site, **options):
    return [(each.facts.rule, each.facts.holds) for each in findings.unsent(site.casebook, **options)]


def test_a_typed_finding_waits_two_minutes_and_a_lesser_alert_is_never_sent(site, clock):
    record = start_visit(site)
    for place in (THOUGHTS, ATTEMPT):
        type_answer(site.session, record, place, 1)
    clock.move(seconds=119)
    assert (unsent(site), unsent(site, wait_for_slips=False)) == ([], [("attempt", True)])
    clock.move(seconds=1)
    assert unsent(site) == [("attempt", True)]


@pytest.mark.parametrize(("seconds", "sent"), [(119, []), (120, [("attempt", False)])])
def test_a_slip_that_is_corrected_in_time_is_not_sent_but_stays_on_the_worklist(site, clock, seconds, sent):
    type_answer(site.session, record := start_visit(site), ATTEMPT, 1)
    clock.move(seconds=seconds)
    type_answer(site.session, record, ATTEMPT, 0)
    clock.move(hours=1)
    assert unsent(site) == sent and len(alerts.waiting(site.session)) == 1
    type_answer(site.session, record, ATTEMPT, 1)
    clock.move(minutes=2)
    assert unsent(site) == [("attempt", True)]


def test_a_finding_that_a_rater_has_acted_on_does_not_wait(site):
    (alert,) = type_answer(site.session, start_visit(site), ATTEMPT, 1).raised
    alerts.acknowledge(site.session, alert.id, "Admitted")
    assert unsent(site) == [("attempt", True)]


def test_a_report_is_signed_holds_no_answer_and_is_made_again_when_the_finding_changes(site):
    (alert,) = site.answer(start_visit(site), {ATTEMPT: 1, WHEN: "2026-02-17"}).raised
    (first,) = findings.sign_reports(site.casebook, findings.unsent(site.casebook))
    facts = first.checked_facts(site.casebook.device)
    assert "2026-02-17" not in first.text and first.checked_facts("a" * 64) is None
    findings.mark_taken(site.casebook, [FindingTaken(id=facts.id, digest=first.digest)])
    assert unsent(site) == []
    alerts.acknowledge(site.session, alert.id, "Erika's sister was called")
    (second,) = findings.sign_reports(site.casebook, findings.unsent(site.casebook))
    assert second.sequence > first.sequence and "Erika" not in second.text
    assert second.checked_facts(site.casebook.device).acknowledged_by == "Test Rater"


def test_a_study_can_keep_findings_back_until_they_are_signed(new_site):
    site = new_site(risk_study("unconfirmed_findings = false\n"))
    site.answer(record := start_visit(site), {ATTEMPT: 1})
    assert unsent(site) == []
    site.sign(record)
    assert unsent(site) == [("attempt", True)]


def test_once_a_report_has_left_its_correction_follows_even_within_the_two_minutes(site):
    type_answer(site.session, record := start_visit(site), ATTEMPT, 1)
    findings.sign_reports(site.casebook, findings.unsent(site.casebook, wait_for_slips=False))
    type_answer(site.session, record, ATTEMPT, 0)
    assert unsent(site) == [("attempt", False)]


def test_a_clock_that_was_ahead_holds_no_finding_back(site, clock):
    record = start_visit(site, day=date(2026, 2, 20))
    clock.move(hours=1)
    type_answer(site.session, record, ATTEMPT, 1)
    clock.move(minutes=-1)
    assert unsent(site) == [], "a minute is within the tolerance"
    clock.move(minutes=-59)
    assert unsent(site) == [("attempt", True)]


def test_a_report_says_who_phoned_and_when_but_does_not_call_a_delivery_a_call(site, clock):
    phoned, _delivered = site.answer(record := start_visit(site), {ATTEMPT: 1, INTENT: 1}).raised
    alerts.reported_otherwise(site.session, phoned.id, "Phoned")
    site.sign(record)
    deliver(site)
    told = [each.facts for each in findings.unsent(site.casebook)]
    assert {each.message == phoned.message: (each.reported_by, each.reported_at) for each in told} == {
        True: ("Test Rater", clock()),
        False: (None, None),
    }
    assert not any(each.voided for each in told)


def test_a_finding_that_was_phoned_does_not_wait(site):
    (alert,) = type_answer(site.session, start_visit(site), ATTEMPT, 1).raised
    alerts.reported_otherwise(site.session, alert.id, "Phoned")
    assert unsent(site) == [("attempt", True)]


def test_a_slip_that_is_typed_again_waits_two_minutes_again(site, clock):
    type_answer(site.session, record := start_visit(site), ATTEMPT, 1)
    type_answer(site.session, record, ATTEMPT, 0)
    clock.move(hours=1)
    type_answer(site.session, record, ATTEMPT, 1)
    assert unsent(site) == []


def test_a_restored_hub_is_told_of_a_delivered_finding_where_only_signed_ones_are_sent(new_site):
    site = new_site(risk_study("unconfirmed_findings = false\n"))
    site.answer(record := start_visit(site), {ATTEMPT: 1})
    site.sign(record)
    deliver(site)
    findings.send_again(site.casebook)
    assert unsent(site) == [("attempt", True)]


@pytest.mark.parametrize("again", [ATTEMPT, INTENT], ids=str)
def test_a_delivery_reports_its_other_findings_although_one_has_been_raised_anew(site, again):
    site.answer(record := start_visit(site), {ATTEMPT: 1, INTENT: 1})
    site.sign(record)
    visits.amend(site.session, record, "New information")
    (lapsed,) = (each for each in site.answer(record, {again: 0}).view.alerts if each.key == again)
    if lapsed.open:
        alerts.acknowledge(site.session, lapsed.id, "A slip")
    site.answer(record, {again: 1})
    deliver(site)
    assert [each.key for each in site.view(record).alerts if not each.reported] == [again]
