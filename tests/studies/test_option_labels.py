"""A rater who holds the sheet must not take one of our labels for another of its options."""

import pytest

from forms.loading import load_study
from forms.spec.bundle import shipped_studies
from tests.studies import source_options
from tests.studies.released import released_study


def misleading_labels(shared, study):
    found = {}
    for form in (*study.forms.values(), *study.reports.values()):
        for name, lists in source_options.of_form(shared, form).items():
            labels = form.fields[name].choices if form.fields[name].type != "yesno" else {}
            for options in lists:
                for code, other in source_options.misleading(labels, options):
                    found[form.name, name, code] = f"“{labels[code]}” reads like {other}, “{options[other]}”"
    return found


@pytest.mark.parametrize("name", shipped_studies())
def test_no_label_reads_like_the_sources_text_for_another_code(shared, name):
    found = misleading_labels(shared, load_study(name))
    assert not found, "\n".join(
        f"{form}.{field} {code}: {cause}" for (form, field, code), cause in found.items()
    )


def test_the_labels_of_the_first_release_are_caught(shared):
    found = misleading_labels(shared, released_study("hd-core"))
    assert {("hadssis", "hads7d", "1"), ("hadssis", "hads4d", "3"), ("hadssis", "sis6", "2")} <= found.keys()


def test_every_list_of_the_core_forms_and_of_the_behaviour_form_is_compared(shared, core):
    for form in [*core.forms.values(), load_study("registry").forms["behaviour"]]:
        compared = source_options.of_form(shared, form)
        for name, field in form.fields.items():
            if field.type in ("choice", "multi"):
                assert compared[name][0].keys() == field.choices.keys(), name


@pytest.mark.parametrize(
    ("label", "misleads"),
    [("OFTEN!", True), ("Very often", True), ("Oftenn", True), ("At times", False), ("Less", False)],
)
def test_case_punctuation_and_near_misses_do_not_hide_a_misleading_label(label, misleads):
    options = {"0": "very often indeed" if label == "Very often" else "often", "1": "sometimes"}
    assert bool(source_options.misleading({"1": label}, options)) == misleads
