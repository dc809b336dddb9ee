"""Findings between a site's laptops and its hub."""

from datetime import timedelta

import pytest

from forms.answers import ROW
from store import settings
from store.delivery import conflicts, findings
from store.overview.profile import profile
from store.records import visits
from store.roles import Role
from store.safety import alerts, notices, status
from sync.client import connection, usb
from sync.client.rounds import sync_now
from sync.connectors.hub import connector
from sync.hub.findings import listing
from sync.protocol import messages, packing
from tests.support.delivery import enrol, participant
from tests.support.findings import (
    ATTEMPT,
    FORMS,
    STUDY,
    WHEN,
    import_rows,
    report_death,
    risk_study,
    start_visit,
    table_row,
)
from tests.support.sites import PARTICIPANT, HandClock
from tests.support.specs import inline_study


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def study(request):
    """The events are a log, which joins by itself, or a visit's form, whose versions conflict."""
    if getattr(request, "param", "log") == "log":
        return risk_study()
    return inline_study(STUDY.replace('kind = "log", ', ""), **FORMS)


events_in_a_visit = pytest.mark.parametrize("study", ["visit"], indirect=True)


@pytest.fixture
def hub(new_hub, study, clock):
    return new_hub(study, clock=clock, notify=False)


@pytest.fixture
def new_laptop(new_site, study, hub, proxy, clock):
    def make(**options):
        enrol(made := new_site(study, **{"clock": clock} | options), hub, proxy.url)
        return made

    return make


def attempt(site, whose=PARTICIPANT):
    return site.answer(start_visit(site, whose), {ATTEMPT: 1}).raised[0]


def told(site):
    return status.told(site.casebook, alerts.of_participant(site.session, PARTICIPANT))


def uploads(proxy):
    bodies = (
        each.partition(b"\r\n\r\n")[2] for each in proxy.requests if messages.SYNC.encode() in each[:20]
    )
    return [packing.unpack(body, messages.Upload) for body in bodies]


def test_a_transcribers_finding_reaches_the_hub_and_the_other_laptop_and_comes_back_as_seen(
    new_laptop, hub, tmp_path
):
    office, clinic = new_laptop(), new_laptop(user="other", name="Other Rater")
    import_rows(typist := office.colleague("typist", Role.TRANSCRIBER), tmp_path, [table_row(attempt="1")])
    assert told(office).text.startswith("Nobody has been told yet")
    report = sync_now(typist)
    assert (report.findings, report.unreported, hub.status()["urgent"]) == (1, 1, 1)
    assert "1 finding must still be reported" in " ".join(report.lines())
    assert told(office).level == "nobody" and "cannot send anybody a message" in told(office).text
    hub.add_address("mailto://127.0.0.1?from=hub@example.org&to=safety@example.org")
    sync_now(typist)
    assert told(office).level == "sent" and "as unconfirmed" in told(office).text

    sync_now(clinic.session)
    [ours], [theirs] = alerts.waiting(office.session), alerts.waiting(clinic.session)
    assert (theirs.participant, theirs.report_by, theirs.open) == (PARTICIPANT, ours.report_by, True)
    alerts.acknowledge(clinic.session, theirs.id, "Called the participant")
    alerts.reported_otherwise(clinic.session, theirs.id, "Phoned the monitor")
    sync_now(clinic.session)
    hub.mark_seen()
    sync_now(office.session)
    [ours] = alerts.waiting(office.session)
    assert (ours.report_by, ours.reported_by, ours.open) == (None, "Other Rater", True)
    assert told(office).level == "seen" and "Test Monitor" in told(office).text

    office.sign(ours.record)
    for site in (office, clinic):
        sync_now(site.session)
        assert (
            alerts.waiting(site.session) == [] and len(alerts.of_participant(site.session, PARTICIPANT)) == 1
        )
    assert (len(hub.findings()), hub.status()["urgent"]) == (1, 0)


def test_an_acknowledged_finding_in_a_draft_is_in_the_history_on_the_other_laptop(new_laptop):
    one, other = new_laptop(), new_laptop()
    alerts.acknowledge(one.session, (alert := attempt(one)).id, "Seen by the psychiatrist", recent=True)
    alerts.reported_otherwise(one.session, alert.id, "Phoned the monitor")
    sync_now(one.session), sync_now(other.session)
    assert [each.message for each in profile(other.session, PARTICIPANT).findings] == ["Attempt"]
    assert status.on_worklist(other.session) == []


