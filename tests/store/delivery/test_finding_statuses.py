"""What a computer does with the hub's word on a finding."""

from datetime import timedelta

import pytest

from store import settings
from store.audit import audit_log
from store.delivery import findings, outbox, receiving
from store.records import visits
from store.safety import alerts, history, notices
from store.safety.status import state_text
from store.signed.findings import FindingStatus, FindingTaken
from tests.support.findings import ATTEMPT, HUB_RECEIPT, INTENT, THOUGHTS, deliver, risk_study, start_visit
from tests.support.sites import PARTICIPANT, HandClock

NOW = HandClock()()
ACKNOWLEDGED = {"acknowledged_by": "Other Rater", "acknowledged": NOW}
PHONED = {"reported_by": "Other Rater", "reported_at": NOW}


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def holder(new_site, clock):
    return new_site(risk_study(), clock=clock)


@pytest.fixture
def colleague(new_site, clock):
    return new_site(risk_study(), clock=clock)


@pytest.fixture
def facts(holder):
    holder.answer(start_visit(holder), {ATTEMPT: 1})
    return findings.unsent(holder.casebook)[0].facts


def hear(site, facts, changes=None, **status):
    """Returns the worklist afterwards."""
    changed = facts.model_copy(update=changes)
    findings.receive(site.casebook, FindingStatus(facts=changed, arrived=NOW, **status))
    return alerts.waiting(site.session)


@pytest.mark.parametrize(
    ("changes", "status", "kept"),
    [
        (ACKNOWLEDGED, {}, True),
        (PHONED, {"delivered": NOW}, True),
        (ACKNOWLEDGED, {"delivered": NOW}, False),
        (ACKNOWLEDGED | {"holds": False, "report_by": None}, {}, False),
        ({"superseded": True, "holds": False}, {}, False),
        ({}, {"replaced": True}, False),
    ],
    ids=["unreported", "unacknowledged", "delivered", "corrected", "superseded", "replaced"],
)
def test_another_computers_finding_is_kept_only_if_work_is_left(colleague, facts, changes, status, kept):
    hear(colleague, facts, changes, **status)
    assert len(audit_log.search(colleague.session, "finding received")) == kept
    assert len(alerts.waiting(colleague.session)) == kept


def test_it_keeps_the_deadline_that_the_holder_worked_out(colleague, facts):
    (alert,) = hear(colleague, facts, {"report_by": (due := NOW + timedelta(hours=3))})
    assert alert.report_by == due


def test_it_leaves_the_worklist_when_it_is_replaced(colleague, facts):
    assert hear(colleague, facts)
    assert hear(colleague, facts, replaced=True) == history.findings_of(colleague.session, PARTICIPANT) == []


def test_it_must_be_acknowledged_again_when_it_holds_again(colleague, facts):
    (alert,) = hear(colleague, facts, {"holds": False})
    alerts.acknowledge(colleague.session, alert.id, "It was a slip")
    assert hear(colleague, facts, {"holds": False}) == []
    assert [each.open for each in hear(colleague, facts)] == [True]


@pytest.mark.parametrize("act", [alerts.acknowledge, alerts.reported_otherwise])
def test_only_what_a_colleague_did_is_told_back_to_the_hub(colleague, facts, act):
    (alert,) = hear(colleague, facts)
    assert findings.unsent(colleague.casebook) == []
    act(colleague.session, alert.id, "Phoned")
    assert [(each.role, each.facts.record) for each in findings.unsent(colleague.casebook)] == [
        ("colleague", facts.record)
    ]


def test_a_colleague_tells_a_restored_hub_of_it(colleague, facts):
    hear(colleague, facts)
    findings.send_again(colleague.casebook)
    assert [each.facts.id for each in findings.unsent(colleague.casebook)] == [facts.id]


def test_it_is_listed_once_when_its_signed_record_comes_and_is_not_told_back(holder, colleague, facts):
    hear(colleague, facts)
    holder.sign(facts.record)
    (envelope,) = visits.signed_revisions(holder.session, facts.record)
    receiving.receive(colleague.casebook, envelope, HUB_RECEIPT)
    assert [each.record for each in alerts.of_participant(colleague.session, PARTICIPANT)] == [facts.record]
    assert findings.unsent(colleague.casebook) == []


