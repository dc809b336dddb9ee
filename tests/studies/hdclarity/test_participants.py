"""Made-up participants, followed from screening to the end. Comments name the lines of the sources."""

import pytest

from store.safety import alerts
from tests.studies.hdclarity.participant import CALL, NO_CSF, NOT_APPLICABLE, Participant

# CLR 66: one, two and three years after 1 March 2025, with two months on either side.
LATER_YEARS = {
    "Screening Y1": ("2025-12-30", "2026-05-01"),
    "Screening Y2": ("2026-12-30", "2027-05-01"),
    "Screening Y3": ("2027-12-31", "2028-05-01"),
}
SKIPS_THE_YEAR = {"eligibilityscr.ec1": 1, "eligibilityscr.wvr": 0, "eligibilityscr.wvrno": 2}


@pytest.fixture
def she(new_site):
    return Participant(new_site)


def test_a_failed_puncture_is_tried_again_and_the_study_is_completed(she):
    # Her clotting time fails, and passes when it alone is measured again (CLR 129, 327).
    repeated = {"lbsmpl2": 1, "lbdat2": "2025-03-03", "apttres2": 7, "apttlo2": 4, "aptthi2": 10}
    laboratory = {f"safetylab.{name}": each for name, each in ({"apttres1": 12} | repeated).items()}
    she.attends("Screening Y0", "2025-03-01", laboratory)
    assert she.state == she.status_in_dataset == "enrolled"  # CLR 54
    assert she.due == {"Sampling Y0": ("2025-03-02", "2025-03-31"), **LATER_YEARS}  # CLR 67
    # CPDS 169: early HD. CPDS 165: (43 − 35.5) × 45. CPDS 754, 780, 926: high, failed, then passed.
    assert she.exported("pds", "visits", "hdcat dbs apttres1c lbres1 lbres2") == ["3 337.5 high 2 1"]

    # Three punctures give no CSF. The visit is partial, so another is due (CLR 67), as is a call (CLR 69).
    failed = she.attends("Sampling Y0", "2025-03-10", NO_CSF)
    assert "csfquality" not in she.forms(failed)
    again = {"Sampling Y0": ("2025-03-11", "2025-04-09")}
    assert she.due == {"Phone Contact Y0": ("2025-03-11", "2025-03-17"), **again, **LATER_YEARS}
    assert she.exported("csv", "eligibilityspl", "attempt cleared partial") == ["1 1 1"]

    # She reports a headache. Nobody asks about a repeat sampling after a partial one (CLR 775).
    call = she.attends("Phone Contact Y0", "2025-03-12", CALL | {"phone.pc2": 1})
    assert she.value(call, "phone.pc3") is None
    she.has_event("2025-03-12", {"aesev": 1, "aerel": 1, "aerelnst": 1, "aeout": 1, "aeser": 0})
    assert (she.state, she.due) == ("enrolled", {**again, **LATER_YEARS})

    # A puncture within 30 days excludes her (CLR 254), so the second try has a waiver (CLR 265).
    she.attends("Sampling Y0", "2025-03-24", {"eligibilityspl.ec14": 1, "eligibilityspl.wvr": 1})
    repeat = {"Repeat Sampling Y0": ("2025-04-21", "2025-05-19")}  # CLR 68: from the complete one
    assert she.due == {"Phone Contact Y0": ("2025-03-25", "2025-03-31"), **repeat, **LATER_YEARS}
    assert she.exported("csv", "eligibilityspl", "attempt cleared partial") == ["1 1 1", "2 1 0"]
    assert she.exported("pds", "csfquality", "visdy") == ["23"]  # CPDS 200

    she.attends("Phone Contact Y0", "2025-03-26", CALL | {"phone.pc3": 1})
    assert she.due == {**repeat, **LATER_YEARS}
    she.attends("Repeat Sampling Y0", "2025-04-30")
    assert she.due == {"Repeat Phone Contact Y0": ("2025-05-01", "2025-05-07"), **LATER_YEARS}  # CLR 70
    she.attends("Repeat Phone Contact Y0", "2025-05-02", CALL)
    assert she.due == LATER_YEARS

    # She is in a drug trial for two years, and stays enrolled (CLR 211). No sampling is due (CLR 67).
    she.attends("Screening Y1", "2026-03-01", SKIPS_THE_YEAR)
    assert (she.state, list(she.due)) == ("enrolled", ["Screening Y2", "Screening Y3"])
    she.attends("Screening Y2", "2027-03-01", SKIPS_THE_YEAR)

    # In the last year she has moderate HD (CPDS 170). The first puncture is called off on her vital signs.
    she.attends("Screening Y3", "2028-03-01", {"enrollhd.tfcscore": 6})
    assert she.due == {"Sampling Y3": ("2028-03-02", "2028-03-31")}
    called_off = {"csf.secsf3": 0, "csf.lblpvol": 0, "csf.lblpvolu": 0, "csf.csfpartial": 1}
    called_off |= {"csf.lblpcnt": NOT_APPLICABLE}
    she.attends("Sampling Y3", "2028-03-06", called_off, without=["blood"])
    assert she.due["Sampling Y3"] == ("2028-03-07", "2028-04-05")
    she.attends("Sampling Y3", "2028-03-13")
    assert (she.state, she.due) == ("enrolled", {"Phone Contact Y3": ("2028-03-14", "2028-03-20")})
    she.attends("Phone Contact Y3", "2028-03-15", CALL)
    assert (she.state, she.due, she.status_in_dataset) == ("completed", {}, "completed")  # CLR 56, CPDS 442

    # CPDS 56: the dataset has screenings and samplings only. CPDS 200: days count from the first screening.
    assert she.exported("pds", "visits", "visit visdy hdcat") == [
        "Screening 0 3",
        "Sampling 9 3",
        "Sampling 23 3",
        "RPT Sampling 60 3",
        "Screening 365 3",
        "Screening 730 3",
        "Screening 1096 4",
        "Sampling 1101 4",
        "Sampling 1108 4",
    ]


