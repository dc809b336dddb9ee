"""From when a deadline counts, and what recency does to it. The clock stands at 2026-03-02 10:00."""

from datetime import date, datetime, timedelta

import pytest

from forms.errors import Refused
from store import settings
from store.audit import audit_log
from store.audit.verification import verify
from store.delivery import outbox
from store.records import deadlines, readiness, visits
from store.safety import alerts, status
from store.signed.chain import PlaceKind
from tests.support.findings import (
    ATTEMPT,
    HUB_RECEIPT,
    INTENT,
    THOUGHTS,
    WHEN,
    deliver,
    report_death,
    start_visit,
    type_answer,
)


def deadline(site, alert):
    found = alerts.view(site.session, alert.id).report_by
    return found and f"{found:%Y-%m-%d %H:%M}"


def attempt(site, **more):
    return site.answer(start_visit(site), {ATTEMPT: 1} | {f"risk.{n}": v for n, v in more.items()}).raised[-1]


@pytest.mark.parametrize(
    ("learned", "due"),
    [
        (None, "2026-03-04 10:00"),
        ("2026-03-02", "2026-03-04 10:00"),
        ("2026-03-01", "2026-03-03 00:00"),
        ("2025-06-11", "2025-06-13 00:00"),
        ("2026-04-01", "2026-03-04 10:00"),
    ],
)
def test_a_deadline_counts_from_the_day_that_the_rule_names_and_never_from_later_than_now(
    clinic, learned, due
):
    assert deadline(clinic, report_death(clinic, learned=learned)) == due


def test_a_date_typed_after_the_alert_moves_its_deadline_but_never_past_the_first(clinic, clock):
    alert = report_death(clinic)
    clinic.answer(alert.record, {"events.learned.1": "2025-03-02"})
    assert deadline(clinic, alert) == "2025-03-04 00:00"
    clock.move(days=5)
    clinic.answer(alert.record, {"events.learned.1": "2026-03-07"})
    assert deadline(clinic, alert) == "2026-03-04 10:00"


def test_a_visit_moved_to_a_later_day_keeps_its_deadline(clinic):
    (alert,) = clinic.answer(start_visit(clinic, day=date(2026, 2, 20)), {ATTEMPT: 1}).raised
    visits.move(clinic.session, alert.record, "Wrong date", day=date(2026, 3, 2))
    clinic.answer(alert.record, {WHEN: "2026-02"})
    assert deadline(clinic, alert) == "2026-02-22 00:00"


@pytest.mark.parametrize("reopened", [False, True])
def test_no_deadline_is_further_off_than_its_hours_once_a_wrong_clock_is_corrected(clinic, clock, reopened):
    clock.move(days=365)
    alert = attempt(clinic)
    clock.move(days=-365)
    if reopened:
        clinic.reopen()
    else:
        alerts.waiting(clinic.session)
    clock.move(hours=10)
    assert deadline(clinic, alert) == "2026-03-04 10:00"
    assert settings.clock_warning(clinic.casebook).year == 2027
    warnings = readiness.review(clinic.session, alert.record).warnings
    assert [each.message for each in warnings] == ["The visit date is in the future."]


@pytest.mark.parametrize(
    ("day", "recent"),
    [("2025-12-02", True), ("2025-12-01", False), ("2026-01", True), ("2019", False), ("2025-12", None)],
)
def test_recency_is_taken_from_a_date_that_settles_it_and_is_asked_otherwise(clinic, day, recent):
    alert = attempt(clinic, when=day)
    assert (status.recency_question([alert]) is None) == (recent is not None)
    assert deadline(clinic, alert), "only a person stops a clock"
    alerts.acknowledge(clinic.session, alert.id, "Seen")
    assert alerts.view(clinic.session, alert.id).recent is recent
    assert deadline(clinic, alert) == (None if recent is False else "2026-03-04 10:00")


def test_the_question_states_its_period_and_what_follows(clinic):
    question = status.recency_question([attempt(clinic)])
    assert "2025-12-02" in question.text and "90 days" in question.text and question.required
    assert "reported by 2026-03-04" in question.if_yes and "No report is due" in question.if_no


