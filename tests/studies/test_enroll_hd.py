"""Enroll-HD's rules against values worked out apart from the specs."""

from datetime import date

import pytest

from forms import values
from forms.answers import Answer, Exceptional
from forms.errors import InvalidAnswer
from tests.studies.records import DAY, MISSING, alerts, levels, record, shown, state, value, windows

ENROLLED = {"enrollment": {"rfstdtc": DAY, "hdcat": 3}}
CAPACITY = ("occupatn", "finances", "chores", "adl", "carelevl")


def general(study, cag=43, **forms):
    known = {"demog": {"brthdtc": "1980-03-01"}, "cag": {"lbrpt": 1, "allele2l": cag}}
    return record(study, "General", known | forms)


def entered(study, form, group):
    return [field.name for field in study.forms[form].groups[group].fields]


@pytest.mark.parametrize(
    ("measures", "metric", "bmi"),
    [
        ({"height": 180, "weight": 81}, ("180", "81"), "25"),
        ({"height_2": 70, "weight_2": 154}, ("177.8", "69.85"), "22.1"),
        ({"height": 165, "weight_2": 200}, ("165", "90.72"), "33.3"),
        ({"height": MISSING, "weight": 70}, (None, "70"), None),
    ],
)
@pytest.mark.parametrize(("visit", "form"), [("Baseline", "variablebl"), ("Follow Up", "variablefup")])
def test_bmi_comes_from_either_unit(enroll, visit, form, measures, metric, bmi):
    visit = record(enroll, visit, {form: measures})
    assert (value(visit, f"{form}.height_cm"), value(visit, f"{form}.weight_kg")) == metric
    assert value(visit, f"{form}.bmi") == bmi
    assert levels(visit, f"{form}.height") == levels(visit, f"{form}.weight") == []


def test_one_unit_is_needed_and_two_must_agree(enroll):
    visit = record(enroll, "Baseline", {"variablebl": {"weight": 70, "weight_2": 170}})
    assert levels(visit, "variablebl.height") == ["missing"]
    assert levels(visit, "variablebl.weight_2") == ["error"]
    visit = record(enroll, "Baseline", {"variablebl": {"weight": 70, "weight_2": 154}})
    assert levels(visit, "variablebl.weight_2") == []


# 16,436 days are 45.00 years; 45 × 13 / 6.49 = 90.138; 45 × 6 / 6.49 = 41.602.
@pytest.mark.parametrize(("cag", "cap"), [(43, "90.14"), (36, "41.6"), (35, None), (None, None)])
def test_cap_reads_birth_date_and_repeats_from_the_general_log(enroll, cag, cap):
    visit = record(enroll, "Baseline", {"variablebl": {"svstdtc": DAY}}, earlier=[general(enroll, cag)])
    assert value(visit, "variablebl.age") == "45"
    assert value(visit, "variablebl.capscore") == cap


@pytest.mark.parametrize(("cag", "doubted"), [(35, {2, 3}), (36, {4, 5, 6}), (None, set())])
def test_a_category_that_contradicts_the_cag_report_gets_a_warning(enroll, cag, doubted):
    for category in range(1, 7):
        visit = record(
            enroll, "Baseline", {"enrollment": {"hdcat": category}}, earlier=[general(enroll, cag)]
        )
        assert levels(visit, "enrollment.hdcat") == (["warning"] if category in doubted else [])


def test_pack_years(enroll):
    smoking = {"tobab": 1, "tobcpd": 15, "tobyos": 10}
    past = {"hxtobab": 1, "hxtobcpd": 40, "hxtobyos": 2.5}
    visit = record(enroll, "Baseline", {"variablebl": smoking, "mhx": past})
    assert (value(visit, "variablebl.packy"), value(visit, "mhx.hxpacky")) == ("7.5", "5")


