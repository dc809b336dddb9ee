"""What devices report of their findings, and what they hear back."""

from datetime import datetime

import pytest

from store.signed.crypto import SigningKey
from store.signed.findings import FindingReport
from sync.hub.errors import NotFound
from sync.hub.findings import listing
from sync.hub.findings.seen import Shown, mark_seen
from sync.hub.records import reading
from sync.protocol import sealed_files
from sync.protocol.messages import ALL_FINDINGS, Upload
from sync.protocol.packing import unpack
from tests.support.delivery import participant
from tests.support.hubs import MONITOR
from tests.sync.hub.conftest import enrolled, on_both_databases
from tests.sync.hub.findings.conftest import NOW, OTHER_RECORD, at, facts, tell

ACKNOWLEDGED = {"acknowledged_by": "Test Rater", "acknowledged": NOW}
PHONED = {"reported_by": "Test Chief", "reported_at": NOW, "reported_how": "Phoned Dr Example"}


@on_both_databases
def test_an_unsigned_finding_is_listed_and_reaches_only_the_sites_other_laptop(hub, one, two, stranger):
    download = one.sync(findings=[report := one.report(facts())])
    assert [(each.id, each.digest) for each in download.findings_taken] == [(facts().id, report.digest)]
    assert (download.now, download.findings_cursor, hub.status()["urgent"]) == (NOW, None, 1)
    [status] = two.sync(findings_after=ALL_FINDINGS, budget=0).findings
    assert (status.facts, status.arrived, status.delivered) == (facts(), NOW, None)
    assert stranger.sync(findings_after=ALL_FINDINGS).findings == []
    assert one.sync().findings_taken == [] and hub.verify() == []


def test_only_changes_come_back_and_they_cost_no_further_round_trip(hub, one, two):
    tell(one, facts(), facts(record=OTHER_RECORD))
    first = two.sync(findings_after=ALL_FINDINGS, budget=0)
    assert len(first.findings) == 2 and not first.more
    tell(one, facts())
    assert two.sync(findings_after=first.findings_cursor).findings == []
    hub.mark_seen(listing.named(hub.hub, facts().id))
    [status] = two.sync(findings_after=first.findings_cursor).findings
    assert (status.facts.id, status.seen_by, status.seen_at) == (facts().id, MONITOR, NOW)


def test_a_forged_or_unreadable_report_is_logged_and_blocks_nothing(hub, one, records):
    forged = FindingReport.make(facts(), "holder", 1, SigningKey())
    garbled = FindingReport(
        text="{", role="holder", sequence=1, signature=one.key.sign("finding", "{", "holder", "1")
    )
    good = one.report(facts(record=OTHER_RECORD, row=10**30))
    download = one.sync(records.visit(one), findings=[forged, garbled, good])
    assert download.results[0].receipt and [each.digest for each in download.findings_taken] == [good.digest]
    assert [row[4] for row in reading.audit_rows(hub.hub)].count("report of a finding refused") == 2


def test_a_late_stick_undoes_no_newer_report(hub, one):
    earlier, anew = one.report(facts(holds=False)), facts(at(minutes=5))
    later = one.report(facts())
    tell(one, anew)
    one.sync(findings=[later])
    assert len(one.sync(findings=[earlier]).findings_taken) == 1
    assert [(row.id, row.holds, row.replaced) for row in hub.findings()] == [
        (anew.id, True, False),
        (facts().id, True, True),
    ]


def test_a_colleague_can_only_add_an_acknowledgement_and_a_report(hub, one, two):
    tell(one, facts())
    tell(two, facts(holds=False, level="review", report_by=None, **ACKNOWLEDGED, **PHONED), role="colleague")
    tell(one, facts(**ACKNOWLEDGED))
    tell(one, facts())
    assert listing.status_of(hub.findings()[0]).facts == facts(**ACKNOWLEDGED, **PHONED)


def test_a_holder_can_withdraw_its_own_acknowledgement_but_never_a_report_by_phone(hub, one):
    tell(one, facts(**ACKNOWLEDGED, **PHONED))
    tell(one, facts(holds=False))
    assert listing.status_of(hub.findings()[0]).facts == facts(holds=False, **PHONED)


