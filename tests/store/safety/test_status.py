"""What a rater is told about a finding: whether it is outstanding, who knows of it, and the time left."""

from datetime import timedelta

import pytest

from store import settings
from store.delivery import edc, findings
from store.safety import alerts, notices, status
from store.signed.findings import FindingTaken
from tests.support.findings import (
    ATTEMPT,
    INTENT,
    THOUGHTS,
    WHEN,
    deliver,
    report_death,
    risk_study,
    start_visit,
    type_answer,
)

URL = "https://edc.invalid"


def connect(site, kind="hub", url=URL, lists_findings=True):
    """Only saves the connection. Nothing is sent in these tests."""
    edc.save_connection(site.session, kind, url, "identity", {})
    edc.remember(site.casebook, edc.LISTS_FINDINGS, lists_findings)


def hub_takes_reports(site):
    taken = [FindingTaken(id=each.facts.id, digest=each.digest) for each in findings.unsent(site.casebook)]
    findings.mark_taken(site.casebook, taken)


def raised(site, place=ATTEMPT):
    return site.answer(start_visit(site), {place: 1}).raised[0]


def outstanding(site):
    return [each.message for each in status.outstanding(site.casebook)]


def told(site, alert):
    return status.told(site.casebook, [alerts.view(site.session, alert.id)])


def test_an_open_finding_is_outstanding_even_without_an_edc_and_a_lesser_alert_is_not(clinic):
    clinic.answer(start_visit(clinic), {THOUGHTS: 1, INTENT: 1})
    assert outstanding(clinic) == ["Intent"]


@pytest.mark.parametrize(
    "connection",
    [{}, {"kind": "redcap"}, {"url": ""}, {"lists_findings": False}],
    ids=["a hub", "another EDC", "a hub reached by stick", "a hub that lists no findings"],
)
def test_a_signed_finding_stays_outstanding_until_the_edc_has_it(clinic, connection):
    connect(clinic, **connection)
    alerts.acknowledge(clinic.session, (alert := raised(clinic, INTENT)).id, "Seen")
    assert outstanding(clinic) == ["Intent"]
    clinic.sign(alert.record)
    assert outstanding(clinic) == ["Intent"]
    deliver(clinic)
    assert outstanding(clinic) == []


def signed_intent(site):
    alerts.acknowledge(site.session, (alert := raised(site, INTENT)).id, "Seen")
    site.sign(alert.record)
    return alert


@pytest.mark.parametrize("kind", [None, "redcap"], ids=["no EDC", "an EDC that alerts nobody"])
def test_a_signed_finding_that_nobody_will_hear_of_stays_on_home_until_it_is_phoned(clinic, kind):
    alert = signed_intent(clinic)
    if kind:
        connect(clinic, kind)
        deliver(clinic, {"record": "1"})
    assert status.on_worklist(clinic.session) == []
    assert [each.id for each in status.on_home(clinic.session)] == [alert.id]
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    assert status.on_home(clinic.session) == []


def test_an_edc_on_a_paired_computer_counts_as_the_sites_edc(clinic):
    edc.follow_connection(clinic.casebook, {"identity": "redcap", "introduced": True})
    alert = signed_intent(clinic)
    assert [each.id for each in status.on_worklist(clinic.session)] == [alert.id]
    assert "Phone the study centre" in told(clinic, alert).text


@pytest.mark.parametrize("way", ["taken", "phoned", "corrected"])
def test_an_acknowledged_finding_stops_being_outstanding(clinic, way):
    connect(clinic)
    alerts.acknowledge(clinic.session, (alert := raised(clinic, INTENT)).id, "Seen")
    {
        "taken": lambda: hub_takes_reports(clinic),
        "phoned": lambda: alerts.reported_otherwise(clinic.session, alert.id, "Phoned"),
        "corrected": lambda: clinic.answer(alert.record, {INTENT: 0}),
    }[way]()
    assert outstanding(clinic) == []


