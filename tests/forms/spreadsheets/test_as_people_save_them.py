"""Each way of saving a table gives the clean file's answers, or a message that names the cause."""

import re
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from forms.errors import Refused
from forms.loading import load_study
from forms.spreadsheets import limits
from forms.spreadsheets.conventions import DateOrderNeeded
from forms.spreadsheets.reading import open_table
from forms.spreadsheets.source import MatchedTable, Options
from forms.spreadsheets.text import UnknownEncoding
from tests.support import tables
from tests.support.tables import csv_text

TODAY = date(2026, 6, 1)


def read(path, study, **options):
    """Each entry's visit and answers; a finding would show as a difference."""
    source = MatchedTable(path, study, Options(**options))
    return [
        (
            (entry.participant, entry.visit_type, entry.visit_date),
            {key.variable: answer.value or answer.exceptional for key, answer in entry.answers.items()},
            [(finding.column, finding.message) for finding in entry.problems],
        )
        for entry in source.entries(source.survey(TODAY))
    ]


def cells(change):
    return lambda lines: csv_text(
        [lines[0], *([change(cell) for cell in line] for line in lines[1:])]
    ).encode()


def dates(spelling):
    return cells(
        lambda cell: f"{date.fromisoformat(cell):{spelling}}" if re.fullmatch(r"\d{4}-..-..", cell) else cell
    )


def serial(cell):
    is_date = re.fullmatch(r"\d{4}-..-..", cell)
    return str((date.fromisoformat(cell) - date(1899, 12, 30)).days) if is_date else cell


