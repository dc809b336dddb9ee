"""Compares every version of every monitoring report with the audit log."""

from collections.abc import Collection, Iterator

from sqlmodel import Session as Database
from sqlmodel import col, select

from store.signed.cells import digests_in, text_digest
from sync.hub.db.models import Audit
from sync.hub.db.report_models import ReportVersion
from sync.hub.reports import versions
from sync.hub.reports.removal import REPORT_ERASED, TEXT_REDACTED
from sync.hub.reports.saving import COMPLETED, SAVED


def report_faults(db: Database, erased_records: Collection[str]) -> Iterator[str]:
    def entries(*actions: str) -> list[Audit]:
        return list(db.exec(select(Audit).where(col(Audit.action).in_(actions))))

    logged = {
        version: digest
        for entry in entries(SAVED, COMPLETED)
        for version, _space, digest in [entry.detail.rpartition(" ")]
    }
    redacted = {entry.detail for entry in entries(TEXT_REDACTED)}
    for row in db.exec(select(ReportVersion).execution_options(yield_per=200)):
        place = f"monitoring report {row.report}, version {row.number} ({row.site})"
        if not (digest := logged.pop(f"{row.report} {row.number}", None)):
            yield f"{place}: the audit log does not name it"
        elif not _is_intact(db, row, digest, redacted):
            yield f"{place}: it is not what was saved"
    erased = {entry.detail for entry in entries(REPORT_ERASED) if entry.subject in erased_records}
    for report, _space, number in (version.partition(" ") for version in logged):
        if report not in erased:
            yield f"monitoring report {report}, version {number}: it was saved, but is gone"


def _is_intact(db: Database, row: ReportVersion, digest: str, redacted: set[str]) -> bool:
    try:
        named = digests_in(row.answers.values()) | ({row.reason} - {""})
        return (
            versions.digest(row, versions.revisions_of(db, row)) == digest
            and all(own in named and text_digest(*salted) == own for own, salted in row.texts.items())
            and all(f"{row.report} {own}" in redacted for own in named - row.texts.keys())
        )
    except (AttributeError, TypeError):
        return False
