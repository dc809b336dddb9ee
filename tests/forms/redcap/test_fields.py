import pytest

from forms.answers import Key
from tests.support.specs import Sheet


def test_each_type_and_validation_becomes_its_equal(imported):
    kinds = {
        ("text", ""): "text",
        ("notes", ""): "text",
        ("text", "integer"): "integer",
        ("text", "number_1dp_comma_decimal"): "decimal",
        ("text", "date_mdy"): "date",
        ("text", "datetime_seconds_dmy"): "datetime",
        ("text", "time"): "time",
        ("slider", "number"): "integer",
        ("yesno", ""): "yesno",
        ("truefalse", ""): "choice",
    }
    rows = [{"name": f"f{n}", "type": kind, "validation": rule} for n, (kind, rule) in enumerate(kinds)]
    study, report = imported(*rows)
    assert [field.type for field in study.forms["intake"].fields.values()] == list(kinds.values())
    assert report.losses == []


def test_labels_and_choices_keep_their_text_and_lose_their_markup(imported):
    label = '<p>Größe "a\\b"</p><p>x <5 &amp; y>3</p>'
    study, _report = imported(
        {"name": "x", "type": "radio", "label": label, "choices": "1, A, or B|b.2,<b>C</b>"}
    )
    field = study.forms["intake"].fields["x"]
    assert (field.spec.label, field.choices) == ('Größe "a\\b"\nx <5 & y>3', {"1": "A, or B", "b.2": "C"})


def test_a_range_warns_unless_redcap_enforces_it(imported):
    limits = {"validation": "number", "min": "0,5", "max": "9"}
    study, _report = imported(
        {"name": "soft", **limits},
        {"name": "hard", **limits, "annotation": "@FORCE-MINMAX"},
        {"name": "bar", "type": "slider"},
        {"name": "past", "validation": "date_ymd", "max": "today"},
        {"name": "planned", "validation": "date_ymd"},
        {"name": "mail", "validation": "email", "required": "y"},
    )
    bad = Sheet(
        study, "intake", soft=0, hard=10, bar=101, past="2026-04-01", planned="2030-01-01", mail="a@b"
    )
    assert (bad.problems("warning"), bad.problems("error")) == (["soft", "past"], ["hard", "bar", "mail"])
    good = Sheet(study, "intake", soft="0.5", hard=9, bar=100, past="2026-03-31")
    assert [problem.key.variable for problem in good.record.problems()] == ["mail"]


def test_an_optional_number_can_hold_what_is_elsewhere_an_exceptional_code(imported):
    study, _report = imported({"name": "steps", "validation": "integer"})
    assert Sheet(study, "intake", steps=9998)["steps"] == "9998"


def test_sections_and_matrices_become_groups_that_share_one_list(imported):
    line = {"type": "radio", "choices": "0, No | 1, Yes", "matrix": "m"}
    study, _report = imported({"name": "p", "section": "Mood", **line}, {"name": "q", **line}, {"name": "r"})
    (section,) = study.forms["intake"].root.children
    matrix, single = section.children
    assert (section.spec.label, matrix.spec.layout, single.name) == ("Mood", "matrix", "r")
    assert [field.choices for field in matrix.fields] == [{"0": "No", "1": "Yes"}] * 2


def test_action_tags_are_applied(imported):
    study, report = imported(
        {
            "name": "boxes",
            "type": "checkbox",
            "choices": "1, A|2, B|9, None",
            "annotation": "@NONEOFTHEABOVE=9",
        },
        {"name": "start", "validation": "date_ymd", "annotation": "Ask me@HOME. @TODAY"},
        {"name": "dose", "validation": "integer", "annotation": "@DEFAULT='5'"},
        {"name": "end", "validation": "date_ymd", "annotation": "@CALCDATE([start], 7, 'd')"},
        {"name": "word", "annotation": "@CALCTEXT(if([dose] > 5, 'high :)', 'low')) @HIDDEN"},
    )
    sheet = Sheet(study, "intake")
    defaults = {
        key.variable: answer.value for key, answer in sheet.record.defaults("intake", {}, "en").items()
    }
    assert defaults == {"start": "2026-03-31", "dose": "5"}
    sheet.enter(start="2026-02-25", dose=6, boxes="1;9")
    assert (sheet["end"], sheet["word"], sheet.problems("error")) == ("2026-03-04", "high :)", ["boxes"])
    assert report.losses == []


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"type": "file"}, "not collected"),
        ({"type": "sql"}, "has no equal"),
        ({"type": "radio"}, "no choices"),
        ({"type": "radio", "choices": "1, A | 1, B"}, "“1, B” has no code of its own"),
        ({"choices": "BIOPORTAL:ICD10"}, "needs a network"),
        ({"validation": "iban"}, "“iban” is unknown"),
        ({"validation": "integer", "max": "[y]"}, "not checked"),
        ({"validation": "date_ymd", "min": "02/03/2020"}, "not checked"),
        ({"annotation": "@IF([y] = '1', @DEFAULT='1', '')"}, "@IF is not applied"),
        ({"required": "[y] = 1"}, "out of line"),
        ({"label": "#NAME?"}, "spreadsheet"),
        ({"form": ""}, "left out"),
        ({"name": "y"}, "used twice"),
    ],
)
def test_what_cannot_be_carried_is_listed_and_the_rest_loads(imported, row, reason):
    study, report = imported({"name": "y"}, {"name": "x"} | row)
    assert [(loss.field, reason in loss.reason) for loss in report.losses] == [(row.get("name", "x"), True)]
    assert "y" in study.forms["intake"].fields


def test_names_that_a_spec_reserves_are_changed_and_mapped_back(imported):
    study, _report = imported(
        {"name": "visit", "form": "study", "type": "checkbox", "choices": "NONE, No | a;b, Both"},
        {"name": "x", "form": "../x", "branching": "[visit(NONE)] = 1"},
    )
    assert list(study.forms) == ["study_form", "x"]
    assert Sheet(study, "study_form", visit_field="NONE_").record.shown(Key("x", "x"))
    assert study.exports["redcap"] == {
        "format": 1,
        "fields": {"study_form": {"visit_field": "visit"}},
        "codes": {"study_form": {"visit_field": {"NONE_": "NONE", "a_b": "a;b"}}},
    }
