"""Made-up participants of Enroll-HD, followed through a real store, signing and the exports.

The expected values come from the lines named: ECRF is the eCRF dictionary, PDS4 the periodic dataset's, and O
our default. Answers that a step does not give are generated.
"""

import itertools
from datetime import date

import pytest

from forms.answers import ROW
from store.overview.profile import profile
from store.records import participants, record_forms
from store.records.course import order
from sync.export.formats import write
from sync.export.site import site_source
from tests.support.exports import table
from tests.support.sites import PARTICIPANT, HandClock

# PDS4 85: a Follow Up is yearly. O: its window is 90 days on either side. The Baseline is on 2021-03-01.
YEAR_1 = ("Follow Up", "2021-12-01", "2022-05-30")
YEAR_2 = ("Follow Up", "2022-12-01", "2023-05-30")
YEAR_3 = ("Follow Up", "2023-12-01", "2024-05-29")
NO_CHANGE = {"variablefup.updsc": 0}


class Followed:
    """One participant at a site of their own. Each step happens on its date, and is signed."""

    def __init__(self, site, clock):
        self.site, self._clock, self._exports = site, clock, itertools.count()

    def on(self, day):
        self._clock.now = HandClock(f"{day}T10:00:00+01:00").now
        return date.fromisoformat(day)

    def screen(self, cag):
        given = {"demog.brthdtc": "1976-03-01", "hdcc.hdtest": 1, "cag.lbspec": 1, "cag.lbrpt": 1}
        self.log = self.visit("2021-03-01", "General", given | {"cag.allele1l": 17, "cag.allele2l": cag})

    def enroll(self, category, **motor):
        given = {"enrollment.rfstdtc": "2021-03-01", "enrollment.hdcat": category}
        self.visit("2021-03-01", "Baseline", given | self.motor(**motor))

    def motor(self, each=0, confidence=0):
        ratings = self.site.casebook.study().forms["motor"].groups["ratings"].fields
        return {item.key(): each for item in ratings} | {"motor.diagconf": confidence}

    def visit(self, day, visit_type, given):
        return self.site.signed_visit(visit_type=visit_type, day=self.on(day), given=given)

    def add_to_log(self, day, given, form=""):
        self.on(day)
        self.site.session.amending[self.log] = "New information"
        if form:
            record_forms.include(self.site.session, self.log, form)
        self.site.sign(self.site.fill(self.log, given))

    def standing(self):
        """Their state, followed by each window that is due."""
        view = participants.view(self.site.session, PARTICIPANT)
        return view.state, *((each.visit_type, str(each.opens), str(each.closes)) for each in view.due)

    def exported(self, format):
        """Returns a function from a file's name and columns to its rows."""
        out = self.site.folder.with_name(f"export-{next(self._exports)}")
        write(site_source(self.site.session), format, out)
        return lambda file, names: [
            tuple(row[name] for name in names.split()) for row in table(out / f"{file}.csv")
        ]


@pytest.fixture
def person(new_site):
    clock = HandClock("2021-03-01T09:00:00+01:00")
    return Followed(new_site("enroll-hd", clock=clock), clock)


def test_a_healthy_participant_comes_yearly_and_misses_one_visit(person):
    person.screen(cag=19)
    assert person.standing() == ("screening",)  # ECRF 3: Enrollment is not yet filled in.

    person.enroll(category=4)
    assert person.standing() == ("enrolled", YEAR_1)  # ECRF 3
    dataset = person.exported("pds")
    assert dataset("participation", "subjstat hdcat_0 age_0 rfstdy rficdy rfendy") == [
        ("enrolled", "4", "45", "0", "0", "")  # PDS4 65–67
    ]

    smoking = {"variablefup.tobab": 1, "variablefup.tobcpd": 7, "variablefup.tobyos": 13}
    person.visit("2022-03-11", "Follow Up", NO_CHANGE | smoking | person.motor())
    assert person.standing() == ("enrolled", YEAR_2)
    assert person.exported("csv")("variablefup", "packy capscore") == [("4.55", "")]  # PDS4 121

    person.on("2023-06-15")
    assert person.standing() == ("enrolled", YEAR_2)  # It is overdue.
    person.visit("2023-06-15", "Phone Contact", {"missedvisit.mvsrc": 1, "missedvisit.mvrsn": 1})
    assert person.standing() == ("enrolled", YEAR_3)  # PDS4 85: the call replaces that year's Follow Up.
    dataset = person.exported("pds")
    assert dataset("participation", "subjstat visitnum visit1 visit2 visit3 vis2dy vis3dy") == [
        ("enrolled", "3", "BL", "FUP", "PC", "375", "836")  # PDS4 69
    ]
    assert dataset("enroll", "motscore mvrsn") == [("0", ""), ("0", ""), ("", "1")]  # PDS4 89


