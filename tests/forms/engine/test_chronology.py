import json
from datetime import date

import pytest

from forms.engine.chronology import out_of_order
from forms.engine.milestones import EarlierRecord
from forms.errors import SpecError
from forms.loading import load_study
from tests.support.specs import inline_study


@pytest.fixture(scope="module")
def study():
    return load_study("enroll-hd")


def visit(visit_type, day, **forms):
    return EarlierRecord(visit_type, date.fromisoformat(day), forms)


def log(**forms):
    return visit("General", "2026-01-01", **forms)


def died(day):
    return log(mortality={"dssdtc": day})


def said(study, own, *others):
    return [each.message for each in out_of_order(study, own, others)]


FOLLOW_UP = visit("Follow Up", "2025-06-15", tfc={})


@pytest.mark.parametrize(
    ("other", "on_the_visit", "on_the_other"),
    [
        (log(demog={"brthdtc": "2025-06-16"}), "before the participant's birth", "before this birth"),
        (died("2025-06-14"), "after the participant's death (see Mortality)", "after this death"),
        (died("2025-05"), "after the participant's death", "after this death"),
        (log(mortality={"dsdtc": "2025-06-01"}), "after the participant's death", "after this death"),
        (visit("Phone Contact", "2025-06-01", missedvisit={"mvrsn": "5"}), "death", "after this death"),
        (visit("Premature End", "2025-06-14", end={}), "after participation ended", "after this end"),
        (visit("Baseline", "2025-06-16"), "before “Baseline” of 2025-06-16", "which should follow it"),
        (
            visit("Baseline", "2025-01-01", enrollment={"rfstdtc": "2025-07-01"}),
            "before the participant's consent",
            "before this consent",
        ),
    ],
)
def test_both_records_get_a_warning(study, other, on_the_visit, on_the_other):
    [warning] = said(study, FOLLOW_UP, other)
    assert on_the_visit in warning
    [warning] = [each for each in said(study, other, FOLLOW_UP) if "“Follow Up” of 2025-06-15" in each]
    assert on_the_other in warning


@pytest.mark.parametrize(
    "other",
    [
        died("2025-06-15"),
        died("2025-06"),
        died("2025"),
        log(mortality={}),
        log(demog={"brthdtc": "2025-06-15"}),
        visit("Premature End", "2025-06-15", end={}),
        visit("Phone Contact", "2025-06-01", missedvisit={"mvrsn": "1"}),
        visit("Baseline", "2025-06-15", enrollment={"rfstdtc": "2025-06-15"}),
    ],
)
def test_what_can_be_right_gets_no_warning(study, other):
    assert said(study, FOLLOW_UP, other) == said(study, other, FOLLOW_UP) == []


def test_a_visit_may_record_a_death_afterwards_but_nothing_else(study):
    def warned(visit_type, **forms):
        return bool(said(study, visit(visit_type, "2025-09-01", **forms), died("2025-08-01")))

    assert not warned("Phone Contact")
    assert not warned("Phone Contact", missedvisit={"mvrsn": "5"})
    assert not warned("Premature End", end={"dsdtc": "2025-09-01"})
    assert not warned("Unscheduled", cssrsfup={"sbh7": "1"})
    assert warned("Phone Contact", missedvisit={"mvrsn": "1"})
    assert warned("Unscheduled", cssrsfup={"sbh7": "1"}, motor={})
    assert warned("Unscheduled")


def test_a_phone_contact_may_follow_a_premature_end(study):
    call = visit("Phone Contact", "2025-09-01", missedvisit={"mvrsn": "2"})
    assert said(study, call, visit("Premature End", "2025-08-01", end={})) == []


def test_dates_and_years_on_forms_lie_between_birth_and_death(study):
    own = EarlierRecord(
        "General",
        date(2026, 1, 1),
        {
            "demog": {"brthdtc": "1980-03-01"},
            "mortality": {"dssdtc": "2024-05-01"},
            "hdcc": {"ccmtryr": "2025", "ccdepyr": "2024", "ccirbyr": "-3"},
            "comorbid": {},
        },
        {"comorbid.conditions": "1 3", "comorbid.mhstdtc.1": "1980", "comorbid.mhstdtc.3": "1979-12"},
    )
    assert {each.key for each in out_of_order(study, own, [])} == {
        ("hdcc", "ccmtryr", 0),
        ("comorbid", "mhstdtc", 3),
    }


def test_a_packed_study_keeps_the_new_keys_where_release_0_1_ignores_them(study):
    section = json.loads(study.bundle)["study"]
    assert "chronology" not in section
    assert not any({"follows", "after_end", "instead_of"} & each.keys() for each in section["visits"])
    assert study.visits["Phone Contact"].instead_of == "Follow Up"


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('kind = "birth", forms = ["a"]', "must name its date field"),
        ('kind = "birth", forms = ["a"], on = ["note"]', "not a date or year"),
        ('kind = "death", forms = ["c"]', "there is no form c"),
        ('kind = "death", forms = ["a"], when = "known(b.note)"', "only its own form"),
    ],
)
def test_a_faulty_entry_is_reported(entry, cause):
    form = 'items = [{ name = "note", label = "Note" }]'
    with pytest.raises(SpecError, match=cause):
        inline_study(f'chronology = [{{ name = "x", {entry} }}]', a=form, b=form)