def test_only_the_device_that_gave_a_reports_text_replaces_it_and_no_trace_stays(hub, one, two):
    tell(one, facts(**PHONED))
    tell(one, facts(**PHONED | {"reported_how": "[redacted]"}))
    tell(two, facts(**PHONED), role="colleague")
    assert hub.findings()[0].reported_how == "[redacted]"
    assert not any(b"Dr Example" in path.read_bytes() for path in hub.folder.iterdir())


@pytest.mark.parametrize(
    "successor", [facts(at(minutes=5)), facts(participant=participant(3)), facts(at(days=-9))]
)
def test_a_finding_that_is_raised_anew_or_moved_replaces_the_devices_earlier_one(hub, one, successor):
    tell(one, facts())
    tell(one, successor)
    assert {row.id: row.replaced for row in hub.findings()} == {facts().id: True, successor.id: False}
    hub.mark_seen()
    tell(one, facts())
    assert [(row.id, row.replaced, row.seen_by) for row in hub.findings()] == [
        (facts().id, False, None),
        (successor.id, True, MONITOR),
    ]


def test_refused_rows_and_another_devices_later_finding_are_not_replaced(hub, one, two):
    tell(two, facts(at(minutes=5)))
    tell(one, facts(), facts(record=None), facts(record=None, participant=participant(3)))
    assert [row.replaced for row in hub.findings()] == [False] * 4


@pytest.mark.parametrize(
    ("changes", "hours"),
    [
        ({"hours": 12}, 12),
        ({"hours": None}, 48),
        ({"hours": None, "report_by": at(days=400)}, 48),
        ({"hours": None, "rule": "new", "report_by": at(days=365, hours=6)}, 6),
    ],
)
def test_a_clock_that_is_a_year_ahead_gains_no_time(hub, one, clock, changes, hours):
    tell(one, finding := facts(at(days=365), **changes))
    clock.move(hours=5)
    tell(one, finding)
    [row] = hub.findings()
    assert listing.status_of(row).facts.report_by == at(hours=hours) and row.wrong_clock


@pytest.mark.parametrize(
    ("before", "after", "still_seen"),
    [
        ({"holds": False}, {}, False),
        ({"level": "review"}, {}, False),
        ({"report_by": None, "recent": False}, {}, False),
        ({}, {"holds": False}, True),
        ({"report_by": None}, {"report_by": None} | ACKNOWLEDGED, True),
        ({}, ACKNOWLEDGED | PHONED, True),
    ],
)
def test_the_mark_comes_off_only_when_a_finding_gets_worse(hub, one, before, after, still_seen):
    tell(one, facts(**before))
    hub.mark_seen()
    tell(one, facts(**after))
    assert hub.status()["urgent"] == (0 if still_seen else 1) and hub.verify() == []


@on_both_databases
def test_a_restored_hub_is_noticed_and_sends_all_its_findings_again(hub, one, two):
    tell(one, facts())
    backup = hub.backup()
    cursor = tell(one, facts(record=OTHER_RECORD), findings_after=ALL_FINDINGS).findings_cursor
    hub.restore(backup)
    tell(two, facts(record=None), facts(record=None, participant=""))
    download = one.sync(findings_after=cursor)
    assert download.restored and len(download.findings) == 3


def test_a_sticks_last_download_brings_each_finding_once(hub, one, two, records):
    two.sync(records.visit(two))
    parts = [
        sealed_files.DevicePart(upload=upload, reply_to=sealed_files.sealing_key(one.key))
        for upload in (
            Upload(findings=[one.report(facts(record=None))], findings_after=ALL_FINDINGS),
            Upload(findings=[one.report(facts(record=OTHER_RECORD))]),
        )
    ]
    _hub, answers = sealed_files.unseal(
        hub.load(sealed_files.seal(parts, one.key, hub.hub.identity.sealing)), one.key
    )
    *earlier, last = (unpack(each, sealed_files.HubPart).download for each in answers)
    assert [(len(each.findings_taken), each.findings, each.findings_cursor) for each in earlier] == [
        (1, [], None)
    ] * 2
    assert len(last.findings) == 3 and one.sync(findings_after=last.findings_cursor).findings == []


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("DELETE FROM finding", "it was listed, but is gone"),
        ("UPDATE finding SET seen_by = 'X'", "this person saw it"),
    ],
)
def test_verify_notices_a_finding_that_was_removed_or_marked_behind_the_hubs_back(hub, statement, said):
    tell(enrolled(hub), facts())
    with hub.hub.engine.begin() as connection:
        connection.exec_driver_sql(statement)
    assert said in hub.verify()[0]