@pytest.mark.parametrize(
    ("ratings", "total", "stage"),
    [
        ("33232", "13", 1),
        ("22232", "11", 1),
        ("12232", "10", 2),
        ("01222", "7", 2),
        ("01122", "6", 3),
        ("00021", "3", 3),
        ("00011", "2", 4),
        ("00001", "1", 4),
        ("00000", "0", 5),
    ],
)
def test_total_functional_capacity_and_its_stage(enroll, ratings, total, stage):
    visit = record(enroll, "Baseline", {"tfc": dict(zip(CAPACITY, ratings, strict=True))})
    assert value(visit, "tfc.tfcscore") == total
    assert values.band(enroll.forms["tfc"].fields["tfcscore"], total) == f"Stage {stage}"


def test_a_missing_capacity_leaves_no_total(enroll):
    visit = record(enroll, "Baseline", {"tfc": dict.fromkeys(CAPACITY, 2) | {"adl": MISSING}})
    assert value(visit, "tfc.tfcscore") is None


@pytest.mark.parametrize(
    ("changes", "complete", "incomplete"),
    [
        ({}, "25", None),
        ({"emplusl": 0, "carehome": 0}, "23", None),
        ({"drive": MISSING, "bed": 0}, None, "23"),
    ],
)
def test_the_function_score_is_complete_or_incomplete(enroll, changes, complete, incomplete):
    answers = dict.fromkeys(entered(enroll, "function", "abilities"), 1) | changes | {"indepscl": 85}
    visit = record(enroll, "Baseline", {"function": answers})
    assert visit.scores("function") == {"fascore": complete, "fiscore": incomplete, "indpsclp": "85"}


def test_fluency_totals_by_letter_by_interval_and_overall(enroll):
    words = {1: (5, 4, 2, 1), 2: (6, 3, 0, 0), 3: (7, 5, 4, 2)}
    letters = {f"verflt{n}{at}": count for n in words for at, count in enumerate(words[n], 1)}
    animals = {"verfct": 1, "verfct1": 8, "verfct2": 5, "verfct3": 3, "verfct4": 1}
    visit = record(enroll, "Baseline", {"cognitive": animals | {"verflt": 1} | letters})
    totals = {"verfct5": 17, "verflt15": 12, "verflt25": 9, "verflt35": 18, "verflt05": 39}
    totals |= {"verflt01": 18, "verflt02": 12, "verflt03": 6, "verflt04": 3}
    assert {name: int(value(visit, f"cognitive.{name}")) for name in totals} == totals


# 10 − 0.2105 − 0.0872 + 0.1416 + 0.1940 = 10.038; 10 − 2.8421 − 2.1678 − 1.1858 − 1.5473 = 2.257.
@pytest.mark.parametrize(
    ("capacity", "rating", "symbols", "words", "composite"),
    [("22222", 1, 30, 70, "10.04"), ("11111", 2, 15, 35, "2.26"), ("22222", 1, MISSING, 70, None)],
)
def test_cuhdrs_joins_three_forms(enroll, capacity, rating, symbols, words, composite):
    forms = {
        "tfc": dict(zip(CAPACITY, capacity, strict=True)),
        "motor": dict.fromkeys(entered(enroll, "motor", "ratings"), rating),
        "cognitive": {"sdmt": 1, "sdmt1": symbols, "swrt": 1, "swrt1": words},
    }
    assert value(record(enroll, "Baseline", forms), "cognitive.cuhdrs") == composite
    forms["motor"]["gait"] = MISSING
    assert value(record(enroll, "Baseline", forms), "cognitive.cuhdrs") is None


def test_the_timed_tests_have_countdowns(enroll):
    fields = [field for form in enroll.forms.values() for field in form.fields.values()]
    assert {field.name: field.spec.countdown for field in fields if field.spec.countdown} == {
        "sdmt1": 90,
        "scst1": 30,
        "tug4": 999,
        "trla1": 240,
        "trlb1": 240,
        **dict.fromkeys(("scnt1", "swrt1", "sit1"), 45),
        **dict.fromkeys(("verfct1", "verflt11", "verflt21", "verflt31"), 60),
    }


