"""An installation of Enroll-HD and HDClarity, with a participant who is in both."""

from datetime import timedelta

from store.installation import members, offers
from tests.support.parts import fill_forms
from tests.support.sites import DAY, PARTICIPANT

CORE = ("variablebl", "variablefup", "enrollment", "motor", "tfc", "function", "cognitive", "pbas")
GENERAL = {
    "demog.brthdtc": "1980-03-01",
    "demog.sex": "f",
    "hdcc.hdtest": 1,
    "hdcc.ccmtr": 1,
    "hdcc.ccmtrage": 41,
    "cag.lbsrc": 1,
    "cag.lbrpt": 1,
    "cag.allele1l": 17,
    "cag.allele2l": 43,
}
TFC_11 = {"tfc.occupatn": 2, "tfc.finances": 2, "tfc.chores": 2, "tfc.adl": 3, "tfc.carelevl": 2}
BASELINE = {"enrollment.hdcat": 3, "motor.diagconf": 4, "variablebl.weight": "70.5", **TFC_11}
EXPECTED = {
    "brthdtc": "1980-03-01",
    "sex": "f",
    "control": "0",
    "caghigh": "43",
    "cagreport": "1",
    "diagconf": "4",
    "tfcscore": "11",
    "onsetage": "41",
    "coredtc": "2026-02-20",
    "weight": "70.5",
}
"""What `enrolled` leads to, for a screening on `DAY`."""


def day(days):
    return DAY + timedelta(days)


def general_log(site, given=None):
    site.answer(record := site.start(visit_type="General", day=day(-500)), GENERAL | (given or {}))
    return record


def core_visit(site, days, given, visit_type="Follow Up"):
    """A draft whose core forms are complete."""
    record = site.start(visit_type=visit_type, day=day(days))
    return fill_forms(site, record, [each for each in CORE if site.view(record).form(each)], given)


def enrolled(site):
    """Returns the Baseline, which lies ten days before `DAY`."""
    general_log(site)
    return core_visit(site, -10, BASELINE, "Baseline")


class TwoStudies:
    def __init__(self, new_site, first="enroll-hd", second="hdclarity"):
        self.enroll, self.clarity = new_site(first), new_site(second)
        members.add(self.enroll.casebook, self.clarity.casebook)
        self.screening = self.clarity.start(PARTICIPANT, "Screening Y0")

    def offer(self):
        return offers.offer(self.clarity.session, self.screening, "enrollhd", self.enroll.session)

    def offered(self):
        return {each.name: each for each in self.offer().values}

    def values(self):
        return {name: each.answer.value for name, each in self.offered().items() if each.answer}

    def entered(self):
        answers = self.clarity.view(self.screening).evaluation.answers
        return {key.variable: each.value for key, each in answers.items() if key.form == "enrollhd"}
