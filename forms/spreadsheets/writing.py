"""Writes tables whose text never becomes a spreadsheet formula, and still reads back unchanged."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from forms.files import whole_file

# Text that already looks escaped is escaped again, so that reading can always remove one apostrophe.
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]|'*[\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?")


def escape_formula(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would otherwise treat as a formula."""
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unescape_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


class CsvWriter:
    def __init__(self, stream: IO[str], line_end: str = "\r\n") -> None:
        self._writer = csv.writer(stream, lineterminator=line_end)

    def write(self, cells: Iterable[object]) -> None:
        self._writer.writerow(["" if cell is None else escape_formula(str(cell)) for cell in cells])


@contextmanager
def csv_file(path: Path) -> Iterator[CsvWriter]:
    """A UTF-8 file, written row by row."""
    with whole_file(path) as unfinished, unfinished.open("w", encoding="utf-8", newline="") as stream:
        yield CsvWriter(stream)


def write_table(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """A table for a person to fill in or read, header first: xlsx if the name says so, else CSV."""
    with whole_file(path) as unfinished:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(unfinished, rows)
            return
        # Without the byte-order mark, Excel takes the file for its local code page.
        with unfinished.open("w", encoding="utf-8-sig", newline="") as stream:
            writer = CsvWriter(stream)
            for row in rows:
                writer.write(row)


def _write_workbook(path: Path, rows: Iterable[Sequence[object]]) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    for row in rows:
        sheet.append([None if cell in (None, "") else escape_formula(str(cell)) for cell in row])
    for header in sheet[1]:
        header.font = Font(bold=True)
        column = sheet.column_dimensions[get_column_letter(header.column or 1)]
        # As text, a column keeps leading zeros and partial dates as they are typed.
        column.number_format = "@"
        column.width = max(14, len(str(header.value)) + 3)
    sheet.freeze_panes = "A2"
    book.save(path)
