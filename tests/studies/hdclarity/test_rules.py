"""HDClarity's rules within a record, against values worked out apart from the specs."""

from datetime import timedelta

import pytest

from tests.studies.records import DAY, MISSING, alerts, levels, record, shown, value
from tests.support.hdclarity import LABORATORY_TESTS, NOT_EXCLUDED, eligible_forms, normal_laboratory

ELIGIBILITY = {
    "Screening Y0": "enrollment",
    "Screening Y2": "eligibilityscr",
    "Sampling Y0": "eligibilityspl",
}


def visit(study, visit_type="Screening Y0", earlier=(), **changes):
    """An eligible participant's visit, but for the changes."""
    forms = eligible_forms(visit_type, DAY)
    changed = {form: forms.get(form, {}) | answers for form, answers in changes.items()}
    return record(study, visit_type, forms | changed, DAY, earlier)


# On the day she is 45.00; born on 1 September 1984 she would be 14,791 days or 40.50 years old.
@pytest.mark.parametrize(
    ("inputs", "burden"),
    [
        ({}, "337.5"),
        ({"brthdtc": "1984-09-01", "caghigh": 41}, "222.75"),
        ({"caghigh": 36}, "22.5"),
        ({"caghigh": 35}, None),
        ({"caghigh": MISSING}, None),
        ({"control": 1}, None),
    ],
)
def test_disease_burden_score(clarity, inputs, burden):
    assert value(visit(clarity, enrollhd=inputs), "enrollment.dbs") == burden


@pytest.mark.parametrize(
    ("inputs", "category"),
    [
        ({"diagconf": 3, "caghigh": 40}, "1"),
        # 12.5 × 19.99 = 249.88, and two days older 12.5 × 20.00 = 250.
        ({"diagconf": 0, "caghigh": 48, "brthdtc": "2005-03-04"}, "1"),
        ({"diagconf": 0, "caghigh": 48, "brthdtc": "2005-03-02"}, "2"),
        ({"tfcscore": 13}, "3"),
        ({"tfcscore": 7, "caghigh": 36}, "3"),
        ({"tfcscore": 6}, "4"),
        ({"tfcscore": 3}, "4"),
        ({"tfcscore": 2}, "5"),
        ({"tfcscore": 0}, "5"),
        ({"control": 1}, "6"),
        ({"caghigh": 35, "diagconf": 1}, "6"),
        ({"caghigh": 35}, "9"),
        ({"onsetage": 20}, "7"),
        ({"onsetage": 21}, "3"),
        ({"onsetage": MISSING}, "3"),
        ({"diagconf": 3, "caghigh": 36}, "8"),
        ({"diagconf": 3, "caghigh": 39, "onsetage": 15}, "8"),
        ({"caghigh": MISSING}, "9"),
        ({"diagconf": MISSING}, "9"),
        ({"tfcscore": MISSING}, "9"),
        ({"control": None}, None),
    ],
)
def test_hd_category(clarity, inputs, category):
    assert value(visit(clarity, enrollhd=inputs), "enrollment.hdcat") == category


# The limits are 4 and 10, so 3.6 to 11 pass.
@pytest.mark.parametrize("test", LABORATORY_TESTS[:-1])
def test_a_laboratory_value_passes_within_a_tenth_of_its_limits(clarity, test):
    verdicts = {"3.59": "2", "3.6": "1", "11": "1", "11.01": "2", MISSING: None}
    for result, verdict in verdicts.items():
        assert value(visit(clarity, safetylab={f"{test}res1": result}), "safetylab.lbres1") == verdict


@pytest.mark.parametrize(("result", "verdict"), [(0, "1"), (20, "1"), ("20.1", "2"), (MISSING, None)])
def test_crp_passes_up_to_twice_its_upper_limit(clarity, result, verdict):
    assert value(visit(clarity, safetylab={"crpres1": result}), "safetylab.lbres1") == verdict


def test_one_failed_value_fails_the_laboratory_even_if_another_is_missing(clarity):
    screening = visit(clarity, safetylab={"wbcres1": MISSING, "pltres1": 1})
    assert value(screening, "safetylab.lbres1") == "2"


@pytest.mark.parametrize(("test", "criterion"), [("hb", "enrollment.ic3"), ("crp", "enrollment.ic4")])
def test_a_failed_laboratory_cannot_be_declared_met_until_rescreening_passes(clarity, test, criterion):
    failed = {f"{test}res1": 50}
    assert levels(visit(clarity, safetylab=failed), criterion) == ["error"]
    again = visit(clarity, safetylab=failed | normal_laboratory(2))
    assert (value(again, "safetylab.lbres2"), levels(again, criterion)) == ("1", [])
    still = visit(clarity, safetylab=failed | normal_laboratory(2) | {f"{test}res2": 50})
    assert (value(still, "safetylab.lbres2"), levels(still, criterion)) == ("2", ["error"])


