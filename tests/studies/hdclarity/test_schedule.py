"""HDClarity over the years: what falls due when, and the participant's state."""

from datetime import date

import pytest

from tests.studies.records import levels, record, shown, state, windows
from tests.support.hdclarity import eligible_forms

NO_CSF = {"csf": {"lblpvolu": 0}}
LATER_SCREENINGS = {
    "Screening Y1": ("2025-12-30", "2026-05-01"),
    "Screening Y2": ("2026-12-30", "2027-05-01"),
    "Screening Y3": ("2027-12-31", "2028-05-01"),
}


class Participant:
    """Eligible at each visit, but for the changes given."""

    def __init__(self, study):
        self.study, self.records = study, []

    def attends(self, visit_type, day, **changes):
        day = date.fromisoformat(day)
        forms = eligible_forms(visit_type, day)
        changed = {form: forms.get(form, {}) | answers for form, answers in changes.items()}
        self.records.append(record(self.study, visit_type, forms | changed, day, self.records))
        return self.records[-1]

    @property
    def due(self):
        return windows(self.study, *self.records)

    @property
    def due_this_cycle(self):
        return {name: window for name, window in self.due.items() if name not in LATER_SCREENINGS}

    @property
    def state(self):
        return state(self.study, *self.records)


def unfit(form, next_step):
    return {form: {"ec5": 1, "wvr": 0, "wvrno": next_step}}


@pytest.fixture
def screened(clarity):
    participant = Participant(clarity)
    participant.attends("Screening Y0", "2025-03-01")
    return participant


def test_each_visit_type_has_the_dictionarys_forms(clarity):
    sampling = {"eligibilityspl", "checklist", "motor", "csf", "csfquality", "blood", "monitoring"}
    screening = {"enrollhd", "safetylab", "checklist", "monitoring"}
    expected = {"Events": {"aelog", "sae", "monitoring"}, "Premature End": {"end"}}
    for year in ("Y0", "Y1", "Y2", "Y3"):
        expected[f"Screening {year}"] = screening | {"enrollment" if year == "Y0" else "eligibilityscr"}
        expected |= {f"Sampling {year}": sampling, f"Phone Contact {year}": {"phone", "monitoring"}}
    expected |= {"Repeat Sampling Y0": sampling, "Repeat Phone Contact Y0": {"phone", "monitoring"}}
    assert {name: set(visit.forms) for name, visit in clarity.visits.items()} == expected


def test_a_whole_first_cycle(screened):
    assert screened.due == {"Sampling Y0": ("2025-03-02", "2025-03-31"), **LATER_SCREENINGS}
    screened.attends("Sampling Y0", "2025-03-10")
    repeat = {"Repeat Sampling Y0": ("2025-04-07", "2025-05-05")}
    assert screened.due_this_cycle == {"Phone Contact Y0": ("2025-03-11", "2025-03-17"), **repeat}
    screened.attends("Phone Contact Y0", "2025-03-12", phone={"pc1": 1, "pc3": 1})
    assert screened.due_this_cycle == repeat
    screened.attends("Repeat Sampling Y0", "2025-04-20")
    assert screened.due_this_cycle == {"Repeat Phone Contact Y0": ("2025-04-21", "2025-04-27")}
    screened.attends("Repeat Phone Contact Y0", "2025-04-22", phone={"pc1": 1})
    assert screened.due == LATER_SCREENINGS
    assert screened.state == ("enrolled", False)


def test_no_repeat_sampling_is_due_for_someone_who_declines_it(screened):
    screened.attends("Sampling Y0", "2025-03-10")
    screened.attends("Phone Contact Y0", "2025-03-12", phone={"pc3": 0})
    assert screened.due_this_cycle == {}


@pytest.mark.parametrize("year", [0, 1, 2, 3])
def test_a_partial_sampling_falls_due_again_up_to_three_times(screened, year):
    sampling, call, y = f"Sampling Y{year}", f"Phone Contact Y{year}", 2025 + year
    if year:
        screened.attends(f"Screening Y{year}", f"{y}-03-01")
    assert screened.due_this_cycle == {sampling: (f"{y}-03-02", f"{y}-03-31")}
    screened.attends(sampling, f"{y}-03-10", **unfit("eligibilityspl", 1))
    assert screened.due_this_cycle == {sampling: (f"{y}-03-11", f"{y}-04-09")}
    screened.attends(sampling, f"{y}-03-20", **NO_CSF)
    assert screened.due_this_cycle == {
        sampling: (f"{y}-03-21", f"{y}-04-19"),
        call: (f"{y}-03-21", f"{y}-03-27"),
    }
    screened.attends(sampling, f"{y}-04-01", **NO_CSF)
    assert list(screened.due_this_cycle) == [call]


