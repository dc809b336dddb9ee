import itertools
import re
from datetime import date

import pytest

from forms.answers import Answer, Exceptional, Key
from forms.engine.evaluation import Context, Evaluation
from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from sync.connectors.redcap.dictionary import ProjectDesign, dictionary_csv
from tests.support.commands import visitbook
from tests.support.edc_study import kinds_study
from tests.support.redcap import Redcap, read_dictionary


def rows_of(study):
    return {row["field_name"]: row for row in read_dictionary(dictionary_csv(ProjectDesign(study).rows))}


@pytest.mark.parametrize("name", shipped_studies())
def test_each_variable_of_a_shipped_study_has_one_safely_named_field(name):
    study = load_study(name)
    rows, mapping = rows_of(study), ProjectDesign(study).names.mapping
    names = [mapping.name(field) for form in study.forms.values() for field in form.fields.values()]
    assert len(set(names)) == len(names) and set(names) <= set(rows)
    assert not [name for name in rows if "__" in name or name.endswith("_")]
    assert not {f"{row['form_name']}_complete" for row in rows.values()} & set(rows)
    for row in rows.values():
        assert set(re.findall(r"\[(\w+)[](]", row["branching_logic"])) <= set(rows)


def test_a_variable_that_two_forms_have_gets_each_forms_prefix(core):
    assert {"pbas_depscore", "hads_depscore", "motor_qsdtc", "pbas_qsdtc"} <= set(rows_of(core))


def test_a_score_is_stored_as_signed_and_not_left_to_redcap(core):
    score = rows_of(core)["motor_motscore"]
    assert (score["field_type"], score["field_annotation"], score["text_validation_max"]) == (
        "text",
        "@READONLY",
        "124",
    )


def test_labels_stay_text_and_odd_codes_are_renamed(kinds):
    rows = rows_of(kinds)
    assert rows["body_mood"]["field_label"] == "&#61;Mood &lt;b&gt;&#91;x]&lt;/b&gt;"
    assert rows["body_mood"]["select_choices_or_calculations"] == "0, Low / flat | 1, Fair, so-so | 2, Up"
    assert (
        rows["body_senses"]["select_choices_or_calculations"]
        == "1, Ear | -2, Eye | a_b, Skin | none, None of these"
    )


def test_rows_get_an_instrument_that_repeats_outside_any_repeating_event(kinds):
    events = {
        event.unique_name: (event.repeats, event.repeating_instruments)
        for event in ProjectDesign(kinds).events
    }
    assert events == {
        "entry_arm_1": (False, ["meta_drugs"]),
        "year_s_end_arm_1": (False, ["visitbook_visit", "body", "meta", "meta_drugs"]),
        "phone_arm_1": (True, []),
        "diary_arm_1": (False, ["meta_drugs"]),
        "signatures_arm_1": (False, ["visitbook_signature"]),
    }


def test_conditions_that_redcap_cannot_hold_are_left_out_and_listed(kinds):
    assert rows_of(kinds)["body_late"]["branching_logic"] == ""
    assert "body_late: year(seen) > 2000" in ProjectDesign(kinds).instructions()


def redcap_shows(logic, values):
    """REDCap's reading of the logic, in which a missing-data code is the field's value."""
    code = re.sub(r"(?<![<>])=", "==", logic).replace("<>", "!=")
    code = re.sub(
        r"if\(isblankormissingcode\(\[(\w+)]\), 0, 1\)", r"int(values['\1'] not in ('', 'MISSING'))", code
    )
    code = re.sub(r"\[(\w+)\((\S+)\)]", r"str(int('\2' in values['\1'].split(';')))", code)
    code = re.sub(r"\[(\w+)](?= [=!]= ')", r"values['\1']", code)
    return eval(re.sub(r"\[(\w+)]", r"float(values['\1'])", code), {"values": values})


@pytest.mark.parametrize(
    "condition",
    [
        "a >= 1",
        "not a >= 1",
        "1 < a",
        "a not in (0, 2)",
        "not (a == 1 or n > 5)",
        "0 < n <= 5",
        "not 0 < n <= 5",
        "n != 5",
        "n * 2 - a > -1",
        "known(a, n)",
        "not blank(a, n)",
        "exceptional(a) or 1 not in m",
        "not exceptional(n) and 2 in m",
        "n < settings.limit",
    ],
)
def test_branching_shows_a_field_exactly_when_the_study_does(tmp_path, condition):
    body = f"""
title = "Body"
items = [
  {{ name = "a", label = "A", choices = {{ 0 = "x", 1 = "y", 2 = "z" }} }},
  {{ name = "weight", label = "W", type = "integer" }},
  {{ name = "n", label = "N", type = "integer" }},
  {{ name = "m", label = "M", type = "multi", choices = {{ 1 = "x", 2 = "y" }} }},
  {{ name = "x", label = "X", show_if = "{condition}" }},
]"""
    study = kinds_study(tmp_path, body=body)
    logic = rows_of(study)["body_x"]["branching_logic"]
    open_ = ["", "MISSING"]
    for given in itertools.product([*open_, "0", "1", "2"], [*open_, "0", "5", "91"], [*open_, "1", "1;2"]):
        values = dict(zip("anm", given, strict=True))
        answers = {
            Key("body", name): Answer(None, Exceptional.MISSING, "r") if value == "MISSING" else Answer(value)
            for name, value in values.items()
            if value
        }
        shown = Evaluation(study, ["body"], Context(date(2026, 3, 2)), answers).shown(Key("body", "x"))
        assert redcap_shows(logic, {f"body_{name}": value for name, value in values.items()}) == shown, given


def test_the_command_writes_the_dictionary_and_says_what_to_create(tmp_path):
    result = visitbook("redcap", "dictionary", "--out", tmp_path / "dictionary.csv")
    project = Redcap.set_up((tmp_path / "dictionary.csv").read_bytes(), result.out)
    assert list(project.events) == [
        "baseline_arm_1",
        "follow_up_arm_1",
        "unscheduled_arm_1",
        "signatures_arm_1",
    ]
    assert ("follow_up_arm_1", "") in project.repeating and "MISSING, Missing" in project.missing


def test_an_existing_project_can_have_only_the_two_forms_added(tmp_path):
    assert visitbook("redcap", "dictionary", "--additions", "--out", tmp_path / "more.csv").status == 0
    forms = {row["form_name"] for row in read_dictionary((tmp_path / "more.csv").read_bytes())}
    assert forms == {"visitbook_visit", "visitbook_signature"}
