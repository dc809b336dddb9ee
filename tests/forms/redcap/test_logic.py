"""Imported calculations and branching logic, judged by what they give for one record."""

import pytest

from tests.support.specs import Sheet

FIELDS = [
    *({"name": name, "validation": "number"} for name in ("a", "b", "empty", "empty2")),
    {"name": "grade", "type": "radio", "choices": "0, None | 1, Some | -1, Unsure"},
    {"name": "side", "type": "dropdown", "choices": "l, Left | 2, Both"},
    {"name": "boxes", "type": "checkbox", "choices": "1, X | 2, Y"},
    {"name": "tags", "type": "checkbox", "choices": "p, P | NONE, Neither"},
    {"name": "class"},
    {"name": "digits"},
    {"name": "born", "validation": "date_dmy"},
    {"name": "seen", "validation": "datetime_ymd"},
    {"name": "far", "form": "other", "validation": "integer"},
]
ANSWERS = {"a": "2.5", "b": 4, "grade": -1, "side": "2", "boxes": "2", "tags": "NONE_", "class": "Abc"}
ANSWERS |= {"digits": "12", "born": "2025-03-31", "seen": "2025-04-01 12:00"}

CALCULATIONS = {
    "[a] + [b] * 2": "10.5",
    "([a] + [b]) * 2": "13",
    "[b] - ([a] - 1) - -1": "3.5",
    "[b] / (2 * [b])": "0.5",
    "(-[b])^(2) + 2^3^2": "528",
    "round(31.25, 1)": "31.3",
    "round(-[a])": "-3",
    "rounddown(-[a]) + roundup(1.01, 1)": "-1.9",
    "[a] + [empty]": None,
    "[a] / 0": None,
    "SUM([a], [empty], [b])": "6.5",
    "sum([empty], [empty2])": None,
    "mean([a], [empty], [b])": "3.25",
    "min([a], [empty]) + max([b], [far])": "6.5",
    "median(1, 9, 2) + sqrt([b]) + abs([grade]) + mod(7, [b])": "8",
    "round(log(100, 10) + log(exponential(1)), 6)": "3",
    "if([empty] = '', 1, 0) + if([a] > 9, 10, if([a] > 2, '20', 30))": "21",
    'if([a] > 9, 1, "")': None,
    "if([a] > 9, 1, 'NaN')": None,
    "[boxes(1)] + [boxes(2)] + [tags(NONE)]": "2",
    "[digits] * [side] + length([class])": "27",
    "datediff('today', [born], 'd')": "365",
    "datediff('today', [born], 'd', 'dmy', true)": "-365",
    "rounddown(datediff([born], 'today', 'y'), 4)": "0.9993",
    "round(datediff([born], '2025-06-30', 'M'), 2)": "2.99",
    "datediff([born], [seen], 'h')": "36",
    "year([born]) # the comment\n+ 1": "2026",
    "+".join(["[b]"] * 300): "1200",
}
CONDITIONS = {
    "[grade] = '-1' AND [grade] = -1": True,
    "[grade] <> '0' && [grade] != 1": True,
    "[grade] = '7'": False,
    "[empty] = 0 or [empty] < 1 or [empty] <> ''": False,
    '[empty] <> 1 and [empty] = "" and [a] <> ""': True,
    "[empty] = [empty2] and [a] <> [empty]": True,
    "[empty] <> [empty2]": False,
    "[a] = 1 and [b] = 1 or [b] = 4": True,
    "[a] = 1 and ([b] = 1 || [b] = 4)": False,
    "[side] = 2 and [side] <> 'l' and [digits] > '9'": True,
    "[boxes(2)] = '1' and [boxes(1)] = '0' and [boxes(1)] <> 1": True,
    "[boxes(1)] or not([boxes(2)])": False,
    "[born] < '2026-01-01' and [seen] > [born]": True,
    "contains([class], 'aB') and isblankormissingcode([empty])": True,
    "isinteger([b]) and isnumber([digits])": True,
    "[record_id] = '123-456-789' and [event-name][b] = 4": True,
    "[class] = “Abc”": True,
    "[class] = \"') or True or ('\"": False,
}


