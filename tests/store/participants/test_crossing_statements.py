"""Two laptops make statements about a participant without having heard of each other."""

from datetime import timedelta

import pytest

from forms.errors import Refused
from store.accidents import notices
from store.delivery import other_sites
from store.participants import erasure, merging, remarks, transfer_file, withdrawal
from store.participants.transfer import transfer
from store.records import participants, visits, worklist
from store.roles import Role
from sync.client.rounds import sync_now
from sync.export.site import site_source
from sync.hub.records import reading
from sync.hub.review import erasures
from tests.support.moving import LATER, WHY, connected, faults, filed, log, moving_study, seen, sync, visit
from tests.support.sites import PASSWORD, USER

OLD, KEPT, THIRD = "100-000-001", "200-000-002", "300-000-003"


@pytest.fixture
def hub(new_hub):
    return new_hub(moving_study())


@pytest.fixture
def sites(new_site, hub):
    """Two laptops of S01 that both hold a visit of OLD, and S02."""
    made = connected(new_site, hub, "S01", "S01", "S02")
    visit(made[0], OLD)
    sync(*made)
    return made


@pytest.fixture(params=["first laptop first", "second laptop first"])
def meet(request, sites):
    """Syncs all. The other site hears of each laptop's statements before the next are delivered."""
    a, b, other = sites
    one, two = (a, b) if request.param == "first laptop first" else (b, a)
    return lambda: sync(one, other, two, other, one)


def merge(site, old=OLD, kept=KEPT):
    merging.merge(site.signer(), old, kept, WHY, new=True)


def withdraw(site, participant=OLD):
    withdrawal.withdraw(site.signer(), participant, WHY, LATER)


def send(site, participant=OLD, to="S02"):
    transfer(site.signer(), participant, to, WHY)


def erase(site, participant):
    site.colleague("second", Role.RATER)
    signers = [erasure.signer(site.casebook, each, PASSWORD) for each in (USER, "second")]
    erasure.erase(*signers, participant, "Asked in writing")


def told(*sites):
    return [[each.kind for each in remarks.unsettled(site.session)] for site in sites]


def due(site):
    return {each.participant for each in worklist.due(site.session, 999)}


def active(site):
    everybody = participants.everybody(site.session)
    return {each.id for each in everybody if not seen(site, each.id).standing.ended}


def withdrawn(hub, participant, *sites):
    """The one answer that the pages, the lists of what is due and all exports give."""
    sources = [reading.source(hub.hub)[0], *(site_source(each.session) for each in sites)]
    records = [each for source in sources for each in source.records() if each.counts]
    [answer] = {
        *(each.subject.withdrawn for each in records if each.payload.participant == participant),
        *(bool(seen(each, participant).standing.withdrawn) for each in sites),
        *(participant not in due(each) for each in sites),
    }
    return answer


def test_a_withdrawal_holds_for_the_kept_identifier_until_it_is_taken_back_there(sites, meet, hub):
    a, b, _other = sites
    withdraw(a)
    merge(b)
    merge(b, KEPT, THIRD)
    meet()
    assert (withdrawn(hub, THIRD, a, b), seen(b, THIRD).standing.withdrawn) == (True, LATER)
    withdrawal.take_back(b.signer(), THIRD, WHY)
    meet()
    assert (withdrawn(hub, THIRD, a, b), told(a, b), faults(hub, a, b)) == (False, [[], []], [])


def test_undoing_the_merge_ends_a_withdrawal_that_had_met_it(sites, meet, hub):
    a, b, _other = sites
    withdraw(a)
    merge(b)
    meet()
    assert merging.separate(a.signer(), OLD, WHY).no_longer_withdrawn == [KEPT]
    meet()
    assert (withdrawn(hub, KEPT, a, b), told(a, b)) == (False, [[], []])


def test_a_withdrawal_that_was_taken_back_meanwhile_is_not_carried_over(sites, meet, hub):
    a, b, _other = sites
    withdraw(a)
    meet()
    withdrawal.take_back(a.signer(), OLD, WHY)
    merge(b)
    meet()
    assert not withdrawn(hub, KEPT, a, b)