def test_a_report_without_news_holds_up_no_other_and_each_change_is_logged(hub, one):
    tell(one, facts(), other := facts(record=OTHER_RECORD))
    tell(one, facts(), facts(record=OTHER_RECORD, holds=False))
    assert [row[6] for row in reading.audit_rows(hub.hub) if row[4] == "finding changed"] == [
        f"{other.id} holds"
    ]


def test_a_colleague_gives_the_first_acknowledgement_and_only_the_holder_a_later_one(hub, one, two):
    tell(one, facts())
    for device, role, name, listed in (
        (two, "colleague", "Other Rater", "Other Rater"),
        (one, "holder", "Test Rater", "Test Rater"),
        (two, "colleague", "Other Rater", "Test Rater"),
    ):
        tell(device, facts(acknowledged_by=name, acknowledged=NOW), role=role)
        assert hub.findings()[0].acknowledged_by == listed


@pytest.mark.parametrize("part", PHONED)
def test_any_part_of_a_report_by_phone_counts_as_a_report(hub, one, part):
    tell(one, facts(**{part: PHONED[part]}))
    assert hub.findings()[0].report_due is None


def test_the_list_has_the_unseen_by_level_and_deadline_and_then_the_seen_that_await_a_report(hub, one, clock):
    seen = {"seen soon": {"hours": 1}, "seen later": {"hours": 2}, "seen and phoned": PHONED}
    unseen = {
        "soon": {"hours": 3},
        "later": {},
        "no deadline": {"report_by": None},
        "review": {"level": "review", "hours": 1},
        "corrected": {"holds": False, "hours": 1},
    }
    for name, changes in seen.items():
        clock.move(minutes=1)
        tell(one, facts(rule=name, **changes))
    hub.mark_seen()
    for name, changes in reversed(unseen.items()):
        clock.move(minutes=1)
        tell(one, facts(rule=name, **changes))
    assert [row.rule for row in hub.findings()] == [*unseen, *seen]


def test_the_mark_stays_on_a_corrected_finding_that_is_then_acknowledged(hub, one):
    tell(one, facts(holds=False))
    hub.mark_seen()
    tell(one, facts(holds=False, **ACKNOWLEDGED))
    assert [row.seen_by for row in hub.findings()] == [MONITOR]


def test_who_saw_a_finding_is_logged_under_its_record(hub, one):
    tell(one, facts())
    hub.mark_seen()
    logged = [row[5:] for row in reading.audit_rows(hub.hub) if row[4] == "finding seen"]
    assert logged == [[facts().record, f"{facts().id} {MONITOR}"]]


@pytest.mark.parametrize("record", [OTHER_RECORD, None])
def test_a_finding_its_changes_and_its_mark_are_logged_under_its_record_if_it_has_one(hub, one, record):
    tell(one, facts(record=record))
    tell(one, facts(record=record, holds=False))
    hub.mark_seen()
    logged = [row[4:6] for row in reading.audit_rows(hub.hub) if row[4].startswith("finding")]
    assert logged == [[f"finding {what}", record or ""] for what in ("listed", "changed", "seen")]


def test_a_later_report_without_hours_gains_no_time(hub, one):
    tell(one, facts(rule="unknown", hours=12))
    tell(one, facts(rule="unknown", hours=None))
    assert listing.status_of(hub.findings()[0]).facts.report_by == at(hours=12)


