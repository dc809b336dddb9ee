"""The skip rules, errors and warnings of hd-core."""

import pytest

from forms.errors import InvalidAnswer
from tests.studies.core.test_scores import CSSRS, MOTOR
from tests.support.specs import MISSING, Sheet

INTENSITY = {"int1", "int1sc", "int2", "int3", "int4", "int5", "int6", "intscore"}
NO_BEHAVIOUR = {"sbh1": 0, "sbh3": 0, "sbh4": 0, "sbh5": 0}


def opened(core, form, **answers):
    return Sheet(core, form, **answers).shown() - Sheet(core, form).shown()


@pytest.mark.parametrize("form", ["motor", "pbas", "hadssis", "cssrsbl", "cssrsfup"])
@pytest.mark.parametrize(
    ("day", "errors", "warnings"),
    [("2026-03-02", [], []), ("2026-03-31", [], ["qsdtc"]), ("2026-04-01", ["qsdtc"], ["qsdtc"])],
)
def test_an_assessment_date_warns_off_the_visit_date_and_is_wrong_in_the_future(
    core, form, day, errors, warnings
):
    sheet = Sheet(core, form, qsdtc=day)
    assert (sheet.problems("error"), sheet.problems("warning")) == (errors, warnings)


def test_a_rater_code_has_at_most_four_digits(core):
    assert Sheet(core, "motor", raterid=9999).problems("error") == []
    assert Sheet(core, "motor", raterid=10000).problems("error") == ["raterid"]


@pytest.mark.parametrize("typed", ["123-456-789", " 123456789 ", "123 456 789", "123–456–789"])
def test_a_participant_identifier_has_one_spelling(core, typed):
    assert core.participant_id(typed) == "123-456-789"


@pytest.mark.parametrize("typed", ["", "12345678", "123-456-7890", "abc-def-ghi", "١٢٣-456-789"])
def test_a_malformed_identifier_is_refused_with_an_example(core, typed):
    with pytest.raises(InvalidAnswer, match="123-456-789"):
        core.participant_id(typed)


def test_every_shown_field_but_free_text_is_needed_and_an_exceptional_value_completes_it(core):
    sheet = Sheet(core, "motor")
    assert sheet.problems("missing") == ["qsdtc", "raterid", *MOTOR, "diagconf"]
    sheet.enter(qsdtc=MISSING, raterid=MISSING, diagconf=4, **dict.fromkeys(MOTOR, MISSING))
    assert sheet.record.progress("motor").complete


def test_diagnostic_confidence_takes_no_exceptional_value(core):
    with pytest.raises(InvalidAnswer, match="not allowed"):
        Sheet(core, "motor", diagconf=MISSING)


@pytest.mark.parametrize(
    ("confidence", "total", "disagree"),
    [(4, 5, True), (4, 6, False), (0, 6, True), (0, 5, False), (3, 0, False), (1, 30, False)],
)
def test_confidence_that_disagrees_with_the_total_warns_and_asks_why(core, confidence, total, disagree):
    sheet = Sheet(
        core, "motor", diagconf=confidence, **{name: int(n < total) for n, name in enumerate(MOTOR)}
    )
    assert sheet.problems("warning") == ["diagconf"] * disagree
    assert ("dclrfi" in sheet.shown()) == disagree


@pytest.mark.parametrize(("visit", "needed"), [("Baseline", 0), ("Follow Up", 11), ("Unscheduled", 11)])
def test_worst_ratings_are_optional_at_baseline(core, visit, needed):
    assert sum(name.endswith("wo") for name in Sheet(core, "pbas", visit).problems("missing")) == needed


@pytest.mark.parametrize(("rating", "senses"), [("pbas10sv", "pbas10sm"), ("pbas10wo", "pbas10wm")])
def test_the_senses_show_when_hallucinations_are_rated(core, rating, senses):
    assert [opened(core, "pbas", **{rating: given}) for given in (0, 1, MISSING)] == [set(), {senses}, set()]


def test_contact_is_not_asked_without_an_informant(core):
    assert ["pbahshd" in Sheet(core, "pbas", pbainfo=code).shown() for code in (8, 9)] == [True, False]