WAYS = {
    **{
        encoding: lambda lines, encoding=encoding: csv_text(lines).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "semicolons": lambda lines: csv_text(lines, ";").encode(),
    "unicode text": lambda lines: csv_text(lines, "\t").encode("utf-16"),
    "declared separator": lambda lines: ("sep=;\r\n" + csv_text(lines, ";")).encode(),
    "old Mac lines": lambda lines: csv_text(lines).replace("\r\n", "\r").encode(),
    "DOS end": lambda lines: csv_text(lines).encode() + b"\x1a",
    "capital headers": lambda lines: csv_text(
        [[f" {name.upper()} " for name in lines[0]], *lines[1:]]
    ).encode(),
    "title": lambda lines: csv_text([["Visit", "ratings, March"], [], *lines]).encode(),
    "empty rows": lambda lines: csv_text(
        [[], lines[0], [""] * 9, lines[1], [], *lines[2:], [" ", ""]]
    ).encode(),
    "header again": lambda lines: csv_text([*lines[:2], lines[0], *lines[2:]]).encode(),
    "empty columns": lambda lines: csv_text([["", *line, "", ""] for line in lines]).encode(),
    "padded": cells(lambda cell: f" {cell}\xa0"),
    "floats": cells(lambda cell: f"{cell}.0" if cell.isdigit() else cell),
    "comma floats": cells(lambda cell: f"{cell},00" if cell.isdigit() else cell),
    "paper marks": cells(lambda cell: {"9998": "u", "9997": "N"}.get(cell, cell)),
    "serial dates": cells(serial),
    **{
        way: dates(way)
        for way in ("%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y/%m/%d 00:00:00")
    },
}


@pytest.fixture(params=list(tables.COMPLETE))
def clean(request, core, tmp_path):
    form = request.param
    path = tables.write(tmp_path / "clean.csv", tables.sample(form))
    expected = read(path, core, forms=(form,))
    assert [answers["qsdtc"] for _visit, answers, _findings in expected] == [
        "2026-03-02",
        "2026-03-25",
        "2025-11-04",
    ]
    assert not any(findings for _visit, _answers, findings in expected)
    return form, tables.grid(tables.sample(form)), expected


@pytest.mark.field_failure(24)
def test_every_way_of_saving_text_gives_the_clean_answers(clean, core, tmp_path):
    form, lines, expected = clean
    for name, way in WAYS.items():
        (path := tmp_path / "saved.csv").write_bytes(way(lines))
        assert read(path, core, forms=(form,)) == expected, name


def test_labels_give_the_same_answers_as_codes(clean, core, tmp_path):
    form, lines, expected = clean
    fields = [core.forms[form].fields.get(name) for name in lines[0]]
    for spelling in ("{label}", "{code} - {label}", "{label} ({code})"):
        labelled = [
            [
                spelling.format(code=cell, label=field.choices[cell].upper())
                if field and cell in field.choices
                else cell
                for field, cell in zip(fields, line, strict=True)
            ]
            for line in lines
        ]
        (path := tmp_path / "labels.csv").write_bytes(csv_text(labelled).encode())
        assert read(path, core, forms=(form,)) == expected, spelling


def workbook(path, lines):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for line in [["Ratings"], [], *lines]:
        sheet.append(line)
    book.save(path)
    return path


def test_a_workbook_with_typed_cells_and_a_cover_sheet_gives_the_clean_answers(clean, core, tmp_path):
    form, lines, expected = clean

    def typed(cell):
        return (
            float(cell)
            if cell.isdigit()
            else date.fromisoformat(cell)
            if re.fullmatch(r"\d{4}-..-..", cell)
            else cell
        )

    path = workbook(tmp_path / "saved.xlsx", [[typed(cell) for cell in line] for line in lines])
    assert read(path, core, forms=(form,)) == expected


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    return load_study(tables.log_study(tmp_path_factory.mktemp("study") / "logs"))


@pytest.fixture
def column(logs, tmp_path):
    """Reads one column: each cell's value, or the message for it."""

    def read_column(name, *values, separator=",", encoding="utf-8", **options):
        path = tmp_path / "column.csv"
        path.write_bytes(
            csv_text([["subjid", name], *(["P1", value] for value in values)], separator).encode(encoding)
        )
        return [
            findings[0][1] if findings else answers[name]
            for _visit, answers, findings in read(path, logs, **options)
        ]

    return read_column


@pytest.mark.parametrize(
    "values",
    [
        ("02/03/2026",),
        ("02.03.2026", "04.04.2026"),
        ("13/03/26",),
        ("02/03/2026", "13/03/2026", "03/13/2026"),
    ],
)
def test_dates_that_the_file_does_not_settle_are_asked_about(column, values):
    with pytest.raises(DateOrderNeeded, match=f"“{values[0]}” on line 2 .* --date-order"):
        column("onset", *values)


def test_one_telling_date_settles_the_whole_file(column):
    assert column("onset", "02/03/2026", "2026-01-05", "03/25/2026") == [
        "2026-02-03",
        "2026-01-05",
        "2026-03-25",
    ]


def test_a_date_against_the_given_order_is_a_bad_cell(column):
    first, second, third = column("onset", "02/03/2026", "03/25/2026", "20260105", date_order="dmy")
    assert (first, third) == ("2026-03-02", "2026-01-05")
    assert "not a date in this file's order" in second


@pytest.mark.field_failure(29)
def test_a_partial_date_gets_no_invented_day(column, logs, tmp_path):
    assert column("onset", "2019", "2019.0", "04/2019", "Apr 2019") == ["2019", "2019", "2019-04", "2019-04"]
    book = openpyxl.Workbook()
    book.active.append(["onset", "clock", "taken", "weight"])
    book.active.append([date(2019, 4, 1), time(14, 30), datetime(2026, 3, 2), 0.1 + 0.2])
    book.active["A2"].number_format = "mmm-yy"
    book.save(tmp_path / "typed.xlsx")
    [(_visit, answers, _findings)] = read(tmp_path / "typed.xlsx", logs)
    assert answers == {"onset": "2019-04", "clock": "14:30", "taken": "2026-03-02T00:00", "weight": "0.3"}


def test_exceptional_dates_survive_a_spreadsheet(column):
    assert column("onset", "9998-09-09", "09.09.9997", "9/9/9996", "U") == [
        "missing",
        "not_applicable",
        "wrong",
        "missing",
    ]


@pytest.mark.field_failure(21)
def test_the_file_settles_whether_a_mark_is_decimal(column):
    assert column("weight", "70,5", "1,250", separator=";") == ["70.5", "1.25"]
    assert column("weight", "70.5", "1.250", "1.5E-03") == ["70.5", "1.25", "0.0015"]
    assert "ambiguous" in column("weight", "70,5", "1.250", separator=";")[1]
    assert "ambiguous" in column("weight", "70.5", "1,250")[1]
    assert "ambiguous" in column("weight", "1.250", separator=";")[0]


def test_letters_and_numbers_in_free_text_are_text(column):
    assert column("remark", "U", "9998", "NA", "MISSING") == ["U", "9998", "NA", "missing"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Пациент устал", "cp1251"),
        ("Pacjent był zmęczony", "cp1250"),
        ("疲れている", "cp932"),
        ("表キアエ", "cp932"),
        ("凌导局才", "gbk"),
    ],
)
def test_another_code_page_is_asked_about_and_then_read(column, logs, tmp_path, text, encoding):
    with pytest.raises(UnknownEncoding, match=r"Line 2 .*--encoding"):
        column("remark", text, encoding=encoding)
    assert read(tmp_path / "column.csv", logs, encoding=encoding)[0][1] == {"remark": text}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\r\n,,\r\n", "empty"),
        (bytes.fromhex("d0cf11e0a1b11ae1"), "old or password-protected"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"%PDF-1.4\n" + b"stream text " * 9 + b"\x00", "not a table"),
        (b'weight,remark\n1,"never closed\n2,next\n', "Line 2 .* quotation mark"),
        (b'weight,remark\n1,"stray\n2,b\n3,"stray too\n', "Line 2 .* quotation mark"),
        ("remark\nmüde\n".encode() + "müde\n".encode("cp1252"), "Line 3 is not UTF-8"),
        (b"weight,WEIGHT\n1,2\n", "same variable"),
        (b"sides,sides__1\n1,1\n", "same variable"),
        (b"name,age\nx,1\n", "No column .* name, age"),
        (b"remark\n" + b"x" * 5_000_000, "far too long"),
        (b"remark" + b",x" * 20_000, "at most .* columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_gets_a_message_that_names_the_cause(logs, tmp_path, content, cause):
    (path := tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(Refused, match=cause):
        read(path, logs)


def test_a_workbook_past_the_limit_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    path = workbook(tmp_path / "large.xlsx", [["remark"], ["x" * 30_000]])
    assert sum(part.file_size for part in zipfile.ZipFile(path).infolist()) > 30_000
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 30_000)
    with pytest.raises(Refused, match="too large"):
        open_table(path)
