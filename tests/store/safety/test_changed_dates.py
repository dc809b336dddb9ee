"""What becomes of a finding whose dates change, or whose record counts again."""

import pytest

from store.audit.verification import verify
from store.delivery import findings
from store.records import answers, visits
from store.safety import alerts, status
from tests.support.findings import ATTEMPT, INTENT, deliver, report_death, start_visit, type_answer
from tests.support.sites import key

LEARNED, ONSET = key("events.learned.1"), key("events.onset.1")


def reported_late(clinic):
    alert = report_death(clinic, learned="2026-02-01", onset="2026-01-30")
    alerts.acknowledge(clinic.session, alert.id, "Spoke to the family")
    clinic.sign(alert.record)
    deliver(clinic)
    visits.amend(clinic.session, alert.record, "New information")
    return alerts.view(clinic.session, alert.id)


def finding_ids(clinic):
    return [each.facts.id for each in findings.unsent(clinic.casebook, wait_for_slips=False)]


def test_a_second_event_written_over_a_reported_one_is_a_new_finding(clinic):
    first = reported_late(clinic)
    before = finding_ids(clinic)
    (second,) = clinic.answer(first.record, {LEARNED: "2026-03-02", ONSET: "2026-03-01"}).raised
    assert (second.open, second.report_by.isoformat()) == (True, "2026-03-04T10:00:00+01:00")
    assert finding_ids(clinic) != before
    assert verify(clinic.session) == []


def test_so_is_one_that_is_typed_over_it_field_by_field(clinic):
    first = reported_late(clinic)
    assert type_answer(clinic.session, first.record, LEARNED, "2026-03-02").raised == []
    assert len(type_answer(clinic.session, first.record, ONSET, "2026-03-01").raised) == 1


def test_a_corrected_date_raises_nothing_and_a_late_report_stays_late(clinic):
    first = reported_late(clinic)
    clinic.answer(first.record, {ONSET: "2026-01-29"})
    clinic.answer(first.record, {LEARNED: "2026-03-02"})
    assert alerts.waiting(clinic.session) == []
    assert alerts.view(clinic.session, first.id).deadline.isoformat() == "2026-02-03T00:00:00+01:00"


def test_a_voided_finding_says_so_and_keeps_its_deadline_when_reinstated(clinic):
    (alert,) = clinic.answer(record := start_visit(clinic), {ATTEMPT: 1}).raised
    visits.void(clinic.session, record, "To be repeated")
    alerts.acknowledge(clinic.session, alert.id, "Will repeat the visit")
    assert status.state_text(alerts.view(clinic.session, alert.id)) == "Its record was voided."
    assert [each.facts.voided for each in findings.unsent(clinic.casebook)] == [True]
    clinic.casebook.clock.move(hours=5)
    (again,) = visits.reinstate(clinic.session, record, "It counts").raised
    assert again.report_by == alert.report_by


def test_an_acknowledged_finding_stays_on_the_worklist_until_somebody_has_been_told(clinic):
    (alert,) = clinic.answer(start_visit(clinic), {INTENT: 1}).raised
    alerts.acknowledge(clinic.session, alert.id, "Seen by the psychiatrist", recent=True)
    assert [each.id for each in status.on_worklist(clinic.session)] == [alert.id]
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned the monitor")
    assert status.on_worklist(clinic.session) == []


@pytest.mark.parametrize(
    ("dates", "another"),
    [
        ({ONSET: "2026-02-01"}, False),
        ({ONSET: "2026-02-02"}, True),
        ({LEARNED: "2026-01-31"}, False),
        ({LEARNED: "2026-01-10", ONSET: "2026-01-05"}, True),
    ],
    ids=["on the day it was known", "after it was known", "known earlier", "both earlier"],
)
def test_new_dates_are_another_event_if_they_do_not_fit_the_day_on_which_the_first_was_known(
    clinic, dates, another
):
    assert bool(clinic.answer(reported_late(clinic).record, dates).raised) == another


def test_an_event_whose_date_is_cleared_stays_the_same_finding(clinic):
    first = reported_late(clinic)
    assert answers.set_answer(clinic.session, first.record, ONSET, None).raised == []


@pytest.mark.parametrize(
    ("act", "anew"), [(None, False), (alerts.acknowledge, True), (alerts.reported_otherwise, True)]
)
def test_a_typed_date_makes_a_new_finding_only_once_somebody_has_acted_on_the_first(clinic, act, anew):
    first = report_death(clinic, learned="2026-02-01", onset="2026-01-30")
    if act:
        act(clinic.session, first.id, "Phoned")
    assert bool(type_answer(clinic.session, first.record, ONSET, "2026-03-01").raised) == anew


def test_a_second_event_written_over_an_unreported_one_keeps_the_first_deadline(clinic):
    first = report_death(clinic, learned="2026-02-01", onset="2026-01-30")
    (second,) = clinic.answer(first.record, {LEARNED: "2026-03-02", ONSET: "2026-03-01"}).raised
    assert second.report_by == first.report_by


def test_a_reported_finding_that_is_voided_and_reinstated_is_due_from_then(clinic, clock):
    (alert,) = clinic.answer(record := start_visit(clinic), {ATTEMPT: 1}).raised
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    visits.void(clinic.session, record, "To be repeated")
    alerts.acknowledge(clinic.session, alert.id, "Will repeat the visit")
    clock.move(hours=5)
    (again,) = visits.reinstate(clinic.session, record, "It counts").raised
    assert again.report_by.isoformat() == "2026-03-04T15:00:00+01:00"


def test_an_attempt_is_recent_if_any_of_its_dates_is(site):
    dates = {"cssrsbl.attmpt1": "2016-02-27", "cssrsbl.attmpt2": "2026-02-27"}
    (alert,) = site.answer(site.start(), {"cssrsbl.sbh1": 1, **dates}).raised
    assert (alert.happened, alert.recent_by_dates) == ("2026-02-27", True)
