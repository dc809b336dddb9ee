"""Nobody is cleared for a puncture on an unknown, and what was done all the same can be signed."""

from datetime import date

import pytest

from forms.answers import ROW
from forms.engine.gates import open_gates
from store import studies
from store.records import readiness
from tests.studies.hdclarity.participant import Participant
from tests.studies.released import released_study
from tests.support.hdclarity import eligible_answers
from tests.support.parts import fill_forms, last_envelope
from tests.support.sites import PARTICIPANT

NO_BLOOD = {"safetylab.lbsmpl1": 0}
NOT_MET = {"enrollment.ic3": 0, "enrollment.ic4": 0}


@pytest.fixture
def she(new_site):
    return Participant(new_site)


@pytest.mark.parametrize(("given", "without"), [(NO_BLOOD, []), ({}, ["safetylab"])])
def test_a_screening_without_safety_blood_cannot_be_signed_as_passed(she, given, without):
    screening = she.begins("Screening Y0", "2025-03-01", given, without)
    assert "lacks a count" in she.objections(screening)[0]
    assert (she.state, she.due) == ("screening", {})


def test_a_laboratory_form_that_is_left_to_a_colleague_clears_nobody(she):
    day, forms = date(2025, 3, 1), ["enrollhd", "enrollment"]
    given = {key: each for key, each in eligible_answers("Screening Y0", day).items() if key.form in forms}
    screening = she.site.start(PARTICIPANT, "Screening Y0", day)
    fill_forms(she.site, screening, forms, given | NOT_MET | {"enrollment.wvr": 0})
    she.site.answer(screening, {"enrollment.ic3": 1, "enrollment.ic4": 1})
    with pytest.raises(readiness.NotReady, match="lacks a count"):
        she.site.sign(screening, partial=True)
    assert (she.state, she.due) == ("screening", {})


def test_a_waiver_of_missing_blood_is_signed_and_clears_nobody(she):
    she.attends("Screening Y0", "2025-03-01", NO_BLOOD | NOT_MET | {"enrollment.wvr": 1})
    assert (she.state, she.due) == ("screening", {})
    assert she.value(she.begins("Sampling Y0", "2025-03-10"), "eligibilityspl.cleared") is None


@pytest.mark.parametrize("screened_last_year", [False, True])
def test_a_puncture_without_this_years_screening_is_signed_with_warnings(she, screened_last_year):
    if screened_last_year:
        she.attends("Screening Y0", "2025-03-01")
    sampling = she.site.fill(she.begins("Sampling Y1", "2026-03-10"))
    warnings = she.objections(sampling)[1]
    assert "no passed screening" in warnings and "not cleared the participant for a puncture" in warnings
    she.site.sign(sampling)
    assert she.exported("csv", "eligibilityspl", "elgbl cleared partial") == ["1 - 0"]
    assert "Phone Contact Y1" in she.due


def test_a_deactivated_eligibility_check_does_not_pass_for_clearance(she):
    she.attends("Screening Y0", "2025-03-01")
    sampling = she.begins("Sampling Y0", "2025-03-10", without=["eligibilityspl"])
    assert "not cleared the participant for a puncture" in she.objections(sampling)[1]
    assert "Phone Contact Y0" in she.due and "Repeat Sampling Y0" not in she.due


@pytest.mark.parametrize(
    ("screening", "sampling"),
    [
        ({}, {"eligibilityspl.ec8": 1, "eligibilityspl.wvr": 0}),
        ({"safetylab.pltres1": 1, "safetylab.lbsmpl2": 0, "enrollment.ic3": 0, "enrollment.wvr": 0}, {}),
    ],
)
def test_a_puncture_against_the_rules_is_signed_as_a_violation(she, screening, sampling):
    she.attends("Screening Y0", "2025-03-01", screening)
    record = she.begins("Sampling Y0", "2025-03-10", sampling)
    assert "csf" not in she.forms(record)
    she.site.answer(record, {"eligibilityspl.lpanyway": 1})
    assert "Monitoring Event is empty, and an alert asks for it" in she.objections(record)[0]
    she.site.sign(she.site.fill(record))
    assert last_envelope(she.site, record).faults(she.site.casebook.study()) == []
    assert she.exported("csv", "eligibilityspl", "cleared lpanyway partial") == ["0 1 0"]
    assert she.exported("csv", "csf", "lblpvolu") == ["19"]
    assert not {"Sampling Y0", "Repeat Sampling Y0"} & she.due.keys()


def test_a_screening_that_release_0_1_passed_without_blood_clears_nobody(new_site, clarity):
    she = Participant(new_site, released_study("hdclarity"))
    she.attends("Screening Y0", "2025-03-01", NO_BLOOD)
    studies.add(she.site.session, clarity)
    studies.switch_on(she.site.session, clarity.hash)
    sampling = she.begins("Sampling Y0", "2025-03-10")
    assert [she.value(sampling, f"eligibilityspl.{name}") for name in ("scrclear", "cleared")] == ["1", None]


def test_a_death_in_a_log_of_release_0_1_ends_the_participant(new_site, clarity):
    she = Participant(new_site, released_study("hdclarity"))
    she.attends("Screening Y0", "2025-03-01")
    she.has_event("2025-03-05", {"aesev": 5, "aeout": 6, "aeser": 1}, {"aesdth": 1})
    studies.add(she.site.session, clarity)
    studies.switch_on(she.site.session, clarity.hash)
    assert (she.state, she.due) == ("dead", {})


def test_a_death_in_a_later_row_of_the_log_ends_the_participant_until_it_is_corrected(she):
    she.attends("Screening Y0", "2025-03-01")
    log = she.begins("Events", "2025-03-05", {"aelog.aeyn": 1, "aelog.events.1": ROW, "aelog.aesev.1": 1})
    she.site.answer(log, {"aelog.events.2": ROW, "aelog.aeout.2": 6})
    assert (she.state, she.due) == ("dead", {})
    she.site.answer(log, {"aelog.aeout.2": 1})
    assert she.state == "enrolled" and "Sampling Y0" in she.due


def test_the_lint_finds_no_gate_that_opens_on_an_unknown(clarity):
    assert not open_gates(clarity)
