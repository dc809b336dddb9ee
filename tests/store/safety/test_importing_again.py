"""What a refused row makes of the alerts that are there already, and what a later row makes of its own."""

import pytest

from store.audit import audit_log
from store.records import visits
from store.safety import alerts
from tests.support.findings import ATTEMPT, WHEN, import_rows, report_death, start_visit, table_row
from tests.support.sites import PARTICIPANT
from tests.support.specs import inline_study

REFUSED = table_row(attempt="1", mood="x")
CORRECTED = table_row(attempt="0", mood="1")
SEVERITY = inline_study(
    'alerts = [{ name = "severe", level = "urgent", forms = ["sheet"], on = ["mood", "anger"],'
    ' when = "this >= 3", message = "Severe" }]',
    sheet="""items = [
        { name = "mood", label = "Mood", type = "integer" },
        { name = "anger", label = "Anger", type = "integer" },
        { name = "age", label = "Age", type = "integer" },
    ]""",
)


@pytest.fixture
def take(clinic, tmp_path):
    """Imports one row, and returns the alerts that the import tells of."""
    return lambda row: import_rows(clinic.session, tmp_path, [row]).alerts


def log_row(**cells):
    return table_row(enr="1", **cells) | {"visit": "Log"}


def test_a_refused_visit_is_due_from_its_date_and_a_refused_log_from_now(clinic, take):
    (visit,) = take(REFUSED | {"visdat": "2026-02-20"})
    (log,) = take(log_row(day="2026-02-20", died="1", learned="soon"))
    due = [str(alerts.view(clinic.session, each.id).report_by.date()) for each in (visit, log)]
    assert due == ["2026-02-22", "2026-03-04"]


def test_the_same_visit_refused_in_another_table_is_the_same_finding(take):
    assert [each.id for each in take(REFUSED)] == [each.id for each in take(REFUSED | {"mood": "y"})]


def test_rows_of_an_unknown_type_of_visit_are_each_a_finding(clinic, take):
    for name in ("Frist", "Secnod"):
        take(table_row(attempt="1") | {"visit": name})
    assert [(each.message, each.visit_type) for each in alerts.waiting(clinic.session)] == [
        ("Attempt", "")
    ] * 2


@pytest.mark.parametrize(("written", "whose"), [(PARTICIPANT, PARTICIPANT), ("?", "unknown participant")])
def test_the_import_says_whose_alert_it_is(take, written, whose):
    assert [each.participant for each in take(REFUSED | {"subjid": written})] == [whose]


def test_a_row_without_a_date_is_a_finding_of_its_own_beside_the_participants_visit(clinic, take):
    clinic.answer(start_visit(clinic), {ATTEMPT: 1})
    take(table_row(day="never", attempt="1"))
    assert len(alerts.waiting(clinic.session)) == 2


@pytest.mark.parametrize("acknowledged", [False, True])
def test_a_corrected_alert_holds_again_with_its_row_even_if_a_rater_has_closed_it(clinic, take, acknowledged):
    (alert,) = take(REFUSED)
    take(CORRECTED)
    if acknowledged:
        alerts.acknowledge(clinic.session, alert.id, "The table had a slip")
    take(REFUSED)
    assert [(each.holds, each.open) for each in alerts.waiting(clinic.session)] == [(True, True)]


def test_an_old_table_does_not_undo_a_correction_in_the_record_that_took_its_alert_over(clinic, take):
    (alert,) = take(REFUSED)
    clinic.answer(record := start_visit(clinic), {ATTEMPT: 1})
    clinic.answer(record, {ATTEMPT: 0})
    take(REFUSED)
    assert not alerts.view(clinic.session, alert.id).holds


@pytest.mark.parametrize(
    "row",
    [table_row(mood="1"), table_row(attempt="9998", mood="1"), CORRECTED | {"visdat": "2026-03-01"}],
    ids=["no answer", "a missing answer", "another visit"],
)
def test_a_row_that_does_not_answer_the_same_question_corrects_nothing(clinic, tmp_path, take, row):
    (alert,) = take(REFUSED)
    assert import_rows(clinic.session, tmp_path, [row]).imported == 1
    assert alerts.view(clinic.session, alert.id).holds


def test_another_event_with_the_same_number_in_a_log_corrects_nothing(clinic, tmp_path, take):
    (alert,) = take(log_row(died="1", onset="2026-01-05", learned="soon"))
    assert import_rows(clinic.session, tmp_path, [log_row(died="0", onset="2026-02-05")]).imported == 1
    assert alerts.view(clinic.session, alert.id).holds


def test_a_correction_is_logged_once(clinic, take):
    for row in (REFUSED, CORRECTED, CORRECTED | {"thoughts": "0"}):
        take(row)
    assert len(audit_log.search(clinic.session, "refused row corrected")) == 1


