"""Which alerts each list has, what is refused, and what the audit trail says of a rater's actions."""

from datetime import timedelta

import pytest

from forms.errors import Refused
from store.audit import audit_log
from store.safety import alerts, notices, status
from tests.support.findings import (
    ATTEMPT,
    THOUGHTS,
    import_rows,
    report_death,
    start_visit,
    table_row,
)
from tests.support.sites import PARTICIPANT

OTHER = "999-999-999"


def attempt(site, participant=PARTICIPANT):
    return site.answer(start_visit(site, participant), {ATTEMPT: 1}).raised[0]


def test_a_participant_has_the_alerts_of_their_own_refused_rows_only(clinic, tmp_path):
    rows = [table_row(attempt="1", mood="x"), table_row(OTHER, intent="1", mood="x")]
    import_rows(clinic.session, tmp_path, rows)
    assert [each.message for each in alerts.of_participant(clinic.session, PARTICIPANT)] == ["Attempt"]


def test_a_corrected_finding_that_was_acknowledged_stays_listed_after_those_that_wait(clinic):
    corrected = attempt(clinic)
    clinic.answer(corrected.record, {ATTEMPT: 0})
    alerts.acknowledge(clinic.session, corrected.id, "A slip")
    (lesser,) = clinic.answer(corrected.record, {THOUGHTS: 1}).raised
    for listed in (
        alerts.of_participant(clinic.session, PARTICIPANT),
        alerts.episode_of(clinic.session, lesser.id),
    ):
        assert [each.message for each in listed] == ["Thoughts", "Attempt"]


def test_an_episode_shows_the_deadline_of_the_corrected_clock(clinic, clock):
    alert = report_death(clinic)
    clock.move(days=-30)
    assert alerts.episode_of(clinic.session, alert.id)[0].report_by == clock() + timedelta(hours=48)


def test_each_alert_of_a_large_import_is_found_by_its_number(clinic, tmp_path):
    rows = [table_row("?", attempt="1", intent="1", thoughts="1")] * 50
    last = max(each.id for each in import_rows(clinic.session, tmp_path, rows).alerts)
    assert alerts.view(clinic.session, last).id == 150


def test_a_call_or_a_notice_without_words_is_refused(clinic):
    alert = attempt(clinic)
    with pytest.raises(Refused, match="Say how"):
        alerts.reported_otherwise(clinic.session, alert.id, " ")
    with pytest.raises(Refused, match="Say what happened"):
        notices.send_notice(clinic.signer(), [alert.id], " ")


def test_one_notice_does_not_cover_two_participants(clinic):
    with pytest.raises(Refused, match="alerts of one visit"):
        notices.send_notice(clinic.signer(), [attempt(clinic).id, attempt(clinic, OTHER).id], "Admitted")


def test_recency_is_not_asked_of_a_log_and_not_corrected_once_the_answer_has_gone(clinic):
    assert status.recency_question([report_death(clinic)]) is None
    clinic.answer((alert := attempt(clinic)).record, {ATTEMPT: 0})
    alerts.acknowledge(clinic.session, alert.id, "A slip")
    with pytest.raises(Refused, match="does not ask whether it is recent"):
        alerts.correct_recency(clinic.session, [alert.id], True, "Misheard")


def test_a_call_is_in_the_audit_trail_of_its_visit(clinic):
    alerts.reported_otherwise(clinic.session, (alert := attempt(clinic)).id, "Phoned")
    assert audit_log.of_record(clinic.session, alert.record)[-1].action == "Finding reported another way"


def test_what_a_rater_does_about_a_refused_row_is_in_the_audit_trail(clinic, tmp_path):
    (alert,) = import_rows(clinic.session, tmp_path, [table_row(attempt="1", mood="x")]).alerts
    alerts.acknowledge(clinic.session, alert.id, "Called the participant", recent=True)
    alerts.correct_recency(clinic.session, [alert.id], False, "Long ago")
    notice = notices.send_notice(clinic.signer(), [alert.id], "Admitted")
    for action, reason in (
        ("alert acknowledged", "Called the participant"),
        ("recency corrected", "Long ago"),
    ):
        assert [each.reason for each in audit_log.search(clinic.session, action)] == [reason]
    assert [each.record for each in audit_log.search(clinic.session, "safety notice signed")] == [notice]
