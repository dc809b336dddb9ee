from datetime import date, timedelta

import pytest

from forms.errors import Refused
from store.audit import audit_log
from store.audit.verification import verify
from store.delivery import outbox
from store.records import record_forms, visits
from store.safety import alerts, notices
from tests.support.findings import HUB_RECEIPT
from tests.support.sites import PARTICIPANT, HandClock
from tests.support.specs import inline_study

ATTEMPT = {"cssrsbl.sbh1": 1}


@pytest.fixture
def clock():
    return HandClock("2026-03-02T10:00:00+01:00")


@pytest.fixture
def site(new_site, clock):
    return new_site(clock=clock)


def deliver_first(site):
    item = outbox.undelivered(site.casebook)[0]
    outbox.mark_delivered(site.casebook, item.revision, item.edition, HUB_RECEIPT)
    return item


def test_an_alert_comes_with_its_answer_and_waits_until_acknowledged(site):
    (raised,) = site.answer(site.start(), {"pbas.pbas2sv": 3}).raised
    site.reopen()
    assert [(each.id, each.level) for each in alerts.waiting(site.session)] == [(raised.id, "urgent")]
    with pytest.raises(Refused, match="Say what was done"):
        alerts.acknowledge(site.session, raised.id, " ")
    (done,) = alerts.acknowledge(site.session, raised.id, "Psychiatrist called").view.alerts
    assert (done.action, done.acknowledged_by, alerts.waiting(site.session)) == (
        "Psychiatrist called",
        "Test Rater",
        [],
    )


HIDING = {
    "changed": lambda site, record: site.answer(record, {"pbas.pbas2sv": 0}),
    "deactivated": lambda site, record: record_forms.deactivate(site.session, record, "pbas", "Not done"),
    "voided": lambda site, record: visits.void(site.session, record, "Wrong participant"),
}


@pytest.mark.parametrize("how", HIDING)
@pytest.mark.parametrize(("severity", "stays"), [(4, True), (1, False)])
def test_an_urgent_alert_cannot_be_made_to_vanish(site, how, severity, stays):
    record = site.start()
    site.answer(record, {"pbas.pbas2sv": severity})
    HIDING[how](site, record)
    assert [each.holds for each in alerts.waiting(site.session)] == ([False] if stays else [])
    assert verify(site.session) == []


def test_a_finding_that_comes_back_is_a_new_alert(site):
    record = site.start()
    (first,) = site.answer(record, {"pbas.pbas2sv": 4}).raised
    alerts.acknowledge(site.session, first.id, "A slip of the finger")
    site.answer(record, {"pbas.pbas2sv": 0})
    (again,) = site.answer(record, {"pbas.pbas2sv": 3}).raised
    assert (again.open, again.action) == (True, "")


def test_a_worse_answer_under_the_same_rule_must_be_acknowledged_again(site):
    record = site.start()
    (first,) = site.answer(record, {"pbas.pbas2sv": 3}).raised
    alerts.acknowledge(site.session, first.id, "Will phone next week")
    assert site.answer(record, {"pbas.pbas2fr": 1, "pbas.pbas2sv": 3}).raised == []
    (again,) = site.answer(record, {"pbas.pbas2sv": 4}).raised
    assert (again.open, again.action, verify(site.session)) == (True, "", [])


def test_an_alert_adds_the_optional_form_it_asks_for(new_site):
    study = inline_study(
        'visits = [{ name = "Visit", forms = ["mood", "risk"], optional = ["risk"] }]\n'
        'alerts = [{ name = "low", level = "review", forms = ["mood"], on = ["low"], when = "this == yes",'
        ' message = "Low", asks_for = "risk" }]',
        mood='items = [{ name = "low", label = "Low", type = "yesno" }]',
        risk='items = [{ name = "plan", label = "Plan", type = "yesno" }]',
    )
    site = new_site(study)
    view = site.answer(site.start(visit_type="Visit"), {"mood.low": 1}).view
    assert ([(form.name, form.asked_for) for form in view.forms], view.state) == (
        [("mood", False), ("risk", True)],
        "editing",
    )


@pytest.mark.parametrize(
    ("day", "deadline"),
    [(date(2026, 3, 2), "2026-03-04T10:00:00+01:00"), (date(2026, 2, 20), "2026-02-22T00:00:00+01:00")],
)
def test_the_clock_runs_48_hours_from_when_the_site_learned(site, day, deadline):
    (alert,) = site.answer(site.start(day=day), ATTEMPT).raised
    assert alert.report_by.isoformat() == deadline


