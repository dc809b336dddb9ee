"""Passes on what a site's paired computers share. The hub has no key to read or to sign it."""

from sqlmodel import col, select

from store.signed.crypto import sha256
from store.signed.findings import FindingTaken
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Device
from sync.hub.db.pairing_models import SharedState
from sync.hub.findings import reports
from sync.hub.findings.changes import FindingChanges
from sync.hub.intake import introductions
from sync.protocol.pairing import STATE_BYTES, CarriedReport, PairingDownload, PairingUpload


def take_reports(hub: Hub, changes: FindingChanges, carried: list[CarriedReport]) -> list[FindingTaken]:
    """Takes each report as if its own device had sent it. One of an unknown device must be sent again."""
    taken = []
    for each in carried:
        device = changes.transaction.db.get(Device, each.device)
        if device and device.site == changes.transaction.site and not device.revoked:
            taken += reports.take(hub, changes, device, [each.report])
    return taken


def take_state(transaction: HubTransaction, sender: Device, state: str) -> None:
    digest, row = sha256(state.encode()), transaction.db.get(SharedState, sender.key)
    if not row or row.digest != digest:
        transaction.db.merge(SharedState(device=sender.key, site=sender.site, digest=digest, state=state))
        transaction.log("shared state stored", sender.key, digest)
        transaction.announce(sender.study, "pairing", "")


def answer(hub: Hub, sender: Device, upload: PairingUpload, taken: list[FindingTaken]) -> PairingDownload:
    """The answer has at most about `STATE_BYTES` of states, and none from a revoked device."""
    query = select(col(SharedState.device), col(SharedState.digest)).where(
        SharedState.site == sender.site, SharedState.device == Device.key, col(Device.revoked).is_(None)
    )
    states: list[str] = []
    more = False
    with hub.read() as db:
        digests = dict(db.exec(query.order_by(col(Device.last_contact).desc())).all())
        own = digests.pop(sender.key, None)
        listed = {} if upload.has is None else digests
        for device in (device for device, digest in listed.items() if digest not in (upload.has or ())):
            state = db.get_one(SharedState, device).state
            if more := bool(states) and sum(map(len, states)) + len(state) > STATE_BYTES:
                break
            states.append(state)
        return PairingDownload(
            reports_taken=taken,
            holds=own,
            states=states,
            listed=list(listed.values()),
            more=more,
            excluded=introductions.excluded(db, sender.site),
        )