@pytest.mark.parametrize(
    ("visit_type", "inclusions"),
    [
        ("Screening Y0", "ics1 ics2 ic1 ic2 ic3 ic4"),
        ("Screening Y2", "ics ic1 ic2 ic3 ic4 ic6"),
        ("Sampling Y0", "ics ic1 ic2 ic6"),
    ],
)
def test_each_criterion_alone_fails_eligibility_and_an_open_one_leaves_it_open(
    clarity, visit_type, inclusions
):
    form = ELIGIBILITY[visit_type]
    assert value(visit(clarity, visit_type), f"{form}.elgbl") == "1"
    failing = dict.fromkeys(inclusions.split(), 0) | dict.fromkeys(NOT_EXCLUDED, 1)
    for name, answer in failing.items():
        assert value(visit(clarity, visit_type, **{form: {name: answer}}), f"{form}.elgbl") == "0", name
        assert value(visit(clarity, visit_type, **{form: {name: None}}), f"{form}.elgbl") is None, name


@pytest.mark.parametrize(
    ("sex", "test", "confirmed", "eligible"),
    [("f", 0, 1, "1"), ("f", 0, 0, "0"), ("f", 0, None, None), ("f", None, None, None), ("m", 0, 0, "1")],
)
def test_a_woman_needs_a_pregnancy_test_or_a_confirmation(clarity, sex, test, confirmed, eligible):
    answers = {"ic5": test, "ic5_1": confirmed}
    screening = visit(clarity, enrollhd={"sex": sex}, enrollment=answers)
    sampling = visit(clarity, "Sampling Y0", [screening], eligibilityspl=answers)
    assert value(screening, "enrollment.elgbl") == value(sampling, "eligibilityspl.elgbl") == eligible


@pytest.mark.parametrize(
    ("inputs", "report", "recent", "eligible"),
    [
        ({"coredtc": DAY - timedelta(90)}, "1", "1", "1"),
        ({"coredtc": DAY - timedelta(91)}, "1", "0", "0"),
        ({"cagreport": 0}, "0", "1", "0"),
        ({"control": 1, "cagreport": 0}, "2", "1", "1"),
    ],
)
def test_enrollment_needs_a_cag_report_and_a_recent_core_assessment(
    clarity, inputs, report, recent, eligible
):
    screening = visit(clarity, enrollhd=inputs)
    found = [value(screening, f"enrollment.{name}") for name in ("ics3", "ics4", "elgbl")]
    assert found == [report, recent, eligible]


@pytest.mark.parametrize(
    ("inputs", "too_young", "youngest"),
    [({"control": 1}, 17, 18), ({"onsetage": 9}, 10, 11)],
)
def test_the_age_criterion_is_checked_against_the_category(clarity, inputs, too_young, youngest):
    def warned(age):
        screening = visit(clarity, enrollhd=inputs | {"brthdtc": DAY.replace(year=DAY.year - age)})
        return levels(screening, "enrollment.ic1") == ["warning"]

    juvenile = youngest == 11
    assert [warned(age) for age in (too_young, youngest, 75, 76)] == [True, False, False, not juvenile]


@pytest.mark.parametrize(("visit_type", "form"), ELIGIBILITY.items())
def test_a_waiver_clears_a_criterion_but_never_consent(clarity, visit_type, form):
    earlier = [] if form == "enrollment" else [visit(clarity)]

    def cleared(**answers):
        return value(visit(clarity, visit_type, earlier, **{form: answers}), f"{form}.cleared")

    assert [cleared(), cleared(ec6=1), cleared(ec6=1, wvr=1), cleared(ec6=1, wvr=0)] == ["1", None, "1", "0"]
    for consent in ("ics1", "ics2") if form == "enrollment" else ("ics",):
        assert cleared(wvr=1, **{consent: 0}) == "0"


@pytest.mark.parametrize(
    ("changes", "partial", "forms"),
    [
        ({}, "0", ["csf", "csfquality", "blood"]),
        ({"eligibilityspl": {"ec6": 1, "wvr": 1}}, "0", ["csf", "csfquality", "blood"]),
        ({"eligibilityspl": {"ics": None}, "csf": {"lblpvolu": None}}, None, ["csf", "csfquality", "blood"]),
        ({"csf": {"lblpvolu": 0, "csfpartial": 1}}, "1", ["csf", "blood"]),
        ({"eligibilityspl": {"ic6": 0, "wvr": 0}}, "1", []),
    ],
)
def test_a_partial_sampling_drops_the_forms_that_have_nothing_to_record(clarity, changes, partial, forms):
    sampling = visit(clarity, "Sampling Y1", **changes)
    assert value(sampling, "eligibilityspl.partial") == partial
    assert [form for form in ("csf", "csfquality", "blood") if sampling.applies(form)] == forms