def test_an_attempt_dated_last_week_cannot_be_called_long_ago(clinic):
    alert = attempt(clinic, when="2026-02-24")
    with pytest.raises(Refused, match="dated 2026-02-24, which is recent"):
        alerts.acknowledge(clinic.session, alert.id, "Seen", recent=False)
    (intent,) = clinic.answer(alert.record, {INTENT: 1}).raised
    alerts.acknowledge_all(clinic.session, [alert.id, intent.id], "Seen", recent=False)
    assert [each.recent for each in clinic.view(alert.record).alerts] == [True, False]
    assert deadline(clinic, alert) == "2026-03-04 10:00"


def test_a_recent_date_typed_after_long_ago_was_said_opens_the_alert_again(clinic, clock):
    alert = attempt(clinic)
    alerts.acknowledge(clinic.session, alert.id, "Years ago", recent=False)
    assert clinic.answer(alert.record, {WHEN: "2019"}).raised == []
    clock.move(hours=3)
    changed = clinic.answer(alert.record, {WHEN: "2026-02-24"})
    assert [(each.open, each.recent) for each in changed.raised] == [(True, None)]
    assert alerts.interrupts(changed) and deadline(clinic, alert) == "2026-03-04 10:00"
    assert verify(clinic.session) == []


def test_corrected_recency_resumes_the_first_deadline_even_after_delivery(clinic, clock):
    alert = attempt(clinic)
    with pytest.raises(Refused, match="Acknowledge alert 1 first"):
        alerts.correct_recency(clinic.session, [alert.id], False, "Misheard")
    alerts.acknowledge(clinic.session, alert.id, "Seen", recent=False)
    clinic.sign(alert.record)
    deliver(clinic)
    clock.move(hours=30)
    alerts.correct_recency(clinic.session, [alert.id], True, "Misheard")
    assert (deadline(clinic, alert), clinic.view(alert.record).amendment) == ("2026-03-04 10:00", "Misheard")
    (signed,) = outbox.envelope(clinic.casebook, clinic.sign(alert.record)).payload.alerts
    assert (signed.recent, signed.report_by) == (True, "2026-03-04T10:00:00+01:00")
    deliver(clinic)
    assert alerts.waiting(clinic.session) == verify(clinic.session) == []


def test_only_a_lifetime_forms_alert_has_a_recency(clinic):
    alert = report_death(clinic)
    alerts.acknowledge(clinic.session, alert.id, "Seen", recent=False)
    with pytest.raises(Refused, match="does not ask whether it is recent"):
        alerts.correct_recency(clinic.session, [alert.id], False, "Long ago")
    assert deadline(clinic, alert) == "2026-03-04 10:00"


@pytest.mark.parametrize(
    ("receipt", "edc_alerts", "running"),
    [
        (HUB_RECEIPT, False, []),
        ({"hub": "a" * 64}, True, ["Death"]),
        ({"project": 1}, False, ["Attempt", "Death"]),
        ({"project": 1}, True, []),
    ],
    ids=["a hub", "a hub that lists only urgent alerts", "an EDC that tells nobody", "an EDC with alerts"],
)
def test_delivery_stops_a_clock_only_where_the_finding_is_shown(clinic, receipt, edc_alerts, running):
    settings.change_settings(clinic.session, settings.SiteSettings(edc_alerts=edc_alerts))
    for alert in (attempt(clinic), report_death(clinic)):
        clinic.sign(alert.record)
    deliver(clinic, receipt)
    assert [each.message for each in alerts.waiting(clinic.session)] == running


def test_a_late_call_is_recorded_with_its_time_and_signed_with_the_visit(clinic, clock):
    alert = attempt(clinic)
    clock.move(days=4)
    for wrong, cause in ((timedelta(minutes=1), "in the future"), (timedelta(days=-5), "from before")):
        with pytest.raises(Refused, match=cause):
            alerts.reported_otherwise(clinic.session, alert.id, "Phoned", clock.now + wrong)
    at = datetime.fromisoformat("2026-03-05T09:00:00+01:00")
    reported = alerts.reported_otherwise(clinic.session, alert.id, "Phoned the monitor", at)
    assert "after the deadline" in status.report_text(reported) and reported.report_by is None
    (signed,) = outbox.envelope(clinic.casebook, clinic.sign(alert.record)).payload.alerts
    assert (signed.reported_by, signed.reported_at) == ("Test Rater", at.isoformat())
    assert signed.report_by == "2026-03-04T10:00:00+01:00"


