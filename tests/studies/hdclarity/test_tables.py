"""The made-up tables in the shared folder give the same verdicts in `check` and in `import`."""

import csv
import io
from datetime import date

import pytest

from forms.spreadsheets.source import MatchedTable, Options
from store.importing.running import import_table
from store.records import participants
from tests.support.commands import visitbook
from tests.support.sites import HandClock

TODAY = date(2026, 12, 24)


@pytest.fixture
def tables(shared):
    return shared / "cases/hdclarity"


@pytest.fixture
def site(new_site):
    return new_site("hdclarity", clock=HandClock(f"{TODAY}T10:00:00+01:00"))


def checked(path):
    return list(csv.DictReader(io.StringIO(visitbook("check", "--study", "hdclarity", path).out)))


def imported(site, path, *forms):
    problems = []
    table = MatchedTable(path, site.casebook.study(), Options(list(forms)))
    import_table(site.session, table, table.survey(TODAY), each_problem=problems.append)
    return problems


def due(site, number):
    view = participants.view(site.session, f"200-000-{number:03}")
    return [each.visit_type for each in view.due if each.visit_type.endswith("Y0")]


def test_check_clears_only_those_whose_blood_and_category_are_known(tables):
    rows = dict(enumerate(checked(tables / "hdclarity-screening.csv"), 1))
    assert [number for number, row in rows.items() if row["cleared"] == "1"] == [3, 7, 8, 10, 11, 12, 13]
    assert [number for number, row in rows.items() if "ic3:" in row["errors"]] == [1, 2]
    assert "lbdat1: Too long" in rows[7]["warnings"]
    for row in rows[5], rows[6]:
        assert (row["enrollment_hdcat"], row["elgbl"]) == ("9", "") and "hdcat:" in row["warnings"]


def test_import_enrolls_the_same_participants(site, tables):
    problems = imported(site, tables / "hdclarity-screening.csv")
    assert {each.row for each in problems if each.level == "error"} == {1, 2, 4}
    assert {each.row for each in problems if each.level == "warning"} >= {5, 6, 7}
    enrolled = [each.id for each in participants.search(site.session) if each.state == "enrolled"]
    assert sorted(int(each[-3:]) for each in enrolled) == [3, 7, 8, 10, 11, 12, 13]


def test_a_puncture_called_off_on_vital_signs_makes_another_fall_due(site, tables):
    assert [row["nocsf"] for row in checked(tables / "csf.csv")] == ["0", "0", "1"]
    imported(site, tables / "eligibilityspl.csv", "eligibilityspl")
    assert [each for each in imported(site, tables / "csf.csv", "csf") if each.level == "error"] == []
    assert due(site, 4) == ["Phone Contact Y0", "Sampling Y0"]
    assert due(site, 1) == ["Phone Contact Y0"]


def test_a_short_fast_and_processing_before_the_draw_warn(site, tables):
    (row,) = checked(tables / "hdclarity-fasting.csv")
    said = " ".join(each.message for each in imported(site, tables / "hdclarity-fasting.csv"))
    for warning in "The fast was too short.", "Earlier than the sample was taken.":
        assert warning in row["warnings"] and warning in said
