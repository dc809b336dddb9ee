"""HDClarity's form "From Enroll-HD" is offered the values of the Enroll-HD casebook."""

import pytest

from forms.answers import Answer, Exceptional, Key
from forms.errors import Refused, SpecError
from store.audit import audit_log, verification
from store.installation import folders, offers
from store.participants import erasure, merging, transfer, withdrawal
from store.records import participants, record_forms, visits
from tests.studies.released import released_study
from tests.support.participants import typed_once
from tests.support.parts import carry, fill_forms, signed_part
from tests.support.sites import DAY, PARTICIPANT, PASSWORD, USER
from tests.support.specs import inline_study
from tests.support.two_studies import (
    BASELINE,
    CORE,
    EXPECTED,
    TFC_11,
    TwoStudies,
    core_visit,
    day,
    enrolled,
    general_log,
)

MISSING = Answer(exceptional=Exceptional.MISSING, reason="Her daughter Ann could not come")
OF_THE_VISIT = {"diagconf", "tfcscore", "coredtc", "weight"}


@pytest.fixture
def both(new_site):
    return TwoStudies(new_site)


def take(both, *names):
    offer = both.offer()
    return offers.take(both.clarity.session, offer, names or offer.for_empty)


def started(both, days, given, visit_type="Follow Up"):
    both.enroll.answer(record := both.enroll.start(visit_type=visit_type, day=day(days)), given)
    return record


def test_all_values_are_offered_with_their_source_and_reading_enters_nothing(both):
    baseline = enrolled(both.enroll)
    assert both.values() == EXPECTED
    origin = both.offered()["diagconf"].origin
    assert (origin.record, origin.visit_type, origin.date, origin.signed) == (
        baseline,
        "Baseline",
        day(-10),
        False,
    )
    assert (both.entered(), both.offer().remarks) == ({}, [])
    (read, *_earlier) = audit_log.search(both.enroll.session, "read for another study")
    assert (read.user, read.subject, read.new) == (USER, PARTICIPANT, f"hdclarity, S01, {USER}")


def test_accepted_values_give_the_category_and_the_trail_says_where_each_is_from(both):
    baseline = enrolled(both.enroll)
    revision = both.enroll.sign(baseline, partial=True)
    view = take(both).view
    assert both.entered() == EXPECTED
    assert (view.evaluation.value(Key("enrollhd", "hdcat")), view.form("enrollhd").progress.complete) == (
        "3",
        True,
    )
    reasons = {
        each.key.variable: each.reason
        for each in audit_log.of_record(both.clarity.session, both.screening)
        if each.key
    }
    source = (
        f"Baseline of 2026-02-20, motor.diagconf, record {baseline[:8]}, signed as revision {revision[:8]}."
    )
    assert reasons["diagconf"] == f"Taken from Enroll-HD: {source}"
    assert "General, cag.allele2l" in reasons["caghigh"] and reasons["caghigh"].endswith("not signed.")
    assert not verification.verify(both.clarity.session)


def test_an_answer_is_replaced_only_when_it_is_named(both):
    enrolled(both.enroll)
    both.clarity.answer(both.screening, {"enrollhd.weight": 66})
    take(both)
    assert (both.entered()["weight"], both.offered()["weight"].remark) == ("66", "Differs")
    take(both, "weight")
    assert both.entered() == EXPECTED


@pytest.mark.parametrize("change", ["answer", "date"])
def test_an_offer_is_refused_once_the_record_has_changed(both, change):
    enrolled(both.enroll)
    offer = both.offer()
    if change == "answer":
        both.clarity.answer(both.screening, {"enrollhd.weight": 66})
    else:
        visits.move(both.clarity.session, both.screening, "Wrong day", day=day(-200))
    with pytest.raises(Refused, match="has changed since"):
        offers.take(both.clarity.session, offer, offer.for_empty)
    assert "sex" not in both.entered()


@pytest.mark.parametrize(("days", "fits"), [(-91, False), (-90, True), (90, True), (91, False)])
def test_a_visit_counts_for_ninety_days_on_either_side(both, days, fits):
    general_log(both.enroll)
    started(both, days, BASELINE, "Baseline")
    assert ("diagconf" in both.values(), both.values()["sex"]) == (fits, "f")
    nearest = f"within 90 days of {DAY}. The nearest is Baseline of {day(days)}."
    assert [nearest in each for each in both.offer().remarks] == ([] if fits else [True])


