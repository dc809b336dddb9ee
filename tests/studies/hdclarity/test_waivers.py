"""A waiver of HDClarity clears nobody of a criterion that fails after it."""

import pytest

from forms.engine.waivers import waivers_of
from tests.studies.hdclarity.participant import Participant


@pytest.mark.parametrize(
    ("visit_type", "day", "form", "later"),
    [
        ("Sampling Y0", "2025-03-10", "eligibilityspl", {"eligibilityspl.ec8": 1}),
        ("Screening Y1", "2026-03-01", "eligibilityscr", {"eligibilityscr.ec8": 1}),
        ("Screening Y0", "2025-03-01", "enrollment", {"enrollment.ec8": 1}),
        ("Screening Y0", "2025-03-01", "enrollment", {"enrollhd.cagreport": 0}),
    ],
)
def test_a_waiver_for_headaches_covers_nothing_else(new_site, visit_type, day, form, later):
    she = Participant(new_site)
    if visit_type != "Screening Y0":
        she.attends("Screening Y0", "2025-03-01")
    record = she.begins(visit_type, day, {f"{form}.ec6": 1, f"{form}.wvr": 1})
    assert she.value(record, f"{form}.cleared") == "1"
    she.site.answer(record, later)
    assert she.value(record, f"{form}.cleared") is None and "taken back" in she.objections(record)[1]
    she.site.answer(record, {f"{form}.wvr": 1})
    assert she.value(record, f"{form}.cleared") == "1"


def test_a_waiver_for_one_laboratory_test_does_not_cover_another(new_site):
    she = Participant(new_site)
    given = {"safetylab.wbcres1": 2, "enrollment.ic3": 0, "enrollment.wvr": 1}
    record = she.begins("Screening Y0", "2025-03-01", given)
    assert she.state == "enrolled"
    she.site.answer(record, {"safetylab.pltres1": 1})
    assert she.state == "screening" and "Platelets" in she.objections(record)[1]


def test_each_waiver_names_all_criteria_but_consent(clarity):
    waivers = {each.key.form: each for each in waivers_of(clarity)}
    assert waivers.keys() == {name for name, form in clarity.forms.items() if "wvr" in form.fields}
    for name, waiver in waivers.items():
        form = clarity.forms[name]
        read = {variable for _form, variable in form.fields["elgbl"].compute.reads}
        named = {field.name for field, _code in waiver.criteria}
        assert {each.name for each in form.groups["exclusions"].fields} <= named
        assert read - named <= {"ics", "ics1", "ics2", "assessed", "exclusions"}
