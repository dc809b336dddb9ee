"""Reads monitoring reports, and says which visit each belongs to.

A report names records and never a participant or site. So it follows its visit through a merge or transfer,
and stays with it when parts are added or voided.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import func
from sqlalchemy.orm import aliased
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.answers import Answer, Key
from forms.engine.evaluation import Context, Evaluation
from forms.study import Form, Study
from store.identifiers import RecordId, RevisionHash
from store.signed.ancestry import leaves
from store.signed.cells import read_answer, read_text
from store.signed.crypto import canonical, sha256
from store.signed.payload import key_from
from sync.hub.db.database import Hub
from sync.hub.db.models import Record, Revision, Spec
from sync.hub.db.report_models import ReportedRevision, ReportVersion
from sync.hub.errors import NotFound
from sync.hub.records import duplicates, shared_logs

Revisions = Mapping[RevisionHash, RecordId]


@dataclass(frozen=True)
class Template:
    """A report's form, in one version of the study."""

    study: Study
    form: Form

    def evaluate(self, context: Context, answers: Mapping[Key, Answer]) -> Evaluation:
        assert self.study.monitoring
        return Evaluation(self.study.monitoring, [self.form.name], context, answers)


@dataclass(frozen=True)
class Version:
    row: ReportVersion
    template: Template
    revisions: Revisions

    @cached_property
    def texts(self) -> dict[str, str]:
        return {digest: text for digest, (_salt, text) in self.row.texts.items()}

    @cached_property
    def answers(self) -> dict[Key, Answer]:
        row = self.row
        return {key_from(row.form, name): read_answer(cell, self.texts) for name, cell in row.answers.items()}

    @property
    def reason(self) -> str:
        return read_text({"t": self.row.reason}, self.texts) if self.row.reason else ""

    @cached_property
    def evaluation(self) -> Evaluation:
        row = self.row
        return self.template.evaluate(Context(row.today, row.type, row.date, row.participant), self.answers)


@dataclass(frozen=True)
class Report:
    versions: Sequence[Version]
    """The oldest comes first."""

    @property
    def latest(self) -> Version:
        return self.versions[-1]

    @property
    def id(self) -> str:
        return self.latest.row.report

    def version(self, number: int) -> Version | None:
        return next((each for each in self.versions if each.row.number == number), None)

    def changes(self, version: Version) -> list[tuple[Key, Answer | None, Answer | None]]:
        """Each field that differs from the version before, with its old and new answer."""
        before = self.version(version.row.number - 1)
        old, new = before.answers if before else {}, version.answers
        return [
            (key, old.get(key), new.get(key))
            for key in new | old
            if key.variable in version.template.form.fields and old.get(key) != new.get(key)
        ]


@dataclass(frozen=True)
class MonitoredVisit:
    """A visit with all its parts, or a log with all its records, and the reports about it."""

    record: Record
    revisions: Revisions
    reports: Sequence[Report]
    """There are several only if visits that each had one were joined."""
    blank: Template | None
    """The form with which a new report starts, if the study has one."""

    @property
    def mark(self) -> str:
        """Changes when the visit is amended, or gains or loses a part."""
        return sha256(canonical(sorted(self.revisions)))

    def report(self, report_id: str) -> Report | None:
        """The report with that id, or else the first."""
        first = self.reports[0] if self.reports else None
        return next((each for each in self.reports if each.id == report_id), first)

    def template(self, report: Report | None) -> Template | None:
        return report.latest.template if report else self.blank

    def amended_after(self, version: Version) -> bool:
        return version.revisions.keys() != self.revisions.keys()


def digest(row: ReportVersion, revisions: Revisions) -> str:
    """What the audit log keeps of a version. Free text enters it only by its own digest."""
    facts = row.model_dump(mode="json", exclude={"texts", "answers"})
    return sha256(canonical([sorted(each.items()) for each in (facts, row.answers, revisions)]))


def monitored(hub: Hub, db: Database, record_id: RecordId) -> MonitoredVisit:
    if not (record := db.get(Record, record_id)):
        raise NotFound("There is no such record.")
    found = shared_logs.records_of(db, record) if record.kind == "log" else duplicates.parts_of(db, record)
    records = [record.id] if record.identity.void else [each.id for each in found if not each.identity.void]
    query = select(col(Revision.hash), col(Revision.record), col(Revision.parents))
    rows = db.exec(query.where(col(Revision.record).in_(records))).all()
    latest = set(leaves({revision: parents for revision, _record, parents in rows}))
    reports = [load(hub, db, each) for each in {row.report for _record, row in latest_about(db, records)}]
    return MonitoredVisit(
        record,
        {revision: of for revision, of, _parents in rows if revision in latest},
        sorted(reports, key=lambda each: (each.versions[0].row.at, each.id)),
        _blank(hub, db, record),
    )


def latest_about(db: Database, records: Collection[RecordId]) -> Sequence[tuple[RecordId, ReportVersion]]:
    """The latest version of each report, with each of these records that it is about."""
    later = aliased(ReportVersion)
    query = select(col(ReportedRevision.record), ReportVersion).where(
        col(ReportedRevision.record).in_(records),
        ReportedRevision.report == ReportVersion.report,
        ReportedRevision.number == ReportVersion.number,
        ReportVersion.number
        == select(func.max(later.number)).where(later.report == ReportVersion.report).scalar_subquery(),
    )
    return db.exec(query).all()


def ever_about(db: Database, records: Collection[RecordId]) -> list[str]:
    """The reports of which any version is about one of these records."""
    query = select(ReportedRevision.report).where(col(ReportedRevision.record).in_(records))
    return sorted(set(db.exec(query)))


def load(hub: Hub, db: Database, report: str) -> Report:
    query = select(ReportVersion).where(ReportVersion.report == report).order_by(col(ReportVersion.number))
    versions = []
    for row in db.exec(query).all():
        if not (study := hub.known_study(row.spec, db)) or row.form not in study.reports:
            raise NotFound("The hub lacks the form of this monitoring report. Run `hub verify`.")
        versions.append(Version(row, Template(study, study.reports[row.form]), revisions_of(db, row)))
    return Report(versions)


def revisions_of(db: Database, row: ReportVersion) -> Revisions:
    own = (ReportedRevision.report == row.report, ReportedRevision.number == row.number)
    return {each.revision: each.record for each in db.exec(select(ReportedRevision).where(*own))}


def _blank(hub: Hub, db: Database, record: Record) -> Template | None:
    """A report reads none of the visit's answers, so the newest form fits a visit of any version."""
    newest = select(Spec.hash).where(Spec.study == record.study).order_by(col(Spec.id).desc())
    for spec in filter(None, (db.exec(newest).first(), record.spec)) if record.kind != "notice" else ():
        if (study := hub.known_study(spec, db)) and (form := study.report_for(record.type)):
            return Template(study, form)
    return None
