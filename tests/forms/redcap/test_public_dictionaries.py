import csv
from decimal import Decimal

import pytest

from forms.engine.evaluation import Context, Evaluation
from forms.engine.examples import example_record
from forms.loading import load_study
from forms.redcap.importing import import_dictionary
from sync.connectors.redcap.layout import layout_of
from sync.connectors.redcap.project import Project
from tests.support.redcap_dictionary import API_HEADERS
from tests.support.specs import TODAY, Sheet

# Rows of the dictionary, less the identifier, files and descriptive text; then its expressions.
SIZES = {
    "bridge2ai/dictionary.csv": (1527 - 1 - 7 - 54, 303 + 3 + 5),
    "radar/dictionary-de.csv": (69 - 1, 10),
    "radar/dictionary-en.csv": (69 - 1, 10),
    "rarelink/dictionary.csv": (108 - 1 - 1, 34),
    "redcapfiller/dictionary.csv": (244 - 1 - 6 - 3, 88 + 3),
    "redcapr-decimal-comma/dictionary.csv": (8 - 1, 2),
    "redcapr-longitudinal/dictionary.csv": (95 - 1 - 1, 2 + 2),
    "redcapr-simple/dictionary.csv": (16 - 1 - 1, 1),
}


@pytest.mark.parametrize("name", SIZES)
def test_each_imports_with_all_its_expressions_and_can_be_filled_in(shared, tmp_path, name):
    report = import_dictionary(shared / "samples" / "redcap" / name, tmp_path)
    study = load_study(tmp_path)
    assert (sum(len(form.fields) for form in study.forms.values()), report.carried) == SIZES[name]
    record = example_record(Evaluation(study, study.forms, Context(TODAY, next(iter(study.visits)))))
    assert all(record.progress(form).complete for form in study.forms)


@pytest.mark.parametrize(("name", "count"), [("simple", 5), ("longitudinal", 6), ("decimal-comma", 8)])
def test_each_value_that_redcap_calculated_is_reproduced(shared, tmp_path, name, count):
    folder = shared / "samples" / "redcap" / f"redcapr-{name}"
    import_dictionary(folder / "dictionary.csv", tmp_path)
    study, pairs = load_study(tmp_path), []
    with (folder / "records.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    for field in (field for form in study.forms.values() for field in form.fields.values() if field.computed):
        for row in (row for row in rows if row[field.name]):
            sheet = Sheet(study, field.form, **{each: row[each] for _form, each in field.compute.reads})
            pairs.append((Decimal(sheet[field.name]), Decimal(row[field.name])))
    assert [ours == theirs for ours, theirs in pairs] == [True] * count


@pytest.mark.parametrize("name", SIZES)
def test_each_entered_field_has_its_place_in_the_project_it_came_from(shared, tmp_path, name):
    path = shared / "samples" / "redcap" / name
    import_dictionary(path, tmp_path)
    study = load_study(tmp_path)
    with path.open(encoding="utf-8-sig", newline="") as file:
        metadata = list(csv.DictReader(file, API_HEADERS))[1:]
    layout = layout_of(study, Project.from_api({}, metadata))
    entered = [field for form in study.forms.values() for field in form.fields.values() if not field.computed]
    assert (layout.errors, layout.misfits, list(layout.targets)) == ([], [], entered)
