import pytest

from store.corrections import amendments
from store.delivery import findings, outbox
from store.records import visits
from store.safety import alerts
from store.signed.log_revisions import named_alerts
from tests.support.shared_logs import add_drug, add_event, carry, change, envelopes, exchange, open_log, rows
from tests.support.sites import PARTICIPANT


def clocks(site):
    return sorted(
        each.report_by for each in alerts.of_participant(site.session, PARTICIPANT) if each.report_by
    )


def finding_ids(site):
    return {each.payload.finding_of(alert) for each in envelopes(site) for alert in each.payload.alerts}


@pytest.fixture
def events(pair, clock):
    """Each laptop has signed a serious event, an hour apart, and has the other's."""
    one, two = pair
    one.sign(add_event(one, "Fall"))
    clock.move(hours=1)
    two.sign(add_event(two, "Fracture"))
    deadlines = clocks(one) + clocks(two)
    clock.move(hours=1)
    exchange(one, two)
    return one, two, deadlines


def test_both_laptops_list_both_findings_with_their_deadlines(events):
    one, two, deadlines = events
    assert clocks(one) == clocks(two) == deadlines


@pytest.mark.parametrize("order", [list, reversed])
def test_taking_a_row_in_neither_raises_its_finding_again_nor_restarts_its_clock(events, laptops, order):
    one, two, deadlines = events
    before = finding_ids(one)
    for site in (one, two):
        record = add_drug(site, site.session.person.name)
        assert [each.open for each in site.view(record).alerts] == [False, False]
        assert {each.key.row for each in site.view(record).alerts} == set(rows(site, "events").values())
        site.sign(record)
    exchange(one, two)
    one.sign(add_drug(one, "Last"))
    carry(one, two, order)
    for site in (one, two):
        assert (clocks(site), finding_ids(site)) == (deadlines, before)
        assert len(alerts.of_participant(site.session, PARTICIPANT)) == 2
        assert {each.facts.id for each in findings.unsent(site.casebook)} <= before


def test_a_report_by_phone_stays_with_its_event_when_the_row_gets_another_number(events):
    one, two, deadlines = events
    later = max(alerts.of_participant(two.session, PARTICIPANT), key=lambda each: each.report_by)
    alerts.reported_otherwise(two.session, later.id, "Phoned the centre")
    one.sign(add_drug(one, "First"))
    carry(one, two)
    assert clocks(two) == deadlines[:1]
    assert alerts.view(two.session, later.id).reported_how == "Phoned the centre"


def test_correcting_the_other_laptops_event_ends_its_finding_on_both(events):
    one, two, deadlines = events
    record = change(one, "Fracture", "serious", 0, "events")
    assert [each.holds for each in one.view(record).alerts if each.open] == [False]
    one.sign(record)
    carry(one, two)
    assert clocks(one) == clocks(two) == deadlines[:1]


def test_discarding_the_amendment_that_took_a_finding_in_does_not_end_it(events):
    one, _two, deadlines = events
    amendments.discard(one.session, add_drug(one, "A slip"), "A slip")
    assert clocks(one) == deadlines
    assert [(each.holds, each.open) for each in alerts.of_participant(one.session, PARTICIPANT)] == [
        (True, False)
    ] * 2


def test_voiding_the_record_that_took_a_finding_in_does_not_end_it(laptops):
    one, two = laptops(2)
    one.sign(first := add_event(one, "Fall"))
    second = add_drug(two, "Second")
    carry(one, two)
    visits.void(two.session, second, "Wrong person")
    assert [
        (each.record, each.holds, each.open) for each in alerts.of_participant(two.session, PARTICIPANT)
    ] == [(first, True, False)]
    assert open_log(two) == first


def test_voiding_a_record_elsewhere_does_not_end_what_was_taken_in_from_it(laptops):
    one, two = laptops(2)
    one.sign(first := add_event(one, "Fall"))
    second = add_drug(two, "Second")
    carry(one, two)
    two.sign(second)
    visits.void(one.session, first, "The log is there twice")
    one.sign(first)
    carry(one, two)
    assert [(each.record, each.holds) for each in alerts.of_participant(two.session, PARTICIPANT)] == [
        (second, True)
    ]


@pytest.mark.parametrize("taker", [0, 1])
def test_two_events_raised_in_one_second_in_the_same_row_are_two_findings(forked, taker):
    for site, name in zip(forked, ("Fall", "Fracture"), strict=True):
        site.sign(add_event(site, name))
    exchange(*forked)
    forked[taker].sign(add_drug(forked[taker], "First"))
    exchange(*forked)
    assert [len(clocks(site)) for site in forked] == [2, 2]
    assert len(finding_ids(forked[0])) == 2


def test_an_amendment_that_drops_the_findings_ids_as_an_old_laptop_does_keeps_them(events):
    one, _two, _deadlines = events
    taken = outbox.envelope(one.casebook, one.sign(add_drug(one, "First")))
    bare = [each.model_copy(update={"finding": None}) for each in taken.payload.alerts]
    amended = taken.payload.model_copy(update={"previous": taken.hash, "alerts": bare})
    named = named_alerts(amended, {each.hash: each.payload for each in envelopes(one)}.get)
    assert {each.finding for each in named} == finding_ids(one)
