"""Reads the cells of an xlsx workbook as text."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from forms.errors import Refused
from forms.i18n import _
from forms.spreadsheets import limits


class Number(str):
    """The text of a cell that the workbook holds as a number. Its point is a decimal point."""

    __slots__ = ()


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    try:
        with path.open("rb") as file:
            with zipfile.ZipFile(file) as archive:
                _check_size(archive)
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            try:
                yield book
            finally:
                book.close()
    except Refused:
        raise
    except Exception:
        # A damaged archive or sheet surfaces as any of a dozen exceptions of as many libraries.
        raise Refused(_("This is not a readable xlsx workbook. Save it again as xlsx or CSV.")) from None


def _check_size(archive: zipfile.ZipFile) -> None:
    """A sheet is read as a stream, but its shared texts and styles are held in memory."""
    parts = archive.infolist()
    held = sum(part.file_size for part in parts if "/worksheets/" not in part.filename)
    if held > limits.WORKBOOK_TEXT_BYTES or sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES:
        raise Refused(_("This workbook is too large when unpacked. Split it, or save it as CSV."))


def sheet_names(path: Path) -> list[str]:
    """The visible sheets that hold anything."""
    with _opened(path) as book:
        return [
            sheet.title
            for sheet in book.worksheets
            if sheet.sheet_state == "visible" and any(map(any, _cells(sheet)))
        ]


def sheet_rows(path: Path, name: str) -> Generator[tuple[list[str], float], None, None]:
    """Each row, with the share of the sheet that has been read."""
    with _opened(path) as book:
        total = book[name].max_row or limits.ROWS
        for number, cells in enumerate(_cells(book[name]), 1):
            yield cells, min(1.0, number / total)


def _cells(sheet: Any) -> Iterator[list[str]]:
    # Some programs write a wrong size for the sheet, which would cut rows off unnoticed.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A spreadsheet keeps 15 digits; those beyond are noise from binary fractions.
        number = Decimal(f"{value:.15g}")
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
            return f"{(number * 100).normalize():f}%"
        if re.fullmatch("00+", cell.number_format) and number == int(number):
            return str(int(number)).zfill(len(cell.number_format))
        return Number(f"{number:f}")
    if isinstance(value, datetime):
        shown = re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", cell.number_format.lower())
        if "y" in shown and "d" not in shown and value.day == 1:
            # Typing 03/2024 makes the first of March. The cell shows no day, and none is invented.
            return f"{value:%Y-%m}" if "m" in shown else f"{value:%Y}"
        if value.time() == time() and "h" not in shown:
            return value.date().isoformat()
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return value.isoformat("seconds")
    if isinstance(value, date):
        return value.isoformat()
    return str(value).replace("_x000D_", "\r")
