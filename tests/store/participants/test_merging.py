import pytest

from forms.answers import ROW, Key
from forms.errors import Refused
from store.corrections import amendments
from store.delivery import conflicts
from store.participants import merging, remarks, withdrawal
from store.records import participants, visits
from store.safety import alerts, history
from tests.support.exports import column, export
from tests.support.moving import (
    LATER,
    WHY,
    connected,
    draft,
    faults,
    filed,
    log,
    moving_study,
    seen,
    sync,
    visit,
)


@pytest.fixture
def site(new_site):
    return new_site(moving_study())


@pytest.fixture
def hub(new_hub):
    return new_hub(moving_study())


def merge(site, old="AB21", kept="AB12", **options):
    return merging.merge(site.signer(), old, kept, WHY, **options)


def test_all_records_move_in_one_step_here_on_another_laptop_and_at_the_hub(new_site, hub):
    one, two = connected(new_site, hub, "S01", "S01")
    visit(one, "AB12")
    signed, drugs, void = (
        visit(one, "AB21", "Follow-up", LATER),
        log(one, "AB21", "Tiapride"),
        visit(one, "AB21"),
    )
    visits.void(one.session, void, WHY)
    one.sign(void)
    unsigned = draft(one, "AB21", "Follow-up", LATER.replace(day=2))
    sync(one, two)
    moved = {each.id: each.signed for each in merge(one).moved}
    sync(one, two)
    assert moved == {signed: True, drugs: True, void: True, unsigned: False}
    assert {*filed(one).values(), *filed(two).values()} == {"AB12"}
    assert (seen(two, "AB21").state, seen(two, "AB21").due) == ("Merged into AB12", [])
    assert (faults(hub, one, two), hub.status()["conflicts"]) == ([], 0)


def test_a_signed_record_keeps_its_form_of_a_series(site):
    visit(site, "AB12")
    record = visit(site, "AB21", "Follow-up", LATER, score=7)
    merge(site)
    [form] = visits.signed_revisions(site.session, record)[-1].payload.forms
    assert (form.name, form.answers) == ("ever", {"score": "7"})


def test_a_finding_keeps_its_deadline_and_report_and_alarms_nobody_again(new_site, hub):
    [site] = connected(new_site, hub, "S01")
    visit(site, "AB12")
    visit(site, "AB21", "Follow-up", LATER, score=99)
    sync(site)
    hub.mark_seen()
    sync(site)
    [before], [listed] = alerts.of_participant(site.session, "AB21"), hub.findings()
    merge(site)
    [after] = alerts.of_participant(site.session, "AB12")
    assert (after.id, after.report_by, after.needs_attention) == (before.id, before.report_by, False)
    sync(site)
    assert [(each.id, each.participant, each.stands) for each in hub.findings()] == [
        (listed.id, "AB12", True)
    ]
    assert hub.status()["urgent"] == 0


def test_a_running_clock_runs_on(site):
    visit(site, "AB12")
    draft(site, "AB21", "Follow-up", LATER, score=99)
    [before] = alerts.of_participant(site.session, "AB21")
    merge(site)
    [after] = alerts.of_participant(site.session, "AB12")
    assert (after.report_by, after.needs_attention) == (before.report_by, True)


def test_visits_that_collide_become_a_conflict(site):
    records = {visit(site, "AB12"), visit(site, "AB21", score=2)}
    assert {each.id for each in merge(site).conflicts} == records


def test_the_old_identifier_leads_to_the_kept_one_until_they_are_separated(site):
    visit(site, "AB12")
    participants.add(site.session, "AB21")
    merge(site)
    assert site.view(site.start("ab21", "Follow-up", LATER)).participant == "AB12"
    merging.separate(site.signer(), "AB21", WHY)
    assert site.view(site.start("ab21")).participant == "AB21"


def test_a_merge_can_be_turned_round(site):
    record = visit(site, "AB12")
    participants.add(site.session, "AB21")
    merge(site)
    merge(site, "AB12", "AB21")
    assert (filed(site), participants.look_up(site.session, "AB12").id) == ({record: "AB21"}, "AB21")


def test_what_another_laptop_filed_meanwhile_is_pointed_out_and_moves_with_a_second_merge(new_site, hub):
    one, two = connected(new_site, hub, "S01", "S01")
    visit(one, "AB12")
    participants.add(one.session, "AB21")
    merge(one)
    late = visit(two, "AB21", "Follow-up", LATER, score=99)
    sync(one, two, one)
    assert [each[:3] for each in remarks.unsettled(one.session, "AB12")] == [("left behind", "AB21", "AB12")]
    assert len(history.findings_of(one.session, "AB12")) == 1
    merge(one)
    sync(one, two)
    assert (filed(two)[late], remarks.unsettled(two.session), faults(hub, one, two)) == ("AB12", [], [])
    with pytest.raises(Refused, match="merged into AB12 already"):
        merge(one)


def test_an_amendment_under_way_moves_but_is_not_signed(site):
    participants.add(site.session, "AB12")
    visits.amend(site.session, record := visit(site, "AB21"), WHY)
    site.answer(record, {"ever.score": 5})
    assert [each.id for each in merge(site).unsigned] == [record]


def test_a_withdrawal_carries_over(site):
    visit(site, "AB12")
    participants.add(site.session, "AB21")
    withdrawal.withdraw(site.signer(), "AB21", WHY, LATER)
    merge(site)
    assert seen(site, "AB12").standing.withdrawn == LATER


