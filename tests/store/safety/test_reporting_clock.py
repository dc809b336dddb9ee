"""The reporting clock stops only by a report that names the finding, or by a clinician's word."""

from datetime import date

import pytest

from forms.answers import Answer
from store import studies
from store.audit.verification import verify
from store.delivery import conflicts, outbox, receiving
from store.records import answers, double_entry, record_forms, visits
from store.records.views import Provenance
from store.safety import alerts, notices, status
from tests.support.findings import HUB_RECEIPT, import_rows, table_row
from tests.support.sites import HandClock, key
from tests.support.specs import inline_study

OTHER = "999-999-999"
EVENT = {"risk.event": 1}


def version(rule='level = "urgent", report_hours = 48'):
    return inline_study(
        'visits = [{ name = "Visit", forms = ["risk", "more"], optional = ["more"] }]\n'
        'alerts = [{ name = "event", forms = ["risk"], on = ["event"], when = "this == yes",'
        f' message = "Event", asks_for = "more", {rule} }}]',
        risk='lifetime = true\nitems = [{ name = "event", label = "Event", type = "yesno" },'
        ' { name = "mood", label = "Mood", type = "integer" }]',
        more='items = [{ name = "plan", label = "Plan", type = "yesno" }]',
    )


@pytest.fixture
def clock():
    return HandClock("2026-03-02T10:00:00+01:00")


@pytest.fixture
def site(new_site, clock):
    return new_site(version(), clock=clock)


def acknowledged_event(site):
    (alert,) = site.answer(site.start(visit_type="Visit"), EVENT).raised
    alerts.acknowledge(site.session, alert.id, "Admitted")
    return alert


def deliver(site):
    for item in outbox.undelivered(site.casebook):
        outbox.mark_delivered(site.casebook, item.revision, item.edition, HUB_RECEIPT)


def carry(source, target, record):
    for envelope in visits.signed_revisions(source.session, record):
        receiving.receive(target.casebook, envelope, HUB_RECEIPT)


HIDING = {
    "changed": lambda site, record: site.answer(record, {"risk.event": 0}),
    "deactivated": lambda site, record: record_forms.deactivate(site.session, record, "risk", "Not done"),
    "voided": lambda site, record: visits.void(site.session, record, "Entered twice"),
}


@pytest.mark.parametrize(
    ("how", "level"), [("changed", "urgent"), ("deactivated", "review"), ("voided", "urgent")]
)
def test_an_unreported_finding_that_lapses_needs_a_clinicians_word(new_site, how, level):
    site = new_site(version(f'level = "{level}", report_hours = 48'))
    alert = acknowledged_event(site)
    HIDING[how](site, alert.record)
    (waiting,) = alerts.waiting(site.session)
    assert (waiting.open, waiting.holds, waiting.report_by) == (True, False, alert.report_by)
    alerts.acknowledge(site.session, alert.id, "It was a slip")
    assert alerts.waiting(site.session) == verify(site.session) == []


def test_deactivating_and_restoring_a_form_buys_no_time(site, clock):
    alert = acknowledged_event(site)
    clock.move(hours=5)
    record_forms.deactivate(site.session, alert.record, "risk", "Not done")
    record_forms.restore(site.session, alert.record, "risk")
    assert [each.report_by for each in alerts.waiting(site.session)] == [alert.report_by]
    assert verify(site.session) == []


@pytest.mark.parametrize("delivered_first", [True, False])
def test_a_report_under_the_wrong_participant_does_not_count(site, delivered_first):
    alert = acknowledged_event(site)
    notices.send_notice(site.signer(), [alert.id], "Admitted today")
    if delivered_first:
        deliver(site)
    visits.move(site.session, alert.record, "Wrong participant", participant=OTHER)
    deliver(site)
    (waiting,) = alerts.waiting(site.session)
    assert (waiting.participant, waiting.report_by, waiting.notice) == (OTHER, alert.report_by, None)
    site.sign(site.fill(alert.record))
    deliver(site)
    assert alerts.waiting(site.session) == []


