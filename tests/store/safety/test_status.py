"""What a rater is told about a finding: whether it is outstanding, who knows of it, and the time left."""

from datetime import timedelta

import pytest

from store import settings
from store.delivery import edc, findings
from store.safety import alerts, notices, status
from store.signed.findings import FindingTaken
from tests.support.findings import ATTEMPT, INTENT, THOUGHTS, deliver, start_visit, type_answer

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
    ("connection", "expected"),
    [({}, ["Intent"]), ({"kind": "redcap"}, []), ({"url": ""}, []), ({"lists_findings": False}, [])],
    ids=["a hub", "another EDC", "a hub reached by stick", "a hub that lists no findings"],
)
def test_a_signed_finding_stays_outstanding_only_if_a_hub_can_be_told(clinic, connection, expected):
    connect(clinic, **connection)
    alerts.acknowledge(clinic.session, (alert := raised(clinic, INTENT)).id, "Seen")
    assert outstanding(clinic) == ["Intent"]
    clinic.sign(alert.record)
    assert outstanding(clinic) == expected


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