def test_without_usable_csf_nothing_is_asked_about_its_processing(clarity):
    whole = visit(clarity, "Sampling Y0")
    partial = visit(clarity, "Sampling Y0", csf={"lblpvolu": 0, "csfpartial": 1})
    processing = {"csfstim", "csfctim", "csfrkid", "csfaid", "csfaqty", "csfcid", "csfcqty"}
    assert shown(whole, "csf") - shown(partial, "csf") == processing
    assert shown(whole, "blood") - shown(partial, "blood") == {"cstrgdtc"}


def test_each_puncture_tried_has_its_own_questions(clarity):
    sampling = visit(clarity, "Sampling Y0", csf={"lblpcnt": 2, "lp2bc1": 1, "lplca1": 0})
    asked = {"invid1", "invid2", "invid3", "lp1bc2", "lp2bc2", "lplca1r", "lplca1v"} & shown(sampling, "csf")
    assert asked == {"invid1", "invid2", "lp2bc2", "lplca1r"}


def test_csf_volumes_are_checked(clarity):
    sampling = visit(clarity, "Sampling Y0", csf={"lblpvol": 25.5, "lblpvolu": 26})
    assert (levels(sampling, "csf.lblpvol"), levels(sampling, "csf.lblpvolu")) == (["warning"], ["error"])
    assert levels(visit(clarity, "Sampling Y0", csf={"lblpvol": 25}), "csf.lblpvol") == []


@pytest.mark.parametrize(
    ("cell", "counts", "flag"),
    [
        ("ery", (900, 1000, 1100), "0"),
        ("ery", (900, 1000, 1101), "1"),
        ("ery", (MISSING, MISSING, MISSING), None),
        ("leuk", (4, 5, 6), "0"),
        ("leuk", (5, 6, MISSING), "1"),
    ],
)
def test_a_cell_count_is_flagged_by_its_mean(clarity, cell, counts, flag):
    answers = {f"{cell}cnt{number}": count for number, count in enumerate(counts, 1)}
    sampling = visit(clarity, "Sampling Y0", csfquality=answers)
    assert value(sampling, f"csfquality.{cell}flag") == flag
    assert [each for each in alerts(sampling) if each[0].startswith("csfquality")] == (
        [("csfquality.leukflag", "review", None)] if (cell, flag) == ("leuk", "1") else []
    )


def test_the_checklist_shows_the_last_weight_in_both_units(clarity):
    sampling = visit(clarity, "Sampling Y0", [visit(clarity)], checklist={"weightupd": 1, "weight_2": 165})
    found = [value(sampling, f"checklist.{name}") for name in ("weight_enr", "weightenr_2", "weight_kg")]
    assert found == ["70", "154.3", "74.84"]


def test_each_serious_event_starts_its_own_24_hours_and_asks_for_a_report(clarity):
    log = visit(clarity, "Events", aelog={"aeyn": 1, "events": [{"aeser": 1}, {"aeser": 0}, {"aeser": 1}]})
    assert sorted(alerts(log)) == [("aelog.aeser[1]", "urgent", 24), ("aelog.aeser[3]", "urgent", 24)]
    assert {alert.rule.asks_for for alert in log.alerts()} == {"sae"}


@pytest.mark.parametrize(
    ("event", "found"), [({"aesev": 4}, ["error"]), ({"aeout": 6}, ["error"]), ({"aesev": 3}, [])]
)
def test_a_fatal_or_life_threatening_event_must_be_called_serious(clarity, event, found):
    log = visit(clarity, "Events", aelog={"aeyn": 1, "events": [event | {"aeser": 0}]})
    assert levels(log, "aelog.aeser", 1) == found


def test_a_serious_event_report_takes_sex_and_age_from_screening(clarity):
    reports = [{"aestdat": "2026-02-28"}, {"aestdat": "2026-03-01"}]
    log = visit(clarity, "Events", [visit(clarity)], sae={"reports": reports})
    assert [(value(log, "sae.sex", row), value(log, "sae.age", row)) for row in (1, 2)] == [
        ("f", "45"),
        ("f", "46"),
    ]


def test_an_event_told_by_phone_prompts_the_log(clarity):
    assert alerts(visit(clarity, "Phone Contact Y1", phone={"pc2": 1})) == [("phone.pc2", "review", None)]


@pytest.mark.parametrize("category", ["pv_picf", "pv_safe", "pv_dp", "pv_ie", "pv_bsp", "pv_oth"])
def test_a_violations_category_opens_its_own_list(clarity, category):
    rows = [{"me_type": 1}, {"me_type": 1, "pv_cat": category}]
    log = visit(clarity, "Events", monitoring={"findings": rows})
    assert shown(log, "monitoring", 2) - shown(log, "monitoring", 1) == {category}
