"""Stores an envelope that has been inspected, lists its findings, and gives the receipt or the refusal."""

from store.errors import BadEnvelope
from sync.hub.db.database import Hub
from sync.hub.db.models import Device
from sync.hub.findings import signed
from sync.hub.findings.changes import FindingChanges
from sync.hub.intake import introductions
from sync.hub.records import revisions
from sync.hub.records.inspection import Accepted, RejectedEnvelope
from sync.protocol.messages import Result


def store(hub: Hub, changes: FindingChanges, sender: Device, verdict: Accepted | RejectedEnvelope) -> Result:
    transaction = changes.transaction
    if isinstance(verdict, Accepted):
        is_new = not revisions.with_hash(transaction.db, verdict.envelope.hash)
        try:
            row, record = revisions.store_revision(hub, transaction, sender, verdict)
        except BadEnvelope as refusal:
            verdict = RejectedEnvelope(verdict.envelope.hash, str(refusal))
        else:
            if is_new:
                heirs = [sender.key] if verdict.envelope.payload.device in sender.predecessors else []
                source = signed.SignedSource(row, verdict.envelope, verdict.study, verdict.unreported, heirs)
                signed.take(changes, source)
            receipt = revisions.receipt_for(hub, row, verdict.envelope.edition)
            return Result(
                hash=row.hash,
                receipt=receipt,
                flags=row.flags,
                conflict=revisions.is_known_conflict(transaction.db, record),
                findings_listed=True,
            )
    for key in verdict.unknown_devices:
        transaction.log(introductions.UNKNOWN_SIGNER, key, sender.study)
    transaction.log("revision refused", verdict.hash or "", verdict.reason)
    return Result(hash=verdict.hash, refusal=verdict.reason)