def test_old_word_of_a_moved_finding_adds_nothing_but_another_finding_of_the_record_does(holder, facts):
    visits.move(holder.session, facts.record, "Wrong participant", participant="999-999-999")
    assert [each.participant for each in hear(holder, facts)] == ["999-999-999"]
    another = {"id": "b" * len(facts.id), "variable": INTENT.variable, "rule": "intent"}
    assert len(hear(holder, facts, another)) == 2


def test_who_saw_it_is_logged_once(holder, facts):
    for _again in range(2):
        hear(holder, facts, seen_by="Test Monitor", seen_at=NOW)
        assert len(audit_log.search(holder.session, "seen at the study centre")) == 1


def test_the_time_of_arrival_is_that_of_the_first_report_or_record(holder, facts, clock):
    taken = [FindingTaken(id=facts.id, digest="a" * 64)]
    findings.mark_taken(holder.casebook, taken)
    clock.move(hours=1)
    findings.mark_taken(holder.casebook, taken)
    holder.sign(facts.record)
    deliver(holder)
    assert holder.view(facts.record).alerts[0].arrived == NOW


def test_a_record_that_says_no_report_is_due_does_not_stop_a_clock_that_has_started_since(holder, facts):
    (alert,) = alerts.waiting(holder.session)
    alerts.acknowledge(holder.session, alert.id, "Years ago", recent=False)
    holder.sign(facts.record)
    alerts.correct_recency(holder.session, [alert.id], True, "Misheard")
    deliver(holder)
    assert [(each.report_by, each.arrived) for each in alerts.waiting(holder.session)] == [
        (alert.report_by, NOW)
    ]
    assert hear(holder, facts, {"report_by": None}, delivered=NOW)
    assert hear(holder, facts, delivered=NOW) == []


@pytest.mark.parametrize("receipt", [HUB_RECEIPT, {"project": 1}], ids=["a hub", "an EDC with alerts"])
def test_delivery_reports_a_finding_without_a_deadline_but_no_lesser_alert(holder, receipt):
    settings.change_settings(holder.session, settings.SiteSettings(edc_alerts=True))
    holder.answer(record := start_visit(holder), {THOUGHTS: 1, INTENT: 1})
    holder.sign(record)
    deliver(holder, receipt)
    reported = {each.message: each.reported for each in holder.view(record).alerts}
    assert reported == {"Intent": "delivered", "Thoughts": None}


def test_the_arrival_of_a_record_with_only_a_lesser_alert_is_noted_on_that_alert(holder):
    holder.answer(record := start_visit(holder), {THOUGHTS: 1})
    holder.sign(record)
    deliver(holder)
    assert [each.arrived for each in holder.view(record).alerts] == [NOW]


def test_it_is_not_listed_twice_when_it_follows_an_earlier_finding_of_its_record(holder, colleague, facts):
    holder.sign(facts.record)
    receiving.receive(
        colleague.casebook, visits.signed_revisions(holder.session, facts.record)[0], HUB_RECEIPT
    )
    holder.casebook.clock.move(hours=1)
    holder.amend(facts.record, {ATTEMPT: 0})
    visits.amend(holder.session, facts.record, "It happened after all")
    holder.answer(facts.record, {ATTEMPT: 1})
    assert len(hear(colleague, findings.unsent(holder.casebook)[0].facts)) == 1
    holder.sign(facts.record)
    for envelope in visits.signed_revisions(holder.session, facts.record)[1:]:
        receiving.receive(colleague.casebook, envelope, HUB_RECEIPT)
    assert [each.record for each in alerts.of_participant(colleague.session, PARTICIPANT)] == [facts.record]


@pytest.mark.parametrize("unknown", ["record", "hours"])
def test_it_is_listed_also_from_a_refused_row_or_a_rule_that_the_hub_does_not_know(colleague, facts, unknown):
    assert [(each.message, each.open) for each in hear(colleague, facts, {unknown: None})] == [
        ("Attempt", True)
    ]


