from datetime import date, datetime, time
from decimal import Decimal

import pytest

from forms.dates import PartialDate
from forms.engine.expressions.compiler import compile_expression
from forms.engine.expressions.names import Names
from forms.spec.expression_types import ExpressionError
from tests.support.specs import MISSING, Sheet, inline_study

STUDY = inline_study(
    "settings = { limit = 1.0, strict = true }",
    one="""items = [
      { name = "pair", items = [
        { name = "a", label = "A", type = "decimal" },
        { name = "b", label = "B", type = "decimal" },
      ] },
      { name = "empty", label = "Empty", type = "decimal" },
      { name = "refused", label = "Refused", type = "decimal" },
      { name = "grade", label = "Grade", choices = { 1 = "Low", 2 = "High" } },
      { name = "side", label = "Side", choices = { l = "Left", r = "Right" } },
      { name = "boxes", label = "Boxes", type = "multi", choices = { 1 = "X", 2 = "Y", 3 = "Z" } },
      { name = "born", label = "Born", type = "date" },
      { name = "onset", label = "Onset", type = "partial_date" },
      { name = "clock", label = "Clock", type = "time" },
      { name = "class", label = "Class" },
      { name = "doses", repeat = true, items = [{ name = "mg", label = "Dose", type = "integer" }] },
    ]""",
    two='items = [{ name = "a", label = "A", type = "integer" }]',
)
SHEET = Sheet(
    STUDY,
    "one",
    "Visit",
    {"previous:one.a": "9", "latest:one.empty": "4", "had:two": "1", "value_at:two.a@Visit": "6"},
    a="2.5",
    b=4,
    refused=MISSING,
    grade=2,
    side="l",
    boxes="3;1",
    born="1980-03-03",
    onset="2020",
    clock="09:30",
    **{"class": "Abc"},
)
SHEET.add_row("doses", mg=10).add_row("doses", mg=5).add_row("doses")


def run(source):
    return compile_expression(source, Names(STUDY, "one")).run(SHEET.record, 0)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("0.1 + 0.2", "0.3"),
        ("a + b * 2 - 1", "9.5"),
        ("10 - 3 - 2", "5"),
        ("-b ** 2", "-16"),
        ("2 ** 3 ** 2", "512"),
        ("7 // 2 + 7 % 2", "4"),
        ("round(a)", "3"),
        ("round(-a)", "-3"),
        ("round(2.675, 2)", "2.68"),
        ("round(1250, -2)", "1300"),
        ("floor(10 / 3 * 3)", "10"),
        ("ceil(2 / 3 * 3)", "2"),
        ("floor(-a)", "-3"),
        ("round_down(-a)", "-2"),
        ("round_up(2.01, 1)", "2.1"),
        ("sum(pair)", "6.5"),
        ("sum_known(a, empty, refused)", "2.5"),
        ("mean(pair)", "3.25"),
        ("mean_known(b, empty, 2)", "3"),
        ("median(1, 9, empty, 2)", "2"),
        ("stdev(1, 3, 5)", "2"),
        ("max(pair, empty) + min(pair)", "6.5"),
        ("count(pair, empty, refused)", "2"),
        ("coalesce(empty, refused, b)", "4"),
        ("sqrt(b) + abs(-1) + exp(0)", "4"),
        ("round(log(1000, 10), 9)", "3"),
        ("sum_known(mg)", "15"),
        ("rows(doses)", "3"),
        ("len(boxes) + len(class_)", "5"),
        ("number('1,5') + number(a > 1)", "2.5"),
        ("age(born, visit.date)", "45"),
        ("age(born, today)", "46"),
        ("days_between(visit.date, today)", "29"),
        ("minutes_between(clock, time('11:00'))", "90"),
        ("year(onset) + month(born) + day(today)", "2054"),
        ("settings.limit + 1", "2"),
        ("previous(a)", "9"),
        ("latest(empty) + latest(b)", "8"),
        ("value_at(two.a, 'Visit')", "6"),
        ("1 if empty > 0 else 2", "2"),
        pytest.param(" + ".join(["b"] * 500), "2000", id="a sum of 500"),
    ],
)
def test_numbers(source, expected):
    assert run(source) == Decimal(expected)