@pytest.mark.parametrize(
    ("visit", "form", "before", "answer", "opens"),
    [
        ("Baseline", "enrollment", {"hdcat": 5}, {"hdcat": 6}, "ec2"),
        ("Baseline", "variablebl", {}, {"jobclas": 2}, "jobpaid rdcwk"),
        ("Baseline", "variablebl", {"jobclas": 4}, {"emplnrsn": 2}, "emplnrd ssdb rtrnwk rtrddur"),
        ("Baseline", "variablebl", {"jobclas": 4}, {"emplnrsn": 4}, "ssdb rtrnwk rtrddur"),
        ("Baseline", "mhx", {"hxdrugab": 1}, {"hxcoc": 1}, "hxcocfrq"),
        ("Baseline", "cognitive", {}, {"sdmt": 0}, "sdmtnd"),
        ("Baseline", "cognitive", {}, {"swrt": 1}, "swrt1 swrt2 swrt3"),
        ("Baseline", "cognitive", {"gen1": 0}, {"gen2": 0, "gen4": 0}, "gen3 gen5 gen6"),
        ("Follow Up", "variablefup", {}, {"updmri": 1}, "mridtc"),
        ("General", "hdcc", {}, {"ccpsy": 1}, "ccpsyage ccpsyyr ccpsyfh"),
        ("General", "hdcc", {}, {"sxest": 0}, "sxestrsn sxgs sxgsdtc"),
        ("General", "hdcc", {}, {"sxfamm": 6}, "sxf_m sxf_c sxf_p sxf_o"),
        ("General", "cag", {}, {"lbrpt": 0}, "lbrng"),
        ("Phone Contact", "missedvisit", {"mvrsn": 5}, {"mvrsn": 1, "crlvl": 2}, "crlvl dpdtc"),
        ("Premature End", "end", {}, {"dsterm": 3}, "dsreas"),
    ],
)
def test_an_answer_opens_its_follow_up_questions(enroll, visit, form, before, answer, opens):
    closed, opened = (record(enroll, visit, {form: each}) for each in (before, before | answer))
    assert shown(opened, form) - shown(closed, form) == set(opens.split())


@pytest.mark.parametrize(("employment", "asked"), [(1, True), (4, False)])
def test_lost_work_is_asked_by_the_last_employment_on_record(enroll, employment, asked):
    baseline = record(enroll, "Baseline", {"variablebl": {"jobclas": employment}})
    visit = record(enroll, "Follow Up", {"variablefup": {"updsc": 0}}, earlier=[baseline])
    assert ("rdcwk" in shown(visit, "variablefup")) == asked


def test_the_log_shows_the_latest_category_and_wants_an_onset_only_of_the_manifest(enroll):
    baseline = record(enroll, "Baseline", {"enrollment": {"hdcat": 2}})
    converted = record(enroll, "Follow Up", {"variablefup": {"updsc": 1, "hdcat": 3}})
    before, after = (record(enroll, "General", {}, earlier=e) for e in ([baseline], [baseline, converted]))
    assert (value(before, "hdcc.hdcat"), levels(before, "hdcc.hddiagn")) == ("2", [])
    assert (value(after, "hdcc.hdcat"), levels(after, "hdcc.hddiagn")) == ("3", ["missing"])


@pytest.mark.parametrize(
    ("onset", "of_age", "of_year"),
    [
        ({}, ["missing"], []),
        ({"ccdepyr": 2010}, [], []),
        ({"ccdepage": 30, "ccdepyr": 2011}, [], []),
        ({"ccdepage": 30, "ccdepyr": 2015}, [], ["warning"]),
        ({"ccdepyr": 1979}, [], ["error"]),
        ({"ccdepage": 50}, ["error"], []),
    ],
)
def test_an_onset_is_an_age_or_a_year_that_fits_the_birth_date(enroll, onset, of_age, of_year):
    log = general(enroll, hdcc={"ccdep": 1} | onset)
    assert (levels(log, "hdcc.ccdepage"), levels(log, "hdcc.ccdepyr")) == (of_age, of_year)


