"""Reads a data dictionary's rows, with the headers of REDCap's page or of its API."""

import html
import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

from forms import limits
from forms.errors import InvalidAnswer, Refused
from forms.i18n import _
from forms.spreadsheets.conventions import ConventionDetector, DateOrderNeeded
from forms.spreadsheets.reading import header_key, open_table


class DictionaryRow(NamedTuple):
    """One row. After `line` come the dictionary's columns in their usual order."""

    line: int
    name: str
    form: str
    section: str
    type: str
    label: str
    choices: str
    note: str
    validation: str
    min: str
    max: str
    identifier: str
    branching: str
    required: str
    alignment: str
    number: str
    matrix: str
    ranking: str
    annotation: str


# The start of each column's header, in letters only: first as REDCap's page writes it, then as its API does.
_HEADERS = {
    "name": ("variablefieldname", "fieldname"),
    "form": ("formname",),
    "section": ("sectionheader",),
    "type": ("fieldtype",),
    "label": ("fieldlabel",),
    "choices": ("choicescalculations", "selectchoices"),
    "note": ("fieldnote",),
    "validation": ("textvalidationtype",),
    "min": ("textvalidationmin",),
    "max": ("textvalidationmax",),
    "identifier": ("identifier",),
    "branching": ("branchinglogic",),
    "required": ("requiredfield",),
    "alignment": ("customalignment",),
    "number": ("questionnumber",),
    "matrix": ("matrixgroup",),
    "ranking": ("matrixranking",),
    "annotation": ("fieldannotation",),
}
_NEEDED = {"name": "Variable / Field Name", "form": "Form Name", "type": "Field Type", "label": "Field Label"}


def read_dictionary(path: Path, encoding: str | None = None) -> tuple[list[DictionaryRow], list[str]]:
    """The rows, and what was inferred about the file."""
    table = open_table(path, lambda key: _column(key) is not None, encoding=encoding)
    found = [_column(header_key(header)) for header in table.headers]
    places = {column: index for index, column in reversed(list(enumerate(found))) if column}
    # REDCap itself goes by position, so a header that was typed over does no harm there.
    if len(places) > len(_NEEDED):
        for index, column in enumerate(_HEADERS):
            if index < len(found) and found[index] is None:
                places.setdefault(column, index)
    if lacking := [title for column, title in _NEEDED.items() if column not in places]:
        raise Refused(
            _("This is not a REDCap data dictionary: it has no column “{name}”.").format(name=lacking[0])
        )
    rows: list[tuple[int, list[str]]] = []
    for row in table.rows():
        if row.number > limits.SPEC_ITEMS:
            raise Refused(_("A dictionary has at most {limit:,} fields.").format(limit=limits.SPEC_ITEMS))
        cells = [row.cells[places[column]] if column in places else "" for column in _HEADERS]
        rows.append((row.line, [re.sub("\r\n?", "\n", cell) for cell in cells]))
    if not rows:
        raise Refused(_("The dictionary has no fields."))
    # R writes NA into every empty cell, and the first row, the record's identifier, has many.
    empty = "NA" if rows[0][1].count("NA") > 1 else ""
    entries = [
        DictionaryRow(line, *("" if cell == empty else cell for cell in cells)) for line, cells in rows
    ]
    entries, notes = _with_plain_dates([_with_lowercase_types(entry) for entry in entries], table.separator)
    return entries, table.notes + notes


def _with_plain_dates(entries: list[DictionaryRow], separator: str) -> tuple[list[DictionaryRow], list[str]]:
    """Converts date limits to ISO format, because a spreadsheet rewrites them in its own date order.

    Limits that are ambiguous are left unchanged.
    """
    dated = {entry.line for entry in entries if entry.validation.startswith("date")}
    evidence = ConventionDetector(date.today())
    for entry in entries:
        for limit in (entry.min, entry.max) if entry.line in dated else ():
            evidence.see_date(limit[:100], entry.line)
    try:
        conventions, notes = evidence.infer_conventions(None, separator)
    except DateOrderNeeded:
        return entries, []

    def plain(limit: str) -> str:
        try:
            return conventions.date_text(limit[:100])
        except InvalidAnswer:
            return limit

    return [
        entry._replace(min=plain(entry.min), max=plain(entry.max)) if entry.line in dated else entry
        for entry in entries
    ], notes


def _column(key: str) -> str | None:
    letters = re.sub("[^a-z]", "", key)
    return next((column for column, starts in _HEADERS.items() if letters.startswith(starts)), None)


def _with_lowercase_types(entry: DictionaryRow) -> DictionaryRow:
    return entry._replace(type=entry.type.lower(), validation=entry.validation.lower())


def plain_text(markup: str) -> str:
    """A label without the HTML of REDCap's editor."""
    text = re.sub(r"(?i)<(?:br|/p|/div|/li|/tr|/h[1-6])\b[^<>]*>", "\n", markup)
    text = re.sub(r"(?i)</t[dh]>", " ", text)
    text = html.unescape(re.sub(r"(?i)</?[a-z][a-z0-9]*(?:\s[^<>]*=[^<>]*|\s*/?)>", "", text))
    return "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))
