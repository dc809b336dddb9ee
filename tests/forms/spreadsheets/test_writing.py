import csv
from datetime import date

import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from forms.loading import load_study
from forms.spreadsheets.source import MatchedTable
from forms.spreadsheets.writing import csv_file, escape_formula, unescape_formula, write_table
from tests.support import tables

TEXTS = [
    "<b>x</b>",
    "=1+1",
    "+49 30",
    "-",
    "- tired",
    "@home",
    "'=1+1",
    "'tis",
    'a "b"; c,\nd',
    "疲れている",
    "-5",
]


@given(st.text("='+-@ \t\r1a.＝", max_size=6))
@example("-1+1")
def test_guarded_text_is_no_formula_and_reads_back(text):
    cell = escape_formula(text)
    assert unescape_formula(cell) == text
    if cell.lstrip().startswith(("=", "+", "-", "@", "＝")):
        assert float(cell) <= 0


@pytest.mark.field_failure(24)
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_written_text_stays_text_and_reads_back_unchanged(tmp_path, name):
    path = tmp_path / name
    write_table(path, [["subjid", "remark"], *(["P1", text] for text in TEXTS)])
    source = MatchedTable(path, load_study(tables.log_study(tmp_path / "logs")))
    entries = source.entries(source.survey(date(2026, 6, 1)))
    assert [answer.value for entry in entries for answer in entry.answers.values()] == TEXTS
    if name.endswith("xlsx"):
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["B"]} == {"s"}
    else:
        with path.open(encoding="utf-8", newline="") as file:
            assert [cell for _subject, cell in csv.reader(file) if cell[0] in "=+-@"] == ["-5"]


def test_an_interrupted_write_leaves_the_earlier_file(tmp_path):
    (path := tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), csv_file(path) as output:
        output.write(["half"])
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out.csv", "earlier")]
