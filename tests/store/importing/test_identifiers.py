import pytest
from sqlmodel import select

from store.db.models import Participant
from store.participants import merging, remarks, withdrawal
from store.records import participants, visits
from store.records.participants import ensure
from store.safety import alerts
from tests.support.findings import import_rows
from tests.support.moving import LATER, WHY, filed, moving_study, visit


@pytest.fixture
def site(new_site):
    return new_site(moving_study())


def load(site, *names, visit_type="Baseline", day="2026-03-02", score="1"):
    column = "ever.score" if visit_type == "Baseline" else "since.score"
    rows = [{"subjid": name, "visit": visit_type, "visdat": day, column: score} for name in names]
    return import_rows(site.session, site.folder.parent, rows)


def stored_by_release_0_1(site, *spellings):
    """Each gets a visit, as release 0.1 stored it: spelled as it was typed."""
    for spelling in spellings:
        with site.casebook.change() as transaction:
            others = transaction.db.exec(select(Participant)).all()
            for row in others:
                row.capitals = ""
            ensure(transaction, spelling)
            load(site, spelling)
            for row in others:
                row.capitals = row.id.upper()


def test_upper_and_lower_case_are_one_participant(site):
    load(site, "AB02")
    outcome = load(site, "ab02", day="2026-03-03")
    assert (outcome.refused, list(filed(site).values())) == (1, ["AB02"])


def test_a_stored_lower_case_spelling_is_kept_and_found_by_either(site):
    stored_by_release_0_1(site, "ab02")
    load(site, "AB02", visit_type="Follow-up")
    visits.move(site.session, visit(site, "CD34", "Follow-up", LATER), WHY, participant="Ab02")
    assert list(filed(site).values()) == ["ab02"] * 3


def test_two_stored_spellings_both_stay_reachable_and_are_pointed_out_until_merged(site):
    stored_by_release_0_1(site, "AB02", "ab02")
    assert [participants.look_up(site.session, each).id for each in ("AB02", "ab02")] == ["AB02", "ab02"]
    assert [each[:3] for each in remarks.unsettled(site.session)] == [("two spellings", "ab02", "AB02")]
    merging.merge(site.signer(), "ab02", "AB02", WHY)
    assert (set(filed(site).values()), remarks.unsettled(site.session)) == ({"AB02"}, [])


def test_a_slip_is_imported_and_questioned(site):
    load(site, "AB12")
    outcome = load(site, "AB21", "XY57", "XY75")
    assert (outcome.complete, outcome.imported) == (True, 3)
    assert [note.partition(". ")[0] for note in outcome.notes] == [
        "Row 1: AB21 is new here, and differs by one slip from AB12",
        "Row 3: XY75 is new here, and differs by one slip from XY57",
    ]


def test_consecutive_numbers_are_not_questioned_in_any_order(site):
    assert load(site, *(f"P{number * 7 % 31:03}" for number in range(1, 31))).notes == []


def test_only_the_first_ten_questions_are_spelled_out(site):
    notes = load(site, *(f"{letter}57" for letter in "ABCDEFGHIJKLM")).notes
    assert (len(notes), notes[-1]) == (11, "2 more new identifiers are one slip away from another.")


def test_a_merged_identifier_leads_to_the_kept_one_with_its_refused_rows(site):
    load(site, "AB12")
    load(site, "AB21", day="never", score="99")
    participants.add(site.session, "AB21")
    merging.merge(site.signer(), "AB21", "AB12", WHY)
    assert load(site, "ab21", visit_type="Follow-up").notes == ["AB21 was merged into AB12, so AB12 is used."]
    assert {*filed(site).values(), *(each.participant for each in alerts.waiting(site.session))} == {"AB12"}


def test_a_visit_after_a_withdrawal_is_imported_with_a_warning(site):
    load(site, "AB12")
    withdrawal.withdraw(site.signer(), "AB12", WHY, LATER)
    assert load(site, "AB12", visit_type="Follow-up", day="2026-05-01").problems == []
    outcome = load(site, "AB12", visit_type="Follow-up", day="2026-07-01")
    assert outcome.complete
    assert [each.message for each in outcome.problems] == ["AB12 withdrew from the study on 2026-06-01."]


def test_a_new_identifier_must_keep_the_rules_and_a_known_one_need_not(new_site):
    rules = 'participant_check_digit = "damm"\nparticipant_ranges.S01 = [{ first = "5000", last = "5999" }]\n'
    site = new_site(moving_study(rules))
    participants.receive(site.casebook, ["7777"])
    outcome = load(site, "5724", "5742", "1234", "7777", score="99")
    assert sorted(filed(site).values()) == ["5724", "7777"]
    assert [each.message.partition(",")[0] for each in outcome.problems] == [
        "The check digit of 5742 does not fit",
        "1234 is outside this site's identifiers: 5000 – 5999.",
    ]
    assert len(alerts.waiting(site.session)) == 4
