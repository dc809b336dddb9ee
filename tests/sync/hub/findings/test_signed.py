"""The findings that signed records bring, as from a laptop of release 0.1, which reports none."""

import pytest

from sync.hub.findings import listing
from sync.hub.records.inspection import WRONG_CLOCK
from tests.support.delivery import participant
from tests.sync.hub.conftest import on_both_databases
from tests.sync.hub.findings.conftest import NOW, RECORD, at, facts, tell, timed_study

UNACKNOWLEDGED = {"action": None, "acknowledged": None, "acknowledged_by": None}


def states(hub):
    return {row.id: (row.holds, row.replaced) for row in hub.findings()}


@on_both_databases
def test_a_death_is_listed_although_it_is_not_urgent(hub, one, two, records):
    death = records.alert(rule="death", level="review", message="A death", report_by=at(hours=24))
    plain = records.alert(rule="mood", level="review", report_by=None)
    [result] = one.sync(records.visit(one, death, plain, forms=records.forms(77))).results
    [row] = hub.findings()
    assert (row.message, row.acknowledged_by, listing.status_of(row).delivered) == (
        "A death",
        "Test Rater",
        NOW,
    )
    assert result.findings_listed and two.sync().revisions[0].findings_listed


def test_a_signed_record_confirms_a_reported_finding_once_and_the_report_stays_newer(
    hub, one, records, clock
):
    tell(one, facts(holds=False))
    clock.move(hours=50)
    assert listing.lateness(hub.findings()[0], clock()) == "overdue"
    one.sync(visit := records.visit(one))
    clock.move(hours=9)
    one.sync(one.amended(visit))
    [row] = hub.findings()
    assert (row.holds, listing.lateness(row, clock())) == (False, "reported 2 hours late")


def test_a_finding_from_a_refused_row_joins_the_record_that_takes_it_over(hub, one, records):
    tell(one, refused := facts(record=None))
    one.sync(records.visit(one, records.alert(finding=refused.id)))
    assert [(row.id, row.record, bool(row.delivered)) for row in hub.findings()] == [
        (refused.id, RECORD, True)
    ]


def test_a_report_by_phone_counts_for_the_deadline(hub, one, records, clock):
    clock.move(hours=60)
    one.sync(records.visit(one, records.alert(reported_by="Test Chief", reported_at=at(hours=49))))
    [row] = hub.findings()
    assert (row.reported_by, listing.lateness(row, clock())) == ("Test Chief", "reported 1 hour late")


def test_a_notice_and_its_visit_are_one_finding_and_a_late_notice_erases_nothing(hub, one, records):
    one.sync(records.visit(one))
    one.signs_at = at(minutes=5).isoformat()
    one.sync(records.notice(one, records.alert(**UNACKNOWLEDGED)))
    [row] = hub.findings()
    assert (row.acknowledged_by, row.type) == ("Test Rater", "Baseline")


def test_a_notice_is_listed_whatever_it_holds(hub, one, records):
    mild = records.alert(level="review", report_by=None)
    one.sync(records.notice(one), records.notice(one), records.notice(one, mild))
    assert [(row.level, row.stands) for row in hub.findings()] == [("urgent", True)] * 2 + [("review", True)]


def test_an_older_revision_does_not_end_a_finding_of_an_unsigned_amendment(hub, one, records):
    one.sync(records.notice(one, records.alert()))
    tell(one, facts(rule="death"))
    one.sync(records.visit(one, alerts=[], forms=records.forms(1)))
    assert list(states(hub).values()) == [(True, False)] * 2


@pytest.mark.parametrize("in_order", [True, False])
@pytest.mark.parametrize("way", ["dropped", "corrected", "void"])
def test_a_finding_stays_listed_when_it_no_longer_holds(hub, one, records, way, in_order):
    changes = {
        "dropped": {"alerts": [], "forms": records.forms(1)},
        "corrected": {"alerts": [records.alert(holds=False)], "forms": records.forms(1)},
        "void": {"void": records.text},
    }[way]
    both = [visit := records.visit(one), one.amended(visit, **changes)]
    for envelope in both if in_order else both[::-1]:
        assert one.sync(envelope).results[0].receipt
    assert states(hub) == {facts().id: (False, False)} and hub.status()["urgent"] == 1


def test_a_finding_of_either_rival_amendment_holds(hub, one, two, records):
    one.sync(visit := records.visit(one, alerts=[], forms=records.forms(1)))
    two.sync(two.amended(visit, alerts=[records.alert()], forms=records.forms(99)))
    assert one.sync(one.amended(visit, forms=records.forms(2))).results[0].conflict
    assert states(hub) == {facts().id: (True, False)}


@pytest.mark.parametrize("in_order", [True, False])
def test_a_move_to_another_participant_replaces_the_finding_and_needs_a_new_look(hub, one, records, in_order):
    both = [visit := records.visit(one), one.amended(visit, participant=participant(3))]
    for envelope in both if in_order else both[::-1]:
        hub.mark_seen()
        one.sync(envelope)
    assert states(hub) == {facts().id: (False, True), facts(participant=participant(3)).id: (True, False)}
    assert hub.status()["urgent"] == 1


