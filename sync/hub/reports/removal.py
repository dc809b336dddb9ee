"""Removes a monitoring report with its participant's records, or one of its texts by a redaction."""

from sqlalchemy import delete
from sqlmodel import col

from store.identifiers import RecordId
from store.signed.cells import REDACTED, digests_in
from store.signed.payload import key_from
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.report_models import ReportedRevision, ReportVersion
from sync.hub.reports import versions
from sync.hub.reports.versions import MonitoredVisit

REPORT_ERASED, TEXT_REDACTED = "report erased", "report's text redacted"


def erase_reports(transaction: HubTransaction, record: RecordId) -> None:
    """Deletes every report that was ever about this record, with all its versions."""
    for report in versions.ever_about(transaction.db, [record]):
        for table in (ReportedRevision, ReportVersion):
            transaction.db.exec(delete(table).where(col(table.report) == report))
        transaction.log(REPORT_ERASED, record, report)


def redactable(visit: MonitoredVisit) -> dict[str, tuple[str, str]]:
    """The place and content of each text in any version of the visit's reports, by its digest."""
    found: dict[str, tuple[str, str]] = {}
    for version in (each for report in visit.reports for each in report.versions):
        form = version.template.form
        places = {
            digest: form.fields[key_from(form.name, name).variable].title
            for name, cell in version.row.answers.items()
            for digest in digests_in([cell])
        }
        for digest, text in version.texts.items():
            if text != REDACTED:
                found.setdefault(digest, (f"{form.title}: {places.get(digest, 'Reason for a change')}", text))
    return found


def redact(hub: Hub, transaction: HubTransaction, record: RecordId, digest: str) -> bool:
    """Removes the text from every version, and returns whether any of the record's reports had it."""
    for report in versions.monitored(hub, transaction.db, record).reports:
        if holders := [each.row for each in report.versions if digest in each.row.texts]:
            for row in holders:
                row.texts = {own: text for own, text in row.texts.items() if own != digest}
            transaction.log(TEXT_REDACTED, record, f"{report.id} {digest}")
            return True
    return False