@pytest.mark.parametrize(
    ("changes", "remarks"),
    [
        ({}, []),
        ({"superseded": True, "voided": True}, []),
        ({"recent": True}, []),
        ({"recent": False}, ["not recent"]),
        ({"holds": False}, ["the answer was corrected"]),
        ({"holds": False, "voided": True}, ["the record was voided"]),
    ],
)
def test_the_list_remarks_on_a_finding_only_if_it_is_old_or_no_longer_holds(hub, one, changes, remarks):
    tell(one, facts(**changes))
    assert listing.remarks(hub.findings()[0]) == ["unconfirmed", *remarks]


def test_eight_characters_name_a_finding_but_not_seven_or_wildcards(hub, one):
    tell(one, facts())
    assert listing.named(hub.hub, facts().id[:8]).id == facts().id
    for name in (facts().id[:7], "_" * 8):
        with pytest.raises(NotFound):
            listing.named(hub.hub, name)


def test_the_first_report_by_phone_keeps_its_time_and_name(hub, one, two, clock):
    tell(one, facts(**PHONED))
    clock.move(hours=1)
    tell(two, facts(reported_by="Other Rater", reported_at=at(hours=1)), role="colleague")
    assert listing.status_of(hub.findings()[0]).facts == facts(**PHONED)


def test_a_finding_is_overdue_only_after_its_deadline(hub, one):
    tell(one, facts())
    [row] = hub.findings()
    assert [listing.is_overdue(row, at(hours=48, seconds=each)) for each in (0, 1)] == [False, True]


def test_findings_that_changed_after_they_were_shown_are_counted_and_stay_unseen(hub, one):
    tell(one, facts())
    shown = [Shown.of(row) for row in hub.findings()]
    tell(one, facts(**ACKNOWLEDGED))
    assert (mark_seen(hub.hub, shown, MONITOR), hub.findings()[0].seen_by) == (1, None)


def test_a_report_with_times_at_the_end_of_the_calendar_is_listed_from_its_arrival(hub, one):
    last = datetime.fromisoformat("9999-12-31T23:59:59-12:00")
    tell(one, facts().model_copy(update={"raised": last, "report_by": last}))
    listed = listing.status_of(hub.findings()[0]).facts
    assert (listed.raised, listed.report_by) == (NOW, at(hours=48))


def test_of_unseen_findings_without_a_deadline_the_oldest_comes_first(hub, one, clock):
    for rule in ("first", "second"):
        clock.move(minutes=1)
        tell(one, facts(rule=rule, report_by=None))
    assert [row.rule for row in hub.findings()] == ["first", "second"]


def test_a_move_by_another_laptop_replaces_the_finding(hub, one, two):
    tell(one, facts())
    tell(two, moved := facts(participant=participant(3)))
    assert {row.id: row.replaced for row in hub.findings()} == {facts().id: True, moved.id: False}


def test_a_corrected_finding_of_a_record_that_is_known_to_be_void_is_called_voided(hub, one):
    tell(one, facts(holds=False))
    assert "the record was voided" in listing.remarks(hub.findings()[0], voided=True)


def test_a_finding_that_was_seen_meanwhile_does_not_stop_the_marking_of_the_others(hub, one):
    tell(one, facts(), facts(rule="other"))
    shown = [Shown.of(row) for row in hub.findings()]
    mark_seen(hub.hub, shown[:1], "Other Monitor")
    mark_seen(hub.hub, shown, MONITOR)
    assert {row.seen_by for row in hub.findings()} == {"Other Monitor", MONITOR}


def test_a_report_without_a_deadline_is_never_late(hub, one):
    tell(one, facts(report_by=None, **PHONED))
    assert listing.lateness(hub.findings()[0], at(days=9)) == ""


def test_each_new_finding_of_one_upload_is_logged(hub, one):
    tell(one, facts(), facts(rule="other"))
    assert [row[4] for row in reading.audit_rows(hub.hub)].count("finding listed") == 2


def test_of_the_findings_that_need_nothing_more_the_newest_comes_first(hub, one, clock):
    for rule in ("first", "second"):
        clock.move(minutes=1)
        tell(one, facts(rule=rule, **PHONED))
    hub.mark_seen()
    assert [row.rule for row in hub.findings()] == ["second", "first"]
