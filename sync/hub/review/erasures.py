"""Lists the erasures that the hub has carried out, with the devices that may not have heard of them."""

from typing import NamedTuple

from sqlmodel import col, select

from store.signed.erasure import Marked
from store.signed.standing import stated
from sync.hub import erasing
from sync.hub.db.database import Hub
from sync.hub.db.erased import Erased
from sync.hub.db.models import Device, Finding, short_key
from sync.hub.records import reading, revisions


class ErasureRow(NamedTuple):
    site: str
    participant: str
    at: str
    """When the site signed it. A restored hub carries it out again later."""
    signers: list[str]
    records: int
    findings: int
    """The participant's findings that stay until somebody has seen them."""
    devices: list[str]
    """The site's devices that have not been in touch since."""
    not_upgraded: list[str]
    """Those that were in touch, but with release 0.1, which erases nothing."""
    spared: list[str]
    """The records that may be somebody else's, each with where it is filed. The site decides about them."""


def listed(hub: Hub) -> list[ErasureRow]:
    found = []
    with hub.read() as db:
        query = select(Erased).where(Erased.kind == Marked.PARTICIPANT).order_by(col(Erased.at))
        for row in db.exec(query).all():
            stored = revisions.with_hash(db, row.statement)
            envelope = revisions.envelope_of(stored) if stored else None
            signers = [each.name for each in envelope.signatures] if envelope else []
            covered = (Erased.site == row.site, Erased.statement == row.statement)
            devices = db.exec(select(Device).where(Device.site == row.site)).all()
            found.append(
                ErasureRow(
                    row.site,
                    row.name,
                    stated([envelope.payload])[0].at if envelope else row.at,
                    signers,
                    reading.count(db, Erased, *covered, Erased.kind == Marked.RECORD),
                    reading.count(db, Finding, Finding.site == row.site, Finding.participant == row.name),
                    [
                        each.name or short_key(each.key)
                        for each in devices
                        if each.enrolled < row.at and (each.last_contact or "") < row.at
                    ],
                    # Release 0.1 does not tell the hub how far it has come.
                    [
                        each.name or short_key(each.key)
                        for each in devices
                        if (each.last_contact or "") >= row.at and not each.progress
                    ],
                    [
                        f"{record.id} ({record.participant})"
                        for record, erasure in erasing.spared(db, row.site, row.study)
                        if erasure.participant == row.name
                    ],
                )
            )
    return found
