"""The alerts of a row whose safety questions are unreadable, left out, or skipped by its other answers."""

from datetime import date

import pytest

from forms.spreadsheets.checking import alerts_of, evaluate_alone
from forms.spreadsheets.source import MatchedTable, Options
from forms.spreadsheets.unclear_answers import RULE
from tests.support import tables
from tests.support.findings import table_row
from tests.support.specs import inline_study

TODAY = date(2026, 6, 1)
STUDY = inline_study(
    """
    [[alerts]]
    name = "event"
    level = "urgent"
    forms = ["sheet", "log"]
    on = ["event", "died"]
    when = "this == yes"
    message = "Event"
    """,
    sheet="""items = [
        { name = "asked", label = "Asked", type = "yesno" },
        { name = "event", label = "Event", type = "yesno", show_if = "asked == yes" },
        { name = "times", label = "Times", type = "integer", show_if = "event == yes" },
        { name = "care", label = "Care", type = "integer", show_if = "event != no" },
        { name = "reason", label = "Why not asked", type = "integer", show_if = "asked == no" },
        { name = "days", label = "Days", repeat = true, items = [
            { name = "hours", label = "Hours", type = "integer", show_if = "event == yes" },
        ] },
    ]""",
    log="""items = [{ name = "reports", label = "Reports", repeat = true, items = [
        { name = "age", label = "Age", type = "integer" },
        { name = "died", label = "Died", type = "yesno" },
        { name = "cause", label = "Cause", type = "integer", show_if = "died == yes" },
    ] }]""",
)


@pytest.fixture
def raised(tmp_path):
    def read(*rows):
        path = tables.write(tmp_path / "table.csv", [table_row(**cells) for cells in rows])
        source = MatchedTable(path, STUDY, Options())
        (entry,) = source.entries(source.survey(TODAY))
        found = alerts_of(entry, evaluate_alone(source, entry, TODAY))
        return [(str(each.key), each.rule.name, each.rule.level) for each in found]

    return read


@pytest.mark.parametrize(("answer", "rules"), [("1", ["event"]), ("0", []), ("9997", [])])
def test_an_answer_in_a_skipped_field_raises_its_alert_all_the_same(raised, answer, rules):
    assert [rule for _key, rule, _level in raised({"asked": "0", "event": answer})] == rules


@pytest.mark.parametrize("detail", [{"times": "2"}, {"enr": "1", "hours": "2"}], ids=["single", "repeated"])
def test_an_empty_safety_question_with_a_detail_is_as_serious_as_its_finding(raised, detail):
    assert raised({"asked": "1", "event": ""} | detail) == [("sheet.event", RULE, "urgent")]


@pytest.mark.parametrize(
    "cells",
    [{"asked": "0", "times": "2"}, {"asked": "1", "reason": "2"}, {"asked": "1", "care": "2"}],
    ids=["the question is skipped", "the detail is another question's", "the field is shown anyway"],
)
def test_an_empty_safety_question_raises_nothing_without_a_detail_that_contradicts_it(raised, cells):
    assert raised({"event": ""} | cells) == []


def test_a_detail_counts_only_for_the_question_in_its_own_repeated_row(raised):
    rows = [{"enr": enr, "age": "50", "died": "", "cause": cause} for enr, cause in (("1", ""), ("2", "3"))]
    assert raised(*rows) == [("log.died[2]", RULE, "urgent")]


def test_a_detail_on_another_form_does_not_count(raised):
    assert raised({"enr": "1", "asked": "1", "event": "", "died": "0", "cause": "3"}) == []


def test_rows_that_disagree_add_no_second_alert_to_the_one_that_the_first_raises(raised):
    rows = [{"enr": enr, "asked": "1", "event": event, "hours": "1"} for enr, event in ("11", "20")]
    assert raised(*rows) == [("sheet.event", "event", "urgent")]


def test_an_unreadable_answer_raises_its_alert_although_it_is_the_rows_only_cell(raised):
    assert raised({"enr": "1", "died": "yes!"}) == [("log.died[1]", RULE, "review")]
