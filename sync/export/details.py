"""The `details` folder beside the data: every record with its signatures, and what raters wrote about it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from forms.spreadsheets.layout import PROVENANCE, VISIT_COLUMNS
from forms.spreadsheets.writing import csv_file
from store.signed.statements import is_statement
from sync.export.report import ExportReport
from sync.export.source import ExportRecord
from sync.export.visits import ExportVisit

_SIGNERS = ("signed_by", "signed", "approved_by", "approved", "approved_by_author")


def visit_cells(record: ExportRecord) -> list[str]:
    """Returns the cells for `VISIT_COLUMNS`."""
    return [record.payload.participant, record.payload.type, record.payload.date.isoformat()]


def provenance_cells(record: ExportRecord, form: str | None = None, row: int = 0) -> list[str]:
    """Returns the cells for `PROVENANCE`. A draft has no revision yet."""
    envelope = record.signed_in(form or "", row)
    payload = envelope.payload
    state = record.state_of(form) if form else record.state
    return [payload.site, payload.record, str(payload.revision) if envelope.signatures else "", state]


@contextmanager
def details(out: Path, report: ExportReport) -> Iterator[Callable[[ExportVisit], None]]:
    """Opens the files of the `details` folder, and yields a function that adds a visit to them."""
    paths = [out / "details" / f"{name}.csv" for name in ("records", "remarks", "forms")]
    start = [*VISIT_COLUMNS, *PROVENANCE]
    with csv_file(paths[0]) as records, csv_file(paths[1]) as remarks, csv_file(paths[2]) as forms:
        records.write([*start, "study_version", "hash", *_SIGNERS, "visit_id"])
        remarks.write([*start, "kind", "form", "variable", "enr", "text", "name", "time"])
        forms.write([*start, "form", "status", "rater", *_SIGNERS, "visit_id"])

        def add(visit: ExportVisit) -> None:
            visit_id = min(part.payload.record for part in visit.parts)
            for record in visit.parts:
                for side in record.sides or [record]:
                    cells = visit_cells(side) + provenance_cells(side)
                    revision = side.envelope.hash if side.signed else ""
                    records.write([*cells, side.study.spec.version, revision, *_signers(side), visit_id])
                cells = visit_cells(record) + provenance_cells(record)
                for remark in _remarks(record):
                    remarks.write([*cells, *remark])
            for row in _forms(visit) if visit.first.counts else ():
                forms.write([*visit_cells(visit.first), *row, visit_id])

        yield add
    report.files += paths


def _forms(visit: ExportVisit) -> Iterator[list[str]]:
    for record, form in visit.forms():
        status = "answered" if form.deactivated is None else "not done"
        rater = record.rater_of(form.name)
        yield [*provenance_cells(record, form.name), form.name, status, rater, *_signers(record, form.name)]
    for slot in visit.outstanding:
        yield [visit.first.payload.site, "", "", "", slot, "outstanding", "", *[""] * len(_SIGNERS)]


def _signers(record: ExportRecord, form: str = "") -> Iterator[str]:
    for meaning in ("author", "approval"):
        signatures = [each for each in record.signed_in(form).signatures if each.meaning == meaning]
        yield "; ".join(each.name for each in signatures)
        yield "; ".join(each.at for each in signatures)
    yield "; ".join(str(int(record.envelope.is_by_author(each))) for each in signatures)


def _remarks(record: ExportRecord) -> Iterator[tuple[object, ...]]:
    payload, text = record.payload, record.envelope.text
    for kind, cell in (("void", payload.void), ("amendment", payload.reason)):
        if cell:
            yield (kind, "", "", "", text(cell), "", "")
    if is_statement(payload.kind, payload.type):
        yield from _statement(record)
    elif payload.message:
        yield ("notice", "", "", "", text(payload.message), "", "")
    if not record.counts:
        return
    for form in record.forms:
        if form.deactivated:
            yield ("deactivated", form.name, "", "", text(form.deactivated), "", "")
    for answers in record.data.values():
        for key, answer in answers.items():
            if answer.exceptional:
                yield (answer.exceptional.value, key.form, key.variable, key.row or "", answer.reason, "", "")
    for note in payload.notes:
        yield ("note", note.form, note.variable, note.row or "", text(note.text), note.name, note.at)
    for log in payload.logs:
        yield ("log review", log.form, "", "", log.review, log.name, log.at)
    for alert in payload.alerts:
        place = (alert.form, alert.variable, alert.row or "")
        yield (f"{alert.standing} alert", *place, alert.message, "", alert.raised)
        if alert.report_by:
            yield ("deadline", *place, alert.message, "", alert.report_by)
        if alert.reported_by or alert.reported_at:
            yield (
                "reported another way",
                *place,
                alert.message,
                alert.reported_by or "",
                alert.reported_at or "",
            )
        if alert.action:
            yield ("action", *place, text(alert.action), alert.acknowledged_by, alert.acknowledged)


def _statement(record: ExportRecord) -> Iterator[tuple[object, ...]]:
    """A row for the statement's text, and one for each fact that it names."""
    payload, kind = record.payload, record.payload.type.lower()
    yield (kind, "", "", "", record.envelope.text(payload.message), "", "")
    if stated := payload.statement:
        for name in ("since", "site", "participant"):
            if value := getattr(stated, name):
                yield (kind, "", name, "", str(value), "", "")