def test_a_control_gives_csf_each_year_and_completes(she):
    for year in range(4):
        day = f"{2025 + year}-03-"
        she.attends(f"Screening Y{year}", day + "01", {"enrollhd.control": 1})
        assert she.due[f"Sampling Y{year}"] == (day + "02", day + "31")  # CLR 67
        she.attends(f"Sampling Y{year}", day + "10")
        assert she.state == "enrolled"
        she.attends(f"Phone Contact Y{year}", day + "11", CALL | ({} if year else {"phone.pc3": 0}))
        assert she.due == dict(list(LATER_YEARS.items())[year:])
    assert she.state == she.status_in_dataset == "completed"  # CLR 56, CPDS 442
    # CLR 122: a control needs no CAG report. CPDS 463: code 6, and no burden score.
    assert she.exported("csv", "enrollment", "ics3 hdcat dbs") == ["2 6 -"]
    assert she.exported("pds", "participation", "hdcat rfstdy visitcnt") == [
        "6 0 2",
        "6 365 2",
        "6 730 2",
        "6 1096 2",
    ]


def test_a_participant_who_leaves_is_a_dropout_with_nothing_due(she):
    she.attends("Screening Y0", "2025-03-01")
    # She has not fasted, so nothing is taken. Another sampling is due (CLR 270), and no call (CLR 69).
    unfit = {"eligibilityspl.ic6": 0, "eligibilityspl.wvr": 0, "eligibilityspl.wvrno": 1}
    nothing = dict.fromkeys(["eligibilityspl.lpanyway", "eligibilityspl.bdanyway"], 0)
    sampling = she.attends("Sampling Y0", "2025-03-10", unfit | nothing)
    assert she.forms(sampling) == ["eligibilityspl", "checklist", "motor"]
    assert she.due == {"Sampling Y0": ("2025-03-11", "2025-04-09"), **LATER_YEARS}

    she.attends("Premature End", "2025-03-20", {"end.dsterm": 3, "end.dsreas": 2})
    assert (she.state, she.due) == ("dropout", {})  # CLR 55, 72
    assert she.exported("pds", "participation", "subjstat rfendy") == ["withdrawn 19"]  # CPDS 1942
    assert "after participation ended" in she.objections(she.begins("Sampling Y0", "2025-03-25"))[1]


@pytest.mark.parametrize(
    ("log", "report"),
    [
        ({"aesev": 5, "aeout": 6}, {"aesdth": 1, "aeout": 6}),  # CLR 791, 794
        ({"aesev": 3, "aeout": 6}, {"aesdth": 0, "aeout": 7}),
        ({"aesev": 3, "aeout": 7}, {"aesdth": 1, "aeout": 7}),  # CLR 823
        ({"aesev": 3, "aeout": 7}, {"aesdth": 0, "aeout": 6}),  # CLR 836
    ],
)
def test_a_death_ends_the_participant_wherever_it_is_recorded(she, log, report):
    she.attends("Screening Y0", "2025-03-01")
    events = she.has_event("2025-03-05", log | {"aeser": 1}, report | {"aedis": 0})
    assert (she.state, she.due) == ("dead", {})
    assert she.status_in_dataset == "withdrawn"  # CLR 55; CPDS 442 has no status for a death
    deaths = [each for each in she.site.view(events).alerts if "has died" in each.message]
    assert len(deaths) == 1 and deaths[0].report_by is not None  # CLR 988
    assert alerts.waiting(she.site.session) != []
    assert "after the participant's death" in she.objections(she.begins("Sampling Y0", "2025-03-10"))[1]