@pytest.mark.parametrize(
    ("connection", "edc_alerts", "why"),
    [
        ({}, False, "it has not left this computer"),
        ({"url": ""}, False, "only by USB stick"),
        ({"lists_findings": False}, False, "only in a signed visit"),
        ({"kind": "redcap"}, False, "alerts nobody"),
        ({"kind": "redcap"}, True, "only in a signed visit"),
    ],
)
def test_the_rater_learns_why_nobody_has_been_told(clinic, connection, edc_alerts, why):
    connect(clinic, **connection)
    settings.change_settings(clinic.session, settings.SiteSettings(edc_alerts=edc_alerts))
    found = told(clinic, raised(clinic))
    assert found.level == "nobody" and why in found.text


@pytest.mark.parametrize("kind", ["hub", "redcap"])
def test_a_notice_counts_once_it_is_delivered_and_only_a_hub_can_mark_it_as_seen(clinic, kind):
    connect(clinic, kind)
    settings.change_settings(clinic.session, settings.SiteSettings(edc_alerts=True))
    notices.send_notice(clinic.signer(), [(alert := raised(clinic)).id], "Admitted")
    assert "the safety notice is still here" in told(clinic, alert).text
    deliver(clinic)
    level, text = told(clinic, alert)
    assert level == "sent" and text.startswith("Delivered to the study centre on ")
    assert ("marked it as seen" in text) == (kind == "hub")


def test_of_several_findings_the_least_known_counts_and_a_slip_needs_no_telling(clinic):
    (phoned,) = clinic.answer(record := start_visit(clinic), {ATTEMPT: 1}).raised
    alerts.reported_otherwise(clinic.session, phoned.id, "Phoned")
    type_answer(clinic.session, record, INTENT, 1)
    assert status.told(clinic.casebook, clinic.view(record).alerts).level == "nobody"
    type_answer(clinic.session, record, INTENT, 0)
    level, text = status.told(clinic.casebook, clinic.view(record).alerts)
    assert level == "sent" and text.startswith("Reported another way") and "Test Rater" in text


@pytest.mark.parametrize(
    ("minutes", "text"),
    [(1, "Report within 47 h 59 min"), (48 * 60, "Report within 0 h 0 min"), (48 * 60 + 1, "Overdue")],
)
def test_the_time_left_is_counted_down_until_the_report_is_overdue(clinic, clock, minutes, text):
    assert status.deadline_text(raised(clinic), clock() + timedelta(minutes=minutes)).startswith(text)


@pytest.mark.parametrize(
    ("hours", "answer", "recent", "late"),
    [(49, 1, True, True), (48, 1, True, False), (49, 0, True, False), (49, 1, False, False)],
    ids=["late", "at the deadline", "corrected", "not recent"],
)
def test_a_report_is_called_late_only_if_one_was_due(clinic, clock, hours, answer, recent, late):
    alerts.acknowledge(clinic.session, (alert := raised(clinic)).id, "Seen", recent)
    clock.move(hours=hours)
    alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    clinic.answer(alert.record, {ATTEMPT: answer})
    assert ("after the deadline" in status.report_text(alerts.view(clinic.session, alert.id))) == late


def test_an_event_of_long_ago_needs_no_telling_but_is_spoken_of_once_the_hub_has_it(clinic):
    connect(clinic)
    alerts.acknowledge(clinic.session, (alert := raised(clinic)).id, "Years ago", recent=False)
    assert (outstanding(clinic), told(clinic, alert)) == ([], None)
    hub_takes_reports(clinic)
    assert told(clinic, alert).level == "sent"


def test_a_hub_that_tells_nobody_calls_for_the_phone_only_for_what_it_has_and_nobody_phoned(clinic):
    connect(clinic)
    settings.save_value(clinic.casebook, settings.HUB_TELLS_NOBODY, True)
    phoned, other = clinic.answer(record := start_visit(clinic), {ATTEMPT: 1, INTENT: 1}).raised
    assert "has not left this computer" in told(clinic, other).text
    hub_takes_reports(clinic)
    alerts.reported_otherwise(clinic.session, phoned.id, "Phoned")
    assert told(clinic, phoned).level == "sent"
    assert "cannot send anybody" in status.told(clinic.casebook, clinic.view(record).alerts).text


