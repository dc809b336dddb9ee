"""One event stays one piece of work when a later answer says more about it."""

import pytest

from forms.answers import ROW
from store.audit.verification import verify
from store.delivery import findings
from store.records import record_forms
from store.safety import alerts, status
from tests.support.findings import type_answer
from tests.support.sites import key


@pytest.fixture
def site(new_site, clock):
    return new_site("enroll-hd", clock=clock)


@pytest.fixture
def log(site):
    return site.start(visit_type="General")


def test_a_death_whose_cause_is_suicide_becomes_one_urgent_finding_with_the_first_deadline(site, log, clock):
    record_forms.include(site.session, log, "mortality")
    (death,) = record_forms.open_form(site.session, log, "mortality").raised
    findings.sign_reports(site.casebook, findings.unsent(site.casebook, wait_for_slips=False))
    clock.move(hours=2)
    changed = type_answer(site.session, log, key("mortality.dsend"), 6)
    (suicide,) = alerts.waiting(site.session)
    assert (suicide.level, suicide.report_by, alerts.interrupts(changed)) == ("urgent", death.report_by, True)
    assert status.state_text(alerts.view(site.session, death.id)) == "Another finding has taken its place."
    told = {
        (each.facts.level, each.facts.holds, each.facts.superseded) for each in findings.unsent(site.casebook)
    }
    assert told == {("urgent", True, False), ("review", False, True)}
    assert verify(site.session) == []


def test_a_report_that_gets_its_kind_later_interrupts_only_once(site, log):
    record_forms.include(site.session, log, "event")
    site.answer(log, {"event.reports.1": ROW})
    assert alerts.interrupts(type_answer(site.session, log, key("event.evtterm.1"), "Pneumonia"))
    assert not alerts.interrupts(type_answer(site.session, log, key("event.evtcode.1"), 4))
    assert len(alerts.waiting(site.session)) == 1


def test_a_finding_that_becomes_a_lesser_one_must_still_be_acknowledged(site, log):
    record_forms.include(site.session, log, "event")
    site.answer(log, {"event.reports.1": ROW, "event.evtcode.1": 1})
    site.answer(log, {"event.evtcode.1": 3})
    assert [(each.level, each.holds) for each in alerts.waiting(site.session)] == [
        ("urgent", False),
        ("review", True),
    ]


def test_a_finding_that_gets_its_place_back_keeps_the_first_deadline(site, log, clock):
    record_forms.include(site.session, log, "mortality")
    (death,) = record_forms.open_form(site.session, log, "mortality").raised
    for cause in (6, 1):
        clock.move(hours=2)
        type_answer(site.session, log, key("mortality.dsend"), cause)
    assert alerts.view(site.session, death.id).report_by == death.report_by