def test_the_last_complete_visit_up_to_the_screening_comes_first(both):
    core_visit(both.enroll, -80, BASELINE, "Baseline")
    wanted = core_visit(both.enroll, -40, {"variablefup.updsc": 0})
    later = core_visit(both.enroll, 5, {"variablefup.updsc": 0})
    started(both, -2, {"motor.diagconf": 1})
    started(both, -1, {"motor.diagconf": 1}, "Unscheduled")
    assert {both.offered()[name].origin.record for name in ("diagconf", "coredtc")} == {wanted}
    visits.void(both.enroll.session, wanted, "Somebody else's")
    assert both.values()["coredtc"] == str(day(-80))
    visits.void(both.enroll.session, both.offered()["coredtc"].origin.record, "Somebody else's")
    assert both.offered()["coredtc"].origin.record == later


def test_a_visit_in_parts_is_read_as_one_and_its_date_waits_for_the_last_core_form(both):
    general_log(both.enroll)
    given = {"motor.diagconf": 4, "enrollment.hdcat": 3}
    first = signed_part(both.enroll, ["motor", "enrollment"], given, day=day(-10))
    assert "still lacks" in both.offered()["coredtc"].why_not and "coredtc" not in both.values()
    second = both.enroll.start(day=day(-10))
    fill_forms(both.enroll, second, ["tfc", "function", "cognitive", "pbas"], TFC_11)
    found = both.offered()
    assert [(found[name].origin.record, found[name].origin.signed) for name in ("diagconf", "tfcscore")] == [
        (first, True),
        (second, False),
    ]
    assert (found["coredtc"].answer.value, found["coredtc"].origin.signed) == ("2026-02-20", False)


def test_a_deactivated_form_gives_no_value_and_no_date_of_assessment(both):
    record_forms.deactivate(both.enroll.session, enrolled(both.enroll), "motor", "Somebody else's sheet")
    assert EXPECTED.keys() - both.values().keys() == {"diagconf", "coredtc", "onsetage"}


def test_a_conflict_gives_nothing_and_no_older_visit_takes_its_place(both, new_site):
    general_log(both.enroll)
    core_visit(both.enroll, -60, BASELINE, "Baseline")
    laptop = new_site("enroll-hd")
    signed_part(both.enroll, ["motor"], {"motor.diagconf": 4}, "Follow Up", day(-5))
    carry(laptop, both.enroll, signed_part(laptop, ["motor"], {"motor.diagconf": 2}, "Follow Up", day(-5)))
    assert not both.values().keys() & {*OF_THE_VISIT, "control"}
    assert "conflict" in both.offered()["diagconf"].why_not


def test_a_log_that_two_computers_changed_in_two_ways_gives_nothing(both, new_site):
    laptop, log = new_site("enroll-hd"), both.enroll.fill(general_log(both.enroll))
    both.enroll.sign(log)
    carry(both.enroll, laptop, log)
    laptop.amend(log, {"demog.sex": "m"})
    carry(laptop, both.enroll, log)
    assert (both.values()["sex"], both.offered()["sex"].origin.signed) == ("m", True)
    both.enroll.amend(log, {"demog.brthdtc": "1950-01-01"})
    laptop.amend(log, {"demog.brthdtc": "1950-02-02"})
    carry(laptop, both.enroll, log)
    assert "conflict" in both.offered()["brthdtc"].why_not


@pytest.mark.parametrize(
    ("given", "field", "why"),
    [
        ({"cag.lbrpt": 0}, "caghigh", "not answered"),
        ({"hdcc.hdtest": 0}, "caghigh", "not answered"),
        ({"cag.allele2l": 400}, "caghigh", "has an error"),
        ({"cag.lbsrc": 3}, "cagreport", "does not settle it"),
        ({"cag.lbsrc": None}, "cagreport", "counts only together with"),
        ({"demog.sex": MISSING}, "sex", "not allowed"),
    ],
)
def test_a_hidden_faulty_or_unsupported_answer_is_left_out(both, given, field, why):
    both.enroll.answer(general_log(both.enroll), given)
    started(both, -10, BASELINE, "Baseline")
    assert why in both.offered()[field].why_not
    with pytest.raises(Refused, match=why):
        take(both, "control", field)
    assert both.entered() == {}


