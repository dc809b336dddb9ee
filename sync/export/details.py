"""The `details` folder beside the data: every record with its signatures, and what raters wrote about it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from forms.spreadsheets.layout import PROVENANCE, VISIT_COLUMNS
from forms.spreadsheets.writing import csv_file
from sync.export.report import ExportReport
from sync.export.source import ExportRecord


def visit_cells(record: ExportRecord) -> list[str]:
    """Returns the cells for `VISIT_COLUMNS`."""
    return [record.payload.participant, record.payload.type, record.payload.date.isoformat()]


def provenance_cells(record: ExportRecord) -> list[str]:
    """Returns the cells for `PROVENANCE`. A draft has no revision yet."""
    payload = record.payload
    return [payload.site, payload.record, str(payload.revision) if record.signed else "", record.state]


@contextmanager
def details(out: Path, report: ExportReport) -> Iterator[Callable[[ExportRecord], None]]:
    """Opens the files of the `details` folder, and yields a function that adds a record to them."""
    paths = [out / "details" / "records.csv", out / "details" / "remarks.csv"]
    start = [*VISIT_COLUMNS, *PROVENANCE]
    with csv_file(paths[0]) as records, csv_file(paths[1]) as remarks:
        records.write([*start, "study_version", "hash", "signed_by", "signed", "approved_by", "approved"])
        remarks.write([*start, "kind", "form", "variable", "enr", "text", "name", "time"])

        def add(record: ExportRecord) -> None:
            cells = visit_cells(record) + provenance_cells(record)
            revision = record.envelope.hash if record.signed else ""
            records.write([*cells, record.study.spec.version, revision, *_signers(record)])
            for remark in _remarks(record):
                remarks.write([*cells, *remark])

        yield add
    report.files += paths


def _signers(record: ExportRecord) -> Iterator[str]:
    for meaning in ("author", "approval"):
        signatures = [each for each in record.envelope.signatures if each.meaning == meaning]
        yield "; ".join(each.name for each in signatures)
        yield "; ".join(each.at for each in signatures)


def _remarks(record: ExportRecord) -> Iterator[tuple[object, ...]]:
    payload, text = record.payload, record.envelope.text
    for kind, cell in (("void", payload.void), ("amendment", payload.reason), ("notice", payload.message)):
        if cell:
            yield (kind, "", "", "", text(cell), "", "")
    if not record.counts:
        return
    for form in payload.forms:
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
