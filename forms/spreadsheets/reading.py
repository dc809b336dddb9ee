"""Reads a CSV, TSV or xlsx file, as people save it, as a header and a stream of rows of text."""

import csv
import re
import unicodedata
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

from forms.errors import Refused
from forms.i18n import _
from forms.spreadsheets import limits, workbook
from forms.spreadsheets.text import SEPARATORS, find_encoding, find_separator

_INVISIBLE = "\ufeff\u200b\u2060"
# macOS writes an accent as a separate combining character.
_LOOSE_ACCENT = re.compile("[\u0300-\u036f\u3099\u309a]")
_OLD_OFFICE = bytes.fromhex("d0cf11e0")


class Row(NamedTuple):
    number: int
    """The row's number among the non-empty rows below the header, counted from 1."""
    line: int
    """The row number that a spreadsheet shows."""
    cells: list[str]
    """The trimmed cells, padded to the header's width. Extra cells mean that the row is misaligned."""
    share: float
    """How much of the file has been read, from 0 to 1."""


@dataclass
class Table:
    """A table file with its format. It keeps no file open, and can be read any number of times."""

    path: Path
    encoding: str = ""
    separator: str = ""
    sheet: str = ""
    sheets: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    header_line: int = 0
    notes: list[str] = field(default_factory=list)
    """What was inferred about the file, for the person to confirm."""

    def rows(self) -> Generator[Row, None, None]:
        width, number = len(self.headers), 0
        with closing(self._lines()) as lines:
            for line, cells, share in lines:
                if line > self.header_line and cells != self.headers:
                    number += 1
                    yield Row(number, line, cells + [""] * (width - len(cells)), share)

    def _lines(self) -> Generator[tuple[int, list[str], float], None, None]:
        """The lines that hold something, without their empty last cells."""
        source = workbook.sheet_rows(self.path, self.sheet) if self.sheet else self._text_rows()
        with closing(source):
            for line, (raw, share) in enumerate(source, 1):
                if line > limits.ROWS or len(raw) > limits.COLUMNS:
                    raise Refused(
                        _("A table has at most {rows:,} rows and {columns:,} columns.").format(
                            rows=limits.ROWS, columns=limits.COLUMNS
                        )
                    )
                cells = [cell if cell.isalnum() or not cell else _trimmed(cell) for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield line, cells, share

    def _text_rows(self) -> Generator[tuple[list[str], float], None, None]:
        size = self.path.stat().st_size or 1
        with self.path.open(encoding=self.encoding, newline="") as file:
            lines = _TextLines(file)
            reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
            start = 1
            try:
                for cells in reader:
                    if lines.ended:
                        raise csv.Error
                    if len(lines.of_row) > 1:
                        # Two stray quotation marks would otherwise swallow the rows between them.
                        next(csv.reader(lines.of_row, reader.dialect, strict=True))
                    lines.of_row.clear()
                    yield cells, min(1.0, lines.characters / size)
                    start = reader.line_num + 1
            except csv.Error:
                raise Refused(
                    _(
                        "Line {line} has a cell that is far too long, or a quotation mark that never closes."
                    ).format(line=start)
                ) from None


class _TextLines:
    """Yields a file's lines, with a limit on their length.

    `ended` is set at the end of the file. A row that is returned after that has an unclosed quotation mark.
    """

    def __init__(self, file: IO[str]) -> None:
        self._file = file
        self.characters = 0
        self.ended = False
        self.of_row: list[str] = []

    def __iter__(self) -> Iterator[str]:
        while line := self._file.readline(limits.LINE_CHARACTERS):
            if len(line) == limits.LINE_CHARACTERS or len(self.of_row) > limits.COLUMNS:
                raise csv.Error
            self.characters += len(line)
            self.of_row.append(line)
            # DOS programs end a file with Ctrl-Z.
            yield line.rstrip("\x1a")
        self.ended = True


def _trimmed(cell: str) -> str:
    text = cell.strip().strip(_INVISIBLE).strip()
    if _LOOSE_ACCENT.search(text):
        text = unicodedata.normalize("NFC", text)
    return cell if text == cell else text


def header_key(header: str) -> str:
    """A header as it is compared: without case, and with `_` for spaces, points and hyphens."""
    return re.sub(r"[\s.-]+", "_", unicodedata.normalize("NFKC", header).strip(" #*:'\"").casefold())


def open_table(
    path: Path,
    is_header: Callable[[str], bool] | None = None,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Find the file's format and its header, which may stand below a title.

    `is_header` recognises the `header_key` of a column that the caller expects. The line with the most
    of those is the header, and of a workbook the sheet with the most is read. Without any, the header is
    the first line that is about as wide as the table.
    """
    head = _first_bytes(path)
    if head.startswith(_OLD_OFFICE):
        raise Refused(_("This is an old or password-protected workbook. Save it as plain xlsx or CSV."))
    if head.startswith(b"PK\x03\x04"):
        return _open_workbook(path, is_header, sheet)
    table = Table(path)
    table.encoding, inferred = find_encoding(path, encoding)
    if inferred:
        table.notes.append(
            _("The file is not UTF-8 and was read as Western European (Windows-1252). Check its accents.")
        )
    with path.open(encoding=table.encoding, newline="") as file:
        likely = find_separator(file.read(100_000))
    # Decimal commas and lists in cells can outnumber the true separator, so known headers come first.
    best, most = replace(table, separator=likely), 0
    for separator in dict.fromkeys(likely + SEPARATORS) if is_header else ():
        other = replace(table, separator=separator)
        with suppress(Refused):
            if (known := _find_header(other, is_header)) > most:
                best, most = other, known
    if not most:
        _find_header(best, is_header)
    return best


def _first_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise Refused(_("{name} is not a file.").format(name=path))
        if path.stat().st_size > limits.FILE_BYTES:
            raise Refused(_("A table has at most {limit} MB.").format(limit=limits.FILE_BYTES // 10**6))
        with path.open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise Refused(_("{name} cannot be read: {cause}.").format(name=path, cause=error.strerror)) from None


def _open_workbook(path: Path, is_header: Callable[[str], bool] | None, wanted: str | None) -> Table:
    names = workbook.sheet_names(path)
    if not names:
        raise Refused(_("The table is empty."))
    tables = [
        Table(path, sheet=name, sheets=names)
        for name in names
        if wanted is None or name.casefold() == wanted.casefold()
    ]
    if not tables:
        raise Refused(
            _("The workbook has no sheet “{name}”. Its sheets are: {known}.").format(
                name=wanted, known=", ".join(names)
            )
        )
    table = max(tables, key=lambda table: _find_header(table, is_header))
    if len(tables) > 1:
        table.notes.append(
            _("Only the sheet “{name}” was read, of: {known}.").format(
                name=table.sheet, known=", ".join(names)
            )
        )
    return table


def _find_header(table: Table, is_header: Callable[[str], bool] | None) -> int:
    """Sets the table's header, and returns how many of its cells were recognised."""
    with closing(table._lines()) as lines:
        first = [(line, cells) for line, cells, _share in islice(lines, limits.LINES_ABOVE_HEADER + 1)]
    if not first:
        raise Refused(_("The table is empty."))
    known = [sum(map(is_header, set(map(header_key, cells)))) if is_header else 0 for _line, cells in first]
    if any(known):
        index = known.index(max(known))
    else:
        filled = [sum(map(bool, cells)) for _line, cells in first]
        index = next(index for index, count in enumerate(filled) if count * 2 > max(filled))
    table.header_line, table.headers = first[index]
    return known[index]