def test_a_visit_moved_to_an_earlier_day_is_due_earlier(site):
    alert = acknowledged_event(site)
    visits.move(site.session, alert.record, "Date on the sheet", day=date(2026, 3, 1))
    assert alerts.view(site.session, alert.id).report_by.isoformat() == "2026-03-03T00:00:00+01:00"


def test_a_draft_moved_to_a_stricter_version_follows_its_rule(new_site, clock):
    site, strict = new_site(version('level = "review"'), clock=clock), version()
    alert = acknowledged_event(site)
    studies.add(site.session, strict)
    studies.switch_on(site.session, strict.hash)
    studies.move_draft(site.session, alert.record, "New version")
    (waiting,) = alerts.waiting(site.session)
    assert (waiting.level, waiting.report_by.isoformat()) == ("urgent", "2026-03-04T10:00:00+01:00")


def test_taking_the_other_version_leaves_an_unreported_finding_to_act_on(site, new_site, clock):
    other = new_site(version(), user="other", name="Other Rater", clock=clock)
    record = other.signed_visit(visit_type="Visit", given={"risk.event": 0, "risk.mood": 1})
    carry(other, site, record)
    theirs = other.amend(record, {"risk.mood": 2})
    visits.amend(site.session, record, "New information")
    (alert,) = site.answer(record, EVENT).raised
    alerts.acknowledge(site.session, alert.id, "Admitted")
    carry(other, site, record)
    (shown,) = conflicts.settle(site.session, record, "Theirs", theirs).view.alerts
    assert (shown.open, shown.report_by) == (True, alert.report_by)
    site.sign(record)
    assert alerts.waiting(site.session) == verify(site.session) == []


def test_an_alert_from_another_laptop_still_asks_for_its_form(site, new_site, clock):
    other = new_site(version(), user="other", name="Other Rater", clock=clock)
    record = other.signed_visit(visit_type="Visit", given=EVENT)
    carry(other, site, record)
    view = site.view(record)
    assert (view.form("more").asked_for, view.alerts[0].lifetime) == (True, True)


def test_voiding_ends_a_finding_that_only_the_second_entry_has(site):
    record_forms.open_form(
        site.session, record := site.start(visit_type="Visit"), "risk", Provenance("paper")
    )
    site.answer(record, {"risk.event": 0, "risk.mood": 1})
    double_entry.begin(site.session, record, "risk")
    assert answers.set_answer(site.session, record, key("risk.event"), Answer("1"), second=True).raised
    assert [each.holds for each in visits.void(site.session, record, "Wrong sheet").view.alerts] == [False]


def test_a_refused_rows_alert_follows_the_rule_of_the_record_that_takes_it_over(new_site, clock, tmp_path):
    site, strict = new_site(version('level = "review", report_hours = 48'), clock=clock), version()
    import_rows(site.session, tmp_path, [table_row(event="1", mood="x")])
    studies.add(site.session, strict)
    studies.switch_on(site.session, strict.hash)
    site.answer(site.start(visit_type="Visit"), EVENT)
    assert [each.level for each in alerts.waiting(site.session)] == ["urgent"]


@pytest.mark.parametrize("rule", ['level = "review"', 'level = "urgent", report_hours = 72'])
def test_a_draft_moved_to_a_milder_version_keeps_its_level_and_deadline(site, rule):
    alert, mild = acknowledged_event(site), version(rule)
    studies.add(site.session, mild)
    studies.switch_on(site.session, mild.hash)
    studies.move_draft(site.session, alert.record, "New version")
    assert [(each.level, each.report_by) for each in alerts.waiting(site.session)] == [
        ("urgent", alert.report_by)
    ]


def test_a_signed_finding_that_is_moved_to_another_participant_is_outstanding_again(new_site):
    site = new_site(version('level = "urgent"'))
    site.sign(site.fill((alert := acknowledged_event(site)).record))
    assert status.outstanding(site.casebook) == []
    visits.move(site.session, alert.record, "Wrong participant", participant=OTHER)
    assert [each.participant for each in status.outstanding(site.casebook)] == [OTHER]
