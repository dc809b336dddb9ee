"""Versions of the hub's studies. Devices get a new one at their next sync, and switch it on themselves."""

import lzma

from sqlmodel import col, select

from forms.loading import study_from_bundle
from forms.spec.bundle import released_bundle
from forms.study import Study
from forms.versions.shipped import corrected
from forms.versions.summary import changes_safety
from sync.hub.db.database import OPERATOR, Hub, keep_study
from sync.hub.db.models import HUB_LEDGER, Record, Revision, Spec
from sync.hub.findings import signed
from sync.hub.findings.changes import changing
from sync.hub.records import duplicates, revisions
from sync.hub.records.inspection import UNKNOWN_SPEC, faults_of, unreported


def versions(hub: Hub) -> list[tuple[str, str, str, str]]:
    """Lists each version as its study, version, hash and the time when it was added."""
    query = select(col(Spec.study), col(Spec.version), col(Spec.hash), col(Spec.added))
    with hub.read() as db:
        return list(db.exec(query.order_by(col(Spec.id))))


def corrections(hub: Hub) -> list[str]:
    """Says for which studies a corrected version is shipped that the hub lacks.

    A study whose newest version is the centre's own is left alone.
    """
    held, found = versions(hub), []
    for name, spec in {name: spec for name, _version, spec, _added in held}.items():
        new = corrected(hub.study(spec)) if released_bundle(spec) else None
        if new and new.hash not in (each for _name, _version, each, _added in held):
            safety = " It corrects safety rules." if changes_safety(hub.study(spec), new) else ""
            found.append(
                f"A corrected version of {name} is shipped ({new.spec.version}).{safety} The hub's operator "
                f"lists the changes with “visitbook hub study add {name} --dry-run”, and adds it without "
                "that option. Each site then switches it on."
            )
    return found


def add(hub: Hub, study: Study) -> int:
    """Adds a study version, and returns how many waiting revisions it validated.

    Adding it twice is harmless.
    """
    with hub.change(HUB_LEDGER, OPERATOR) as transaction:
        if not hub.known_study(study.hash, transaction.db):
            keep_study(transaction, study)
    return _validate_waiting(hub, study)


def add_released(hub: Hub, spec: str) -> bool:
    """Adds the version with that hash if an earlier release shipped it, and the hub runs its study.

    It becomes the oldest version, never the current one. Returns whether the hub now has it.
    """
    file = released_bundle(spec)
    study = study_from_bundle(lzma.decompress(file.read_bytes())) if file else None
    if not study or study.hash != spec or study.id not in [name for name, *_rest in versions(hub)]:
        return False
    with hub.change(HUB_LEDGER, "hub") as transaction:
        if not hub.known_study(spec, transaction.db):
            keep_study(transaction, study, as_oldest=True)
    _validate_waiting(hub, study)
    return True


def _validate_waiting(hub: Hub, study: Study) -> int:
    query = select(col(Revision.site), col(Revision.id), col(Revision.faults)).where(
        Revision.spec == study.hash
    )
    with hub.read() as db:
        waiting = [(site, number) for site, number, faults in db.exec(query) if faults == [UNKNOWN_SPEC]]
    for site, number in sorted(waiting):
        with hub.change(site, OPERATOR) as transaction:
            row = transaction.db.get_one(Revision, number)
            envelope = revisions.envelope_of(row)
            row.faults = faults_of(envelope, study)
            source = signed.SignedSource(row, envelope, study, unreported(envelope, study, row.faults))
            if source.unreported:
                with changing(transaction) as changes:
                    signed.take(changes, source, source.left_out())
            record = transaction.db.get_one(Record, row.record)
            if record.revision == row.hash:
                record.flagged = bool(row.flags)
            duplicates.mark(hub, transaction, record.identity.participant)
            transaction.log("revision validated", record.id, row.hash)
            transaction.announce(row.study, "revision", row.hash, row.sender)
    return len(waiting)