@pytest.mark.parametrize(("recent", "runs"), [(True, True), (None, True), (False, False)])
def test_only_a_lifetime_finding_that_is_not_recent_stops_the_clock(site, recent, runs):
    (alert,) = site.answer(site.start(), ATTEMPT).raised
    alerts.acknowledge(site.session, alert.id, "Discussed", recent)
    assert bool(alerts.waiting(site.session)) == runs


def test_a_slip_and_back_does_not_restart_the_clock(site, clock):
    record = site.start()
    (first,) = site.answer(record, ATTEMPT).raised
    clock.move(hours=5)
    site.answer(record, {"cssrsbl.sbh1": 0})
    assert (
        site.answer(record, ATTEMPT).raised[0].report_by == first.report_by == clock() + timedelta(hours=43)
    )


def test_a_notice_leaves_first_and_stops_the_clock_when_it_arrives(site, core):
    ordinary = site.signed_visit("111-111-111")
    urgent = site.signed_visit("222-222-222", given={"pbas.pbas2sv": 4})
    unfinished = site.start()
    (alert,) = site.answer(unfinished, ATTEMPT).raised
    notice = notices.send_notice(site.signer(), [alert.id], "Attempt last week; admitted today")
    assert [item.record for item in outbox.undelivered(site.casebook)] == [notice, urgent, ordinary]
    assert alerts.view(site.session, alert.id).report_by
    envelope = outbox.envelope(site.casebook, deliver_first(site).revision)
    envelope.check()
    assert (envelope.payload.about, envelope.text(envelope.payload.message)) == (
        unfinished,
        "Attempt last week; admitted today",
    )
    assert envelope.payload.urgent and envelope.faults(core) == []
    after = alerts.view(site.session, alert.id)
    assert (after.report_by, after.reported, after.open) == (None, "delivered", True)
    assert verify(site.session) == []


def test_reporting_by_phone_stops_the_clock_and_leaves_the_visit_signed(site):
    record = site.signed_visit(given=ATTEMPT | {"cssrsbl.sbh6": 1, "cssrsbl.attmpt1": "2026-02-20"})
    (alert,) = alerts.waiting(site.session)
    alerts.reported_otherwise(site.session, alert.id, "Phoned the medical monitor at 11:00")
    assert (alerts.waiting(site.session), site.view(record).state) == ([], "signed")


def test_an_urgent_amendment_takes_its_earlier_revisions_along(site):
    other, record = site.signed_visit("111-111-111"), site.signed_visit()
    first = site.view(record).revision
    second = site.amend(record, {"pbas.pbas2sv": 4})
    assert [item.revision for item in outbox.undelivered(site.casebook)] == [
        first,
        second,
        site.view(other).revision,
    ]


def test_a_corrected_finding_stays_in_its_episode_and_with_its_participant(site):
    (corrected,) = site.answer(record := site.start(), {"pbas.pbas2sv": 4}).raised
    (other,) = site.answer(record, ATTEMPT).raised
    site.answer(record, {"pbas.pbas2sv": 0})
    for found in (
        alerts.episode_of(site.session, other.id),
        alerts.of_participant(site.session, PARTICIPANT),
    ):
        assert [each.id for each in found] == [other.id, corrected.id]


def test_a_notice_is_in_the_audit_trail_of_the_visit_that_it_is_about(site):
    (alert,) = site.answer(site.start(), ATTEMPT).raised
    notices.send_notice(site.signer(), [alert.id], "Admitted")
    assert "Safety notice signed" in [each.action for each in audit_log.of_record(site.session, alert.record)]


@pytest.mark.parametrize("number", [1, 10**30])
def test_a_number_that_is_no_alerts_is_refused(site, number):
    with pytest.raises(Refused, match="There is no alert"):
        alerts.view(site.session, number)


def test_a_lesser_alert_that_has_closed_is_still_found_by_its_number(site):
    (alert,) = site.answer(record := site.start(), {"pbas.pbas2sv": 1}).raised
    site.answer(record, {"pbas.pbas2sv": 0})
    assert [each.id for each in alerts.episode_of(site.session, alert.id)] == [alert.id]


def test_a_notices_own_audit_trail_names_its_alert(site):
    (alert,) = site.answer(site.start(), ATTEMPT).raised
    notices.send_notice(site.signer(), [alert.id], "Admitted")
    entries = outbox.envelope(site.casebook, deliver_first(site).revision).payload.trail.entries
    assert [each.new for each in entries if each.place.part == "alert"] == ["raised"]