def test_a_premanifest_participant_becomes_manifest(person):
    person.screen(cag=43)
    person.enroll(category=2, confidence=1)
    assert person.standing() == ("enrolled", YEAR_1)
    assert person.exported("csv")("variablebl", "capscore") == [("90.14",)]  # S: 45 × (43 − 30) / 6.49

    person.visit("2022-03-01", "Follow Up", NO_CHANGE | person.motor(confidence=2))
    assert person.standing() == ("enrolled", YEAR_2)
    assert person.exported("pds")("participation", "hdcat_0 hdcat_l") == [("2", "2")]  # PDS4 65, 66

    manifest = {"variablefup.updsc": 1, "variablefup.hdcat": 3}  # ECRF 215
    person.visit("2023-03-01", "Follow Up", manifest | person.motor(each=1, confidence=4))
    person.add_to_log("2023-03-01", {"hdcc.hddiagn": "2023-03-01", "hdcc.sxest": 1, "hdcc.sxrater": "2022"})
    assert person.standing() == ("enrolled", YEAR_3)
    assert person.exported("csv")("hdcc", "hdcat hddiagn") == [("3", "2023-03-01")]  # ECRF 16, 41
    dataset = person.exported("pds")
    assert dataset("participation", "subjstat hdcat_0 hdcat_l") == [("enrolled", "2", "3")]  # PDS4 65, 66
    assert dataset("profile", "caghigh hddiagn sxrater") == [("43", "47", "46")]  # PDS4 14: a year is 1 July.
    assert dataset("enroll", "visdy motscore diagconf") == [
        ("0", "0", "1"),
        ("365", "0", "2"),
        ("730", "31", "4"),
    ]


@pytest.mark.parametrize(("reason", "status"), [(3, "withdrawn"), (4, "violator")])  # PDS4 68
def test_a_participant_who_leaves_has_the_status_of_their_reason(person, reason, status):
    person.screen(cag=43)
    person.enroll(category=2)
    assert person.standing() == ("enrolled", YEAR_1)

    person.visit("2021-09-01", "Premature End", {"end.dsterm": reason})
    assert person.standing() == (status,)  # PDS4 62: nothing is due.
    assert person.exported("csv")("end", "dsdtc dsterm") == [("2021-09-01", str(reason))]  # ECRF 569, 572
    assert person.exported("pds")("participation", "subjstat rfendy dsterm visit2") == [
        (status, "184", str(reason), "E")  # PDS4 67–69
    ]
    assert order.of_new_visit(person.site.session, PARTICIPANT, "Follow Up", person.on("2022-03-01")) == [
        "The visit is dated after participation ended (see Premature End)."
    ]


def test_a_participant_dies_and_the_site_learns_of_it_in_steps(person):
    person.screen(cag=45)
    person.enroll(category=3, each=2, confidence=4)
    assert person.standing() == ("enrolled", YEAR_1)

    person.visit("2022-03-01", "Phone Contact", {"missedvisit.mvsrc": 2, "missedvisit.mvrsn": 5})  # ECRF 579
    assert person.standing() == ("dead",)
    assert profile(person.site.session, PARTICIPANT).death == "Has died"
    # PDS4 61: the dataset calls a death "completed". Its day is not known yet.
    assert person.exported("pds")("participation", "subjstat rfendy") == [("completed", "")]

    event = {"event.reports.1": ROW, "event.evtcode.1": 4, "event.evtstdtc.1": "2022-01"}  # ECRF 98, 101
    person.add_to_log("2022-03-02", event, "event")
    assert person.standing() == ("dead",)
    dataset = person.exported("pds")
    assert dataset("participation", "subjstat rfendy evtnum") == [("completed", "320", "1")]  # PDS4 14, 67
    assert dataset("event", "evtcode evtdy") == [("4", "366")]  # PDS4 81

    person.add_to_log("2022-03-20", {"mortality.dssdtc": "2022-01-20", "mortality.dsend": 1}, "mortality")
    assert person.standing() == ("dead",)
    assert profile(person.site.session, PARTICIPANT).death == "Died 2022-01-20"
    assert person.exported("csv")("mortality", "dssdtc dsend") == [("2022-01-20", "1")]  # ECRF 118
    dataset = person.exported("pds")
    assert dataset("participation", "subjstat rfendy") == [("completed", "325")]  # PDS4 67
    assert dataset("profile", "dssage dsend") == [("45", "1")]


def test_the_dataset_ends_a_participant_whose_death_is_only_in_a_reportable_event(person):
    person.screen(cag=45)
    person.enroll(category=3, each=2, confidence=4)
    person.visit("2021-09-01", "Premature End", {"end.dsterm": 5})
    event = {"event.reports.1": ROW, "event.evtcode.1": 2, "event.evtstdtc.1": "2021-10-01"}
    person.add_to_log("2021-10-02", event, "event")
    assert person.standing() == ("dead",)
    # PDS4 67: the day of death comes before that of leaving.
    assert person.exported("pds")("participation", "subjstat rfendy") == [("completed", "214")]
