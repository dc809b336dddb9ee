"""A finding that was dealt with, corrected and then answered again is a new finding."""

from datetime import timedelta

import pytest

from forms.errors import Refused
from store.delivery import findings, outbox
from store.safety import alerts
from store.signed.chain import PlaceKind
from store.signed.findings import FindingTaken
from tests.support.findings import ATTEMPT, INTENT, start_visit, type_answer


def answer_again(site, alert):
    type_answer(site.session, alert.record, alert.key, 0)
    if alerts.view(site.session, alert.id).open:
        alerts.acknowledge(site.session, alert.id, "A slip")
    return type_answer(site.session, alert.record, alert.key, 1).raised[0]


@pytest.fixture
def first(clinic):
    (alert,) = type_answer(clinic.session, start_visit(clinic), ATTEMPT, 1).raised
    alerts.acknowledge(clinic.session, alert.id, "Years ago", recent=False)
    return alert


def test_the_earlier_action_recency_and_report_do_not_apply(clinic, clock, first):
    alerts.reported_otherwise(clinic.session, first.id, "Phoned")
    clock.move(hours=5)
    again = answer_again(clinic, first)
    assert (again.open, again.action, again.recent, again.reported) == (True, "", None, None)
    assert (again.raised, again.report_by) == (clock(), clock() + timedelta(hours=48))


def test_it_has_another_id_even_within_the_same_second(clinic, first):
    (before,) = findings.unsent(clinic.casebook)
    answer_again(clinic, first)
    (after,) = findings.unsent(clinic.casebook, wait_for_slips=False)
    assert after.facts.id != before.facts.id


@pytest.mark.parametrize("known", [True, False])
def test_it_waits_for_a_correction_only_if_the_hub_never_had_the_earlier_one(clinic, first, known):
    (before,) = findings.unsent(clinic.casebook)
    if known:
        findings.mark_taken(clinic.casebook, [FindingTaken(id=before.facts.id, digest=before.digest)])
    answer_again(clinic, first)
    assert bool(findings.unsent(clinic.casebook)) == known


def test_a_finding_that_was_corrected_after_its_report_needs_no_second_acknowledgement(clinic):
    (alert,) = clinic.answer(start_visit(clinic), {ATTEMPT: 1}).raised
    alerts.acknowledge(clinic.session, alert.id, "Admitted")
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    clinic.answer(alert.record, {ATTEMPT: 0})
    assert alerts.waiting(clinic.session) == []


@pytest.mark.parametrize(("hours", "interrupts"), [(11, False), (12, True)])
def test_a_further_finding_interrupts_once_the_last_was_acknowledged_long_ago(
    clinic, clock, first, hours, interrupts
):
    clock.move(hours=hours)
    assert alerts.interrupts(type_answer(clinic.session, first.record, INTENT, 1)) == interrupts


def test_an_unreported_finding_that_was_closed_as_a_slip_is_due_from_its_new_answer(clinic, clock, first):
    clock.move(hours=5)
    assert answer_again(clinic, first).report_by == clock() + timedelta(hours=48)


def test_an_alert_is_not_acknowledged_twice(clinic, first):
    with pytest.raises(Refused, match="is not open"):
        alerts.acknowledge(clinic.session, first.id, "Something else")
    assert alerts.view(clinic.session, first.id).action == "Years ago"


def test_the_earlier_recency_is_cleared_in_the_audit_trail(clinic, first):
    answer_again(clinic, first)
    entries = outbox.envelope(clinic.casebook, clinic.sign(first.record)).payload.trail.entries
    assert [each.new for each in entries if each.place.part == PlaceKind.RECENT] == ["no", None]
