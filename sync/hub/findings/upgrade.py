"""Derives the findings, and the parts of visits, from what a hub of release 0.1 has stored."""

from collections.abc import Iterator, Mapping

from sqlalchemy import Connection
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.loading import study_from_bundle
from forms.study import Study
from store.clock import system_clock
from store.identifiers import FindingId, RecordId
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Audit, Ledger, Record, Revision, Spec
from sync.hub.findings import seen, signed
from sync.hub.findings.changes import changing
from sync.hub.records import duplicates, revisions
from sync.hub.records.inspection import unreported

SeenAlerts = Mapping[RecordId, tuple[str, list[dict[str, str]]]]
"""For each record that was marked as seen: the monitor's name, and the alerts that its page showed."""


def list_stored(connection: Connection, seen_alerts: SeenAlerts) -> None:
    with Database(connection) as db:
        studies = dict(_readable_studies(db))
        for ledger in db.exec(select(Ledger)).all():
            transaction = HubTransaction(db, ledger, "upgrade", system_clock())
            marks: dict[FindingId, tuple[str, str]] = {}
            with changing(transaction) as changes:
                for source in _sources(db, ledger.site, studies):
                    signed.take(changes, source)
                    marks = _marks(db, source, seen_alerts) | marks
            for finding, (name, at) in marks.items():
                if row := changes.get(finding):
                    seen.put_mark(transaction, row, name, at)
        db.flush()


def join_parts(connection: Connection) -> None:
    """Release 0.1 marked all parts of a visit as a conflict."""
    with Database(connection) as db:
        marked = db.exec(select(Record).where(col(Record.duplicate) | col(Record.forked))).all()
        studies = dict(_readable_studies(db)) if marked else {}
        for site, participant in sorted({(each.site, each.identity.participant) for each in marked}):
            transaction = HubTransaction(db, db.get_one(Ledger, site), "upgrade", system_clock())
            duplicates.mark_with(studies.get, transaction, participant)
        db.flush()


def _readable_studies(db: Database) -> Iterator[tuple[str, Study]]:
    for spec in db.exec(select(Spec)).all():
        try:
            yield spec.hash, study_from_bundle(spec.bundle)
        except Refused:
            continue


def _sources(db: Database, site: str, studies: Mapping[str, Study]) -> Iterator[signed.SignedSource]:
    for number in db.exec(select(Revision.id).where(Revision.site == site).order_by(col(Revision.id))).all():
        row = db.get_one(Revision, number)
        try:
            envelope = revisions.envelope_of(row)
        except Refused:
            # The hub must still open, so that `hub verify` can report the damage.
            continue
        study = studies.get(row.spec)
        yield signed.SignedSource(row, envelope, study, unreported(envelope, study, row.faults))


def _marks(
    db: Database, source: signed.SignedSource, seen_alerts: SeenAlerts
) -> dict[FindingId, tuple[str, str]]:
    """Returns who saw which of the revision's findings, and when. Those that 0.1 hid were seen by nobody."""
    if (record := source.revision.record) not in seen_alerts:
        return {}
    name, alerts = seen_alerts[record]
    shown = {(each["place"], each["raised"]) for each in alerts}
    times = db.exec(select(Audit.at).where(Audit.subject == record, Audit.action == "urgent alert seen"))
    at = max(times, default=source.revision.received)
    return {
        source.payload.finding_of(alert): (name, at)
        for alert in source.alerts()
        if source.is_notice or (str(alert.key), alert.raised) in shown
    }