def test_the_hub_tells_of_a_finding_whose_record_was_voided_before_it_arrived(laptop, hub):
    alert = attempt(laptop)
    visits.void(laptop.session, alert.record, "To be repeated")
    alerts.acknowledge(laptop.session, alert.id, "Will repeat the visit")
    sync_now(laptop.session)
    (row,) = hub.findings()
    assert "the record was voided" in listing.remarks(row) and not row.quiet


def test_a_finding_at_a_hub_without_an_address_waits_for_a_call(laptop):
    laptop.sign(attempt(laptop).record)
    sync_now(laptop.session)
    (alert,) = status.on_worklist(laptop.session)
    assert (alert.reported, alert.report_by) == ("delivered", alert.raised + timedelta(hours=48))
    alerts.reported_otherwise(laptop.session, alert.id, "Phoned the monitor")
    assert status.on_worklist(laptop.session) == []


def test_rows_that_name_nobody_stay_apart_on_the_other_laptop_and_at_the_hub(new_laptop, hub, tmp_path):
    one, other = new_laptop(), new_laptop()
    import_rows(one.session, tmp_path, [table_row("", attempt="1"), table_row("", attempt="1")])
    sync_now(one.session), sync_now(other.session)
    assert len(alerts.episodes(alerts.waiting(other.session))) == 2
    assert len({each.episode for each in hub.findings()}) == 2


def test_an_old_attempt_that_turns_out_recent_must_be_reported_although_it_was_delivered(laptop):
    laptop.answer(record := start_visit(laptop), {ATTEMPT: 1, WHEN: "2016-02-27"})
    alerts.acknowledge(laptop.session, laptop.view(record).alerts[0].id, "It was long ago")
    laptop.sign(record)
    sync_now(laptop.session)
    visits.amend(laptop.session, record, "Wrong year")
    laptop.answer(record, {WHEN: "2026-02-27"})
    sync_now(laptop.session)
    assert [bool(each.report_by) for each in alerts.waiting(laptop.session)] == [True]


def test_a_move_that_is_not_yet_signed_shows_the_finding_under_the_new_participant(new_laptop):
    one, other = new_laptop(), new_laptop()
    one.sign(record := attempt(one).record)
    sync_now(one.session), sync_now(other.session)
    visits.move(one.session, record, "Wrong participant", participant=participant(7))
    sync_now(one.session), sync_now(other.session)
    assert [each.message for each in profile(other.session, participant(7)).findings] == ["Attempt"]


def two_events_in_one_row(one, other, clock):
    one.answer(log := one.start(visit_type="Log"), {"events.reports.1": ROW, "events.died.1": 0})
    one.sign(log)
    sync_now(one.session), sync_now(other.session)
    for site, onset in ((one, "2026-02-20"), (other, "2026-02-23")):
        clock.move(minutes=1)
        site.amend(log, {"events.reports.2": ROW, "events.died.2": 1, "events.onset.2": onset})
    for site in (one, other, one):
        sync_now(site.session)
    return log


def test_two_events_in_one_row_of_a_log_both_hold_without_a_conflict(new_laptop, hub, clock):
    one, other = new_laptop(), new_laptop()
    two_events_in_one_row(one, other, clock)
    assert [each.stands for each in hub.findings()] == [True, True]
    for site in (one, other):
        held = [each.happened for each in alerts.of_participant(site.session, PARTICIPANT) if each.holds]
        assert sorted(held) == ["2026-02-20", "2026-02-23"] and conflicts.in_conflict(site.session) == []


