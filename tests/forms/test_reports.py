import json

import pytest

from forms.changes import differences
from forms.errors import SpecError
from forms.loading import load_study

STUDY = """
id = "small"
title = "Small"
visits = [{ name = "Visit", forms = ["sheet"] }, { name = "Call", forms = ["sheet"] }]
settings.most = 3
"""
SHEET = 'title = "Sheet"\nitems = [{ name = "score", type = "integer", label = "Score" }]'


def study_with(folder, reports='check = ["Visit"]', rule="this > settings.most"):
    (folder / "study.toml").write_text(f"{STUDY}[reports]\n{reports}")
    for name in ("sheet", "other"):
        (folder / f"{name}.toml").write_text(SHEET)
    (folder / "check.toml").write_text(
        'title = "Check"\n[[items]]\nname = "faults"\ntype = "integer"\nlabel = "Faults"\n'
        f'checks = [{{ when = "{rule}", message = "Too many" }}]'
    )
    return load_study(folder)


def test_a_report_is_no_form_of_the_study_not_even_for_the_first_release(tmp_path):
    study = study_with(tmp_path)
    assert (study.report_for("Visit").title, study.report_for("Call")) == ("Check", None)
    assert list(study.forms) == study.visit_forms("Visit") == ["sheet"]
    document = json.loads(study.bundle)
    del document["later_keys"]
    assert "check" not in json.dumps(document) and "reports" not in document["study"]


@pytest.mark.parametrize(
    ("reports", "rule", "cause"),
    [
        ('check = ["Nope"]', "True", "there is no visit type Nope"),
        ('gone = ["Visit"]', "True", "reports: the form gone has no file gone.toml"),
        ('sheet = ["Visit"]', "True", "sheet is a form of a visit"),
        ('check = ["Visit"]\nother = ["Visit"]', "True", "Visit has more than one report"),
        ('check = ["Visit"]', "sheet.score > 1", "check.toml"),
        ('check = ["Visit"]', "previous(faults) > 1", "can read no other report or record"),
        ('check = ["Visit"]\nother = ["Call"]', "other.score > 1", "can read no other report or record"),
    ],
)
def test_a_mistake_in_the_reports_is_named(tmp_path, reports, rule, cause):
    with pytest.raises(SpecError, match=cause):
        study_with(tmp_path, reports, rule)


def test_a_changed_report_is_among_the_differences_of_two_versions(tmp_path):
    old, new = study_with(tmp_path), study_with(tmp_path, rule="this > 9")
    assert [each.place for each in differences(old, new)] == ["check.faults"]
