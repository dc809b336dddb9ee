"""A finding reaches the hub once, and stays there, whatever becomes of the part that held it."""

import pytest

from store.delivery import signing
from store.parts import contested_forms, whole_visit
from store.safety import alerts
from sync.client import rounds
from tests.support.delivery import enrol
from tests.support.parts import as_colleague, fill_forms, signed_part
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
