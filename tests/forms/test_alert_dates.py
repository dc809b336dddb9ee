"""The keys that date an alert, and `unconfirmed_findings`. Release 0.1 knows none of them."""

import json

import pytest

from forms.changes import differences
from forms.loading import load_study, study_from_bundle
from tests.forms.test_loading import faults, write

STUDY = 'id = "test"\ntitle = "Test"\nvisits = [{ name = "Visit", forms = ["one", "two"] }]\n'
ONE = """title = "One"
items = [
  { name = "fell", label = "Fell", type = "yesno" },
  { name = "told", label = "Told on", type = "date" },
  { name = "falls", repeat = true, items = [
    { name = "hurt", label = "Hurt", type = "yesno" },
    { name = "onset", label = "Onset", type = "partial_date" },
  ] },
  { name = "calls", repeat = true, items = [{ name = "called", label = "Called", type = "datetime" }] },
]
"""
TWO = """title = "Two"
items = [{ name = "fell", label = "Fell", type = "yesno" }, { name = "seen", label = "On", type = "date" }]
"""


def folder(path, keys="", on="fell", forms='"one"', top=""):
    alert = f'name = "fall"\nlevel = "urgent"\nforms = [{forms}]\non = ["{on}"]\nwhen = "this == yes"\n'
    return write(path, f'{STUDY}{top}\n[[alerts]]\n{alert}message = "A fall"\n{keys}', one=ONE, two=TWO)


def dates(study):
    (rule,) = study.spec.alerts
    return rule.learned_on, rule.happened_on, rule.recent_days


@pytest.mark.parametrize("key", ['learned_on = "{}"', 'happened_on = ["told", "{}"]'])
@pytest.mark.parametrize(
    ("on", "name", "cause"),
    [
        ("fell", "nothing", "is not a date field of its forms"),
        ("fell", "fell", "is not a date field of its forms"),
        ("fell", "seen", "is not a date field of its forms"),
        ("fell", "onset", "lies in a repeating group that the watched field is not in"),
        ("hurt", "called", "lies in a repeating group that the watched field is not in"),
    ],
)
def test_a_date_that_the_alert_cannot_read_is_a_fault(tmp_path, key, on, name, cause):
    assert faults(folder(tmp_path, key.format(name), on)) == [f"study.toml: alert fall: {name} {cause}"]


def test_an_alert_in_a_row_may_name_dates_in_that_row_and_outside_all_rows(tmp_path):
    study = load_study(folder(tmp_path, 'learned_on = "told"\nhappened_on = ["onset"]', "hurt"))
    assert dates(study) == ("told", ["onset"], 90)


@pytest.mark.parametrize(
    ("forms", "expected"),
    [('"one", "two"', ("told", ["told", "seen"], 30)), ('"two"', (None, ["seen"], 30))],
)
def test_an_inherited_alert_keeps_the_dates_of_the_forms_that_the_study_has(tmp_path, forms, expected):
    keys = 'learned_on = "told"\nhappened_on = ["told", "seen"]\nrecent_days = 30'
    folder(tmp_path / "base", keys, forms='"one", "two"')
    user = write(tmp_path / "user", STUDY.replace('"one", "two"', forms) + 'uses = ["../base"]', one=ONE)
    assert dates(load_study(user)) == expected


@pytest.mark.parametrize(
    ("change", "line"),
    [
        ({"keys": 'learned_on = "told"'}, "alert fall: learned_on is now “told”."),
        ({"keys": 'happened_on = ["told"]'}, "alert fall: happened_on is now told."),
        ({"keys": "recent_days = 30"}, "alert fall: recent_days changed from 90 to 30."),
        ({"top": "unconfirmed_findings = false"}, "study: unconfirmed_findings changed from true to false."),
    ],
)
def test_a_change_in_one_of_the_keys_is_listed(tmp_path, change, line):
    old, new = load_study(folder(tmp_path / "old")), load_study(folder(tmp_path / "new", **change))
    assert list(map(str, differences(old, new))) == [line]
    assert old.hash != new.hash


def test_a_study_without_the_keys_keeps_the_hash_that_the_first_release_gave_it(tmp_path):
    assert (
        load_study(folder(tmp_path)).hash
        == "c47f1cd2aa3e9a4411499a41cbc3b5e5a4ace0ea219cfc68ecaf79d662d437dc"
    )


def test_the_keys_are_packed_apart_from_what_the_first_release_reads(tmp_path):
    keys = 'learned_on = "told"\nhappened_on = ["told"]\nrecent_days = 30'
    packed = load_study(folder(tmp_path / "new", keys, top="unconfirmed_findings = false")).bundle
    document = json.loads(packed)
    del document["later_keys"]
    assert document == json.loads(load_study(folder(tmp_path / "old")).bundle)
    study = study_from_bundle(packed)
    assert (dates(study), study.spec.unconfirmed_findings) == (("told", ["told"], 30), False)
