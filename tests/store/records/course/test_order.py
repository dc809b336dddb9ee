from datetime import date

import pytest

from forms.answers import ROW
from forms.spreadsheets.source import MatchedTable, Options
from store.importing.running import import_table
from store.records import readiness, record_forms, visits
from store.records.course import order
from tests.support import tables
from tests.support.commands import visitbook
from tests.support.sites import PARTICIPANT, HandClock

AFTER_DEATH = "The visit is dated after the participant's death (see Mortality)."
DEATH = {"subjid": PARTICIPANT, "visit": "General", "visdat": "", "dssdtc": "2025-02-01", "dsend": 1}
LATER = {"subjid": PARTICIPANT, "visit": "Follow Up", "visdat": "2026-03-02", "occupatn": 3}


@pytest.fixture
def enroll(new_site):
    return new_site("enroll-hd", clock=HandClock())


def warnings(site, record):
    return [each.message for each in readiness.review(site.session, record).warnings]


def imported(site, path, form, *rows):
    source = MatchedTable(tables.write(path, rows), site.casebook.study(), Options((form,)))
    outcome = import_table(site.session, source, source.survey(site.casebook.today()))
    assert outcome.imported == len(rows)
    return [(each.column, each.message) for each in outcome.problems if each.level == "warning"]


def test_a_death_entered_later_warns_in_the_log_and_leaves_the_signed_visit_as_it_is(enroll):
    visit = enroll.signed_visit(visit_type="Follow Up", day=date(2026, 3, 2))
    record_forms.include(enroll.session, log := enroll.start(visit_type="General"), "mortality")
    enroll.answer(log, {"mortality.dssdtc": "2025-02-01"})
    assert "Mortality, Date of death: “Follow Up” of 2026-03-02 is dated after this death." in warnings(
        enroll, log
    )
    view = enroll.view(visit)
    assert view.signed and len(visits.signed_revisions(enroll.session, visit)) == 1
    assert AFTER_DEATH in [each.message for each in order.of_view(enroll.session, view)]


def test_a_visit_after_the_end_warns_before_signing_and_can_be_signed(enroll):
    enroll.signed_visit(visit_type="Premature End", day=date(2025, 2, 1))
    visit = enroll.fill(enroll.start(visit_type="Follow Up", day=date(2026, 3, 2)))
    assert "The visit is dated after participation ended (see Premature End)." in warnings(enroll, visit)
    assert enroll.sign(visit)


def test_a_death_by_phone_names_a_later_date_in_a_row_of_the_log(enroll):
    drug = {"pharmacotx.medications.1": ROW, "pharmacotx.cmstdtc.1": "2025-07"}
    enroll.answer(enroll.start(visit_type="General"), drug)
    enroll.answer(
        call := enroll.start(visit_type="Phone Contact", day=date(2025, 6, 1)), {"missedvisit.mvrsn": 5}
    )
    [warning] = warnings(enroll, call)
    assert "“Pharmacotherapy · Start [1]” is dated after this death." in warning


def test_an_import_warns_of_a_visit_after_a_death(enroll, tmp_path):
    assert imported(enroll, tmp_path / "a.csv", "mortality", DEATH) == []
    assert imported(enroll, tmp_path / "b.csv", "tfc", LATER) == [("visdat", AFTER_DEATH)]


def test_an_import_warns_of_a_death_before_a_visit(enroll, tmp_path):
    assert imported(enroll, tmp_path / "b.csv", "tfc", LATER) == []
    assert imported(enroll, tmp_path / "a.csv", "mortality", DEATH) == [
        ("dssdtc", "“Follow Up” of 2026-03-02 is dated after this death.")
    ]


def test_check_compares_a_row_with_later_rows_and_with_the_tables_beside_it(tmp_path):
    early = LATER | {"subjid": "100-000-009", "visdat": "2024-01-01"}
    rows = [LATER, early, early | {"visit": "Baseline", "visdat": "2024-02-01"}]
    table, deaths = tables.write(tmp_path / "b.csv", rows), tables.write(tmp_path / "a.csv", [DEATH])
    result = visitbook("check", table, "--study", "enroll-hd", "--form", "tfc", "--beside", deaths)
    assert [row["warnings"] for row in tables.parsed(result[1])] == [
        f"visdat: {AFTER_DEATH}",
        "visdat: The visit is dated before “Baseline” of 2024-02-01, which should come first.",
        "visdat: The visit is dated after “Follow Up” of 2024-01-01, which should follow it.",
    ]
