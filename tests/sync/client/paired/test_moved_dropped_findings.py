"""The finding of a form that was dropped in a conflict follows its record, and stays open everywhere."""

from datetime import timedelta

import pytest

from store.corrections import amendments
from store.delivery import conflicts
from store.participants import merging
from store.parts import contested_forms, refiling, whole_visit
from store.records import visits
from store.safety import alerts
from tests.support.delivery import enrol, participant
from tests.support.moving import sync
from tests.support.parts import fill_forms, signed_part
from tests.support.sites import DAY, PARTICIPANT

RISK, NO_RISK = {"pbas.pbas2sv": 3}, {"pbas.pbas2sv": 0}
OTHER, DAY_BEFORE = participant(7), DAY - timedelta(days=1)


@pytest.fixture
def a(new_site, hub):
    enrol(made := new_site(), hub)
    return made


@pytest.fixture
def meet(a, b, go_round):
    def by_stick_and_hub():
        go_round(b, a, b, a)
        sync(a)
        go_round(a, b)

    return by_stick_and_hub


def assert_filed_here(site, who, day):
    waiting = [
        (each.participant, each.visit_date, each.holds, each.open) for each in alerts.waiting(site.session)
    ]
    assert waiting == [(who, day, True, True)]
    asking = [each for each in whole_visit.incomplete(site.session) if each.asked_and_outstanding]
    assert [(each.participant, each.date) for each in asking] == [(who, day)]


def assert_filed(a, b, hub, who, day):
    assert_filed_here(a, who, day)
    assert_filed_here(b, who, day)
    assert [(row.participant, row.date, row.stands) for row in hub.findings()] == [(who, day, True)]
    assert hub.verify() == []


def settle(a, b, meet, more):
    ours, theirs = signed_part(a, ["motor", "pbas"], NO_RISK), signed_part(b, ["pbas", *more], RISK)
    meet()
    contested_forms.settle_form(a.session, ours, "pbas", "The interview was ours")
    a.sign(theirs)
    meet()
    return ours, theirs


def test_it_goes_back_with_its_record_after_a_merge_is_undone(a, b, hub, meet):
    moved = signed_part(a, ["motor", "pbas"], RISK)
    kept = signed_part(a, ["pbas"], NO_RISK, participant=OTHER)
    merging.merge(a.signer(), PARTICIPANT, OTHER, "One person")
    contested_forms.settle_form(a.session, kept, "pbas", "The interview was ours")
    a.sign(moved, partial=True)
    meet()
    assert_filed(a, b, hub, OTHER, DAY)
    merging.separate(a.signer(), PARTICIPANT, "Two people")
    visits.move(a.session, moved, "Two people", participant=PARTICIPANT)
    assert_filed_here(a, PARTICIPANT, DAY)
    a.sign(moved, partial=True)
    meet()
    assert_filed(a, b, hub, PARTICIPANT, DAY)


@pytest.mark.parametrize(
    ("more", "who", "day"),
    [(["hadssis"], PARTICIPANT, DAY_BEFORE), ([], PARTICIPANT, DAY_BEFORE), (["hadssis"], OTHER, DAY)],
    ids=["to another day", "although its own part is void", "to another participant"],
)
def test_it_moves_with_the_whole_visit(a, b, hub, meet, more, who, day):
    ours, _theirs = settle(a, b, meet, more)
    for changed in refiling.move_visit(a.session, ours, "Filed wrongly", participant=who, day=day):
        a.sign(changed.view.id, partial=True)
    meet()
    assert_filed(a, b, hub, who, day)


def test_it_stays_when_another_part_moves_and_comes_back_when_a_move_is_discarded(a, b, meet):
    ours, theirs = settle(a, b, meet, ["hadssis"])
    visits.move(a.session, ours, "Somebody else", participant=participant(8))
    assert_filed_here(a, PARTICIPANT, DAY)
    visits.move(a.session, theirs, "Somebody else", participant=OTHER)
    assert_filed_here(a, OTHER, DAY)
    amendments.discard(a.session, theirs, "It was right")
    assert_filed_here(a, PARTICIPANT, DAY)


def test_the_hub_wants_a_new_look_at_it_under_another_participant_but_not_after_a_merge(a, b, hub, meet):
    _ours, theirs = settle(a, b, meet, ["hadssis"])
    hub.mark_seen()
    merging.merge(a.signer(), PARTICIPANT, participant(8), "One person", new=True)
    meet()
    [(seen_by, alarm)] = [(row.seen_by, row.alarm) for row in hub.findings()]
    assert seen_by
    visits.move(a.session, theirs, "Somebody else", participant=OTHER)
    a.sign(theirs, partial=True)
    meet()
    assert [(row.participant, row.seen_by, row.alarm > alarm) for row in hub.findings()] == [
        (OTHER, None, True)
    ]


def test_it_stays_open_when_its_record_moves_to_where_the_dropped_version_was(a, b, meet):
    record = signed_part(a, ["pbas"], RISK)
    meet()
    visits.move(b.session, record, "Somebody else", participant=OTHER)
    b.sign(record, partial=True)
    a.answer(visits.amend(a.session, record, "A slip").id, NO_RISK)
    a.sign(fill_forms(a, record, ["pbas"]), partial=True)
    meet()
    conflicts.settle(a.session, record, "It was a slip")
    visits.move(a.session, record, "Somebody else", participant=OTHER)
    assert [(each.participant, each.open) for each in alerts.waiting(a.session) if each.holds] == [
        (OTHER, True)
    ]
