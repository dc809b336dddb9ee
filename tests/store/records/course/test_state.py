from datetime import date

import pytest

from forms.answers import ROW
from forms.loading import load_study
from store import studies
from store.overview.profile import profile
from store.records import participants, record_forms, visits, worklist
from tests.studies.released import released_study
from tests.support.exports import hand_over
from tests.support.sites import PARTICIPANT, HandClock

BASELINE = date(2025, 3, 1)
ADMISSION_THEN_DEATH = {
    "event.reports.1": ROW,
    "event.evtcode.1": 3,
    "event.reports.2": ROW,
    "event.evtcode.2": 4,
}


def standing(site):
    """The state in the list of participants, and whether the worklist or their page has a due visit."""
    [listed], view = participants.search(site.session), participants.view(site.session, PARTICIPANT)
    assert (listed.state, bool(worklist.due(site.session))) == (view.state, bool(view.due))
    return view.state, bool(view.due)


def log_with_event(site):
    record_forms.include(site.session, log := site.start(visit_type="General"), "event")
    return log


@pytest.mark.parametrize("name", ["hd-core", "enroll-hd"])
@pytest.mark.parametrize("given", [{"cssrsfup.sbh7": 1}, {"cssrsfup.sbh1": 1, "cssrsfup.attmpt21": 5}])
def test_a_death_on_the_cssrs_ends_the_participant_until_the_visit_is_voided(new_site, name, given):
    site = new_site(name, clock=HandClock())
    site.answer(site.start(day=BASELINE), {"cssrsbl.sid1": 0})
    site.answer(visit := site.start(visit_type="Unscheduled", day=date(2025, 6, 1)), given)
    assert standing(site) == ("dead", False)
    assert profile(site.session, PARTICIPANT).death == "Has died"
    visits.void(site.session, visit, "Wrong participant")
    assert standing(site)[1]


def test_a_death_in_a_row_of_a_log_counts_at_once_and_until_it_is_corrected(new_site):
    site = new_site("enroll-hd", clock=HandClock())
    site.start(day=BASELINE)
    site.answer(log := log_with_event(site), {"event.reports.1": ROW, "event.evtcode.1": 3})
    assert standing(site) == ("screening", True)
    site.answer(log, {"event.evtcode.1": 4})
    assert standing(site) == ("dead", False)
    site.answer(log, {"event.evtstdtc.1": "2025-11"})
    assert profile(site.session, PARTICIPANT).death == "Died 2025-11"
    site.answer(log, {"event.reports.1": None})
    assert standing(site) == ("screening", True)


def test_a_death_reaches_the_second_laptop_with_the_signed_log(new_site):
    site, other = (new_site("enroll-hd", clock=HandClock()) for _laptop in range(2))
    other.start(day=BASELINE)
    site.sign(log := site.fill(log_with_event(site), ADMISSION_THEN_DEATH))
    hand_over(log, site, other)
    assert standing(other) == ("dead", False)


def test_a_death_recorded_under_release_0_1_counts_once_the_corrected_study_is_switched_on(new_site):
    site, corrected = new_site(released_study("enroll-hd"), clock=HandClock()), load_study("enroll-hd")
    site.start(day=BASELINE)
    site.answer(log_with_event(site), ADMISSION_THEN_DEATH)
    assert standing(site) == ("screening", True)
    studies.add(site.session, corrected)
    studies.switch_on(site.session, corrected.hash)
    assert standing(site) == ("dead", False)