def test_calculations_have_redcaps_meaning(imported):
    rows = [{"name": f"c{n}", "type": "calc", "choices": text} for n, text in enumerate(CALCULATIONS)]
    study, report = imported(*FIELDS, *rows)
    sheet = Sheet(study, "intake", **ANSWERS)
    assert report.losses == []
    assert {text: sheet[f"c{n}"] for n, text in enumerate(CALCULATIONS)} == CALCULATIONS


def test_branching_logic_has_redcaps_meaning(imported):
    study, report = imported(
        *FIELDS, *({"name": f"c{n}", "branching": text} for n, text in enumerate(CONDITIONS))
    )
    shown = Sheet(study, "intake", **ANSWERS).shown()
    assert report.losses == []
    assert {text: f"c{n}" in shown for n, text in enumerate(CONDITIONS)} == CONDITIONS
    assert ["grade = 7" in remark.reason for remark in report.remarks] == [True]


@pytest.mark.parametrize(
    ("logic", "reason"),
    [
        ("[a] +", "not REDCap logic"),
        ("window.alert(1)", "not REDCap logic"),
        ("left([class], 1) = 'A'", "left()"),
        ("[nowhere] = 1", "[nowhere], which is not in the study"),
        ("[user-role-name] = 'x'", "[user-role-name] has no equal"),
        ("[a][previous-instance] = 1", "has no equal"),
        ("[boxes] = 1", "does not name one box"),
        ("[boxes(3)] = 1", "does not name one box"),
        ("[born] + 1 > 2", "born as a number"),
        ("round(1, 2, 3) = 1", "wrong number of arguments"),
        ("[x] = 1", "depends on itself"),
        pytest.param("abs(" * 2000 + "1" + ")" * 2000 + " = 1", "nested too deeply", id="deep"),
        pytest.param("[a] = 1 or " * 3000 + "true", "too long", id="long"),
    ],
)
def test_logic_that_cannot_be_carried_is_listed_and_its_field_shown_but_optional(imported, logic, reason):
    study, report = imported(*FIELDS, {"name": "x", "type": "yesno", "required": "y", "branching": logic})
    (loss,) = report.losses
    assert (loss.field, report.carried, report.expressions) == ("x", 0, 1)
    assert reason in loss.reason
    sheet = Sheet(study, "intake")
    assert "x" in sheet.shown()
    assert sheet.problems("missing") == []


def test_a_lost_calculation_takes_those_that_read_it_along_rather_than_falsify_them(imported):
    study, report = imported(
        *FIELDS,
        {"name": "total", "type": "calc", "choices": "sum([a], [part])"},
        {"name": "part", "type": "calc", "choices": "find('b', [class])"},
    )
    assert [loss.field for loss in report.losses] == ["total", "part"]
    assert not {"total", "part"} & study.forms["intake"].fields.keys()


def test_a_hidden_calculation_still_feeds_others_as_in_redcap(imported):
    study, report = imported(
        *FIELDS,
        {"name": "part", "type": "calc", "choices": "[b] * 2", "branching": "[b] > 9"},
        {"name": "total", "type": "calc", "choices": "[part] + 1"},
    )
    assert Sheet(study, "intake", b=4)["total"] == "9"
    assert [loss.field for loss in report.losses] == ["part"]


def test_events_become_visit_types_whose_values_can_be_read(imported):
    gain = {"name": "gain", "type": "calc", "choices": "[a] - [start_arm_1][a]"}
    study, report = imported(*FIELDS, gain, events=["start_arm_1", "end_arm_1"])
    assert study.exports["redcap"]["events"] == {name: name for name in study.visits}
    earlier = {"value_at:intake.a@start_arm_1": "70"}
    assert Sheet(study, "intake", "end_arm_1", earlier, a=75)["gain"] == "5"
    assert Sheet(study, "intake", "start_arm_1", a=70)["gain"] == "0"
    assert report.losses == []
