"""Saves a version of a monitoring report, as a draft or complete."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass

from sqlmodel import select

from forms import values
from forms.answers import ROW, Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.errors import Refused
from store.identifiers import RecordId
from store.signed.cells import Cell, new_salt, text_digest
from store.signed.payload import short_name
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Monitor, Record
from sync.hub.db.report_models import ReportedRevision, ReportVersion
from sync.hub.reports import versions
from sync.hub.reports.versions import MonitoredVisit, Report, Template
from sync.hub.times import latest_day

SAVED, COMPLETED = "report saved", "report completed"


@dataclass(frozen=True)
class Submission:
    answers: Mapping[Key, Answer]
    complete: bool
    visit_mark: str
    """The visit's mark when the monitor began."""
    report: str = ""
    number: int = 0
    """With `report`, the version from which the monitor began. It is 0 for a new report."""
    reason: str = ""


def context_of(hub: Hub, record: Record) -> Context:
    return Context(latest_day(hub.clock()), record.type, record.date, record.participant)


def writable(visit: MonitoredVisit, report: Report | None) -> Template:
    if not (template := visit.template(report)):
        raise Refused("This version of the study has no monitoring report for such a record.")
    if visit.record.identity.void:
        raise Refused("The record is void, so its monitoring report cannot be changed.")
    return template


def is_overtaken(report: Report | None, report_id: str, number: int) -> bool:
    """Whether somebody has saved since the monitor began from that version."""
    return report is not None and (report.id, report.latest.row.number) != (report_id, number)


def save(hub: Hub, record_id: RecordId, monitor: Monitor, given: Submission) -> str:
    """Returns the report's id. What the report already says adds no version."""
    with hub.read() as db:
        site = versions.monitored(hub, db, record_id).record.site
    with hub.change(site, monitor.name) as transaction:
        # The records of one log may belong to two sites, and each site has a lock of its own.
        first = select(ReportVersion.number).where(ReportVersion.report == given.report)
        transaction.db.exec(first.where(ReportVersion.number == 1).with_for_update()).all()
        visit = versions.monitored(hub, transaction.db, record_id)
        report = visit.report(given.report)
        template = writable(visit, report)
        evaluation = template.evaluate(context_of(hub, visit.record), _accepted(template, given.answers))
        answers = _shown_answers(evaluation, template)
        if report and _says_the_same(visit, report, answers, given.complete):
            return report.id
        _check(visit, report, evaluation, given)
        texts = _Texts(report)
        reason = values.clean_text(given.reason) if report and report.latest.row.complete else ""
        row = ReportVersion(
            report=report.id if report else str(uuid.uuid4()),
            number=report.latest.row.number + 1 if report else 1,
            site=site,
            record=record_id,
            spec=template.study.hash,
            form=template.form.name,
            participant=visit.record.participant,
            type=visit.record.type,
            date=visit.record.date,
            today=evaluation.context.today,
            complete=given.complete,
            user=monitor.user,
            name=monitor.name,
            at=transaction.at,
            answers={short_name(key): texts.cell(template, key, each) for key, each in answers.items()},
            reason=texts.digest(reason) if reason else "",
            salt=new_salt(),
            texts=texts.used,
        )
        _add(transaction, row, visit)
        return row.report


def _accepted(template: Template, answers: Mapping[Key, Answer]) -> dict[Key, Answer]:
    form, found = template.form, {}
    for key, answer in answers.items():
        field = form.fields.get(key.variable)
        if key.form == form.name and key.variable in form.repeats and key.row > 0:
            found[key] = ROW
        elif key.form == form.name and field and bool(field.repeat) == bool(key.row):
            found[key] = values.accepted(field, answer)
        else:
            raise Refused(f"The report has no field {key}.")
    return found


def _shown_answers(evaluation: Evaluation, template: Template) -> dict[Key, Answer]:
    form = template.form
    rows = [
        group.key(row) for name, group in form.repeats.items() for row in evaluation.rows(form.name, name)
    ]
    answers = evaluation.answers
    return {key: answers[key] for key in (*rows, *evaluation.keys(form.name)) if key in answers}


def _says_the_same(visit: MonitoredVisit, report: Report, answers: dict[Key, Answer], complete: bool) -> bool:
    latest = report.latest
    return (latest.answers, latest.row.complete) == (answers, complete) and not visit.amended_after(latest)


def _check(visit: MonitoredVisit, report: Report | None, evaluation: Evaluation, given: Submission) -> None:
    if is_overtaken(report, given.report, given.number):
        raise Refused("Somebody has saved this report meanwhile. Nothing of yours was saved.")
    if given.visit_mark != visit.mark:
        raise Refused("The site has amended this record meanwhile. Nothing was saved.")
    if given.complete and any(problem.blocks_signing for problem in evaluation.problems()):
        raise Refused("The report cannot be completed while an answer is missing or has an error.")
    if report and report.latest.row.complete:
        if not given.complete:
            raise Refused("A completed report cannot become a draft again. Complete it with your changes.")
        if not given.reason.strip():
            raise Refused("A change to a completed report needs a reason.")


def _add(transaction: HubTransaction, row: ReportVersion, visit: MonitoredVisit) -> None:
    transaction.db.add(row)
    transaction.db.add_all(
        ReportedRevision(report=row.report, number=row.number, revision=revision, record=record)
        for revision, record in visit.revisions.items()
    )
    detail = f"{row.report} {row.number} {versions.digest(row, visit.revisions)}"
    transaction.log(COMPLETED if row.complete else SAVED, row.record, detail)


class _Texts:
    """Gives a text the same digest in all versions of a report, so that one redaction removes it from all."""

    def __init__(self, report: Report | None) -> None:
        earlier = report.versions if report else ()
        self._salts = {text: salt for each in earlier for salt, text in each.row.texts.values()}
        self.used: dict[str, list[str]] = {}

    def digest(self, text: str) -> str:
        salt = self._salts.setdefault(text, new_salt())
        self.used[digest := text_digest(salt, text)] = [salt, text]
        return digest

    def cell(self, template: Template, key: Key, answer: Answer) -> Cell:
        if answer.exceptional:
            return {"x": answer.exceptional.value, "r": self.digest(answer.reason)}
        field, value = template.form.fields.get(key.variable), answer.value or ""
        return {"t": self.digest(value)} if field and field.type == "text" else value
