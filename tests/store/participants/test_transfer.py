from itertools import pairwise

import pytest

from forms.answers import ROW
from forms.errors import Refused
from store.delivery import outbox, redaction, signing
from store.participants import merging, remarks, withdrawal
from store.participants.transfer import transfer
from store.records import participants, visits, worklist
from store.safety import alerts, history
from sync.client import connection
from sync.export.formats import write
from sync.hub.db.models import Record
from sync.hub.records import reading, transfers
from sync.protocol import messages
from sync.protocol.levelling import LEVEL, Levelled, Levelling
from tests.support import accidents
from tests.support.exports import table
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
from tests.support.sites import key
from tests.sync.hub.web.test_pages import logged_in


@pytest.fixture
def hub(new_hub):
    return new_hub(moving_study())


def send(site, to, participant="AB12"):
    transfer(site.signer(), participant, to, WHY)


def kinds(site):
    return [each.kind for each in remarks.unsettled(site.session)]


def test_the_new_site_goes_on_with_the_history_and_the_old_site_has_nothing_due(new_site, hub):
    old, new, other = connected(new_site, hub, "S01", "S02", "S03")
    first, _stays = visit(old, "AB12", score=99), visit(old, "CD34")
    send(old, "s02")
    sync(old, new, other)
    assert (filed(new), filed(other)) == ({first: "AB12"}, {})
    assert (len(history.findings_of(new.session, "AB12")), alerts.waiting(new.session)) == (1, [])
    assert [each.participant for each in worklist.due(new.session, 999)] == ["AB12"]
    second = visit(new, "AB12", "Follow-up", LATER)
    assert [form.name for form in new.view(second).forms] == ["since"]
    sync(new, old)
    assert (seen(old, "AB12").state, seen(old, "AB12").due) == ("Transferred to S02", [])
    assert second not in filed(old)
    assert {each.payload.record: each.payload.site for each in hub.envelopes()}.items() >= {
        (first, "S01"),
        (second, "S02"),
    }
    assert (faults(hub, old, new, other), hub.status()["conflicts"], len(hub.findings())) == ([], 0, 1)


