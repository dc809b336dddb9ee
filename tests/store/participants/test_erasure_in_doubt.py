"""An erasure that meets a move or an undone merge never destroys what may be somebody else's."""

from contextlib import closing

import pytest

from forms.errors import Refused
from store.audit.verification import verify
from store.participants import erasure, erasure_report, merging, remarks, transfer
from store.records import visits
from store.roles import Role
from sync.client.exchange import exchange
from sync.hub.review import erasures
from tests.support import moving, pairing
from tests.support.moving import LATER, WHY, connected, faults, filed, sync, visit
from tests.support.sites import PASSWORD, USER

OTHER, ASKED = "100-000-001", "100-000-002"


@pytest.fixture
def hub(new_hub):
    return new_hub(moving.moving_study())


@pytest.fixture
def laptops(new_site, hub):
    made = connected(new_site, hub, "S01", "S01")
    for each in made:
        each.colleague("second", Role.RATER)
    return made


def erase(site, participant=ASKED, **decisions):
    signers = [erasure.signer(site.casebook, each, PASSWORD) for each in (USER, "second")]
    erasure.erase(*signers, participant, "Asked in writing", **decisions)


def merged_by_mistake(site):
    visit(site, ASKED)
    record = visit(site, OTHER, "Follow-up", LATER)
    merging.merge(site.signer(), OTHER, ASKED, WHY)
    return record


def filed_by_mistake(site):
    visit(site, ASKED)
    record = visit(site, ASKED, "Follow-up", LATER)
    visits.move(site.session, record, WHY, day=LATER.replace(day=2))
    site.sign(record)
    return record


def put_right(site, record, mistake):
    if mistake is merged_by_mistake:
        merging.separate(site.signer(), OTHER, WHY)
    visits.move(site.session, record, WHY, participant=OTHER)


def at_hub(hub):
    return {each.payload.record for each in hub.envelopes() if each.payload.kind != "notice"}


def spared(hub, *sites):
    """The start of each record's id that the hub and each site name as spared."""
    named = [" ".join(each for row in erasures.listed(hub.hub) for each in row.spared)]
    return named + [
        " ".join(each.title for each in remarks.unsettled(site.session) if each.kind == "spared")
        for site in sites
    ]


@pytest.mark.parametrize("mistake", [merged_by_mistake, filed_by_mistake])
@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize("erasure_first", [True, False])
def test_a_record_that_was_put_right_meanwhile_is_spared_and_named(
    laptops, hub, mistake, signed, erasure_first
):
    a, b = laptops
    record = mistake(a)
    sync(a, b)
    put_right(a, record, mistake)
    if signed:
        a.sign(record)
    new = visit(a, OTHER)
    erase(b)
    sync(*((b, a, b) if erasure_first else (a, b, a)))
    assert filed(a) == {record: OTHER, new: OTHER}
    assert record[:8] in spared(hub, a)[1]
    if not signed:
        a.sign(record)
    sync(a, b)
    assert [filed(a), filed(b)] == [{record: OTHER, new: OTHER}] * 2
    assert (at_hub(hub), faults(hub, a, b)) == ({record, new}, [])
    assert all(record[:8] in each and new[:8] not in each for each in spared(hub, a, b))
    assert b.start(OTHER, "Logs")


@pytest.mark.parametrize(("decision", "stays"), [("keep", True), ("also", False)])
def test_two_people_decide_about_a_spared_record_for_all_computers(laptops, hub, decision, stays):
    a, b = laptops
    record = filed_by_mistake(a)
    sync(a, b)
    hub.raise_query(record, a.view(record).forms[0].name + ".score", "Is this right?")
    sync(a, b)
    put_right(a, record, filed_by_mistake)
    a.sign(record)
    erase(b)
    sync(b, a, b)
    assert record[:8] in erasure_report.report(b.session, ASKED).spared[0]
    with pytest.raises(Refused, match="decide whether it is erased or kept"):
        erase(b)
    erase(b, **{decision: [record]})
    sync(b, a)
    left = {record: OTHER} if stays else {}
    assert (filed(a), filed(b), at_hub(hub)) == (left, left, set(left))
    assert (spared(hub, a, b), faults(hub, a, b)) == ([""] * 3, [])
    with pytest.raises(Refused, match="erased already"):
        erase(a)


