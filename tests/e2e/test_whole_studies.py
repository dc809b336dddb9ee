"""The shipped studies from the keyboard to the hub's export."""

import csv
from contextlib import closing
from datetime import date

import pytest

from forms.answers import ROW
from forms.values import column_text
from sync.client.rounds import sync_now
from tests.support.commands import visitbook
from tests.support.delivery import enrol
from tests.support.hdclarity import eligible_answers
from tests.support.hubs import RunningHub
from tests.support.sites import HandClock
from tests.support.visit_page import VisitKeys

DAY = date(2025, 3, 1)
CYCLE = {"Screening Y0": DAY, "Sampling Y0": date(2025, 3, 10), "Phone Contact Y0": date(2025, 3, 11)}
VISITS = {
    "enroll-hd": {("General", DAY): {"hdcc.hdtest": 1}, ("Baseline", DAY): {}, ("Family Hx", DAY): {}},
    "registry": {("Baseline", date(2009, 5, 12)): {}},
    "hdclarity": {visit: eligible_answers(*visit) for visit in CYCLE.items()},
}


def exported(out, visit_type, key):
    with (out / f"{key.form}.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["visit"] == visit_type]
    return (rows[key.row - 1] if key.row else rows[0])[key.variable]


@pytest.mark.parametrize("study", VISITS)
def test_what_is_keyed_in_and_signed_is_intact_in_the_hubs_export(new_site, qtbot, tmp_path, study):
    site, keyed = new_site(study, clock=HandClock()), {}
    for (visit_type, day), given in VISITS[study].items():
        visit = VisitKeys.open(qtbot, site.session, site.start(visit_type=visit_type, day=day))
        while visit.record.addable and visit_type == "Baseline":
            visit.choose("Add a form")
            visit.press("1")
        keyed[visit_type] = visit.fill(given, seed=visit_type)
        visit.sign()
        assert visit.record.state == "signed"
        visit.press("Return")
        visit.page.hide()

    with closing(RunningHub(tmp_path / "hub", study)) as hub:
        enrol(site, hub)
        assert sync_now(site.session).complete
    out = tmp_path / "out"
    assert visitbook("hub", "--data", hub.folder, "export", "--format", "csv", "--out", out).status == 0

    spec = site.casebook.study()
    for visit_type, answers in keyed.items():
        values = {
            key: column_text(spec.field(key), answer)
            for key, answer in answers.items()
            if not (answer == ROW and key.variable in spec.forms[key.form].repeats)
        }
        assert values
        assert {key: exported(out, visit_type, key) for key in values} == values
    assert sum(map(len, keyed.values())) > (30 if study == "registry" else 100)