def test_a_call_can_be_recorded_for_any_finding_but_not_for_a_lesser_alert(clinic):
    thoughts, intent = clinic.answer(start_visit(clinic), {THOUGHTS: 1, INTENT: 1}).raised
    with pytest.raises(Refused, match="no report outstanding"):
        alerts.report_all(clinic.session, [intent.id, thoughts.id], "Phoned")
    assert status.told(clinic.casebook, [alerts.view(clinic.session, intent.id)]).level == "nobody"
    alerts.report_all(clinic.session, [intent.id], "Phoned")
    assert status.told(clinic.casebook, clinic.view(intent.record).alerts).level == "sent"


def test_a_corrected_death_stays_open_even_after_it_was_reported(clinic):
    alert = report_death(clinic)
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    clinic.answer(alert.record, {"events.died.1": 0})
    (waiting,) = alerts.waiting(clinic.session)
    assert waiting.open and status.state_text(waiting).startswith("Corrected")


def test_a_rater_is_interrupted_once_and_again_by_a_finding_with_a_deadline(clinic, clock):
    def interrupted(record, place, value=1):
        return alerts.interrupts(type_answer(clinic.session, record, place, value))

    visit = start_visit(clinic)
    assert [interrupted(visit, each) for each in (THOUGHTS, INTENT, ATTEMPT)] == [False, True, True]
    assert [interrupted(visit, each, 0) for each in (INTENT, ATTEMPT)] == [False, False]
    assert interrupted(visit, ATTEMPT), "the earlier ones were slips"

    first = report_death(clinic)
    alerts.acknowledge(clinic.session, first.id, "Seen")
    second = {"events.reports.2": 1, "events.died.2": 1}
    clock.move(days=30)
    assert alerts.interrupts(clinic.answer(first.record, second)), "a later event in a log"


def test_a_call_can_be_recorded_for_this_minute_on_the_day_of_the_finding_and_is_logged(clinic, clock):
    alert = attempt(clinic)
    assert alerts.reported_otherwise(clinic.session, alert.id, "Phoned", clock()).reported_at == clock()
    (entry,) = audit_log.search(clinic.session, "reported another way")
    assert (entry.name, entry.reason) == ("Test Rater", "Phoned")


def test_the_time_of_a_call_is_read_as_local_time_or_refused_with_an_example(clock):
    assert alerts.typed_time(" 2026-03-02T09:30 ", clock()) == datetime(2026, 3, 2, 9, 30).astimezone()
    with pytest.raises(Refused, match="Give the time like 2026-03-0"):
        alerts.typed_time("yesterday", clock())


def test_a_date_that_agrees_with_long_ago_leaves_the_alert_closed(clinic):
    alert = attempt(clinic)
    alerts.acknowledge(clinic.session, alert.id, "Years ago", recent=False)
    clinic.answer(alert.record, {WHEN: "2025"})
    assert alerts.waiting(clinic.session) == []


def test_a_recent_date_does_not_open_an_alert_that_was_called_recent(clinic):
    alert = attempt(clinic)
    alerts.acknowledge(clinic.session, alert.id, "Admitted", recent=True)
    assert clinic.answer(alert.record, {WHEN: "2026-02-24"}).raised == []
    with pytest.raises(Refused, match="which is recent"):
        alerts.correct_recency(clinic.session, [alert.id], False, "Misheard")


@pytest.mark.parametrize(("recent", "logged"), [(True, "yes"), (False, "no")])
def test_the_audit_trail_has_the_recency_and_the_withdrawal_of_an_action(clinic, recent, logged):
    alert = attempt(clinic)
    alerts.acknowledge(clinic.session, alert.id, "Seen", recent)
    clinic.answer(alert.record, {ATTEMPT: 0})
    clinic.answer(alert.record, {ATTEMPT: 1})
    entries = outbox.envelope(clinic.casebook, clinic.sign(alert.record)).payload.trail.entries
    assert next(each.new for each in entries if each.place.part == PlaceKind.RECENT) == logged
    actions = [bool(each.new) for each in entries if each.place.part == PlaceKind.ACKNOWLEDGED]
    assert actions == [True, False, True]