@events_in_a_visit
@pytest.mark.parametrize("take_theirs", [False, True])
def test_two_events_in_one_row_both_hold_after_the_conflict_is_settled(new_laptop, hub, clock, take_theirs):
    one, other = new_laptop(), new_laptop()
    log = two_events_in_one_row(one, other, clock)
    assert [each.stands for each in hub.findings()] == [True, True]

    (rival,) = conflicts.rivals(one.session, log)
    conflicts.settle(one.session, log, "One version must be kept", rival.revision if take_theirs else None)
    one.sign(log)
    for site in (one, other, one):
        sync_now(site.session)
    (dropped,) = alerts.waiting(one.session)
    assert dropped.happened == ("2026-02-20" if take_theirs else "2026-02-23")
    assert dropped.open and "dropped in a conflict" in status.state_text(dropped)
    assert [each.stands for each in hub.findings()] == [True, True]
    alerts.withdraw(one.session, [dropped.id], "Entered again as row 3")
    sync_now(one.session)
    assert sorted(each.stands for each in hub.findings()) == [False, True]


@events_in_a_visit
def test_a_dropped_event_comes_back_even_if_its_onset_is_that_of_the_one_kept(new_laptop, clock):
    one, other = new_laptop(), new_laptop()
    one.answer(log := one.start(visit_type="Log"), {"events.reports.1": ROW, "events.died.1": 0})
    one.sign(log)
    sync_now(one.session), sync_now(other.session)
    for site, learned in ((one, "2026-02-27"), (other, "2026-02-28")):
        clock.move(minutes=1)
        row = {"reports": ROW, "died": 1, "onset": "2026-02", "learned": learned}
        site.amend(log, {f"events.{name}.2": answer for name, answer in row.items()})
    for site in (one, other, one):
        sync_now(site.session)
    conflicts.settle(one.session, log, "One version must be kept")
    assert [each.origin for each in alerts.waiting(one.session)] == ["dropped version"]


@pytest.mark.parametrize("study", ["log", "visit"], indirect=True)
def test_voiding_one_of_two_records_asks_about_its_reported_finding_again(new_laptop):
    one, other = new_laptop(), new_laptop()
    logs = [report_death(site).record for site in (one, other)]
    for site, log in zip((one, other), logs, strict=True):
        site.sign(log)
    for site in (one, other, one):
        sync_now(site.session)
    visits.void(one.session, logs[1], "Entered twice")
    assert [(each.record, each.voided) for each in alerts.waiting(one.session)] == [(logs[1], True)]


def test_two_unsigned_events_in_one_row_are_both_known_everywhere(new_laptop, hub, clock):
    one, other = new_laptop(), new_laptop()
    one.answer(log := one.start(visit_type="Log"), {"events.reports.1": ROW, "events.died.1": 0})
    one.sign(log)
    sync_now(one.session), sync_now(other.session)
    for site in (one, other):
        clock.move(minutes=1)
        visits.amend(site.session, log, "New event")
        site.answer(log, {"events.reports.2": ROW, "events.died.2": 1})
    for site in (one, other, one):
        sync_now(site.session)
    assert [each.stands for each in hub.findings()] == [True, True]
    assert [len(alerts.waiting(site.session)) for site in (one, other)] == [2, 2]


def test_a_death_is_listed_at_the_hub_when_its_clock_stops(laptop, hub):
    laptop.sign(report_death(laptop).record)
    sync_now(laptop.session)
    assert (alerts.waiting(laptop.session), hub.status()["urgent"]) == ([], 1)


def test_a_slip_is_shown_as_corrected_at_the_hub_and_on_the_other_laptop(new_laptop, hub):
    one, other = new_laptop(), new_laptop()
    alert = attempt(one)
    for step in (lambda: None, lambda: one.answer(alert.record, {ATTEMPT: 0})):
        step()
        sync_now(one.session), sync_now(other.session)
    (theirs,) = alerts.waiting(other.session)
    assert "Corrected" in status.state_text(theirs) and [each.holds for each in hub.findings()] == [False]
    alerts.acknowledge(one.session, alert.id, "Wrong key")
    sync_now(one.session), sync_now(other.session)
    assert alerts.waiting(other.session) == []


def test_a_late_call_and_its_missed_deadline_reach_the_hub_after_the_visit(laptop, hub, clock):
    laptop.sign((alert := attempt(laptop)).record)
    clock.move(hours=50)
    alerts.reported_otherwise(laptop.session, alert.id, "Phoned the medical monitor")
    sync_now(laptop.session)
    (listed,) = hub.findings()
    assert listed.reported_how == "Phoned the medical monitor" and listed.reported_at > listed.report_by


