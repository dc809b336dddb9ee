"""Versions of the hub's studies. Devices get a new one at their next sync, and switch it on themselves."""

from sqlmodel import col, select

from forms.study import Study
from sync.hub.db.database import OPERATOR, Hub, keep_study
from sync.hub.db.models import HUB_LEDGER, Record, Revision, Spec
from sync.hub.records import duplicates, revisions
from sync.hub.records.inspection import UNKNOWN_SPEC, faults_of


def versions(hub: Hub) -> list[tuple[str, str, str, str]]:
    """Lists each version as its study, version, hash and the time when it was added."""
    query = select(col(Spec.study), col(Spec.version), col(Spec.hash), col(Spec.added))
    with hub.read() as db:
        return list(db.exec(query.order_by(col(Spec.id))))


def add(hub: Hub, study: Study) -> int:
    """Adds a study version, and returns how many waiting revisions it validated.

    Adding it twice is harmless.
    """
    with hub.change(HUB_LEDGER, OPERATOR) as transaction:
        if not hub.known_study(study.hash, transaction.db):
            keep_study(transaction, study)
    query = select(col(Revision.site), col(Revision.id), col(Revision.faults)).where(
        Revision.spec == study.hash
    )
    with hub.read() as db:
        waiting = [(site, number) for site, number, faults in db.exec(query) if faults == [UNKNOWN_SPEC]]
    for site, number in sorted(waiting):
        with hub.change(site, OPERATOR) as transaction:
            row = transaction.db.get_one(Revision, number)
            row.faults = faults_of(revisions.envelope_of(row), study)
            record = transaction.db.get_one(Record, row.record)
            if record.revision == row.hash:
                record.flagged = bool(row.flags)
            duplicates.mark(hub, transaction, record.identity.participant)
            transaction.log("revision validated", record.id, row.hash)
            transaction.announce(row.study, "revision", row.hash, row.sender)
    return len(waiting)
