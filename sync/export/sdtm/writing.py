"""Writes each domain as CSV and as SAS transport: one row for each test of each assessment."""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from forms.answers import NONE_SELECTED, Answer, Key
from forms.i18n import _
from forms.spreadsheets.writing import csv_file
from forms.study import Field
from sync.export.details import details
from sync.export.report import ExportReport
from sync.export.sdtm.terms import Domain, Scale, scales_of
from sync.export.sdtm.transport import TEXT_BYTES, Variable, XptWriter
from sync.export.source import ExportRecord, ExportSource
from sync.export.visits import ExportVisit, visits_of

_TITLES: dict[Domain, str] = {"QS": "Questionnaires", "RS": "Disease Response and Clin Classification"}
_VARIABLES = (
    Variable("STUDYID", "Study Identifier"),
    Variable("DOMAIN", "Domain Abbreviation"),
    Variable("USUBJID", "Unique Subject Identifier"),
    Variable("--SEQ", "Sequence Number", numeric=True),
    Variable("--REFID", "Reference ID"),
    Variable("--TESTCD", "Short Name of Test"),
    Variable("--TEST", "Name of Test"),
    Variable("--CAT", "Category"),
    Variable("--ORRES", "Result or Finding in Original Units"),
    Variable("--STRESC", "Character Result/Finding in Std Format"),
    Variable("--STRESN", "Numeric Result/Finding in Standard Units", numeric=True),
    Variable("--STAT", "Completion Status"),
    Variable("--REASND", "Reason Not Performed"),
    Variable("--DRVFL", "Derived Flag"),
    Variable("VISITNUM", "Visit Number", numeric=True),
    Variable("VISIT", "Visit Name"),
    Variable("--DTC", "Date/Time of Assessment"),
    Variable("--EVALID", "Evaluator Identifier"),
    Variable("--SIGNER", "Person Who Signed the Form"),
)
_NOT_DONE = "NOT DONE"


class _Result(NamedTuple):
    original: str = ""
    standard: str = ""
    number: str = ""
    status: str = ""
    reason: str = ""


def write_sdtm(source: ExportSource, out: Path) -> ExportReport:
    report, study = ExportReport(), source.study
    scales = scales_of(study)
    types = dict.fromkeys(name for each in source.studies[::-1] for name in each.visits)
    visit_numbers = {name: str(number) for number, name in enumerate(types, 1)}
    with ExitStack() as files:
        tables, transports = {}, {}
        for domain in sorted({scale.domain for scale in scales}):
            variables = [each._replace(name=each.name.replace("--", domain)) for each in _VARIABLES]
            tables[domain] = files.enter_context(csv_file(out / f"{domain.lower()}.csv"))
            tables[domain].write(variable.name for variable in variables)
            spool = files.enter_context(TemporaryFile(dir=out))
            transports[domain] = XptWriter(domain, _TITLES[domain], variables, spool)
            report.files += [out / f"{domain.lower()}.{suffix}" for suffix in ("csv", "xpt")]
        add_details = files.enter_context(details(out, report))
        for records in source.participants():
            numbers = dict.fromkeys(tables, 0)
            for whole in visits_of(records):
                add_details(whole)
                report.look_at(whole)
                taken = [record for record in whole.parts if report.takes(record)]
                if not (visit := ExportVisit(taken).without_conflicts()):
                    continue
                for scale, record in product(scales, visit.parts):
                    domain = scale.domain
                    end = (visit_numbers[visit.type], visit.type, _day(record, scale))
                    people = (record.rater_of(scale.form), record.signers("author", scale.form))
                    for finding in _findings(record, scale):
                        numbers[domain] += 1
                        start = (study.id, domain, visit.subject_key, str(numbers[domain]))
                        row = (*start, record.payload.record, *finding, *end, *people)
                        tables[domain].write(row)
                        transports[domain].add(row)
        for domain, transport in transports.items():
            transport.save(out / f"{domain.lower()}.xpt")
    if any(transport.shortened for transport in transports.values()):
        message = _("SAS transport holds {n} bytes of a text. Longer ones are whole only in the CSV files.")
        report.note(message.format(n=TEXT_BYTES))
    if others := [name for name in study.forms if all(scale.form != name for scale in scales)]:
        report.note(_("These forms are not part of this export: {forms}.").format(forms=", ".join(others)))
    report.conclude(source, conflicts_marked=False)
    return report


def _findings(record: ExportRecord, scale: Scale) -> Iterator[tuple[str, ...]]:
    """The cells from --TESTCD to --DRVFL."""
    if scale.form not in record.data:
        for form in record.forms:
            if form.name == scale.form and form.deactivated is not None:
                result = _Result(status=_NOT_DONE, reason=record.envelope.text(form.deactivated))
                yield (f"{scale.domain}ALL", _TITLES[scale.domain], scale.category, *result, "")
        return
    fields, answers = record.study.forms[scale.form].fields, record.data[scale.form]
    for variable, term in scale.tests.items():
        # An older version of the form may lack the variable.
        if field := fields.get(variable):
            if record.evaluation.shown(field.key()):
                result = _result(field, answers.get(field.key()))
            else:
                result = _Result(status=_NOT_DONE, reason="LOGICALLY SKIPPED ITEM")
            yield (term.code, term.name, scale.category, *result, "Y" if field.computed else "")


def _result(field: Field, answer: Answer | None) -> _Result:
    if answer is None:
        return _Result(status=_NOT_DONE)
    if answer.exceptional:
        return _Result(status=_NOT_DONE, reason=f"{answer.exceptional.text}: {answer.reason}")
    value = answer.value or ""
    if field.type == "yesno":
        return _Result(field.choices.get(value, value), {"1": "Y", "0": "N"}.get(value, value))
    if field.type == "multi":
        codes = [] if value == NONE_SELECTED else value.split(";")
        return _Result("; ".join(field.choices.get(code, code) for code in codes) or value, value)
    return _Result(field.choices.get(value, value), value, value if field.numeric else "")


def _day(record: ExportRecord, scale: Scale) -> str:
    assessed = record.evaluation.value(Key(scale.form, scale.date)) if scale.date else None
    return assessed or record.payload.date.isoformat()