def test_a_cancelled_cycle_schedules_nothing_until_the_next_year(screened):
    screened.attends("Sampling Y0", "2025-03-10", **unfit("eligibilityspl", 2))
    assert screened.due == LATER_SCREENINGS
    screened.attends("Screening Y1", "2026-03-01", **unfit("eligibilityscr", 2))
    assert list(screened.due) == ["Screening Y2", "Screening Y3"]
    assert screened.state == ("enrolled", False)


def test_a_later_screening_closes_what_earlier_cycles_left_open(screened):
    screened.attends("Screening Y2", "2027-03-01")
    assert list(screened.due) == ["Sampling Y2", "Screening Y3"]


@pytest.mark.parametrize(("sampling", "asked"), [({}, True), (NO_CSF, False)])
def test_a_repeat_is_offered_only_after_a_complete_first_sampling(screened, sampling, asked):
    screened.attends("Sampling Y0", "2025-03-10", **sampling)
    assert ("pc3" in shown(screened.attends("Phone Contact Y0", "2025-03-11"), "phone")) == asked
    screened.attends("Sampling Y1", "2026-03-10")
    assert "pc3" not in shown(screened.attends("Phone Contact Y1", "2026-03-11"), "phone")


@pytest.mark.parametrize(
    ("visit_type", "place", "outside", "inside"),
    [
        ("Sampling Y0", "eligibilityspl.svstdtc", ["2025-03-10", "2025-04-10"], ["2025-03-11", "2025-04-09"]),
        (
            "Repeat Sampling Y0",
            "eligibilityspl.svstdtc",
            ["2025-04-06", "2025-05-06"],
            ["2025-04-07", "2025-05-05"],
        ),
        (
            "Screening Y1",
            "eligibilityscr.svstdtc",
            ["2025-12-29", "2026-05-02"],
            ["2025-12-30", "2026-05-01"],
        ),
        (
            "Screening Y2",
            "eligibilityscr.svstdtc",
            ["2026-12-29", "2027-05-02"],
            ["2026-12-30", "2027-05-01"],
        ),
        (
            "Screening Y3",
            "eligibilityscr.svstdtc",
            ["2027-12-30", "2028-05-02"],
            ["2027-12-31", "2028-05-01"],
        ),
    ],
)
def test_a_visit_outside_its_window_gets_a_warning(clarity, screened, visit_type, place, outside, inside):
    screened.attends("Sampling Y0", "2025-03-10")
    for day in outside + inside:
        visit = record(clarity, visit_type, {}, date.fromisoformat(day), screened.records)
        assert levels(visit, place) == (["warning"] if day in outside else []), day


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ({"ec5": None}, ("screening", False)),
        ({"ec5": 1}, ("screening", False)),
        ({"ec5": 1, "wvr": 1}, ("enrolled", False)),
        ({"ec5": 1, "wvr": 0}, ("excluded", True)),
        ({"ics2": 0}, ("excluded", True)),
    ],
)
def test_the_first_screening_enrolls_or_excludes(clarity, answers, expected):
    participant = Participant(clarity)
    participant.attends("Screening Y0", "2025-03-01", enrollment=answers)
    assert participant.state == expected
    assert ("Sampling Y0" in participant.due) == (expected[0] == "enrolled")


@pytest.mark.parametrize(
    ("visit_type", "changes", "expected"),
    [
        ("Premature End", {"end": {"dsterm": 4}}, "dropout"),
        ("Screening Y1", unfit("eligibilityscr", 3), "dropout"),
        ("Sampling Y0", unfit("eligibilityspl", 3), "dropout"),
        ("Screening Y3", unfit("eligibilityscr", 3), "dropout"),
        ("Screening Y3", unfit("eligibilityscr", 2), "completed"),
        ("Sampling Y3", unfit("eligibilityspl", 2), "completed"),
    ],
)
def test_ways_out_of_the_study(screened, visit_type, changes, expected):
    screened.attends(visit_type, "2028-03-01", **changes)
    assert screened.state == (expected, True)


def test_the_study_is_completed_by_the_call_after_the_last_complete_sampling(screened):
    screened.attends("Screening Y3", "2028-03-01")
    screened.attends("Sampling Y3", "2028-03-05", **NO_CSF)
    screened.attends("Phone Contact Y3", "2028-03-06", phone={"pc1": 1})
    screened.attends("Sampling Y3", "2028-03-20")
    assert screened.state == ("enrolled", False)
    screened.attends("Phone Contact Y3", "2028-03-21", phone={"pc1": 1})
    assert screened.state == ("completed", True)


@pytest.mark.parametrize(("status", "expected"), [(1, "locked"), (2, "enrolled")])
def test_an_open_quarantine_locks_the_participant_whatever_later_visits_find(screened, status, expected):
    violation = {"me_type": 1, "pv_dq": 1, "me_stat": status}
    screened.attends("Sampling Y0", "2025-03-10", monitoring={"findings": [{"me_type": 2}, violation]})
    harmless = {"me_type": 1, "pv_dq": 0, "me_stat": 1}
    screened.attends("Phone Contact Y0", "2025-03-11", monitoring={"findings": [harmless]})
    assert screened.state == (expected, False)