def test_no_mark_is_awaited_from_a_hub_that_lists_no_findings(clinic):
    connect(clinic, lists_findings=False)
    clinic.sign((alert := raised(clinic)).record)
    deliver(clinic, {"hub": "a" * 64})
    assert told(clinic, alert).level == "sent" and "marked it as seen" not in told(clinic, alert).text


def test_a_finding_that_has_arrived_in_an_edc_without_alerts_has_told_nobody(clinic):
    connect(clinic, "redcap")
    clinic.sign((alert := raised(clinic)).record)
    deliver(clinic, {"project": 1})
    assert told(clinic, alert).level == "nobody"


def test_the_rater_learns_that_the_study_sends_only_signed_findings(new_site):
    connect(site := new_site(risk_study("unconfirmed_findings = false\n")))
    assert "only in a signed visit" in told(site, raised(site)).text


def test_a_report_by_phone_is_quoted_on_one_line(clinic):
    phoned = alerts.reported_otherwise(clinic.session, raised(clinic).id, "Phoned\nthe monitor")
    assert status.report_text(phoned).endswith(" “Phoned the monitor”")


@pytest.mark.parametrize(
    ("superseded", "voided", "word"),
    [(False, False, "Corrected"), (True, False, "Replaced"), (True, True, "Voided")],
)
def test_an_alert_that_no_longer_holds_says_why(superseded, voided, word):
    assert status.lapsed("Attempt", superseded=superseded, voided=voided) == f"{word}: Attempt"


@pytest.mark.parametrize(
    ("answers", "text"),
    [
        ({ATTEMPT: 1}, ""),
        ({ATTEMPT: 1, WHEN: "2026-02"}, "Dated 2026-02. It is recent."),
        (
            {ATTEMPT: 1, WHEN: "2020"},
            "Dated 2020. It is not recent. No report is due once it is acknowledged.",
        ),
    ],
)
def test_an_open_alert_says_what_its_date_means(clinic, answers, text):
    (alert,) = clinic.answer(start_visit(clinic), answers).raised
    assert status.state_text(alert) == text


def test_an_old_event_that_was_reported_is_not_said_to_await_its_acknowledgement_for_that(clinic):
    (alert,) = clinic.answer(start_visit(clinic), {ATTEMPT: 1, WHEN: "2020"}).raised
    phoned = alerts.reported_otherwise(clinic.session, alert.id, "Phoned")
    assert status.state_text(phoned) == "Dated 2020. It is not recent."


@pytest.mark.parametrize(
    ("dated", "recent", "text"),
    [
        ({}, True, "It is recent."),
        ({}, False, "It is not recent."),
        ({WHEN: "2020"}, False, "Dated 2020. It is not recent."),
        (
            {WHEN: "2020"},
            True,
            "Dated 2020. It is recent. That is what the rater said. The date is older, so check both.",
        ),
    ],
)
def test_an_acknowledged_alert_says_what_the_rater_said_of_its_recency(clinic, dated, recent, text):
    (alert,) = clinic.answer(start_visit(clinic), {ATTEMPT: 1} | dated).raised
    alerts.acknowledge(clinic.session, alert.id, "Seen", recent)
    assert status.state_text(alerts.view(clinic.session, alert.id)) == text


def test_an_old_date_typed_after_the_acknowledgement_does_not_promise_that_the_clock_stops(clinic):
    alerts.acknowledge(clinic.session, (alert := raised(clinic)).id, "Seen")
    clinic.answer(alert.record, {WHEN: "2020"})
    assert status.state_text(alerts.view(clinic.session, alert.id)) == "Dated 2020. It is not recent."


def test_a_finding_that_a_hub_has_but_shows_to_nobody_calls_for_the_phone(clinic):
    connect(clinic, lists_findings=False)
    clinic.sign((death := report_death(clinic)).record)
    deliver(clinic, {"hub": "a" * 64})
    assert "alerts nobody to it. Phone" in told(clinic, death).text