@pytest.mark.parametrize("taken_back", [False, True])
def test_the_old_site_is_told_what_the_new_site_has_not_heard_of_a_withdrawal(sites, meet, hub, taken_back):
    a, b, other = sites
    if taken_back:
        withdraw(a)
        meet()
    sign = (
        (lambda name: withdrawal.take_back(a.signer(), name, WHY))
        if taken_back
        else lambda name: withdraw(a, name)
    )
    sign(OLD)
    merge(b)
    send(b, KEPT)
    meet()
    assert told(a, b) == [["take back again" if taken_back else "withdraw again"]] * 2
    sign(KEPT)
    meet()
    assert (withdrawn(hub, KEPT, other), told(*sites)) == (not taken_back, [[], [], []])


def test_the_new_site_takes_back_a_withdrawal_that_a_merge_carried_over(sites, hub):
    a, _b, other = sites
    withdraw(a)
    merge(a)
    send(a, KEPT)
    sync(a, other)
    assert (withdrawn(hub, KEPT, other), told(a)) == (True, [[]])
    withdrawal.take_back(other.signer(), KEPT, WHY)
    sync(other)
    assert not withdrawn(hub, KEPT, other)


def test_a_withdrawal_that_meets_the_undoing_of_a_merge_must_be_confirmed(sites, meet):
    a, b, _other = sites
    merge(a)
    meet()
    withdraw(a)
    merging.separate(b.signer(), OLD, WHY)
    meet()
    assert told(a, b) == [["withdraw again"]] * 2
    withdraw(b, KEPT)
    meet()
    assert (told(a, b), seen(a, KEPT).standing.withdrawn) == ([[], []], LATER)


@pytest.mark.parametrize("kept", [[KEPT], [KEPT, THIRD]])
def test_a_transfer_follows_a_merge_into_a_new_identifier(sites, meet, hub, kept):
    a, b, other = sites
    log(a, OLD, "Tiapride")
    meet()
    send(a)
    for old, new in zip([OLD, *kept], kept, strict=False):
        merge(b, old, new)
    meet()
    assert filed(other) == dict.fromkeys(filed(a), kept[-1])
    assert (active(other), due(other), due(a), due(b)) == ({kept[-1]}, {kept[-1]}, set(), set())
    assert [seen(each, kept[-1]).state for each in sites] == ["Transferred to S02"] * 2 + [""]
    assert seen(other, OLD).state == f"Merged into {KEPT}"
    assert (told(*sites), faults(hub, *sites), hub.status()["conflicts"]) == ([[], [], []], [], 0)
    with pytest.raises(Refused, match="only that site can undo"):
        merging.separate(other.signer(), OLD, WHY)


def test_the_new_site_moves_a_visit_that_it_filed_before_it_heard_of_the_merge(sites, hub):
    a, b, other = sites
    send(a)
    sync(a, other)
    visit(other, OLD, "Follow-up", LATER)
    merge(b)
    sync(b, other)
    assert told(other) == [["left behind"]]
    merge(other)
    sync(other, a, b)
    assert (list(filed(other).values()), told(*sites), faults(hub, *sites)) == ([KEPT] * 2, [[], [], []], [])


def test_an_erasure_at_the_new_site_reaches_the_old_one_by_a_transfer_that_followed(sites, meet, hub):
    a, b, other = sites
    send(a)
    merge(b)
    meet()
    erase(other, KEPT)
    sync(other, a, b)
    assert [filed(each) for each in sites] == [{}, {}, {}]
    assert {each.payload.kind for each in hub.envelopes()} == {"notice"}


def test_a_transfer_that_followed_is_signed_again_for_a_file(sites, tmp_path):
    a, b, other = sites
    send(a)
    merge(b)
    sync(a, b)
    with pytest.raises(Refused, match=f"Transfer {KEPT} first"):
        transfer_file.pack(b.session, KEPT, tmp_path / "file")
    send(b, KEPT)
    transfer_file.take(
        other.session, tmp_path / "file", transfer_file.pack(b.session, KEPT, tmp_path / "file")
    )
    assert due(other) == {KEPT}