@pytest.mark.parametrize(
    "source",
    [
        *("a + empty", "a * refused", "sum(a, empty)", "sum(mg)", "mean(a, empty)", "sum_known(empty)"),
        *("a / 0", "0 / 0", "sqrt(-1)", "log(0)", "9 ** 9 ** 9", "stdev(a)", "number(class_)", "two.a"),
        *("days_between(onset, today)", "age(onset, today)", "month(onset)", "add_days(today, 1e20)"),
        *("first(a)", "date_of('Visit')", "date('2026-02-30')"),
    ],
)
def test_what_has_no_result_is_blank_and_never_zero(source):
    assert run(source) is None


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("1 < a < b", True),
        ("1 < b < a", False),
        ("empty == 0 or empty < 1 or empty >= 0 or empty in (0, 1)", False),
        ("empty != 0 and empty not in (0, 1) and not empty > 0", True),
        ("refused > 0 or known(refused)", False),
        ("exceptional(refused) and not exceptional(empty)", True),
        ("blank(empty, refused) and known(pair)", True),
        ("blank(a, empty) or known(a, empty)", False),
        ("grade in (1, 2) and side == 'l'", True),
        ("3 in boxes and 2 not in boxes and 5 in mg", True),
        ("'bc' in class_ and settings.strict", True),
        ("onset < date('2021-01-01')", True),
        ("onset < date('2020-06-01') or onset > date('2020-06-01')", False),
        ("had(two) and not had(one) and visit.type == 'Visit'", True),
    ],
)
def test_conditions(source, expected):
    assert run(source) is expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("concat(upper(side), '-', a, empty, lower(class_))", "L-2.5abc"),
        ("text(b)", "4"),
        ("participant.id", "123-456-789"),
        ("add_days(visit.date, -2)", PartialDate.of(date(2026, 2, 28))),
        ("first_day(onset)", PartialDate(2020, 1, 1)),
        ("last_day(onset)", PartialDate(2020, 12, 31)),
        ("at(born, clock)", datetime(1980, 3, 3, 9, 30)),
        ("time(at(born, clock))", time(9, 30)),
    ],
)
def test_text_and_dates(source, expected):
    assert run(source) == expected


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("a +", "cannot read"),
        ("grad", r"unknown name grad \(did you mean grade"),
        ("three.a", "unknown form three"),
        ("a + side", "is text, but a number is needed"),
        ("a and b", "a condition is needed"),
        ("side == 1", "mixes"),
        ("side < 'r'", "has no order"),
        ("grade == 3", "3 is not one of the codes 1, 2"),
        ("4 in boxes", "4 is not one of the codes"),
        ("visit.type == 'Vist'", "not one of the codes Visit"),
        ("a == None", "blank"),
        ("mg + 1", "several values"),
        ("round()", "wrong number of arguments"),
        ("previous(class_)", "free text"),
        ("value_at(a, 'Other')", "a visit type in quotes"),
        ("user.name", "only a default"),
        ("open('file')", "no function open"),
        *((source, "not part of the") for source in ("a.b.c", "class_[0]", "lambda: 1", "[x for x in mg]")),
        ("1e999", "out of range"),
        pytest.param("a + " * 3000 + "a", "at most 10000 characters", id="long"),
        pytest.param("-" * 150 + "a", "nests at most 100", id="deep"),
        pytest.param("(" * 1000 + "a" + ")" * 1000, "cannot read", id="brackets"),
    ],
)
def test_a_faulty_expression_is_refused_with_its_cause(source, cause):
    with pytest.raises(ExpressionError, match=cause):
        run(source)


def test_the_middle_of_a_chained_comparison_is_worked_out_once():
    source = "a"
    for _level in range(40):
        source = f"(1 if 0 < {source} < 9 else 0)"
    assert run(source) == 1
