"""Which signed record or notice has the last word on a finding, in whatever order they arrive."""

import pytest

from sync.hub.findings import listing
from tests.sync.hub.findings.conftest import at, facts, tell
from tests.sync.hub.findings.test_signed import UNACKNOWLEDGED, states

either_order = pytest.mark.parametrize("order", [1, -1], ids=["in order", "reversed"])
STANDS, REPLACED, ENDED = (True, False), (True, True), (False, False)


@pytest.fixture
def notice(one, records, clock):
    """Signs a notice so many minutes after the finding. All of them arrive an hour after it."""
    clock.move(hours=1)

    def sign(minutes, alert):
        one.signs_at = at(minutes=minutes).isoformat()
        return records.notice(one, alert)

    return sign


@either_order
def test_of_two_notices_the_later_one_gives_the_state(hub, one, records, notice, order):
    both = [
        notice(1, records.alert()),
        notice(2, records.alert(recent=True, acknowledged_by="Test Chief")),
    ]
    one.sync(*both[::order])
    assert [(row.recent, row.acknowledged_by) for row in hub.findings()] == [(True, "Test Chief")]


def test_a_notice_that_arrives_between_two_others_does_not_undo_the_latest(hub, one, records, notice):
    one.sync(notice(1, records.alert()), notice(3, records.alert(recent=True)), notice(2, records.alert()))
    assert [row.recent for row in hub.findings()] == [True]


@either_order
def test_of_two_raisings_in_notices_the_later_one_goes_on(hub, one, records, notice, order):
    one.sync(*[notice(1, records.alert()), notice(6, records.alert(at(minutes=5)))][::order])
    assert states(hub) == {facts().id: REPLACED, facts(at(minutes=5)).id: STANDS}


def test_a_visit_does_not_replace_the_later_raising_that_a_notice_brought(hub, one, records, notice):
    one.sync(notice(6, records.alert(at(minutes=5))), records.visit(one))
    assert states(hub) == {facts().id: REPLACED, facts(at(minutes=5)).id: STANDS}


@pytest.mark.parametrize(("earlier", "listed"), [({}, "Test Rater"), (UNACKNOWLEDGED, "Other Rater")])
def test_a_notice_only_adds_an_acknowledgement_that_the_visit_lacks(
    hub, one, records, notice, earlier, listed
):
    one.sync(records.visit(one, records.alert(**earlier)))
    one.sync(notice(5, records.alert(acknowledged_by="Other Rater")))
    assert [row.acknowledged_by for row in hub.findings()] == [listed]


def test_rival_amendments_that_each_raised_it_both_stay(hub, one, two, records):
    one.sync(visit := records.visit(one, alerts=[], forms=records.forms(1)))
    for device, raised in ((one, at(minutes=1)), (two, at(minutes=2))):
        device.sync(device.amended(visit, alerts=[records.alert(raised)], forms=records.forms(99)))
    assert list(states(hub).values()) == [STANDS, STANDS]


def test_of_two_raisings_that_an_amendment_has_dropped_the_later_one_is_not_replaced(hub, one, records):
    first = records.visit(one)
    second = one.amended(first, alerts=[records.alert(at(minutes=5))])
    one.sync(one.amended(second, alerts=[], forms=records.forms(1)), first, second)
    assert states(hub) == {facts().id: (False, True), facts(at(minutes=5)).id: ENDED}


def test_an_amendment_does_not_end_a_finding_that_its_device_has_reported_since(hub, one, records):
    one.sync(visit := records.visit(one))
    tell(one, facts())
    one.sync(one.amended(visit, alerts=[], forms=records.forms(1)))
    assert states(hub) == {facts().id: STANDS}


def test_voiding_ends_the_devices_own_unsigned_finding_but_not_another_laptops(hub, one, two, records):
    one.sync(visit := records.visit(one, alerts=[], forms=records.forms(1)))
    tell(one, own := facts())
    tell(two, theirs := facts(rule="death"))
    one.sync(one.amended(visit, void=records.text))
    assert states(hub) == {own.id: ENDED, theirs.id: STANDS}


@either_order
@pytest.mark.parametrize("kept", [True, False])
def test_the_action_is_read_from_the_latest_revision_that_has_one(hub, one, records, order, kept):
    visit = records.visit(one)
    alerts = [records.alert() if kept else records.alert(action=None), records.alert(rule="death")]
    amended = one.amended(visit, alerts=alerts)
    one.sync(*[visit, amended][::order])
    assert listing.named(hub.hub, facts().id).action_in == (amended if kept else visit).hash


@pytest.mark.parametrize(("rule", "hours"), [("top", 48), ("unknown", 0)])
def test_a_deadline_that_cannot_be_read_is_the_rules_hours_after_the_raising(hub, one, records, rule, hours):
    one.sync(records.visit(one, records.alert(rule=rule, report_by="soon")))
    row = listing.named(hub.hub, facts(rule=rule).id)
    assert listing.status_of(row).facts.report_by == at(hours=hours)


def test_a_record_does_not_restore_an_acknowledgement_that_its_device_has_withdrawn(
    hub, one, records, notice
):
    tell(one, facts())
    one.sync(notice(1, records.alert()), records.visit(one))
    assert [row.acknowledged_by for row in hub.findings()] == [None]