@pytest.mark.parametrize("n", range(1, 12))
def test_pba_ratings_that_contradict_each_other_warn(core, n):
    severity, frequency, worst = (f"pbas{n}{rating}" for rating in ("sv", "fr", "wo"))
    sheet = Sheet(core, "pbas", **{severity: 2, frequency: 1, worst: 2})
    assert sheet.problems("warning") == []
    assert sheet.enter(**{worst: 1}).problems("warning") == [worst]
    assert sheet.enter(**{severity: 0}).problems("warning") == [frequency]
    assert sheet.enter(**{frequency: 0}).problems("warning") == []


@CSSRS
@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ({"sid1": 0, "sid2": 0, "sbh2": 1, **NO_BEHAVIOUR}, set()),
        ({"sid1": MISSING, "sid2": MISSING}, set()),
        ({"sid1": 1, "sid2": 0}, {"sid1sc"} | INTENSITY),
        ({"sid1": 0, "sid2": 1}, {"sid2sc", "sid3", "sid4", "sid5"} | INTENSITY),
        (
            {"sid2": 1, "sid3": 1, "sid5": 1},
            {"sid2sc", "sid3", "sid3sc", "sid4", "sid5", "sid5sc"} | INTENSITY,
        ),
        ({"sid2": 1, "sid4": 1}, {"sid2sc", "sid3", "sid4", "sid4sc", "sid5"} | INTENSITY),
        ({"sbh3": 1}, {"sbh3n", "sbh3sc"}),
        ({"sbh4": 1}, {"sbh4n", "sbh4sc"}),
        ({"sbh5": 1}, {"sbh5sc"}),
    ],
)
def test_cssrs_questions_open_after_their_yes(core, form, answers, expected):
    assert opened(core, form, **answers) == expected


@CSSRS
def test_behaviour_is_asked_even_without_ideation(core, form):
    assert {f"sbh{n}" for n in range(1, 7)} <= set(Sheet(core, form, sid1=0, sid2=0).problems("missing"))


@pytest.mark.parametrize(("form", "attempts"), [("cssrsbl", "123"), ("cssrsfup", "2")])
def test_attempts_open_after_a_yes_and_potential_harm_only_where_none_was_done(core, form, attempts):
    asked = {"sbh1n", "sbh1sc"} | {f"attmpt{n}{end}" for n in attempts for end in ("", "1")}
    assert opened(core, form, sbh1=1) == asked
    for n in attempts:
        assert opened(core, form, sbh1=1, **{f"attmpt{n}1": 1}) == asked
        assert opened(core, form, sbh1=1, **{f"attmpt{n}1": 0}) == asked | {f"attmpt{n}2"}


@CSSRS
@pytest.mark.parametrize("item", ["sbh1", "sbh3", "sbh4"])
def test_a_count_after_a_yes_is_at_least_one(core, form, item):
    errors = [Sheet(core, form, **{item: 1, f"{item}n": count}).problems("error") for count in (0, 1)]
    assert errors == [[f"{item}n"], []]


@CSSRS
@pytest.mark.parametrize("item", [None, *NO_BEHAVIOUR])
@pytest.mark.parametrize("summary", [0, 1])
def test_the_behaviour_summary_must_agree_with_the_items(core, form, item, summary):
    sheet = Sheet(core, form, sbh2=1, sbh6=summary, **NO_BEHAVIOUR | ({item: 1} if item else {}))
    assert sheet.problems("warning") == ["sbh6"] * (summary != bool(item))


@pytest.mark.parametrize(
    ("answers", "warned"),
    [
        ({"attmpt1": "2020", "attmpt2": "2018", "attmpt3": "2010"}, []),
        ({"attmpt1": "2020", "attmpt2": "2020-06", "attmpt3": "2020-06-15"}, []),
        ({"attmpt1": "2020", "attmpt2": "2021-01"}, ["attmpt2"]),
        ({"attmpt1": "2020", "attmpt3": "2021"}, ["attmpt3"]),
        ({"attmpt1": "2020", "attmpt2": "2015", "attmpt3": "2016"}, ["attmpt3"]),
        ({"attmpt11": 2, "attmpt21": 2, "attmpt31": 1}, []),
        ({"attmpt11": 3, "attmpt21": 2}, ["attmpt21"]),
        ({"attmpt21": 2, "attmpt31": 3}, ["attmpt21"]),
    ],
)
def test_attempts_that_are_surely_out_of_order_warn(core, answers, warned):
    assert Sheet(core, "cssrsbl", sbh1=1, **answers).problems("warning") == warned