@pytest.mark.parametrize("reported", [False, True])
def test_a_corrected_row_needs_a_new_acknowledgement_only_while_its_report_is_due(clinic, take, reported):
    (alert,) = take(REFUSED)
    alerts.acknowledge(clinic.session, alert.id, "Admitted")
    if reported:
        alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    take(CORRECTED)
    assert alerts.view(clinic.session, alert.id).open == (not reported)


@pytest.mark.parametrize(("attempt", "replaced"), [("1", True), ("0", False)])
def test_an_unreadable_answer_is_called_replaced_only_if_its_own_question_then_raises_an_alert(
    clinic, take, attempt, replaced
):
    (unclear,) = take(table_row(attempt="yes!"))
    take(table_row(attempt=attempt, intent="1"))
    assert alerts.view(clinic.session, unclear.id).superseded == replaced


def test_a_finding_that_is_corrected_to_a_lesser_one_stays_open(new_site, tmp_path):
    rule = '{{name="{0}", level="{0}", forms=["sheet"], on=["mood"], when="this == {1}", message="{0}"}}'
    sheet = 'items = [{name="mood", label="Mood", type="integer"}, {name="age", label="Age", type="integer"}]'
    rules = f"alerts = [{rule.format('urgent', 4)}, {rule.format('review', 3)}]"
    site = new_site(inline_study(rules, sheet=sheet))
    for row in (table_row(mood="4", age="x"), table_row(mood="3", age="50")):
        import_rows(site.session, tmp_path, [row])
    assert [(each.level, each.holds) for each in alerts.waiting(site.session)] == [
        ("urgent", False),
        ("review", True),
    ]


@pytest.mark.parametrize(
    ("acknowledged", "cells", "same"),
    [
        (False, {"mood": "4"}, True),
        (True, {"mood": "3"}, True),
        (True, {"mood": "4"}, False),
        (False, {"anger": "3"}, False),
    ],
    ids=["still open", "the acknowledged answer", "a worse answer", "another question"],
)
def test_a_refused_row_shares_the_records_alert_unless_it_brings_news(
    new_site, clock, tmp_path, acknowledged, cells, same
):
    site = new_site(SEVERITY, clock=clock)
    (own,) = site.answer(start_visit(site), {"sheet.mood": 3}).raised
    if acknowledged:
        alerts.acknowledge(site.session, own.id, "Seen")
    import_rows(site.session, tmp_path, [table_row(age="x", **cells)])
    assert len(alerts.of_participant(site.session, PARTICIPANT)) == (1 if same else 2)


def test_a_refused_row_that_leaves_the_question_out_does_not_repeat_the_records_alert(clinic, take):
    (own,) = clinic.answer(start_visit(clinic), {ATTEMPT: 1}).raised
    alerts.acknowledge(clinic.session, own.id, "Seen")
    take(table_row(mood="x"))
    assert [each.id for each in alerts.waiting(clinic.session)] == [own.id]


def test_a_refused_row_does_not_share_an_alert_that_the_record_has_corrected(clinic, take):
    clinic.answer(record := start_visit(clinic), {ATTEMPT: 1})
    clinic.answer(record, {ATTEMPT: 0})
    take(REFUSED)
    assert sorted(each.holds for each in alerts.waiting(clinic.session)) == [False, True]


def test_a_refused_row_does_not_share_the_alert_of_an_event_on_another_day(clinic, take):
    clinic.answer(start_visit(clinic), {ATTEMPT: 1, WHEN: "2026-01-05"})
    take(REFUSED | {"when": "2026-02-05"})
    assert sorted(each.happened for each in alerts.waiting(clinic.session)) == ["2026-01-05", "2026-02-05"]


def test_a_withdrawal_is_in_the_audit_trail_with_the_raters_name(clinic, take):
    (alert,) = take(REFUSED)
    alerts.withdraw(clinic.session, [alert.id], "A test row")
    assert [each.name for each in audit_log.search(clinic.session, "alert withdrawn")] == ["Test Rater"]


@pytest.mark.parametrize(("onset", "same"), [("2026-02-01", True), ("2026-02-02", False)])
def test_a_log_takes_over_only_the_event_of_the_same_day(clinic, take, onset, same):
    (refused,) = take(log_row(day="never", died="1", onset="2026-02-01", learned="2026-02-20"))
    assert (report_death(clinic, onset=onset, learned="2026-02-20").id == refused.id) == same


def test_another_question_under_the_same_rule_does_not_take_it_over(new_site, clock, tmp_path):
    site = new_site(SEVERITY, clock=clock)
    import_rows(site.session, tmp_path, [table_row(mood="3", age="x")])
    site.answer(start_visit(site), {"sheet.anger": 3})
    assert sorted(each.key.variable for each in alerts.waiting(site.session)) == ["anger", "mood"]


def test_an_alert_that_was_taken_over_leaves_the_participant_with_its_record(clinic, take):
    take(REFUSED)
    clinic.answer(record := start_visit(clinic), {ATTEMPT: 1})
    visits.move(clinic.session, record, "Wrong participant", participant="999-999-999")
    assert alerts.of_participant(clinic.session, PARTICIPANT) == []
