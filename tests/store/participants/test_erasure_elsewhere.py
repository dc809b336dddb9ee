"""Erasure of a participant who was merged or transferred, and with laptops that meet only by stick."""

from contextlib import closing

import pytest

from forms.errors import Refused
from store.audit.verification import verify
from store.participants import erasure, merging, remarks, transfer
from store.roles import Role
from sync.client.exchange import exchange
from tests.support import moving, pairing
from tests.support.moving import WHY, connected, faults, filed, seen, sync, visit
from tests.support.sites import PASSWORD, USER

PERSON, TWIN = "100-000-001", "100-000-010"


@pytest.fixture
def hub(new_hub):
    return new_hub(moving.moving_study())


def erase(site, participant=PERSON):
    site.colleague("second", Role.RATER)
    signers = [erasure.signer(site.casebook, each, PASSWORD) for each in (USER, "second")]
    erasure.erase(*signers, participant, "Asked in writing")


def test_erasure_reaches_the_sites_that_the_participant_came_from_and_no_namesake(new_site, hub):
    first, second, third, stranger = connected(new_site, hub, "S01", "S02", "S03", "S04")
    visit(first, PERSON), moving.log(first, PERSON, "Tiapride")
    namesake = visit(stranger, PERSON)
    for old, new in ((first, second), (second, third)):
        transfer.transfer(old.signer(), PERSON, new.casebook.site, WHY)
        sync(old, new)
    visit(third, PERSON, "Follow-up", moving.LATER)
    with pytest.raises(Refused, match="That site erases the data"):
        erasure.extent(first.session, PERSON)
    erase(third)
    sync(stranger, third)
    assert [each.payload.record for each in hub.envelopes() if each.payload.kind != "notice"] == [namesake]
    sync(first, second, stranger)
    for site in (first, second, third):
        assert (filed(site), seen(site, PERSON).standing.label, seen(site, PERSON).due) == (
            {},
            "Erased on request",
            [],
        )
    assert (filed(stranger), seen(stranger, PERSON).standing.erased) == ({namesake: PERSON}, False)
    assert faults(hub, first, second, third, stranger) == []


def test_a_site_that_got_the_participant_by_mistake_loses_its_copy(new_site, hub):
    home, wrong = connected(new_site, hub, "S01", "S02")
    visit(home, PERSON)
    for code in ("S02", "S01"):
        transfer.transfer(home.signer(), PERSON, code, WHY)
        sync(home, wrong)
    assert filed(wrong)
    erase(home)
    sync(home, wrong)
    assert (filed(wrong), faults(hub, home, wrong)) == ({}, [])


def test_erasure_covers_an_identifier_that_was_merged_into_the_participant(new_site, hub):
    one, two = connected(new_site, hub, "S01", "S01")
    visit(one, PERSON), visit(one, TWIN, "Follow-up")
    sync(one, two)
    merging.merge(one.signer(), TWIN, PERSON, WHY)
    visit(two, TWIN, "Follow-up", moving.LATER)
    with pytest.raises(Refused, match=f"erase {PERSON}"):
        erasure.extent(one.session, TWIN)
    erase(one)
    sync(one, two, one)
    assert (filed(one), filed(two), hub.status()["visits"], faults(hub, one, two)) == ({}, {}, 0, [])


def test_erasure_travels_by_stick_and_an_old_stick_brings_nothing_back(new_site, tmp_path):
    one = new_site(moving.moving_study())
    (old := tmp_path / "old stick").mkdir(), (new := tmp_path / "new stick").mkdir()
    with closing(pairing.pair(one, tmp_path / "two")) as two:
        visit(two, PERSON)
        for site in (two, one):
            exchange(site.session, old)
        erase(one)
        for site, stick in ((one, new), (two, new), (one, old), (two, old)):
            assert exchange(site.session, stick).complete
        assert [(filed(each), verify(each.session)) for each in (one, two)] == [({}, [])] * 2


def told(site):
    return [(each.kind, each.participant) for each in remarks.unsettled(site.session)]


def test_what_is_left_under_an_identifier_that_was_merged_meanwhile_can_be_erased(new_site, hub):
    one, two = connected(new_site, hub, "S01", "S01")
    visit(one, PERSON), visit(one, TWIN, "Follow-up")
    sync(one, two)
    merging.merge(one.signer(), TWIN, PERSON, WHY)
    visit(two, TWIN, "Follow-up", moving.LATER)
    erase(two)
    sync(one, two, one, two)
    assert told(one) == [("not erased", TWIN)]
    with pytest.raises(Refused, match="erased on request"):
        merging.merge(one.signer(), TWIN, PERSON, WHY)
    erase(one, TWIN)
    sync(one, two)
    assert (filed(one), filed(two), told(one), faults(hub, one, two)) == ({}, {}, [], [])


def test_a_site_is_told_to_erase_a_participant_who_was_erased_while_being_sent_to_it(new_site, hub):
    one, two, new = connected(new_site, hub, "S01", "S01", "S02")
    visit(one, PERSON)
    sync(one, two)
    transfer.transfer(one.signer(), PERSON, "S02", WHY)
    sync(one, new)
    visit(new, PERSON, "Follow-up", moving.LATER)
    erase(two)
    sync(two, one, new)
    assert told(new) == [("not erased", PERSON)]
    erase(new)
    sync(new, one, two)
    assert (filed(new), told(new), hub.status()["visits"], faults(hub, one, two, new)) == ({}, [], 0, [])


def test_erasure_reaches_a_site_to_which_another_computer_sent_the_participant(new_site, hub):
    one, two, second, third = connected(new_site, hub, "S01", "S01", "S02", "S03")
    visit(one, PERSON)
    sync(one, two)
    transfer.transfer(one.signer(), PERSON, "S02", WHY)
    sync(one, second)
    transfer.transfer(two.signer(), PERSON, "S03", WHY)
    sync(two, third)
    erase(second)
    sync(second, one, two, third)
    assert [filed(each) for each in (one, two, second, third)] == [{}] * 4


def test_erasure_reaches_a_site_that_had_the_participant_only_in_between(new_site, hub):
    one, two, between = connected(new_site, hub, "S01", "S01", "S02")
    visit(one, PERSON)
    sync(one, two)
    erase(two)
    visit(one, PERSON, "Follow-up", moving.LATER)
    for old, new in ((one, between), (between, one)):
        transfer.transfer(old.signer(), PERSON, new.casebook.site, WHY)
        sync(old, new)
    sync(two, one, between)
    assert [filed(each) for each in (one, two, between)] == [{}] * 3
