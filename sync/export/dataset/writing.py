"""Checks a study's layout, and writes the dataset's files."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from forms.errors import Refused, SpecError, SpecFault
from forms.i18n import _
from forms.spec.validation import validated
from forms.spreadsheets.writing import csv_file
from forms.study import Study
from sync.export.dataset.columns import Column, Columns, LayoutError, field_of, repeating_group
from sync.export.dataset.layout import FILE, FileSpec, Layout
from sync.export.dataset.rows import Participant, recoded, rows_of
from sync.export.report import ExportReport
from sync.export.source import ExportSource
from sync.export.visits import visits_of


class File(NamedTuple):
    name: str
    spec: FileSpec
    columns: list[Column]


def checked_layout(studies: Sequence[Study]) -> tuple[Layout, list[File]]:
    """Checks and returns the layout of the study version in use, which is the last in `studies`."""
    study = studies[-1]
    if "pds" not in study.exports:
        raise Refused(_("The study has no {file}, which says what goes into this export.").format(file=FILE))
    given, faults, files = study.exports["pds"], [], []
    if isinstance(listed := given.get("files"), dict):
        given = given | {"files": {name: file for name, file in listed.items() if file is not False}}
    layout = validated(Layout, given, FILE)

    @contextmanager
    def at(place: str) -> Iterator[None]:
        try:
            yield
        except LayoutError as mistake:
            faults.append(SpecFault(FILE, place, str(mistake)))

    for name in (*layout.day_zero, *(visit.type for visit in layout.visits)):
        if not any(name in each.visits for each in studies):
            faults.append(SpecFault(FILE, "visits", f"there is no visit type {name}"))
    with at("birth"):
        if layout.birth and field_of(study, layout.birth).type not in ("date", "partial_date"):
            raise LayoutError(f"{layout.birth} is not a date")
    for name in layout.leave_out.read if layout.leave_out else ():
        with at("leave_out"):
            field_of(study, name)
    for name, spec in layout.files.items():
        columns: list[Column] = []
        files.append(File(name, spec, columns))
        for number, column in enumerate(spec.columns, 1):
            with at(f"files.{name}, column {column.name or number}"):
                columns += Columns(layout, studies, spec).of(column)
        with at(f"files.{name}"):
            _check_file(study, files[-1])
    # A misspelt name here would export the values that were meant to be hidden.
    for name in sorted(layout.aggregate.keys() - {column.name for file in files for column in file.columns}):
        faults.append(SpecFault(FILE, "aggregate", f"no file has a column {name}"))
    if faults:
        raise SpecError(faults)
    return layout, files


def _check_file(study: Study, file: File) -> None:
    spec = file.spec
    if (spec.each == "row") != bool(spec.rows):
        raise LayoutError('each = "row" and rows go together')
    if spec.rows:
        repeating_group(study, spec.rows)
    if spec.needs and spec.needs not in study.forms:
        raise LayoutError(f"there is no form {spec.needs}")
    for name, uses in Counter(column.name for column in file.columns).most_common(1):
        if uses > 1:
            raise LayoutError(f"the column {name} is there twice")


def write_dataset(source: ExportSource, out: Path) -> ExportReport:
    """Writes the dataset.

    Rows are sorted by recoded identifier, because the order of the real ones could help to identify
    participants.
    """
    layout, files = checked_layout(source.studies)
    report = ExportReport([out / f"{file.name}.csv" for file in files])
    with TemporaryFile(dir=out) as spool, ExitStack() as opened:
        starts = _spool(source, layout, files, spool, report)
        writers = [opened.enter_context(csv_file(path)) for path in report.files]
        for writer, file in zip(writers, files, strict=True):
            writer.write(column.name for column in file.columns)
        for identifier in sorted(starts):
            spool.seek(starts[identifier])
            for writer, rows in zip(writers, json.loads(spool.readline()), strict=True):
                for row in rows:
                    writer.write(row)
    report.conclude(source, conflicts_marked=False)
    return report


def _spool(
    source: ExportSource, layout: Layout, files: list[File], spool: IO[bytes], report: ExportReport
) -> dict[str, int]:
    """Writes a line for each participant, and returns where each starts."""
    starts: dict[str, int] = {}
    secret, excluded, undated = source.secret(), 0, 0
    for records in source.participants():
        report.conflicts += sum(record.counts and record.held_back for record in records)
        visits = list(visits_of(records))
        for visit in visits:
            report.look_at(visit)
        if not (taken := [kept for visit in visits if (kept := visit.without_conflicts())]):
            continue
        identifier = recoded(layout, secret, source.study.id, taken[0].subject_key)
        participant = Participant(layout, identifier, taken, secret)
        rule = layout.leave_out
        if rule and (answer := participant.latest(rule.read)) and answer.value in rule.values:
            excluded += 1
            continue
        if identifier in starts:
            raise Refused(
                _("Two participants would get the same code. Raise “digits” in {file}.").format(file=FILE)
            )
        for record in (part for visit in taken for part in visit.parts):
            report.count(record)
        undated += participant.day_zero is None
        starts[identifier] = spool.tell()
        spool.write(json.dumps([_cells(file, participant, report) for file in files]).encode() + b"\n")
    if excluded:
        report.note(_("Participants whom the layout leaves out: {n}.").format(n=excluded))
    if undated:
        message = _("Participants with no visit of the type {types}, whose days are left blank: {n}.")
        report.note(message.format(types=" / ".join(layout.day_zero), n=undated))
    return starts


def _cells(file: File, participant: Participant, report: ExportReport) -> list[list[str]]:
    rows = list(rows_of(file.spec, participant))
    places = min((column.each_visit for column in file.spec.columns if column.each_visit), default=0)
    if places and any(len(row.visits) > places for row in rows):
        message = _("{name}.csv lists only a participant's first {n} visits. Raise “each_visit” in {file}.")
        report.fault(message.format(name=file.name, n=places, file=FILE))
    return [[column.cell(row) for column in file.columns] for row in rows]
