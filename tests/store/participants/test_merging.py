import pytest

from forms.errors import Refused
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