def test_a_colleagues_acknowledgement_stays_when_the_hub_repeats_the_finding(colleague, facts):
    alerts.acknowledge(colleague.session, hear(colleague, facts)[0].id, "Admitted")
    assert [(each.open, each.action) for each in hear(colleague, facts)] == [(False, "Admitted")]


def test_a_finding_that_is_moved_to_another_participant_has_not_been_seen(holder, facts):
    hear(holder, facts, seen_by="Test Monitor", seen_at=NOW)
    moved = visits.move(holder.session, facts.record, "Wrong participant", participant="999-999-999")
    assert [(each.arrived, each.seen_by) for each in moved.view.alerts] == [(None, "")]


def test_one_that_was_dealt_with_by_phone_is_kept_for_the_participants_history(colleague, facts):
    assert hear(colleague, facts, ACKNOWLEDGED | PHONED) == []
    assert [each.message for each in history.findings_of(colleague.session, PARTICIPANT)] == ["Attempt"]


def test_it_says_that_it_comes_from_another_computer(colleague, facts):
    assert "another of this site's computers" in state_text(hear(colleague, facts)[0])


@pytest.mark.parametrize("receipt", [HUB_RECEIPT, {"hub": "a" * 64}, {"project": 1}])
def test_a_delivered_notice_reports_even_a_lesser_alert(holder, receipt):
    settings.change_settings(holder.session, settings.SiteSettings(edc_alerts=True))
    (alert,) = holder.answer(start_visit(holder), {THOUGHTS: 1}).raised
    notices.send_notice(holder.signer(), [alert.id], "Worried")
    deliver(holder, receipt)
    assert alerts.view(holder.session, alert.id).reported == "delivered"


def test_a_colleagues_action_is_told_even_where_only_signed_findings_are_sent(new_site, clock, facts):
    site = new_site(risk_study("unconfirmed_findings = false\n"), clock=clock)
    alerts.acknowledge(site.session, hear(site, facts)[0].id, "Admitted")
    assert [each.role for each in findings.unsent(site.casebook)] == ["colleague"]


def test_a_visits_audit_trail_says_that_its_finding_was_seen_only_once_it_was(holder, facts):
    def seen():
        return ["seen" in each.action for each in audit_log.of_record(holder.session, facts.record)]

    hear(holder, facts)
    assert not any(seen())
    hear(holder, facts, seen_by="Test Monitor", seen_at=NOW)
    assert seen()[-1]


def test_a_colleagues_call_does_not_overwrite_this_computers_own(holder, facts):
    alerts.reported_otherwise(holder.session, alerts.waiting(holder.session)[0].id, "Phoned")
    assert [each.reported_by for each in hear(holder, facts, PHONED)] == ["Test Rater"]


def test_one_without_a_deadline_counts_as_reported_when_its_record_is_delivered(colleague, facts):
    (alert,) = hear(colleague, facts, {"hours": None, "report_by": None}, delivered=NOW)
    assert (alert.reported, alert.visit_type, alert.visit_date) == ("delivered", "Visit", facts.date)


def test_one_that_the_holder_has_acknowledged_is_listed_with_its_participant_and_episode(
    holder, colleague, facts
):
    hear(colleague, facts, ACKNOWLEDGED)
    another = {"id": "b" * len(facts.id), "variable": INTENT.variable, "rule": "intent"}
    (opened,) = (each for each in hear(colleague, facts, another) if each.open)
    assert len(alerts.of_participant(colleague.session, PARTICIPANT)) == 2
    assert len(alerts.episode_of(colleague.session, opened.id)) == 2


def test_it_is_listed_once_when_both_computers_move_its_record(holder, colleague, facts):
    envelope = outbox.envelope(holder.casebook, holder.sign(facts.record))
    visits.move(holder.session, facts.record, "Wrong participant", participant="999-999-999")
    hear(colleague, findings.unsent(holder.casebook)[0].facts)
    receiving.receive(colleague.casebook, envelope, HUB_RECEIPT)
    visits.move(colleague.session, facts.record, "Wrong participant", participant="999-999-999")
    assert [each.record for each in alerts.of_participant(colleague.session, "999-999-999")] == [facts.record]