def test_the_new_site_stops_a_drug_and_the_participant_can_move_back(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    drugs = log(old, "AB12", "Tiapride", score=99)
    send(old, "S02")
    sync(old, new)
    new.amend(drugs, {"drugs.stopped.1": "2026-06-01"})
    added = visit(new, "AB12")
    send(new, "S01")
    sync(new, old, new)
    assert old.view(drugs).evaluation.value(key("drugs.stopped.1")) == "2026-06-01"
    assert (seen(old, "AB12").state, seen(new, "AB12").state) == ("", "Transferred to S01")
    old.amend(drugs, {"drugs.stopped.1": "2026-06-02"})
    sync(old, new)
    assert (added in filed(old), faults(hub, old, new), len(hub.findings())) == (True, [], 1)


def test_a_log_that_the_new_site_began_before_the_transfer_arrived_joins_the_old_one(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    log(old, "AB12", "Tiapride")
    own = log(new, "AB12", "Aspirin")
    send(old, "S02")
    sync(old, new, old)
    assert (new.view(own).evaluation.rows("drugs", "drug"), new.view(own).conflict) == ((1, 2), False)
    (whole,) = [each for each in reading.source(hub.hub)[0].records() if each.payload.kind == "log"]
    assert (whole.evaluation.rows("drugs", "drug"), hub.status()["conflicts"]) == ((1, 2), 0)


def test_only_the_site_that_did_a_visit_changes_it(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    record = visit(old, "AB12")
    send(old, "S02")
    sync(old, new)
    participants.add(new.session, "CD34")
    for change in (
        lambda: visits.amend(new.session, record, WHY),
        lambda: visits.void(new.session, record, WHY),
        lambda: signing.countersign(new.signer(), record),
        lambda: merging.merge(new.signer(), "AB12", "CD34", WHY),
    ):
        with pytest.raises(Refused, match=r"only that site|this site cannot change"):
            change()
    old.amend(record, {"ever.score": 5})
    sync(old, new)
    assert new.view(record).values == {"ever": {"score": "5"}}


def test_late_records_and_a_withdrawal_follow_to_a_third_site(new_site, hub):
    old, laptop, new, third = connected(new_site, hub, "S01", "S01", "S02", "S03")
    visit(old, "AB12")
    late = visit(laptop, "AB12", "Follow-up", LATER)
    withdrawal.withdraw(old.signer(), "AB12", WHY, LATER)
    send(old, "S02")
    sync(old, new)
    send(new, "S03")
    sync(new, third, laptop, third, old, new)
    assert (late in filed(third), seen(third, "AB12").standing.withdrawn) == (True, LATER)
    assert (seen(old, "AB12").standing.moved_to, faults(hub, old, laptop, new, third)) == ("S03", [])
    with pytest.raises(Refused, match="only that site can transfer"):
        send(old, "S01")


def test_records_that_were_merged_before_arrive_under_the_kept_identifier_alone(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    record = visit(old, "AB21")
    merging.merge(old.signer(), "AB21", "AB12", WHY, new=True)
    send(old, "S02")
    sync(old, new)
    assert [each.id for each in participants.everybody(new.session)] == ["AB12"]
    assert (filed(new), faults(hub, old, new)) == ({record: "AB12"}, [])


def test_a_visit_that_was_somebody_elses_leaves_the_participant_at_the_new_site_too(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    record = visit(old, "AB12")
    send(old, "S02")
    sync(old, new)
    visits.move(old.session, record, WHY, participant="CD34")
    old.sign(record)
    sync(old, new)
    assert (filed(new), worklist.due(new.session, 999), faults(hub, old, new)) == ({record: "CD34"}, [], [])


def test_a_mistyped_site_is_pointed_out_and_can_be_corrected(new_site, hub):
    old, new, wrong = connected(new_site, hub, "S01", "S02", "S03")
    record = visit(old, "AB12")
    send(old, "S20")
    assert kinds(old) == ["unknown site"]
    send(old, "S03")
    sync(old, wrong)
    send(old, "S02")
    sync(old, new, wrong)
    assert (record in filed(new), kinds(old)) == (True, [])
    assert (seen(wrong, "AB12").state, worklist.due(wrong.session, 999)) == ("Transferred to S02", [])


def test_no_site_gets_a_participant_by_its_own_transfers(new_site, hub):
    owner, other = connected(new_site, hub, "S01", "S02")
    record = visit(owner, "AB12")
    participants.add(other.session, "AB12")
    for to in ("S01", "S02"):
        send(other, to)
        sync(other, owner, other)
        assert (record in filed(other), seen(owner, "AB12").state) == (False, "")


def test_a_draft_must_be_signed_or_voided_first(new_site):
    record = draft(site := new_site(moving_study()), "AB12", score=99)
    with pytest.raises(Refused, match="is not signed"):
        send(site, "S02")
    visits.void(site.session, record, WHY)
    with pytest.raises(Refused, match="still open"):
        send(site, "S02")


def test_a_restored_hub_gets_each_record_back_from_the_site_that_signed_it(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    backup, drugs = hub.backup(), log(old, "AB12", "Tiapride")
    send(old, "S02")
    sync(old, new)
    new.amend(drugs, {"drugs.stopped.1": "2026-06-01"})
    sync(new)
    hub.restore(backup)
    sync(new, old, new)
    assert (outbox.undelivered(new.casebook), outbox.undelivered(old.casebook)) == ([], [])
    assert (len(hub.envelopes()), faults(hub, old, new)) == (3, [])


def test_a_text_that_the_new_site_redacts_in_a_log_goes_at_the_old_site_too(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    drugs = log(old, "AB12", "A name")
    send(old, "S02")
    sync(old, new)
    [digest] = [each for each, text in redaction.texts_of(new.session, drugs).items() if text == "A name"]
    with pytest.raises(Refused, match="only that site"):
        redaction.redact(new.session, [digest], WHY)
    new.amend(drugs, {"drugs.stopped.1": "2026-06-01"})
    redaction.redact(new.session, [digest], WHY)
    sync(new, old, new)
    assert (digest in redaction.texts_of(old.session, drugs), faults(hub, old, new)) == (False, [])


@pytest.mark.parametrize("same_person", [True, False])
def test_one_identifier_at_two_sites_is_listed_told_to_both_and_settled(new_site, hub, same_person):
    one, two = connected(new_site, hub, "S01", "S02")
    visit(one, "AB12")
    visit(two, "AB12", "Follow-up", LATER)
    sync(one, two, one)
    assert [each.kind for each in reading.described_conflicts(hub.hub)] == ["one identifier at two sites"]
    assert [remarks.unsettled(each.session)[0][:3] for each in (one, two)] == [
        ("two sites", "AB12", "S02"),
        ("two sites", "AB12", "S01"),
    ]
    if same_person:
        send(one, "S02")
    else:
        merging.merge(one.signer(), "AB12", "CD34", WHY, new=True)
    sync(one, two)
    assert (hub.status()["conflicts"], kinds(one), kinds(two), seen(two, "AB12").state) == (0, [], [], "")
    assert (len(filed(two)), faults(hub, one, two)) == (1 + same_person, [])


def test_the_hubs_pages_say_where_a_participant_stands(new_site, hub):
    one, two = connected(new_site, hub, "S01", "S02")
    record, _other = visit(one, "AB12"), visit(two, "AB12", "Follow-up", LATER)
    sync(one, two)
    monitor = logged_in(hub)
    assert "Two sites use this identifier" in monitor.get("/conflicts").text
    send(one, "S02")
    sync(one)
    assert all("Transferred to S02" in monitor.get(page).text for page in ("/visits", f"/visits/{record}"))


@pytest.mark.parametrize("begun_apart", [True, False])
def test_what_the_old_site_adds_late_to_a_log_joins_the_new_sites(new_site, hub, begun_apart, tmp_path):
    old, laptop, new = connected(new_site, hub, "S01", "S01", "S02")
    drugs = log(old, "AB12", "Tiapride")
    if begun_apart:
        log(laptop, "AB12", "Sertraline")
    else:
        sync(old, laptop)
        laptop.amend(drugs, {"drugs.drug.2": ROW, "drugs.title.2": "Sertraline"})
    send(old, "S02")
    sync(old, new)
    new.amend(drugs, {"drugs.stopped.1": "2026-06-01"})
    sync(new, laptop, new, old)
    write(reading.source(hub.hub)[0], "csv", tmp_path)
    rows = sorted((each["title"], each["stopped"]) for each in table(tmp_path / "drugs.csv"))
    assert rows == [("Sertraline", ""), ("Tiapride", "2026-06-01")]
    assert (hub.status()["conflicts"], faults(hub, old, laptop, new)) == (0, [])


def test_only_a_site_that_a_log_was_sent_to_may_amend_it(new_site, hub):
    [old] = connected(new_site, hub, "S01")
    drugs, record = log(old, "AB12", "Tiapride"), visit(old, "AB12")
    send(old, "S02")
    sync(old)

    def allowed(site, own):
        with hub.hub.read() as db:
            sent = visits.signed_revisions(old.session, own)[-1]
            return transfers.may_amend(db, site, db.get_one(Record, own), sent)

    assert [allowed("S02", drugs), allowed("S03", drugs), allowed("S02", record)] == [True, False, False]


def test_release_01_is_not_told_of_records_that_it_never_gets(new_site, hub):
    old, new = connected(new_site, hub, "S01", "S02")
    record = log(old, "100-000-001", "Tiapride")
    transfer(old.signer(), "100-000-001", "S02", WHY)
    sync(old, new)
    new.amend(record, {"drugs.score.1": 3})
    sync(new)
    with connection.opened(new.casebook) as connector:
        as_released = connector._request(f"{messages.INVENTORY}?after=0", messages.Inventory)
        assert (len(connector.inventory()), as_released.holdings) == (3, [])


def test_a_restored_hub_gets_a_record_back_that_only_the_new_site_still_has(new_site, hub, tmp_path):
    old, new = connected(new_site, hub, "S01", "S02")
    backup, yesterday = hub.backup(), accidents.copy_of(old, tmp_path / "yesterday")
    record = visit(old, "100-000-001")
    transfer(old.signer(), "100-000-001", "S02", WHY)
    sync(old, new)
    accidents.put_back(old, yesterday)
    old.reopen()
    hub.restore(backup)
    accidents.level(new, old)
    assert (filed(old), faults(hub, old, new)) == ({record: "100-000-001"}, [])


def test_a_restored_hub_learns_again_what_a_site_on_the_way_was_given(new_site, hub):
    sites, backup = connected(new_site, hub, "S01", "S02", "S03"), hub.backup()
    visit(sites[0], "100-000-001")
    for old, new in pairwise(sites):
        transfer(old.signer(), "100-000-001", new.casebook.site, WHY)
        sync(old, new)
    hub.restore(backup)
    sync(*sites)
    accidents.level(*sites)


def test_a_site_cannot_give_back_what_an_unknown_device_signed_for_another(new_site, hub):
    _real, other = connected(new_site, hub, "S01", "S02")
    stranger = new_site(moving_study(), site="S01")
    [forged] = visits.signed_revisions(stranger.session, visit(stranger, "100-000-001"))
    with connection.opened(other.casebook) as connector:
        connector._request(LEVEL, Levelled, Levelling(passed_on=[forged.to_bytes().decode(), "{"]))
    assert hub.envelopes() == []
