"""A dictionary as it is downloaded, and as other programs save it again."""

import csv
import io
from datetime import datetime

import openpyxl
import pytest

from forms.errors import Refused
from forms.loading import load_study
from forms.redcap.importing import import_dictionary
from tests.support.redcap_dictionary import API_HEADERS, PAGE_HEADERS, cells

ROWS = [
    cells({"name": "record_id"}),
    cells({"name": "size", "label": "Größe,\nin m", "validation": "number", "min": "0.5", "max": "3"}),
    cells({"name": "seen", "validation": "date_ymd", "min": "2020-03-04", "max": "2026-12-31"}),
    cells({"name": "grade", "type": "radio", "choices": "1, Low | 2, High", "branching": '[size] > "1"'}),
]


def replaced(changes):
    return [[changes.get(cell, cell) for cell in row] for row in ROWS]


def text(rows, separator=","):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(rows)
    return out.getvalue()


def workbook(rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


GERMAN = replaced({"0.5": "0,5", "2020-03-04": "04.03.2020", "2026-12-31": "31.12.2026"})
SAVED = {
    "API": text([API_HEADERS, *ROWS]).encode(),
    "byte-order mark": text([PAGE_HEADERS, *ROWS]).encode("utf-8-sig"),
    "R": text([API_HEADERS, *replaced({"": "NA"})]).encode(),
    "first header typed over": text([["1", *PAGE_HEADERS[1:]], *ROWS]).encode(),
    "columns moved": text([row[::-1] for row in [PAGE_HEADERS, *ROWS]]).encode(),
    "German Excel": text([PAGE_HEADERS, *GERMAN, [""] * 18], ";").encode("cp1252"),
    "American Excel": text(
        [PAGE_HEADERS, *replaced({"2020-03-04": "3/4/2020", "2026-12-31": "12/31/2026"})]
    ).encode("cp1252"),
    "Unicode text": text([PAGE_HEADERS, *ROWS], "\t").encode("utf-16"),
    "xlsx": workbook(
        [PAGE_HEADERS, *replaced({"0.5": 0.5, "3": 3, "2020-03-04": datetime(2020, 3, 4), "": None})]
    ),
}


def study_of(folder, content):
    folder.mkdir()
    (folder / "dictionary").write_bytes(content)
    assert import_dictionary(folder / "dictionary", folder / "out").losses == []
    return load_study(folder / "out")


@pytest.mark.field_failure(24)
@pytest.mark.parametrize("way", SAVED)
def test_a_dictionary_saved_another_way_gives_the_same_study(tmp_path, way):
    plain = study_of(tmp_path / "plain", text([PAGE_HEADERS, *ROWS]).encode())
    assert plain.forms["intake"].fields["size"].spec.label == "Größe,\nin m"
    assert study_of(tmp_path / "saved", SAVED[way]).bundle == plain.bundle


def test_an_instruments_dictionary_keeps_a_first_field_that_is_no_identifier(tmp_path):
    study = study_of(tmp_path / "one", text([PAGE_HEADERS, cells({"name": "fit", "type": "yesno"})]).encode())
    assert list(study.forms["intake"].fields) == ["fit"]


@pytest.mark.parametrize(
    ("rows", "reason"),
    [([], "empty"), ([["a", "b"], [1, 2]], "not a REDCap data dictionary"), ([PAGE_HEADERS], "no fields")],
)
def test_what_is_no_dictionary_is_refused_and_nothing_is_written(tmp_path, rows, reason):
    (tmp_path / "file.csv").write_text(text(rows))
    with pytest.raises(Refused, match=reason):
        import_dictionary(tmp_path / "file.csv", tmp_path / "out")
    assert not (tmp_path / "out").exists()
