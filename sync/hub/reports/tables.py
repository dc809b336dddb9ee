"""Writes the monitoring reports as tables, into the folder `monitoring` of the hub's export."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Answer
from forms.spreadsheets.layout import ROW_NUMBER, VISIT_COLUMNS, column_names, form_lines, leading_columns
from forms.spreadsheets.writing import csv_file
from forms.study import Field, Form, Study
from forms.values import column_text
from sync.hub.db.database import Hub
from sync.hub.db.models import Record, Spec
from sync.hub.db.report_models import ReportedRevision
from sync.hub.reports import versions
from sync.hub.reports.versions import MonitoredVisit, Report, Version

_RECORD = ("record_site", "record_id")
_VERSION = ("report_id", "report_version", "report_state", "report_by", "report_saved", "report_outdated")
_CHANGE = ("form", "variable", ROW_NUMBER, "old", "new", "exceptional_reason", "reason_for_change")


def write_reports(hub: Hub, out: Path, study: str | None = None, site: str | None = None) -> list[Path]:
    """Returns the files. There are none if no version of the study has a report."""
    study_id = hub.current_study(study).id
    with hub.read() as db, ExitStack() as files:
        specs = db.exec(select(Spec.hash).where(Spec.study == study_id).order_by(col(Spec.id).desc())).all()
        studies = [each for spec in specs if (each := hub.known_study(spec, db))]
        if not (headers := _headers(studies)):
            return []
        folder = out / "monitoring"
        paths = {name: folder / f"{name}.csv" for name in headers}
        details = [folder / "details" / f"{name}.csv" for name in ("history", "codebook")]
        tables = {name: files.enter_context(csv_file(path)) for name, path in paths.items()}
        history, codebook = (files.enter_context(csv_file(path)) for path in details)
        for name, header in headers.items():
            tables[name].write([*header, *_RECORD, *_VERSION])
        history.write([*VISIT_COLUMNS, *_RECORD, *_VERSION, *_CHANGE])
        for variable in _codebook(studies):
            codebook.write(variable)
        for visit, report in _reports(hub, db, study_id, site):
            name = report.latest.row.form
            for line in () if visit.record.identity.void else _lines(visit, report.latest, headers[name]):
                tables[name].write(line)
            for line in _history(visit, report):
                history.write(line)
    return [*paths.values(), *details]


def _headers(studies: Sequence[Study]) -> dict[str, list[str]]:
    """Each report's columns over all its versions: the newest's, then those that only older ones have."""
    forms: dict[str, list[Form]] = {}
    for form in (form for study in studies for form in study.reports.values()):
        forms.setdefault(form.name, []).append(form)
    return {
        name: [*dict.fromkeys(leading_columns(each) + [own for form in each for own in _columns(form)])]
        for name, each in forms.items()
    }


def _columns(form: Form) -> list[str]:
    return [*([ROW_NUMBER] if form.repeats else []), *column_names([form]).values()]


def _reports(hub: Hub, db: Database, study: str, site: str | None) -> Iterator[tuple[MonitoredVisit, Report]]:
    """Each report once, with a record that is not void if it has one."""
    reported = col(Record.id).in_(select(ReportedRevision.record))
    query = select(Record).where(reported, Record.study == study, *([Record.site == site] if site else []))
    records = db.exec(query.order_by(col(Record.participant), col(Record.date), col(Record.id))).all()
    written = set()
    for record in sorted(records, key=lambda each: each.identity.void):
        visit = versions.monitored(hub, db, record.id)
        for report in visit.reports:
            if report.id not in written:
                written.add(report.id)
                yield visit, report


def _visit_cells(visit: MonitoredVisit) -> list[str]:
    return [visit.record.participant, visit.record.type, visit.record.date.isoformat()]


def _version_cells(visit: MonitoredVisit, version: Version) -> list[object]:
    row, record = version.row, visit.record
    state, outdated = "complete" if row.complete else "draft", int(visit.amended_after(version))
    return [record.site, record.id, row.report, row.number, state, row.name, row.at, outdated]


def _lines(visit: MonitoredVisit, version: Version, header: list[str]) -> Iterator[list[object]]:
    form, own = version.template.form, header[len(VISIT_COLUMNS) :]
    for line in form_lines(form, version.evaluation.data(form.name)):
        cells = dict(zip(_columns(form), line, strict=True))
        yield [*_visit_cells(visit), *(cells.get(each, "") for each in own), *_version_cells(visit, version)]


def _history(visit: MonitoredVisit, report: Report) -> Iterator[list[object]]:
    """A line for each changed answer, and one for a version that changed none."""
    for version in report.versions:
        form = version.template.form
        changes = [
            [key.variable, key.row or "", *_change(form.fields[key.variable], old, new)]
            for key, old, new in report.changes(version)
        ]
        for change in changes or [[""] * 5]:
            yield [*_visit_cells(visit), *_version_cells(visit, version), form.name, *change, version.reason]


def _change(field: Field, old: Answer | None, new: Answer | None) -> list[str]:
    return [column_text(field, old), column_text(field, new), new.reason if new else ""]


def _codebook(studies: Sequence[Study]) -> Iterator[list[str]]:
    yield ["study_version", "form", "variable", "label", "type", "repeats_in", "codes"]
    for study in studies:
        for form in study.reports.values():
            for field, name in column_names([form]).items():
                codes = " | ".join(f"{code} = {label}" for code, label in field.choices.items())
                yield [
                    study.spec.version,
                    form.name,
                    name,
                    field.title,
                    field.type,
                    field.repeat or "",
                    codes,
                ]