def test_a_visit_does_not_bring_back_a_finding_that_its_device_has_replaced(hub, one, records, clock):
    tell(one, facts())
    tell(one, anew := facts(at(minutes=-5)))
    clock.move(hours=1)
    one.signs_at = at(hours=1).isoformat()
    one.sync(records.visit(one))
    assert states(hub) == {facts().id: REPLACED, anew.id: STANDS}


def test_two_notices_about_one_visit_that_name_no_alert_both_stand(hub, one, records):
    one.sync(records.notice(one))
    one.sync(records.notice(one))
    assert list(states(hub).values()) == [STANDS, STANDS]


@pytest.mark.parametrize(("reported", "listed"), [(True, None), (False, "Test Rater")])
def test_an_outdated_revision_gives_its_acknowledgement_only_if_no_other_laptop_holds_the_finding(
    hub, one, two, records, reported, listed
):
    if reported:
        tell(one, facts())
    visit = records.visit(two)
    two.sync(two.amended(visit, alerts=[], forms=records.forms(1)))
    two.sync(visit)
    assert [row.acknowledged_by for row in hub.findings()] == [listed]


def test_an_amendment_from_a_clock_that_is_ahead_does_not_end_what_its_device_has_reported(hub, one, records):
    one.sync(visit := records.visit(one))
    tell(one, facts())
    one.signs_at = at(days=30).isoformat()
    one.sync(one.amended(visit, alerts=[], forms=records.forms(1)))
    assert states(hub) == {facts().id: STANDS}


def test_a_late_voiding_that_was_undone_since_ends_no_finding(hub, one, records):
    visit = records.visit(one, alerts=[], forms=records.forms(1))
    voided = one.amended(visit, void=records.text)
    one.sync(visit, one.amended(voided, void=None))
    tell(one, facts())
    one.sync(voided)
    assert states(hub) == {facts().id: STANDS}


def test_a_voided_revision_does_not_keep_a_finding_that_its_rival_has_corrected(hub, one, two, records):
    one.sync(visit := records.visit(one))
    one.sync(one.amended(visit, void=records.text))
    two.sync(two.amended(visit, alerts=[records.alert(holds=False)], forms=records.forms(1)))
    assert states(hub) == {facts().id: ENDED}


@either_order
def test_an_amendment_withdraws_an_acknowledgement_for_good(hub, one, records, order):
    visit = records.visit(one)
    one.sync(*[visit, one.amended(visit, alerts=[records.alert(**UNACKNOWLEDGED)])][::order])
    assert [row.acknowledged_by for row in hub.findings()] == [None]


def test_voiding_ends_a_signed_finding_although_both_laptops_have_reported_it(hub, one, two, records):
    one.sync(visit := records.visit(one))
    tell(one, facts())
    tell(two, facts())
    one.sync(one.amended(visit, void=records.text))
    assert states(hub) == {facts().id: ENDED}


def test_a_finding_that_has_been_replaced_replaces_no_other(hub, one, two, records, notice):
    tell(two, facts(at(minutes=9)))
    tell(two, anew := facts(at(minutes=-5)))
    one.sync(notice(10, records.alert(at(minutes=1))))
    assert states(hub) == {
        facts(at(minutes=9)).id: REPLACED,
        anew.id: REPLACED,
        facts(at(minutes=1)).id: STANDS,
    }


def test_a_finding_that_arrives_replaced_leaves_the_others_as_they_are(hub, one, two, records, notice):
    tell(one, later := facts(at(minutes=9)))
    tell(two, earlier := facts(at(minutes=-5)))
    one.sync(notice(10, records.alert(at(minutes=1))))
    assert states(hub) == {later.id: STANDS, earlier.id: STANDS, facts(at(minutes=1)).id: REPLACED}


def test_a_record_confirms_a_reported_finding_although_it_has_only_a_lesser_alert(hub, one, records):
    tell(one, facts())
    one.sync(records.visit(one, records.alert(level="review", report_by=None)))
    assert [bool(row.delivered) for row in hub.findings()] == [True]


@pytest.mark.parametrize("kept", ["top", "death"])
def test_an_amendment_ends_the_finding_that_it_drops_and_keeps_the_other(hub, one, records, kept):
    one.sync(visit := records.visit(one, records.alert(), records.alert(rule="death")))
    one.sync(one.amended(visit, alerts=[records.alert(rule=kept)], forms=records.forms(1)))
    assert [row.rule for row in hub.findings() if row.holds] == [kept]


def test_a_holders_report_counts_for_more_than_a_correction_that_it_signs_later(hub, one, records, clock):
    tell(one, facts())
    clock.move(hours=1)
    one.signs_at = at(hours=1).isoformat()
    one.sync(records.visit(one, records.alert(holds=False), forms=records.forms(1)))
    assert states(hub) == {facts().id: STANDS}


def test_an_amendments_raising_goes_on_although_its_clock_was_behind(hub, one, records):
    one.sync(visit := records.visit(one))
    one.sync(one.amended(visit, alerts=[records.alert(at(days=-1))]))
    assert states(hub) == {facts().id: (False, True), facts(at(days=-1)).id: STANDS}
