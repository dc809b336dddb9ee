"""The scores of hd-core. Expected values were worked out by hand from the scoring rules."""

import pytest

from forms import values
from tests.support.specs import MISSING, Sheet

MOTOR = """ocularh ocularv sacinith sacinitv sacvelh sacvelv dysarth tongue fingtapr fingtapl prosupr prosupl
luria rigarmr rigarml brady dysttrnk dystrue dystlue dystrle dystlle chorface chorbol chortrnk chorrue chorlue
chorrle chorlle gait tandem retropls""".split()  # noqa: SIM905
PBA = {f"pbas{n}{rating}": 0 for n in range(1, 12) for rating in ("sv", "fr", "wo")}
DOMAINS = {
    "depscore": (1, 2, 3),
    "irascore": (4, 5),
    "aptscore": (6,),
    "exfscore": (7, 8),
    "psyscore": (9, 10),
}
SUBSCALES = {
    "anxscore": [f"hads{n}a" for n in range(1, 8)],
    "depscore": [f"hads{n}d" for n in range(1, 8)],
    "irrscore": [f"sis{n}" for n in range(1, 9)],
    "outscore": ["sis1", "sis2", "sis6", "sis7"],
    "inwscore": ["sis3", "sis4", "sis5", "sis8"],
}
HADS = dict.fromkeys([item for items in SUBSCALES.values() for item in items], 0)
CSSRS = pytest.mark.parametrize("form", ["cssrsbl", "cssrsfup"])


@pytest.mark.parametrize(
    ("ratings", "total"), [([0] * 31, "0"), ([4] * 31, "124"), ([0, 1, 2, 3, 4] * 6 + [3], "63")]
)
def test_the_motor_total_sums_the_31_items_without_the_confidence(core, ratings, total):
    sheet = Sheet(core, "motor", diagconf=4, **dict(zip(MOTOR, ratings, strict=True)))
    assert (sheet["motscore"], sheet["miscore"]) == (total, None)


@pytest.mark.parametrize("gap", [None, MISSING])
def test_any_unscored_motor_item_turns_the_total_into_the_incomplete_score(core, gap):
    sheet = Sheet(core, "motor", **dict.fromkeys(MOTOR, 2))
    for item in MOTOR:
        sheet.enter(**{item: gap})
        assert (sheet["motscore"], sheet["miscore"]) == (None, "60")
        sheet.enter(**{item: 2})


def test_no_scored_motor_item_gives_neither_score_but_a_zero_counts(core):
    sheet = Sheet(core, "motor", gait=MISSING)
    assert (sheet["motscore"], sheet["miscore"]) == (None, None)
    assert sheet.enter(tandem=0)["miscore"] == "0"


def test_pba_domains_sum_severity_times_frequency(core):
    pairs = [(1, 2), (3, 1), (4, 4), (2, 2), (3, 2), (4, 3), (1, 1), (2, 4), (3, 3), (1, 4), (4, 4)]
    sheet = Sheet(core, "pbas")
    for n, (severity, frequency) in enumerate(pairs, 1):
        sheet.enter(**{f"pbas{n}sv": severity, f"pbas{n}fr": frequency, f"pbas{n}wo": 4})
    expected = {"depscore": "21", "irascore": "10", "aptscore": "12", "exfscore": "9", "psyscore": "13"}
    assert sheet.record.scores("pbas") == expected


def test_pba_domains_reach_their_maxima_without_an_error(core):
    sheet = Sheet(core, "pbas", **dict.fromkeys(PBA, 4))
    assert [sheet[domain] for domain in DOMAINS] == ["48", "32", "16", "32", "32"]
    assert sheet.problems("error") == []


def test_an_unscored_pba_rating_blanks_its_own_domain_only(core):
    sheet = Sheet(core, "pbas", **PBA)
    for rating in PBA:
        sheet.enter(**{rating: MISSING})
        scored = not rating.endswith("wo")
        expected = [domain for domain, items in DOMAINS.items() if scored and int(rating[4:-2]) in items]
        assert [domain for domain in DOMAINS if sheet[domain] is None] == expected
        sheet.enter(**{rating: 0})


@pytest.mark.parametrize(("given", "score"), [(3, "3"), (MISSING, None), (None, None)])
def test_each_hads_sis_code_enters_its_subscales_unreversed(core, given, score):
    sheet = Sheet(core, "hadssis", **HADS)
    for item in HADS:
        sheet.enter(**{item: given})
        expected = {name: score if item in items else "0" for name, items in SUBSCALES.items()}
        assert sheet.record.scores("hadssis") == expected
        sheet.enter(**{item: 0})


def test_hads_sis_subscales_reach_their_maxima_without_an_error(core):
    sheet = Sheet(core, "hadssis", **dict.fromkeys(HADS, 3))
    assert [sheet[name] for name in SUBSCALES] == ["21", "21", "24", "12", "12"]
    assert sheet.problems("error") == []


@pytest.mark.parametrize("name", ["anxscore", "depscore"])
def test_hads_bands_start_at_8_and_11(core, name):
    bands = [values.band(core.forms["hadssis"].fields[name], score) for score in ("7", "8", "10", "11")]
    assert bands == ["Normal", "Borderline", "Borderline", "Raised"]


@CSSRS
@pytest.mark.parametrize(
    ("answers", "highest"),
    [("00", None), ("10", 1), ("01000", 2), ("11100", 3), ("01010", 4), ("11001", 5), ("11111", 5)],
)
def test_the_most_severe_ideation_is_the_highest_yes(core, form, answers, highest):
    sheet = Sheet(core, form)
    for n, answer in enumerate(answers, 1):
        sheet.enter(**{f"sid{n}": answer, f"sid{n}sc": f"text {n}"})
    assert (sheet["int1"], sheet["int1sc"]) == (
        (str(highest), f"text {highest}") if highest else (None, None)
    )


@CSSRS
@pytest.mark.parametrize(("ratings", "total"), [("11000", "2"), ("23415", "15"), ("55555", "25")])
def test_intensity_sums_its_five_ratings(core, form, ratings, total):
    sheet = Sheet(core, form, sid1=1, **{f"int{n}": rating for n, rating in enumerate(ratings, 2)})
    assert (sheet["intscore"], sheet.problems("error")) == (total, [])
    assert sheet.enter(int4=MISSING)["intscore"] is None


@CSSRS
@pytest.mark.field_failure(20)
def test_answers_behind_a_closed_gate_count_nowhere_but_are_kept(core, form):
    sheet = Sheet(core, form, sid1=0, sid2=1, sid5=1, int2=1, int3=2, int4=3, int5=4, int6=5)
    sheet.enter(sid2=0)
    assert (sheet["int1"], sheet["intscore"], sheet.alerts()) == (None, None, [])
    assert {key.variable for key in sheet.record.data(form)} == {"sid1", "sid2"}
    sheet.enter(sid2=1)
    assert (sheet["int1"], sheet["intscore"]) == ("5", "15")


def test_a_large_move_since_the_last_visit_warns_only_once_the_form_is_complete(core):
    ratings = dict.fromkeys(MOTOR, 1) | {"qsdtc": "2026-03-02", "raterid": 1}
    sheet = Sheet(core, "motor", outside={"previous:motor.motscore": "5"}, **ratings)
    assert sheet.problems("warning") == []
    assert sheet.enter(diagconf=3).problems("warning") == ["motscore"]
    assert sheet.enter(gait=0).problems("warning") == []
