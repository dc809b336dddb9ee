"""Takes back what the hub once passed on to a site after a transfer, and has lost or forgotten since.

That site may hold the only copy. It cannot forge one, because the other site's devices must have signed it.
"""

from collections.abc import Sequence
from contextlib import suppress

from sqlmodel import select

from store.errors import BadEnvelope
from store.signed.envelope import Envelope
from sync.hub import erasing
from sync.hub.db.database import Hub
from sync.hub.db.models import Device
from sync.hub.findings.changes import changing
from sync.hub.intake import devices, storing
from sync.hub.records import duplicates, revisions, transfers
from sync.hub.records.inspection import Accepted, inspect
from sync.protocol.messages import Receipt


def take(hub: Hub, sender: Device, texts: Sequence[str], receipts: Sequence[Receipt]) -> None:
    envelopes, actor = [], devices.actor_of(sender.key)
    for text in texts:
        with suppress(BadEnvelope):
            if (envelope := Envelope.from_bytes(text.encode())).payload.site != sender.site:
                _store_if_lost(hub, sender, envelope, receipts)
                envelopes.append(envelope)
    erasing.carry_out_elsewhere(hub, actor)
    with hub.change(sender.site, actor) as transaction:
        transfers.note_held(transaction, sender.study, envelopes)


def _store_if_lost(hub: Hub, sender: Device, envelope: Envelope, receipts: Sequence[Receipt]) -> None:
    site = envelope.payload.site
    with hub.read() as db:
        if revisions.with_hash(db, envelope.hash):
            return
        known = {row.key: row for row in db.exec(select(Device).where(Device.site == site))}
    # The hub's own receipt proves any device. Without one, each must be known, and not be revoked.
    receipts = [each for each in receipts if each.covers(hub.key.public, envelope.hash, envelope.edition)]
    is_sound = all(key in known and not known[key].revoked for key in envelope.devices - {hub.key.public})
    if not (known and (receipts or is_sound)):
        return
    carrier = Device(key=sender.key, site=site, study=sender.study, enrolled=sender.enrolled)
    verdict = inspect(hub, envelope.to_bytes().decode(), carrier, known, receipts)
    if isinstance(verdict, Accepted):
        with hub.change(site, devices.actor_of(sender.key)) as transaction:
            transaction.log("revision given back by another site", envelope.payload.record, sender.site)
            with changing(transaction) as changes:
                storing.store(hub, changes, carrier, verdict)
            erasing.carry_out(hub, transaction, [envelope])
        duplicates.mark_across_sites(hub, transaction.participants, transaction.actor)