def test_a_first_entry_that_awaits_its_second_is_left_out(both):
    typed_once(both.enroll, both.enroll.start(day=day(-3)), "tfc", TFC_11)
    assert "double entry" in both.offered()["tfcscore"].why_not


def test_an_exceptional_value_stays_one_without_its_text_and_clears_nobody(both):
    both.enroll.answer(general_log(both.enroll), {"hdcc.ccmtrage": MISSING})
    started(both, -10, BASELINE | {"tfc.adl": MISSING}, "Baseline")
    evaluation = take(both).view.evaluation
    assert evaluation.answer(Key("enrollhd", "onsetage")) == Answer(
        None, MISSING.exceptional, "As in Enroll-HD"
    )
    assert "tfcscore" not in both.entered() and evaluation.value(Key("enrollhd", "hdcat")) == "9"
    assert evaluation.value(Key("enrollment", "cleared")) != "1"


@pytest.mark.parametrize(
    ("category", "control"), [(1, None), (2, "0"), (3, "0"), (4, "1"), (5, "1"), (6, "1")]
)
def test_the_latest_category_says_who_is_a_control(both, category, control):
    started(both, -400, {"enrollment.hdcat": 2}, "Baseline")
    started(both, -200, {"variablefup.updsc": 1, "variablefup.hdcat": category})
    started(both, -10, {"variablefup.updsc": 0})
    started(both, 200, {"variablefup.updsc": 1, "variablefup.hdcat": 3})
    assert both.values().get("control") == control


def test_a_category_that_changed_but_is_not_entered_is_not_replaced_by_the_old_one(both):
    started(both, -400, {"enrollment.hdcat": 5}, "Baseline")
    started(both, -10, {"variablefup.updsc": 1})
    assert "It is empty in Follow Up" in both.offered()["control"].why_not


def test_what_the_form_does_not_ask_of_a_control_is_not_taken(both):
    both.enroll.answer(enrolled(both.enroll), {"enrollment.hdcat": 5})
    take(both)
    assert both.entered().keys() == {"brthdtc", "sex", "control", "coredtc", "weight"}


def test_a_value_is_refused_without_the_answer_that_shows_its_field(both):
    enrolled(both.enroll)
    with pytest.raises(Refused, match="does not ask for"):
        take(both, "sex", "caghigh")
    assert both.entered() == {}


def test_a_later_change_of_the_source_is_pointed_out_and_taken_as_an_amendment(both):
    baseline = enrolled(both.enroll)
    take(both)
    both.clarity.sign(both.screening, partial=True)
    both.enroll.answer(baseline, {"variablebl.weight": 75})
    assert [name for name, each in both.offered().items() if each.outdated] == ["weight"]
    with pytest.raises(Refused, match="is signed"):
        take(both, "weight")
    visits.amend(both.clarity.session, both.screening, "Corrected in Enroll-HD.")
    take(both, "weight")
    last = audit_log.of_record(both.clarity.session, both.screening, Key("enrollhd", "weight"))[-1]
    assert last.reason.startswith("Taken from Enroll-HD") and last.reason.endswith("Corrected in Enroll-HD.")
    both.clarity.sign(both.screening)
    assert not verification.verify(both.clarity.session)


def test_a_participant_who_is_unknown_merged_transferred_or_erased_there_is_named_so(both):
    site = both.enroll
    with pytest.raises(Refused, match=f"Enroll-HD has no participant {PARTICIPANT}"):
        both.offer()
    participants.add(site.session, PARTICIPANT)
    merging.merge(site.signer(), PARTICIPANT, "999-000-111", "Entered twice", new=True)
    with pytest.raises(Refused, match="merged into 999-000-111"):
        both.offer()
    merging.separate(site.signer(), PARTICIPANT, "Two people")
    transfer.transfer(site.signer(), PARTICIPANT, "S02", "Has moved")
    with pytest.raises(Refused, match="transferred to site S02"):
        both.offer()