def test_a_notice_signed_during_a_long_download_goes_before_the_rest_of_it(new_laptop, proxy, monkeypatch):
    busy, fresh = new_laptop(), new_laptop()
    for number in range(6):
        busy.answer(record := start_visit(busy, participant(number)), {"risk.mood": 1})
        busy.sign(record)
    sync_now(busy.session)
    monkeypatch.setattr(connector, "_LARGEST_BUDGET", 1)
    proxy.requests.clear()

    def sign_a_notice(reply):
        notices.send_notice(fresh.signer(), [attempt(fresh).id], "Admitted")
        return reply

    proxy.script(None, sign_a_notice)
    assert sync_now(fresh.session).sent == 1
    kinds = [
        "finding" if each.findings else "notice" if each.envelopes else "page" for each in uploads(proxy)
    ]
    assert kinds[:5] == ["page", "page", "finding", "notice", "page"]
    assert fresh.view(record).signed, "the download was finished afterwards"


def test_a_clock_that_is_a_year_ahead_is_flagged_on_both_sides(new_laptop, hub):
    laptop = new_laptop(clock=HandClock("2027-03-02T10:00:00+01:00"))
    laptop.sign(attempt(laptop).record)
    warnings = " ".join(sync_now(laptop.session).warnings)
    assert "flagged it" in warnings and "clock differs from the hub's" in warnings
    assert hub.status()["flagged"] == 1 and str(hub.findings()[0].report_by).startswith("2026-03-04")


def test_a_hub_that_was_restored_is_told_again(laptop, hub):
    backup = hub.backup()
    attempt(laptop)
    sync_now(laptop.session)
    hub.restore(backup)
    sync_now(laptop.session)
    assert hub.status()["urgent"] == 1


def test_another_edc_is_told_again_and_is_not_taken_to_alert_anybody(laptop, new_hub):
    settings.change_settings(laptop.session, settings.SiteSettings(edc_alerts=True))
    attempt(laptop)
    sync_now(laptop.session)
    enrol(laptop, other := new_hub(risk_study()))
    assert told(laptop).level == "nobody" and not settings.site_settings(laptop.casebook).edc_alerts
    sync_now(laptop.session)
    assert other.status()["urgent"] == 1
    connection.disconnect(laptop.session)
    assert "not connected" in told(laptop).text


def test_a_lost_reply_sends_the_finding_again_and_lists_it_once(laptop, hub, proxy):
    attempt(laptop)
    proxy.script("lost reply")
    assert not sync_now(laptop.session).complete and findings.unsent(laptop.casebook)
    assert sync_now(laptop.session).complete and not findings.unsent(laptop.casebook)
    assert len(hub.findings()) == 1


def test_a_stick_carries_findings_there_and_the_mark_of_who_saw_them_back(laptop, hub, tmp_path, clock):
    def carry():
        clock.move(minutes=1)
        (receipts := tmp_path / "hub.receipts").write_bytes(
            hub.load(usb.write_stick(laptop.session, tmp_path).path.read_bytes())
        )
        usb.read_stick(laptop.session, receipts)

    attempt(laptop)
    carry()
    assert hub.status()["urgent"] == 1 and findings.unsent(laptop.casebook) == []
    hub.mark_seen()
    carry()
    assert told(laptop).level == "seen" and alerts.waiting(laptop.session)[0].report_by


def test_a_hub_of_the_first_release_takes_visits_and_the_site_knows_what_it_does_not_show(laptop, proxy):
    def as_first_release(body):
        known = {"findings_taken", "findings", "findings_cursor", "now"}
        download = packing.unpack(body, messages.Download).model_dump(exclude=known)
        for result in download["results"]:
            del result["findings_listed"]
        return packing.pack(messages.Download(**download))

    proxy.script(*[as_first_release] * 10)
    laptop.sign(attempt(laptop, participant(1)).record)
    laptop.sign(report_death(laptop).record)
    assert sync_now(laptop.session).sent == 2
    assert [each.message for each in alerts.waiting(laptop.session)] == ["Death"]
    assert told(laptop).text.startswith("Nobody has been told")