def test_unknown_is_allowed_only_where_the_dictionary_lists_it(enroll):
    unknown = Answer(exceptional=Exceptional.UNKNOWN, reason="Adopted")
    assert levels(general(enroll, hdcc={"momhd": unknown}), "hdcc.momhd") == []
    with pytest.raises(InvalidAnswer):
        general(enroll, hdcc={"ccdep": unknown})


def test_no_cag_report_is_wanted_without_a_test(enroll):
    assert general(enroll, hdcc={"hdtest": 1}).applies("cag")
    assert not general(enroll, hdcc={"hdtest": 0}).applies("cag")


def test_a_course_cannot_end_before_it_starts_but_may_in_the_same_year(enroll):
    rows = [{"cmstdtc": "2020-06", "cmenrf": 0, "cmendtc": end} for end in ("2020-05-31", "2020")]
    log = general(enroll, pharmacotx={"medications": rows})
    assert [levels(log, "pharmacotx.cmendtc", row) for row in (1, 2)] == [["error"], []]


def test_each_reportable_event_starts_its_own_48_hours(enroll):
    log = general(enroll, event={"reports": [{"evtcode": code} for code in (1, 2, 3, 4)]})
    assert sorted(alerts(log)) == [
        ("event.evtcode[1]", "urgent", 48),
        ("event.evtcode[2]", "urgent", 48),
        ("event.evtcode[3]", "review", 48),
        ("event.evtcode[4]", "review", 48),
    ]


@pytest.mark.parametrize("day", ["2024-05", MISSING])
def test_a_death_asks_for_an_event_report_even_without_its_date(enroll, day):
    log = general(enroll, mortality={"dssdtc": day})
    assert alerts(log) == [("mortality.dssdtc", "review", 48)]
    assert log.alerts()[0].rule.asks_for == "event"


@pytest.mark.parametrize(
    ("visit", "forms", "raised"),
    [
        ("Phone Contact", {"missedvisit": {"mvrsn": 5}}, [("missedvisit.mvrsn", "review", 48)]),
        ("Phone Contact", {"missedvisit": {"mvrsn": 4}}, []),
        ("General", {"hdcc": {"hxsid": 1}}, [("hdcc.hxsid", "review", None)]),
        ("General", {"hdcc": {"hxsid": 0}}, []),
        ("Baseline", {"pbas": {"pbas2sv": 3}}, [("pbas.pbas2sv", "urgent", None)]),
        ("Follow Up", {"cssrsfup": {"sbh1": 1}}, [("cssrsfup.sbh1", "urgent", 48)]),
    ],
)
def test_alerts(enroll, visit, forms, raised):
    assert alerts(record(enroll, visit, forms)) == raised


def test_participant_states(enroll):
    baseline = record(enroll, "Baseline", ENROLLED)
    unfit = record(enroll, "Baseline", {"enrollment": {"rfstdtc": DAY, "hdcat": 6, "ec2": 0}})
    left = record(enroll, "Premature End", {"end": {"dsterm": 3}})
    died = record(enroll, "Phone Contact", {"missedvisit": {"mvrsn": 5}})
    assert state(enroll) == state(enroll, general(enroll)) == ("screening", False)
    assert state(enroll, general(enroll), baseline) == ("enrolled", False)
    assert state(enroll, unfit) == ("excluded", True)
    assert state(enroll, baseline, left) == ("withdrawn", True)
    assert state(enroll, baseline, died) == ("dead", True)
    assert state(enroll, baseline, general(enroll, mortality={"dssdtc": "2025"})) == ("dead", True)


def test_follow_up_is_due_each_year_from_the_baseline(enroll):
    baseline = record(enroll, "Baseline", ENROLLED)
    assert windows(enroll, baseline) == {"Follow Up": ("2025-12-01", "2026-05-30")}
    first = record(enroll, "Follow Up", {}, date(2026, 4, 20))
    assert windows(enroll, baseline, first) == {"Follow Up": ("2026-12-01", "2027-05-30")}
