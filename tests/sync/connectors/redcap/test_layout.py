"""A mapping is checked against the project's metadata before anything is sent."""

import codecs

import pytest

from forms.errors import Refused
from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from sync.connectors.redcap.layout import layout_of
from sync.connectors.redcap.mapping import mapping_text, read_mapping
from sync.connectors.redcap.project import Project
from tests.support.commands import visitbook
from tests.support.edc_study import kinds_study
from tests.support.redcap import Redcap, field, generated_project

STUDY = 'id = "small"\ntitle = "Small"\nvisits = [{ name = "Entry", once = true, forms = ["body"] }]'
BODY = """
title = "Body"
items = [
  { name = "mood", label = "Mood", choices = { 0 = "Low", 1 = "Fair" } },
  { name = "weight", label = "Weight", type = "decimal" },
]
"""
THEIRS = [
    field("id", "intake"),
    field("feeling", "intake", "radio", "a, Low | b, Fair"),
    field("kg", "intake", validation="number"),
    field("day", "intake", validation="date_dmy"),
]
MAPPING = """
[fields.body]
mood = "feeling"
weight = "kg"
[codes.body.mood]
0 = "a"
1 = "b"
"""


def structure(server):
    parts = ["project", "metadata"] + ["event", "formEventMapping"] * bool(server.events)
    repeating = server.structure("repeatingFormsEvents") if server.repeating else []
    return Project.from_api(*map(server.structure, parts), repeating=repeating)


@pytest.fixture
def small(tmp_path):
    return kinds_study(tmp_path, study=STUDY, body=BODY)


@pytest.mark.parametrize("name", shipped_studies())
def test_a_generated_project_fits_its_study(name):
    study = load_study(name)
    layout = layout_of(study, structure(generated_project(study)))
    assert (layout.errors, layout.warnings, layout.misfits) == ([], [], [])


def test_a_mapping_that_fits_has_no_error_but_says_what_the_project_cannot_take(small):
    layout = layout_of(small, structure(Redcap(THEIRS)), MAPPING)
    assert layout.errors == []
    assert "no signature form" in layout.warnings[0] and "no missing data code" in layout.warnings[1]


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ('"kg"', '"kilos"', "no field for body.weight (kilos)"),
        ('"kg"', '"day"', "day is of a type that cannot hold body.weight"),
        ('1 = "b"', '1 = "c"', "feeling lacks the codes c of body.mood"),
        ('1 = "b"', '1 = "a"', "Two codes of body.mood"),
        ('"feeling"', '"kg"', "Several variables go to the field kg"),
        ("[fields", 'visit_date = "kg"\n[fields', "no date field kg"),
    ],
)
def test_a_mistake_in_the_mapping_is_named(small, right, wrong, said):
    layout = layout_of(small, structure(Redcap(THEIRS)), MAPPING.replace(right, wrong))
    assert said in " ".join(layout.errors)


@pytest.mark.parametrize(
    ("events", "said"),
    [
        ({"first_arm_1": ["intake"]}, "no event for Entry; its events are first_arm_1"),
        ({"entry_arm_1": []}, "intake is not designated for the event entry_arm_1"),
    ],
)
def test_a_visit_type_without_a_place_is_named(small, events, said):
    (misfit,) = layout_of(small, structure(Redcap(THEIRS, events)), MAPPING).misfits
    assert said in misfit.sentence


@pytest.mark.field_failure(24)
@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + MAPPING.encode(),
        MAPPING.replace("\n", "\r\n").encode("utf-16"),
        MAPPING.replace("\n", "\r").encode(),
    ],
)
def test_a_mapping_reads_alike_however_an_editor_saved_it(saved):
    assert read_mapping(mapping_text(saved)).codes == {"body": {"mood": {"0": "a", "1": "b"}}}


@pytest.mark.parametrize(
    ("saved", "said"),
    [(b"# gr\xf6\xdfer", "not UTF-8"), (b"[fields", "cannot be read"), (b"[feilds]", "feilds")],
)
def test_a_mapping_that_cannot_be_read_says_why(saved, said):
    with pytest.raises(Refused, match=said):
        read_mapping(mapping_text(saved))


def test_the_command_writes_a_mapping_with_every_variable(tmp_path, core):
    assert visitbook("redcap", "mapping", "--out", tmp_path / "map.toml").status == 0
    mapping = read_mapping((tmp_path / "map.toml").read_text(encoding="utf-8"))
    assert list(mapping.fields["motor"]) == list(core.forms["motor"].fields)
    assert mapping.events["Follow Up"] == "follow_up_arm_1"