@pytest.mark.parametrize("decision", ["S02", "S01", "undo"])
def test_a_transfer_that_meets_a_merge_into_a_known_participant_waits_for_a_decision(
    sites, meet, hub, decision
):
    a, b, other = sites
    [moved], stays = filed(a), visit(b, KEPT, "Follow-up", LATER)
    meet()
    send(a)
    merge(b)
    meet()
    assert (told(*sites), active(other), stays in filed(other)) == ([["transfer held up"]] * 3, set(), False)
    assert {each.state for each in participants.everybody(other.session)} == {"At site S01"}
    if decision == "undo":
        merging.separate(a.signer(), OLD, WHY)
        assert told(a) == [["not moved back"]]
        visits.move(a.session, moved, WHY, participant=OLD)
        a.sign(moved)
    else:
        send(a, KEPT, decision)
    meet()
    there, here = {"S02": ({KEPT}, set()), "S01": (set(), {KEPT}), "undo": ({OLD}, {KEPT})}[decision]
    assert (active(other), active(b), stays in filed(other)) == (there, here, decision == "S02")
    assert (told(*sites), faults(hub, *sites)) == ([[], [], []], [])


def test_a_transfer_that_meets_the_undoing_of_a_merge_names_the_record_at_the_wrong_site(sites, meet):
    a, b, _other = sites
    merge(a)
    meet()
    send(a, KEPT)
    merging.separate(b.signer(), OLD, WHY)
    meet()
    assert told(a, b) == [["not moved back"]] * 2


def test_a_withdrawal_that_meets_a_transfer_holds_at_the_new_site(sites, meet, hub):
    a, b, _other = sites
    withdraw(a)
    send(b)
    meet()
    assert (withdrawn(hub, OLD, *sites), told(*sites)) == (True, [[], [], []])


def test_two_merges_in_opposite_directions_are_told(sites, meet):
    a, b, _other = sites
    visit(a, KEPT, "Follow-up", LATER)
    meet()
    merge(a)
    merge(b, KEPT, OLD)
    meet()
    assert told(a, b) == [["left behind"] * 2] * 2


def test_a_spared_record_comes_back_without_a_false_alarm(sites, meet, hub):
    a, b, _other = sites
    [record], keys = filed(a), [a.casebook.device, b.casebook.device]
    visits.move(b.session, record, WHY, participant=KEPT)
    b.sign(record)
    erase(a, OLD)
    meet()
    meet()
    assert (filed(a), [a.casebook.device, b.casebook.device]) == ({record: KEPT}, keys)
    assert (notices.unread(a.casebook), notices.unread(b.casebook), faults(hub, a, b)) == ([], [], [])


@pytest.mark.parametrize("amendments", [0, 2])
def test_delivering_a_spared_record_reports_no_conflict(sites, hub, amendments):
    a, b, _other = sites
    [record] = filed(a)
    for score in range(amendments):
        a.amend(record, {"ever.score": score + 2})
    sync(a, b)
    visits.move(b.session, record, WHY, participant=KEPT)
    b.sign(record)
    erase(a, OLD)
    warnings = [text for each in (a, b, a, b) for text in sync_now(each.session).warnings]
    assert (warnings, hub.status()["conflicts"], filed(a)) == ([], 0, {record: KEPT})


def test_a_restored_hub_lists_an_erasure_with_the_time_of_its_signing(sites, hub, monkeypatch):
    a, backup = sites[0], hub.backup()
    erase(a, OLD)
    sync(a)
    [first] = erasures.listed(hub.hub)
    hub.restore(backup)
    later = hub.hub.clock() + timedelta(minutes=2)
    monkeypatch.setattr(hub.hub, "clock", lambda: later)
    sync(a, a)
    assert [each.at for each in erasures.listed(hub.hub)] == [first.at]


def test_only_a_site_without_a_hub_is_told_to_have_a_lost_computer_revoked(sites, new_site):
    assert "shuts it out of the hub" in other_sites.after_putting_out(sites[0].casebook)
    assert "have it revoked" in other_sites.after_putting_out(new_site(moving_study()).casebook)
