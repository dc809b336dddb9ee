"""Findings of unsigned records, between paired computers and on to the hub."""

import shutil

import pytest

from store.audit.verification import verify
from store.participants import merging
from store.records import visits
from store.safety import alerts, status
from sync.client.exchange import exchange
from sync.client.rounds import sync_now
from tests.support.delivery import enrol, participant
from tests.support.findings import ATTEMPT, INTENT, import_rows, risk_study, start_visit, table_row
from tests.support.sites import PARTICIPANT


@pytest.fixture
def hub(new_hub):
    return new_hub(risk_study(), notify=False)


@pytest.fixture
def a(new_site, hub):
    enrol(made := new_site(risk_study()), hub)
    return made


def attempt(site):
    return site.answer(start_visit(site), {ATTEMPT: 1}).raised[0]


def test_a_colleague_sees_it_and_reports_it_and_its_later_correction_to_the_hub(a, b, hub, go_round):
    alert = attempt(b)
    go_round(b, a)
    [shown] = alerts.waiting(a.session)
    assert (shown.participant, shown.message, shown.report_by) == (PARTICIPANT, "Attempt", alert.report_by)
    assert sync_now(a.session).complete
    assert [(row.holds, row.delivered) for row in hub.findings()] == [(True, None)]

    b.answer(alert.record, {ATTEMPT: 0})
    alerts.acknowledge(b.session, alert.id, "Typed in the wrong row.")
    go_round(b, a)
    assert not alerts.waiting(a.session) and sync_now(a.session).complete
    assert [(row.holds, row.acknowledged_by) for row in hub.findings()] == [(False, "Test Rater")]
    assert hub.verify() == []


def test_an_acknowledgement_and_a_report_reach_the_computer_that_holds_the_record(
    a, b, paired_with, go_round
):
    c, alert = paired_with(a, "c"), attempt(a)
    go_round(a, b)
    [shown] = alerts.waiting(b.session)
    alerts.acknowledge(b.session, shown.id, "Stayed with the participant.", recent=True)
    alerts.reported_otherwise(b.session, shown.id, "Phoned the monitor.")
    lost = go_round(b).path
    go_round(c)
    lost.unlink()
    go_round(a)
    own = alerts.view(a.session, alert.id)
    assert (own.reported, own.report_by, own.open) == ("otherwise", None, True)
    assert "acknowledged it on another computer" in status.state_text(own)
    assert "Stayed with the participant." in status.state_text(own) and verify(a.session) == []


def test_an_acknowledgement_reaches_it_through_the_hub_too(a, b, go_round):
    alert = attempt(a)
    go_round(a, b)
    alerts.acknowledge(b.session, alerts.waiting(b.session)[0].id, "Stayed with the participant.")
    sync_now(b.session), sync_now(a.session)
    assert "acknowledged it on another computer" in status.state_text(alerts.view(a.session, alert.id))


def test_an_old_stick_does_not_undo_a_newer_state(a, b, go_round, stick, tmp_path):
    alert = attempt(a)
    go_round(a)
    old = shutil.copytree(stick, tmp_path / "old")
    a.answer(alert.record, {ATTEMPT: 0})
    go_round(a, b)
    exchange(b.session, old)
    assert [each.holds for each in alerts.waiting(b.session)] == [False]


@pytest.mark.parametrize("late", [False, True])
def test_a_finding_that_was_moved_to_another_participant_is_listed_once(
    a, b, go_round, stick, tmp_path, late
):
    alert = attempt(a)
    go_round(a, *([] if late else [b]))
    old = shutil.copytree(stick, tmp_path / "old")
    visits.move(a.session, alert.record, "Wrong person", participant=participant(7))
    go_round(a, b)
    exchange(b.session, old)
    assert [each.participant for each in alerts.waiting(b.session)] == [participant(7)]


def test_a_folder_that_was_put_back_gets_its_lost_finding_from_the_colleague(a, b, go_round, tmp_path):
    b.close()
    yesterday = shutil.copytree(b.folder, tmp_path / "yesterday")
    b.reopen()
    attempt(b)
    go_round(b, a)
    b.close()
    shutil.copytree(yesterday, b.folder, dirs_exist_ok=True)
    b.reopen()
    go_round(b, a, b)
    assert [each.message for each in alerts.waiting(b.session)] == ["Attempt"]


def test_the_signed_record_takes_its_place_and_its_receipt_stops_the_clock_on_both(a, b, hub, go_round):
    alert = attempt(b)
    go_round(b, a)
    b.sign(alert.record)
    go_round(b, a)
    assert [(each.record, each.open) for each in alerts.waiting(a.session)] == [(alert.record, False)]
    sync_now(a.session)
    go_round(a, b)
    assert alerts.waiting(a.session) == alerts.waiting(b.session) == [] and len(hub.findings()) == 1
    assert not go_round(a, b, a).went


def standing(site):
    known = alerts.of_participant(site.session, PARTICIPANT)
    return len(status.on_home(site.session)), status.told(site.casebook, known)


def test_what_the_hub_said_reaches_the_other_computer_and_an_old_stick_does_not_undo_it(
    a, b, hub, go_round, stick, tmp_path
):
    b.sign(b.answer(start_visit(b), {INTENT: 1}).raised[0].record)
    go_round(b, a)
    sync_now(a.session)
    go_round(a, b)
    count, told = standing(b)
    assert (count, told) == standing(a) and count == 1 and "cannot send anybody" in told.text
    old = shutil.copytree(stick, tmp_path / "old")

    hub.mark_seen()
    sync_now(a.session)
    go_round(a, b)
    exchange(b.session, old)
    count, told = standing(b)
    assert (count, told) == standing(a) and (count, told.level) == (0, "seen")
    assert not go_round(a, b, a).went


def test_a_finding_that_came_through_the_hub_goes_on_by_stick(a, b, hub, new_site, go_round):
    enrol(unpaired := new_site(risk_study()), hub)
    attempt(unpaired)
    sync_now(unpaired.session), sync_now(a.session)
    go_round(a, b)
    assert standing(b) == standing(a) and standing(b)[0] == 1


@pytest.mark.parametrize("order", ["carried", "report first", "merge first"])
def test_the_hub_lists_findings_under_the_identifier_that_a_merge_kept(a, b, hub, go_round, tmp_path, order):
    b.sign(attempt(b).record)
    go_round(b, a, b)
    import_rows(b.session, tmp_path, [table_row(day="2026-02-02", attempt="1", mood="no number")])
    merging.merge(a.signer(), PARTICIPANT, participant(7), "Mistyped", new=True)
    if order == "carried":
        go_round(b, a)
    for site in {"carried": [a], "report first": [b, a], "merge first": [a, b]}[order]:
        sync_now(site.session)
    listed = sorted((bool(row.record), row.participant, row.stands) for row in hub.findings())
    assert listed == [(False, participant(7), True), (True, participant(7), True)]
    assert hub.verify() == []
