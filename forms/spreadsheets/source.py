"""A table matched to a study's forms: what `check`, `import` and the import dialog read from."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice
from pathlib import Path

from forms.dates import DateOrder
from forms.errors import Refused
from forms.i18n import _, ngettext
from forms.spreadsheets.cells import DATE_TYPES
from forms.spreadsheets.columns import Column, HeaderMatcher
from forms.spreadsheets.conventions import ConventionDetector, Conventions
from forms.spreadsheets.entries import EntryReader, TableEntry
from forms.spreadsheets.layout import ORIGIN, VISIT_COLUMNS, VISIT_DATE, leading_columns
from forms.spreadsheets.option_words import OptionWords
from forms.spreadsheets.reading import Row, header_key, open_table
from forms.study import Study
from forms.wording_pack import WordingPack

ProgressCallback = Callable[[int, int], None]
"""Called with the amount done and the total."""


@dataclass(frozen=True)
class Options:
    forms: tuple[str, ...] = ()
    """The forms to read. If there are none, they are inferred from the headers."""
    date_order: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str | int, str | None] = field(default_factory=dict)
    """What to read a column as, by its header or its index. None leaves it out."""
    fixed: Mapping[str, str] = field(default_factory=dict)
    """Values for every row, by the name of a column that the table lacks."""
    wording: WordingPack | None = None
    """A pack whose options are read beside the study's own labels."""


@dataclass(frozen=True)
class TableScan:
    """What one pass over the whole file found."""

    rows: int
    conventions: Conventions
    notes: list[str]


class MatchedTable:
    """A table matched to a study's forms.

    Opening reads only the top of the table, so a dialog can open it again whenever an option changes.
    """

    def __init__(self, path: Path, study: Study, options: Options | None = None) -> None:
        self.study, self.options = study, options or Options()
        self._vocabulary = HeaderMatcher(study)
        renamed = {
            key if isinstance(key, int) else header_key(key): to for key, to in self.options.columns.items()
        }
        self.table = open_table(
            path,
            lambda key: key in renamed or self._vocabulary.knows(key),
            encoding=self.options.encoding,
            sheet=self.options.sheet,
        )
        headers, fixed = self.table.headers, list(self.options.fixed)
        keys = [header_key(header) for header in headers]
        names = [renamed.get(index, renamed.get(key, key)) for index, key in enumerate(keys)]
        self.matching = self._vocabulary.match([*headers, *fixed], [*names, *fixed], self.options.forms)
        self.forms = self.matching.forms
        self.fields = {item for column in self.matching.columns for item in column.fields}
        for name in [*filter(None, renamed.values()), *fixed]:
            if not self._vocabulary.knows(header_key(name)):
                self.matching.faults.append(_("There is no field {key}.").format(key=name))
        for key in renamed:
            if isinstance(key, str) and key not in keys:
                self.matching.faults.append(_("The table has no column “{header}”.").format(header=key))

    @property
    def columns(self) -> list[Column]:
        """The table's own columns, with what each is read as."""
        return self.matching.columns[: len(self.table.headers)]

    def targets(self) -> dict[str, str]:
        """Every name that a column can be read as, with its label."""
        forms = self.forms if self.options.forms else list(self.study.forms.values())
        labels = [_("Participant"), _("Visit type"), _("Visit date"), _("Row number")]
        found = dict(zip(leading_columns(forms), labels, strict=False))
        found[ORIGIN] = _("Record in an export")
        for form in forms:
            for item in form.fields.values():
                found[self._vocabulary.name_of(item)] = f"{form.title}: {item.title}"
                for code, label in item.choices.items() if item.type == "multi" else ():
                    found[self._vocabulary.name_of(item, code)] = f"{form.title}: {item.title}: {label}"
        return found

    def preview(self, count: int = 20) -> list[Row]:
        with closing(self.table.rows()) as rows:
            return list(islice(rows, count))

    def faults(self, *, for_import: bool = False) -> list[str]:
        """Why the table cannot be read with these options."""
        present = {column.target for column in self.matching.columns}
        lacking = [name for name in VISIT_COLUMNS if for_import and name not in present]
        needed = _("An import needs these columns too: {names}.").format(names=", ".join(lacking))
        return self.matching.faults + ([needed] if lacking else [])

    def notes(self) -> list[str]:
        """What the person should know about how the table is read."""
        notes = list(self.table.notes)
        if unknown := self.matching.unknown:
            message = ngettext(
                "Unknown column, not read: {names}.", "Unknown columns, not read: {names}.", len(unknown)
            )
            notes.append(message.format(names=", ".join(name[:60] for name in unknown)))
        for form, headers in self.matching.other_forms.items():
            notes.append(
                _("Not read, since the form {form} was not chosen: {names}.").format(
                    form=form, names=", ".join(headers)
                )
            )
        return notes

    def survey(self, today: date, each_row: Callable[[Row], None] | None = None) -> TableScan:
        """Reads the whole file once, so that an unreadable file is refused before any row is used."""
        if faults := self.faults():
            raise Refused("\n".join(faults[:10]))
        columns = self.matching.columns
        dates = [
            c.index for c in columns if c.target == VISIT_DATE or any(f.type in DATE_TYPES for f in c.fields)
        ]
        numbers = [c.index for c in columns if any(f.numeric and f.type != "multi" for f in c.fields)]
        evidence, count = ConventionDetector(today), 0
        for row in self._rows():
            count += 1
            if each_row:
                each_row(row)
            for index in dates:
                evidence.see_date(row.cells[index][:100], row.line)
            for index in numbers:
                if not row.cells[index].isdigit():
                    evidence.see_number(row.cells[index])
        conventions, notes = evidence.infer_conventions(self.options.date_order, self.table.separator)
        conventions = replace(conventions, words=OptionWords(self.options.wording))
        return TableScan(count, conventions, self.notes() + notes)

    def entries(self, survey: TableScan) -> Generator[TableEntry, None, None]:
        return EntryReader(self.study, self.matching, survey.conventions).read(self._rows())

    def _rows(self) -> Iterator[Row]:
        width, fixed = len(self.table.headers), [value.strip() for value in self.options.fixed.values()]
        for row in self.table.rows():
            row.cells[width:width] = fixed
            yield row
