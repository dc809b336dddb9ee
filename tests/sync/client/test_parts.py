"""A finding reaches the hub once, and stays there, whatever becomes of the part that held it."""

import pytest

from store.delivery import conflicts, receiving, signing
from store.parts import contested_forms, whole_visit
from store.records import visits
from store.safety import alerts
from sync.client import rounds
from tests.support.delivery import enrol
from tests.support.moving import faults, sync
from tests.support.parts import as_colleague, carry, fill_forms, signed_part
from tests.support.sites import PARTICIPANT, HandClock

RISK = {"pbas.pbas2sv": 3}


def test_a_finding_that_moves_to_its_raters_own_record_stays_one_finding(site, hub):
    enrol(site, hub)
    record, colleague = fill_forms(site, site.start(), ["motor"]), as_colleague(site)
    fill_forms(colleague, record, ["pbas"], RISK)
    rounds.sync_now(site.session)
    (before,) = hub.findings()
    signing.sign(site.signer(), record, partial=True, own_forms=True)
    rounds.sync_now(site.session)
    assert [(each.id, each.holds) for each in hub.findings()] == [(before.id, True)]
    theirs = whole_visit.continue_visit(colleague.session, record)
    colleague.sign(colleague.fill(theirs))
    rounds.sync_now(site.session)
    assert [(each.id, each.holds, each.record) for each in hub.findings()] == [(before.id, True, theirs)]
    assert hub.verify() == []


@pytest.mark.parametrize("syncs_before_signing", [False, True])
def test_the_finding_of_a_dropped_form_still_holds_at_the_hub(new_site, new_hub, syncs_before_signing):
    hub = new_hub(clock=(clock := HandClock()))
    one, two = new_site(clock=clock), new_site(user="other", name="Other Rater", clock=clock)
    ours = signed_part(one, ["motor", "pbas"], {"pbas.pbas2sv": 0})
    theirs = signed_part(two, ["pbas", "cssrsbl"], RISK)
    for each in (two, one):
        enrol(each, hub)
        rounds.sync_now(each.session)
    contested_forms.settle_form(one.session, ours, "pbas", "The interview was ours")
    if syncs_before_signing:
        rounds.sync_now(one.session)
    clock.move(hours=1)
    one.sign(theirs)
    for site in (one, two, one):
        rounds.sync_now(site.session)
        assert [each.holds for each in hub.findings()] == [True]
    assert [(each.holds, each.open) for each in alerts.waiting(one.session)] == [(True, True)]
    assert [each.holds for each in alerts.of_participant(two.session, PARTICIPANT)] == [True]
    assert (one.view(ours).conflict, two.view(ours).conflict, hub.verify()) == (False, False, [])


@pytest.mark.parametrize("more", [["motor"], []])
def test_two_settlements_that_cancel_each_other_are_a_conflict_until_a_copy_is_put_back(
    new_site, new_hub, more
):
    hub, one, two = new_hub(), new_site(), new_site(user="other", name="Other Rater")
    ours = signed_part(one, [*more, "pbas"], {"pbas.pbas2sv": 0})
    theirs = signed_part(two, ["pbas", *(["hadssis"] if more else [])], RISK)
    answers = two.view(theirs).values
    for each in (one, two):
        enrol(each, hub)
    sync(one, two, one)
    for site, kept, dropped in ((one, ours, theirs), (two, theirs, ours)):
        contested_forms.settle_form(site.session, kept, "pbas", "The interview was ours")
        site.sign(dropped)
    sync(one, two, one)
    for site in (one, two):
        assert [each.cancelled for each in conflicts.in_conflict(site.session)] == [("pbas",)] * 2
        (rival,) = conflicts.rivals(site.session, ours)
        assert ("pbas2sv", "0", "3") in [
            (key.variable, a.value, b.value) for key, a, b in rival.differences if a and b
        ]
        assert any(each.holds for each in alerts.of_participant(site.session, PARTICIPANT))
        assert bool(site.view(ours).asked_and_outstanding) == bool(more)
    assert (hub.status()["conflicts"], [each.holds for each in hub.findings()]) == (1, [True])
    contested_forms.settle_form(one.session, theirs, "pbas", "Agreed")
    one.sign(theirs)
    sync(one, two)
    for site in (one, two):
        assert (site.view(theirs).values, conflicts.in_conflict(site.session)) == (answers, [])
    assert (hub.status()["conflicts"], faults(hub, one, two)) == (0, [])


def test_a_third_part_that_deactivates_the_form_does_not_hide_settlements_that_cancel(new_site, new_hub):
    hub, one, two = new_hub(), new_site(), new_site(user="other", name="Other Rater")
    ours, theirs = signed_part(one, ["pbas"], {"pbas.pbas2sv": 0}), signed_part(two, ["pbas"], RISK)
    third = new_site(user="third", name="Third Rater")
    third.sign(fill_forms(third, third.start(), ["motor"]), deactivate_empty="A colleague does it")
    for each in (one, two, third):
        enrol(each, hub)
    sync(third, one, two, one)
    for site, kept, dropped in ((one, ours, theirs), (two, theirs, ours)):
        contested_forms.settle_form(site.session, kept, "pbas", "The interview was ours")
        site.sign(dropped)
    sync(one, two, one)
    at_site = [each.cancelled for each in conflicts.in_conflict(one.session)]
    assert (at_site, hub.status()["conflicts"]) == ([("pbas",)] * 2, 1)
    contested_forms.settle_form(one.session, theirs, "pbas", "Agreed")
    one.sign(theirs)
    sync(one)
    assert (conflicts.in_conflict(one.session), hub.status()["conflicts"]) == ([], 0)


def test_a_dropped_form_that_arrives_without_a_report_is_not_taken_for_corrected(new_site, hub):
    one, two = new_site(), new_site(user="other", name="Other Rater")
    ours = signed_part(one, ["motor", "pbas"], {"pbas.pbas2sv": 0})
    carry(two, one, theirs := signed_part(two, ["pbas", "hadssis"], RISK))
    contested_forms.settle_form(one.session, ours, "pbas", "The interview was ours")
    one.sign(theirs)
    enrol(third := new_site(), hub)
    for envelope in visits.signed_revisions(one.session, theirs):
        receiving.receive(third.casebook, envelope, None)
    sync(third)
    assert [each.holds for each in hub.findings()] == [True]


@pytest.mark.parametrize("more", [["hadssis"], []])
def test_two_settlements_that_agree_need_only_be_confirmed(new_site, hub, more):
    one, two = new_site(), new_site(user="other", name="Other Rater")
    ours, theirs = signed_part(one, ["pbas"], RISK), signed_part(two, ["pbas", *more], {"pbas.pbas2sv": 0})
    for each in (one, two):
        enrol(each, hub)
    sync(one, two, one)
    for site in (one, two):
        contested_forms.settle_form(site.session, ours, "pbas", "As agreed")
        site.sign(theirs)
    sync(one, two, one)
    assert [each.differences for each in conflicts.rivals(one.session, theirs)] == [[]]
    conflicts.settle(one.session, theirs, "The same change")
    one.sign(theirs)
    sync(one, two)
    assert (conflicts.in_conflict(two.session), hub.status()["conflicts"]) == ([], 0)