def test_a_signed_record_does_not_replace_what_its_device_has_reported_since(hub, one, records):
    tell(one, moved := facts(participant=participant(3)))
    one.sync(records.visit(one))
    assert states(hub) == {moved.id: (True, False), facts().id: (True, True)}


def test_a_finding_that_a_record_leaves_out_is_listed_once_its_version_is_known(hub, one, records):
    newer = timed_study("2")
    one.sync(records.visit(one, spec=newer.hash, forms=records.forms(77)))
    assert [row.rule for row in hub.findings()] == ["top"]
    hub.add_study(newer)
    assert [(row.rule, listing.status_of(row).facts.report_by) for row in hub.findings()] == [
        ("top", at(hours=48)),
        ("death", at(hours=24)),
    ]


@on_both_databases
@pytest.mark.parametrize(
    "odd", ["", "yesterday", "9999-12-31T23:59:59-12:00", "0001-01-01T00:00:00", "9999-12-31"]
)
def test_odd_times_and_texts_keep_no_finding_off_the_list(hub, one, records, odd):
    one.signs_at = odd
    times = dict.fromkeys(("acknowledged", "reported_at"), odd) | {"report_by": odd or "soon"}
    alert = records.alert(odd, **times, message="\0" + "x" * 5000, acknowledged_by="A\nB", row=10**30)
    download = one.sync(records.visit(one, alert), findings_after=-1)
    assert download.results[0].receipt and download.findings
    assert all(each.facts.report_by <= at(hours=48) for each in download.findings)


@pytest.mark.parametrize("wrong", ["signed", "dated", "raised"])
def test_a_record_from_a_clock_that_is_ahead_is_flagged(hub, one, records, wrong):
    one.signs_at = at(days=365 * (wrong == "signed")).isoformat()
    day = at(days=365 * (wrong == "dated")).date().isoformat()
    visit = records.visit(one, records.alert(at(days=365 * (wrong == "raised"))), date=day, today=day)
    download = one.sync(visit, findings_after=-1)
    assert download.results[0].flags == [WRONG_CLOCK]
    assert download.findings[0].facts.report_by == at(hours=48)


def test_a_site_in_a_zone_where_it_is_tomorrow_is_not_flagged(hub, one, records, clock):
    clock.move(hours=3)
    one.signs_at = "2026-03-03T01:10:00+13:00"
    assert one.sync(records.visit(one, date="2026-03-03", today="2026-03-03")).results[0].flags == []


def test_a_colleagues_late_notice_does_not_bring_back_a_finding_that_was_moved(hub, one, two, records, clock):
    tell(one, facts())
    tell(one, moved := facts(participant=participant(3)))
    clock.move(hours=1)
    two.signs_at = at(hours=1).isoformat()
    two.sync(records.notice(two, records.alert()))
    assert states(hub) == {moved.id: (True, False), facts().id: (True, True)}


def test_a_superseded_finding_is_not_called_corrected_and_sends_no_message(hub, one, records):
    one.sync(records.visit(one, records.alert(holds=False, superseded=True, **UNACKNOWLEDGED)))
    [row] = hub.findings()
    assert (listing.remarks(row), row.quiet) == (["replaced by a later finding"], True)
    assert listing.status_of(row).facts.superseded


def test_a_wrong_clock_is_still_flagged_when_a_restored_hub_gets_the_record_again(hub, one, records, clock):
    backup, one.signs_at = hub.backup(), at(days=30).isoformat()
    [first] = one.sync(visit := records.visit(one)).results
    hub.restore(backup)
    clock.move(days=31)
    assert one.sync(visit, receipts=[first.receipt]).results[0].flags == [WRONG_CLOCK]


def test_a_report_without_hours_takes_them_from_its_records_version_of_the_study(hub, one, records):
    one.sync(records.visit(one, alerts=[], forms=records.forms(1)))
    hub.add_study(timed_study("2", hours=72))
    tell(one, facts(hours=None))
    assert [row.hours for row in hub.findings()] == [48]


def test_a_signed_finding_keeps_its_own_times_and_gets_nothing_that_it_lacks(hub, one, records):
    one.sync(records.visit(one, records.alert(at(hours=-5), report_by=None, **UNACKNOWLEDGED)))
    listed = listing.status_of(hub.findings()[0]).facts
    assert (listed.raised, listed.report_by, listed.reported_by) == (at(hours=-5), None, None)


def test_a_deadline_that_is_earlier_than_the_rules_hours_give_is_kept(hub, one, records):
    one.sync(records.visit(one, records.alert(report_by=at(hours=3))))
    assert listing.status_of(hub.findings()[0]).facts.report_by == at(hours=3)


def test_a_notices_finding_belongs_to_the_visit_that_it_is_about(hub, one, records):
    one.sync(records.notice(one, records.alert()))
    assert [row.record for row in hub.findings()] == [RECORD]