def test_a_call_on_the_day_of_a_visit_that_is_typed_later_is_logged_with_its_time(clinic):
    (alert,) = clinic.answer(start_visit(clinic, day=date(2026, 2, 20)), {ATTEMPT: 1}).raised
    at = "2026-02-20T15:00:00+01:00"
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned", datetime.fromisoformat(at))
    assert [each.old for each in audit_log.search(clinic.session, "reported another way")] == [at]


def test_the_earlier_deadline_comes_first(clinic, clock):
    first = attempt(clinic)
    clock.move(minutes=1)
    (older,) = clinic.answer(start_visit(clinic, day=date(2026, 3, 1)), {ATTEMPT: 1}).raised
    assert [each.id for each in alerts.waiting(clinic.session)] == [older.id, first.id]


def test_a_corrected_finding_is_not_asked_about_its_recency(clinic):
    alert = attempt(clinic)
    assert status.recency_question(clinic.answer(alert.record, {ATTEMPT: 0}).view.alerts) is None


def test_a_locked_window_shows_the_deadline_of_the_corrected_clock(clinic, clock):
    clock.move(days=365)
    attempt(clinic)
    clock.move(days=-365)
    assert [each.report_by for each in status.outstanding(clinic.casebook)] == [clock() + timedelta(hours=48)]


def test_a_call_still_counts_when_the_event_turns_out_to_be_recent(clinic):
    alert = attempt(clinic)
    alerts.acknowledge(clinic.session, alert.id, "Seen", recent=False)
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    alerts.correct_recency(clinic.session, [alert.id], True, "Misheard")
    assert alerts.waiting(clinic.session) == []


@pytest.mark.parametrize("step", [1, -1])
def test_findings_without_a_deadline_wait_in_the_order_in_which_they_were_raised(clinic, clock, step):
    records = [start_visit(clinic, whose) for whose in ("111-111-111", "222-222-222")]
    for record in records:
        clock.move(minutes=step)
        clinic.answer(record, {INTENT: 1})
    assert [each.record for each in alerts.waiting(clinic.session)] == records[::step]


def test_a_lesser_alert_is_open_while_its_answer_stands(clinic):
    clinic.answer(start_visit(clinic), {THOUGHTS: 1})
    assert [(each.message, each.open) for each in alerts.waiting(clinic.session)] == [("Thoughts", True)]


def test_a_month_that_ends_on_the_first_recent_day_does_not_settle_the_recency():
    assert deadlines.recent_by_dates("2025-11", date(2025, 11, 30)) is None


def test_a_date_typed_later_leaves_the_deadline_of_a_corrected_clock(clinic, clock):
    record = report_death(clinic).record
    clock.move(days=-30)
    (corrected,) = alerts.waiting(clinic.session)
    clock.move(hours=5)
    clinic.answer(record, {"events.learned.1": str(clock().date())})
    assert [each.report_by for each in alerts.waiting(clinic.session)] == [corrected.report_by]


def test_a_delivered_report_still_counts_when_the_event_turns_out_to_be_old(clinic):
    alerts.acknowledge(clinic.session, (alert := attempt(clinic)).id, "Seen", recent=True)
    clinic.sign(alert.record)
    deliver(clinic)
    alerts.correct_recency(clinic.session, [alert.id], False, "Long ago")
    assert alerts.view(clinic.session, alert.id).reported == "delivered"


def test_a_recency_that_a_date_contradicts_is_cleared_in_the_audit_trail(clinic):
    alerts.acknowledge(clinic.session, (alert := attempt(clinic)).id, "Years ago", recent=False)
    clinic.answer(alert.record, {WHEN: "2026-02-20"})
    entries = outbox.envelope(clinic.casebook, clinic.sign(alert.record)).payload.trail.entries
    assert [each.new for each in entries if each.place.part == PlaceKind.RECENT] == ["no", None, "yes"]
