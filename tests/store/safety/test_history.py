from datetime import date

import pytest

from store import studies
from store.records import record_forms, visits
from store.safety import alerts, history
from tests.support.findings import (
    ATTEMPT,
    FORMS,
    INTENT,
    STUDY,
    THOUGHTS,
    WHEN,
    import_rows,
    report_death,
    risk_study,
    start_visit,
    table_row,
)
from tests.support.sites import PARTICIPANT
from tests.support.specs import inline_study


def test_a_later_visit_shows_earlier_alerts_with_their_dates_and_findings_first(clinic, tmp_path):
    first = start_visit(clinic, day=date(2025, 3, 1))
    clinic.answer(first, {ATTEMPT: 1, WHEN: "2024-11", INTENT: 1})
    clinic.answer(first, {INTENT: 0})
    second = start_visit(clinic, day=date(2025, 9, 1))
    clinic.answer(second, {THOUGHTS: 1})
    import_rows(clinic.session, tmp_path, [table_row(day="2025-10-01", intent="1", mood="x")])
    clinic.answer(voided := start_visit(clinic, day=date(2025, 11, 1)), {ATTEMPT: 1})
    visits.void(clinic.session, voided, "Somebody else's")
    clinic.answer(start_visit(clinic, "999-999-999"), {ATTEMPT: 1})
    slips = [each.id for each in alerts.waiting(clinic.session) if not each.holds]
    alerts.acknowledge_all(clinic.session, slips, "A slip")

    earlier = history.earlier_alerts(clinic.session, start_visit(clinic))
    assert [(str(each.date), each.message, each.happened) for each in earlier] == [
        ("2025-10-01", "Intent", None),
        ("2025-03-01", "Attempt", "2024-11"),
        ("2025-09-01", "Thoughts", None),
    ]
    study = clinic.casebook.study()
    assert history.shown_before(study, "risk", earlier) == earlier
    assert history.shown_before(study, "events", earlier) == []
    assert [each.message for each in history.earlier_alerts(clinic.session, second)] == ["Attempt"]


@pytest.mark.parametrize("way", ["corrected", "deactivated", "voided"])
def test_a_lapsed_finding_stays_until_it_is_confirmed_as_a_slip(clinic, way):
    record = start_visit(clinic, day=date(2025, 3, 1))
    [attempt] = clinic.answer(record, {ATTEMPT: 1}).raised
    if way == "corrected":
        clinic.answer(record, {ATTEMPT: 0})
    elif way == "deactivated":
        alerts.acknowledge(clinic.session, attempt.id, "Admitted", recent=True)
        record_forms.deactivate(clinic.session, record, "risk", "Too tired")
    else:
        visits.void(clinic.session, record, "Wrong date")
    earlier = history.earlier_alerts(clinic.session, start_visit(clinic))
    assert [each.text for each in earlier] == ["Attempt (removed, but not yet confirmed as a slip)"]
    assert history.findings_of(clinic.session, PARTICIPANT) == earlier
    alerts.acknowledge(clinic.session, attempt.id, "A slip")
    assert history.findings_of(clinic.session, PARTICIPANT) == []


def test_a_logs_alerts_show_in_every_visit_and_every_visits_alerts_in_the_log(clinic, clock):
    death = report_death(clinic, onset="2026-01")
    earlier = history.earlier_alerts(clinic.session, start_visit(clinic, day=date(2025, 3, 1)))
    assert [(each.message, each.happened) for each in earlier] == [("Death", "2026-01")]
    clock.move(days=30)
    clinic.answer(start_visit(clinic), {INTENT: 1, THOUGHTS: 1})
    in_log = history.earlier_alerts(clinic.session, death.record)
    assert [each.message for each in in_log] == ["Intent", "Thoughts"]
    assert [each.message for each in history.findings_of(clinic.session, PARTICIPANT)] == ["Intent", "Death"]


def test_an_alert_of_a_version_whose_rule_named_no_date_is_dated_by_the_present_rule(new_site, clock):
    site = new_site(inline_study(STUDY.replace('happened_on = ["when"]', ""), **FORMS), clock=clock)
    site.answer(start_visit(site), {ATTEMPT: 1, WHEN: "2024-11"})
    studies.add(site.session, risk_study())
    studies.switch_on(site.session, risk_study().hash)
    assert [each.happened for each in history.findings_of(site.session, PARTICIPANT)] == ["2024-11"]


def test_a_finding_of_another_form_is_shown_too_and_one_with_a_deadline_comes_first(clinic):
    clinic.answer(start_visit(clinic), {INTENT: 1})
    report_death(clinic)
    earlier = history.findings_of(clinic.session, PARTICIPANT)
    shown = history.shown_before(clinic.casebook.study(), "risk", earlier)
    assert [each.message for each in shown] == ["Death", "Intent"]


def test_an_alert_of_the_same_day_counts_as_earlier(clinic, tmp_path):
    import_rows(clinic.session, tmp_path, [table_row(intent="1", mood="x")])
    assert [each.message for each in history.earlier_alerts(clinic.session, start_visit(clinic))] == [
        "Intent"
    ]


def test_a_lesser_alert_of_another_form_is_not_shown_above_a_form(clinic):
    clinic.answer(start_visit(clinic), {THOUGHTS: 1})
    (own,) = history.alerts_of(clinic.session, PARTICIPANT)
    other = own._replace(forms=frozenset({"events"}))
    assert history.shown_before(clinic.casebook.study(), "risk", [own, other]) == [own]