@pytest.mark.parametrize(
    ("old", "kept", "cause"),
    [
        ("AB12", "ab12", "one identifier"),
        ("AB12", "CD34", "no participant CD34"),
        ("CD34", "AB12", "no participant"),
    ],
)
def test_a_merge_needs_two_known_identifiers(site, old, kept, cause):
    record = visit(site, "AB12")
    with pytest.raises(Refused, match=cause):
        merge(site, old, kept)
    assert filed(site) == {record: "AB12"}


def test_two_logs_become_one_without_a_conflict(new_site, hub):
    [site] = connected(new_site, hub, "S01")
    log(site, "AB12", "Tiapride")
    log(site, "AB21", "Sertraline", score=99)
    sync(site)
    assert merge(site).conflicts == []
    sync(site)
    assert (hub.status()["conflicts"], len(hub.findings()), faults(hub, site)) == (0, 1, [])
    assert sorted(column(export(site, "csv")[0] / "drugs.csv", "title")) == ["Sertraline", "Tiapride"]


@pytest.mark.parametrize("signs_first", [True, False])
def test_a_log_that_is_amended_during_a_merge_joins_under_the_kept_identifier(new_site, hub, signs_first):
    one, two = connected(new_site, hub, "S01", "S01")
    log(one, "AB12", "Olanzapine")
    slip = log(two, "AB21", "Citalopram")
    sync(one, two, one)
    merge(one)
    visits.amend(two.session, slip, WHY)
    two.answer(slip, {"drugs.drug.2": ROW, "drugs.title.2": "Mirtazapine", "drugs.score.2": 99})
    if not signs_first:
        sync(one, two)
    two.sign(slip)
    sync(one, two, one, two)
    for site in (one, two):
        assert (set(filed(site).values()), conflicts.in_conflict(site.session)) == ({"AB12"}, [])
        drugs = column(export(site, "csv")[0] / "drugs.csv", "title")
        assert sorted(drugs) == ["Citalopram", "Mirtazapine", "Olanzapine"]
        assert len(history.findings_of(site.session, "AB12")) == 1
    assert (hub.status()["conflicts"], [each.holds for each in hub.findings()]) == (0, [True])
    assert faults(hub, one, two) == []


@pytest.mark.parametrize("merging_again", [0, 1])
def test_a_visit_that_is_amended_during_a_merge_keeps_its_answers(new_site, hub, merging_again):
    one, two = sites = connected(new_site, hub, "S01", "S01")
    participants.add(one.session, "AB12")
    record = visit(two, "AB21")
    sync(two, one)
    merge(one)
    visits.amend(two.session, record, WHY)
    two.answer(record, {"ever.score": 5})
    two.sign(record)
    sync(one, two, one)
    for site in sites:
        assert [each.kind for each in remarks.unsettled(site.session)] == ["left behind"]
        with pytest.raises(Refused, match="merge it into AB12 again"):
            conflicts.settle(site.session, record, WHY)
    merge(sites[merging_again])
    sync(one, two, one)
    for view in (site.view(record) for site in sites):
        assert (view.participant, view.values, view.conflict) == ("AB12", {"ever": {"score": "5"}}, False)
    assert (faults(hub, one, two), hub.status()["conflicts"]) == ([], 0)


def test_the_entries_that_an_amendment_takes_in_are_not_among_its_changes(site):
    record = log(site, "AB12", "Tiapride")
    log(site, "AB21", "Sertraline")
    merge(site)
    visits.amend(site.session, record, WHY)
    site.answer(record, {"drugs.score.2": 4})
    assert [each[1:3] for each in amendments.changes(site.session, record)] == [("", "4")]
    assert amendments.signed_answers(site.session, record)[Key("drugs", "title", 2)].value == "Sertraline"


def test_undoing_a_merge_takes_back_the_withdrawal_that_it_carried_over(site):
    for each in ("AB21", "AB12", "CD34"):
        participants.add(site.session, each)
    withdrawal.withdraw(site.signer(), "AB21", WHY, LATER)
    merge(site)
    merge(site, "AB12", "CD34")
    assert merging.separate(site.signer(), "AB21", WHY).no_longer_withdrawn == ["AB12", "CD34"]
    assert [seen(site, each).standing.withdrawn for each in ("AB21", "CD34")] == [LATER, None]


def test_undoing_a_merge_leaves_the_withdrawal_of_another_merged_identifier(site):
    participants.add(site.session, "AB12")
    for each, day in (("AB21", LATER), ("CD34", LATER.replace(day=2))):
        participants.add(site.session, each)
        withdrawal.withdraw(site.signer(), each, WHY, day)
        merge(site, each)
    assert merging.separate(site.signer(), "AB21", WHY).no_longer_withdrawn == []
    assert seen(site, "AB12").standing.withdrawn == LATER.replace(day=2)


def test_undoing_a_merge_leaves_the_kept_participants_own_withdrawal(new_site, hub):
    one, two = connected(new_site, hub, "S01", "S01")
    visit(one, "AB12"), visit(one, "AB21", "Follow-up")
    sync(one, two)
    withdrawal.withdraw(one.signer(), "AB21", WHY, LATER)
    merge(one)
    withdrawal.withdraw(two.signer(), "AB12", WHY, LATER.replace(day=2))
    sync(two, one)
    merging.separate(one.signer(), "AB21", WHY)
    assert seen(one, "AB12").standing.withdrawn == LATER.replace(day=2)