def test_a_record_whose_merge_was_undone_meanwhile_can_still_be_moved_back(laptops, hub):
    a, b = laptops
    record = merged_by_mistake(a)
    sync(a, b)
    merging.separate(a.signer(), OTHER, WHY)
    erase(b)
    sync(b, a, b)
    assert all(record[:8] in each for each in spared(hub, a, b))
    visits.move(b.session, record, WHY, participant=OTHER)
    b.sign(record)
    sync(b, a)
    assert (filed(a), at_hub(hub), faults(hub, a, b)) == ({record: OTHER}, {record}, [])


@pytest.mark.parametrize("mistake", [merged_by_mistake, filed_by_mistake])
def test_a_spared_record_returns_by_stick_to_the_computer_that_erased_it(new_site, tmp_path, mistake):
    a = new_site(moving.moving_study())
    a.colleague("second", Role.RATER)
    (stick := tmp_path / "stick").mkdir()
    record = mistake(a)
    with closing(pairing.pair(a, tmp_path / "b")) as b:
        for site in (b, a, b, a):
            exchange(site.session, stick)
        put_right(a, record, mistake)
        a.sign(record)
        erase(b)
        for site in (b, a, b, a, b):
            assert exchange(site.session, stick).complete
        assert [(filed(each), verify(each.session)) for each in (a, b)] == [({record: OTHER}, [])] * 2


def test_a_computer_that_missed_the_move_to_the_erased_participant_erases_its_copy(laptops, hub):
    a, b = laptops
    record = visit(a, OTHER)
    sync(a, b)
    visits.move(b.session, record, WHY, participant=ASKED)
    b.sign(record)
    erase(b)
    sync(b, a, b)
    assert (filed(a), filed(b), at_hub(hub), faults(hub, a, b)) == ({}, {}, set(), [])


def test_an_identifier_that_was_merged_at_the_new_site_is_somebody_elses_at_the_old(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    new.colleague("second", Role.RATER)
    visit(old, ASKED)
    namesake = visit(old, OTHER)
    transfer.transfer(old.signer(), ASKED, "S02", WHY)
    sync(old, new)
    visit(new, OTHER, "Follow-up", LATER)
    merging.merge(new.signer(), OTHER, ASKED, WHY)
    erase(new)
    sync(new, old)
    assert (filed(old), at_hub(hub)) == ({namesake: OTHER}, {namesake})


@pytest.fixture
def site(new_site):
    (made := new_site(moving.moving_study())).colleague("second", Role.RATER)
    return made


def test_the_signers_are_told_which_records_came_by_a_merge_or_a_move(site):
    merged, moved = merged_by_mistake(site), visit(site, "100-000-003", "Follow-up")
    visits.move(site.session, moved, WHY, participant=ASKED)
    assert set(erasure.extent(site.session, ASKED).arrivals) == {
        f"Follow-up of 2026-06-01 ({merged[:8]}), filed under {ASKED}: it came from {OTHER} by a merge.",
        f"Follow-up of 2026-03-02 ({moved[:8]}), filed under {ASKED}: it was moved from 100-000-003.",
    }


@pytest.mark.parametrize("participant", [OTHER, ASKED])
def test_a_record_that_was_not_moved_back_needs_a_decision_before_either_is_erased(site, participant):
    record = merged_by_mistake(site)
    merging.separate(site.signer(), OTHER, WHY)
    with pytest.raises(Refused, match=f"{record[:8]}.*merge that was undone. Move it"):
        erase(site, participant)
    assert record in filed(site)
    erase(site, participant, also=[record])
    assert (record in filed(site), verify(site.session)) == (False, [])


def test_a_record_can_be_kept_only_under_a_participant_who_stays(site):
    record = merged_by_mistake(site)
    merging.separate(site.signer(), OTHER, WHY)
    with pytest.raises(Refused, match="To keep it, move it"):
        erase(site, ASKED, keep=[record])
    with pytest.raises(Refused, match="Only a record that is in doubt"):
        erase(site, OTHER, also=list(filed(site)))
    erase(site, OTHER, keep=[record])
    assert filed(site)[record] == ASKED
