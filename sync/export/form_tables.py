"""One CSV file for each form, in the layout that `import` reads."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from forms.spreadsheets.layout import (
    PEOPLE,
    PROVENANCE,
    ROW_NUMBER,
    column_names,
    form_lines,
    leading_columns,
)
from forms.spreadsheets.writing import csv_file
from forms.study import Form
from sync.export.details import details, provenance_cells, visit_cells
from sync.export.report import ExportReport
from sync.export.source import ExportRecord, ExportSource
from sync.export.visits import visits_of


class _Table:
    """A form's columns over all its versions: the newest's, then those that only older ones have."""

    def __init__(self, versions: Sequence[Form]) -> None:
        self._columns = {
            form: [*([ROW_NUMBER] if form.repeats else []), *column_names([form]).values()]
            for form in versions
        }
        names = [*leading_columns(versions), *(name for each in self._columns.values() for name in each)]
        self.header = [*dict.fromkeys(names), *PROVENANCE, *PEOPLE]

    def rows(self, record: ExportRecord, name: str) -> Iterator[list[str]]:
        form, visit = record.study.forms[name], visit_cells(record)
        middle = self.header[len(visit) : -len(PROVENANCE) - len(PEOPLE)]
        for line in form_lines(form, record.data[name]):
            cells = dict(zip(self._columns[form], line, strict=True))
            row = int(cells.get(ROW_NUMBER) or 0)
            people = record.rater_of(name, row), record.signers("author", name, row)
            yield [
                *visit,
                *(cells.get(each, "") for each in middle),
                *provenance_cells(record, name, row),
                *people,
            ]


def write_form_tables(source: ExportSource, out: Path) -> ExportReport:
    report, studies = ExportReport(), source.studies[::-1]
    tables = {
        name: _Table([study.forms[name] for study in studies if name in study.forms])
        for name in dict.fromkeys(name for study in studies for name in study.forms)
    }
    with ExitStack() as files:
        writers = {}
        for name, table in tables.items():
            report.files.append(out / f"{name}.csv")
            writers[name] = files.enter_context(csv_file(report.files[-1]))
            writers[name].write(table.header)
        add_details = files.enter_context(details(out, report))
        for visit in (visit for records in source.participants() for visit in visits_of(records)):
            add_details(visit)
            report.look_at(visit)
            for record in visit.parts if visit.first.counts else ():
                report.count(record)
                report.conflicts += record.held_back
                for name in record.data:
                    for row in tables[name].rows(record, name):
                        writers[name].write(row)
    report.conclude(source, conflicts_marked=True)
    return report