def test_nothing_is_read_of_an_erased_participant(both):
    enrolled(site := both.enroll)
    site.colleague("second", "investigator")
    erasure.erase(
        *(erasure.signer(site.casebook, each, PASSWORD) for each in (USER, "second")), PARTICIPANT, "Asked"
    )
    with pytest.raises(Refused, match="erased on request"):
        both.offer()


def test_an_alert_that_waits_there_is_pointed_out(both):
    started(both, -10, {"pbas.pbas2sv": 4}, "Baseline")
    assert both.offer().remarks == ["A safety alert of this participant is waiting in Enroll-HD."]


def test_a_withdrawal_is_pointed_out(both):
    enrolled(both.enroll)
    withdrawal.withdraw(both.enroll.signer(), PARTICIPANT, "At her wish", DAY)
    assert both.offer().remarks == [f"Participation in Enroll-HD has ended: Withdrawn on {DAY}."]


def test_a_source_under_its_first_release_is_read_with_a_warning(new_site):
    both = TwoStudies(new_site, released_study("enroll-hd"))
    general_log(both.enroll)
    fill_forms(both.enroll, both.enroll.start(day=day(-10)), CORE[:1] + CORE[2:], BASELINE)
    assert both.values() == EXPECTED
    assert "corrected version" in both.offer().remarks[0]


def test_a_draft_under_the_first_release_is_told_why_it_gets_no_offer(new_site):
    both = TwoStudies(new_site, second=released_study("hdclarity"))
    with pytest.raises(Refused, match="cannot read from Enroll-HD"):
        offers.find_source(both.clarity.session, both.screening, "enrollhd")


def test_the_source_must_be_installed_and_in_its_place(both, new_site, tmp_path):
    def find():
        return offers.find_source(both.clarity.session, both.screening, "enrollhd")

    assert find().folder == folders.place(both.enroll.folder)
    with pytest.raises(Refused, match="and not Enroll-HD"):
        offers.offer(both.clarity.session, both.screening, "enrollhd", both.clarity.session)
    both.enroll.close()
    both.enroll.folder.rename(tmp_path / "moved")
    with pytest.raises(Refused, match="no longer at"):
        find()
    folders.leave(both.clarity.folder, folders.place(both.enroll.folder))
    with pytest.raises(Refused, match="not one of this installation's studies"):
        find()


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ('fields.nothing = { read = ["a.b"] }', "no such field"),
        ('fields.remark = { read = ["a.b"] }', "free text"),
        ('fields.plan = { read = ["a.b"] }', "`visits` names none"),
        ('fields.plan = { read = ["b"] }', "read"),
        ('fields.plan = { read = ["a.b"], at = "latest", codes = { 1 = "7" } }', "no code 7"),
        ('fields.plan = { read = ["visit.date"], at = "latest" }', "into a date"),
        ('within_days = "window"\nfields = {}', "not a setting"),
    ],
)
def test_a_fault_in_the_spec_is_named(line, fault):
    items = '[{ name = "plan", type = "yesno", label = "Plan" }, { name = "remark", label = "Remark" }]'
    with pytest.raises(SpecError, match=fault):
        inline_study(sheet=f'items = {items}\n[taken_from]\nstudy = "other"\ntitle = "Other"\n{line}')


def test_every_source_that_a_shipped_study_names_exists():
    from forms.loading import load_study
    from forms.spec.bundle import shipped_studies

    specs = [form.spec.taken_from for name in shipped_studies() for form in load_study(name).forms.values()]
    assert any(specs)
    for spec in filter(None, specs):
        other = load_study(spec.study)
        assert other.spec.title == spec.title and set(spec.visits) <= other.visits.keys()
        assert all(set(spec.complete) <= set(other.visit_forms(visit)) for visit in spec.visits)
        for field in spec.fields.values():
            for name in {*field.read, *field.only_if} - {"visit.date"}:
                source = other.field(Key(*name.split(".")))
                assert set(field.only_if.get(name, field.codes)) <= source.choices.keys()
