"""What devices report of their accounts: keys that await approval, and wrong passwords."""

from collections.abc import Mapping, Sequence

from sqlmodel import col, select

from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Device, PendingKey
from sync.hub.errors import NotFound
from sync.protocol.messages import KeyRequest


def take_requests(transaction: HubTransaction, device: Device, requests: Sequence[KeyRequest]) -> None:
    db, reported = transaction.db, {request.key: request for request in requests}
    waiting = select(PendingKey).where(PendingKey.device == device.key, col(PendingKey.approved_by).is_(None))
    for unapproved in db.exec(waiting).all():
        if unapproved.key not in reported:
            db.delete(unapproved)
    for key, request in reported.items():
        if not (row := db.get(PendingKey, (transaction.site, key))):
            db.add(
                PendingKey(
                    site=transaction.site, device=device.key, reported=transaction.at, **request.model_dump()
                )
            )
            transaction.log("signing key awaits approval", key, request.user)
        elif row.device != device.key:
            # A restored casebook repeats the requests of the device that it replaces.
            row.device = device.key
            if row.approved_by:
                transaction.announce(device.study, "approval", key)


def take_wrong_passwords(transaction: HubTransaction, device: Device, counts: Mapping[str, int]) -> None:
    for user, count in counts.items():
        if count != device.wrong_passwords.get(user):
            transaction.log(
                "wrong passwords on a device", device.key, f"{count} for {user or 'an unknown user'}"
            )
    device.wrong_passwords = dict(counts)


def pending(hub: Hub) -> list[PendingKey]:
    """Lists the keys that await approval.

    A revoked device's requests are left out, because the device may have been stolen.
    """
    query = select(PendingKey).where(
        PendingKey.device == Device.key, col(Device.revoked).is_(None), col(PendingKey.approved_by).is_(None)
    )
    with hub.read() as db:
        return list(db.exec(query.order_by(col(PendingKey.reported))))


def approve(hub: Hub, site: str, key: str, approver: str) -> None:
    """Approves a signing key. The approver confirms that only the account's owner knows the new password."""
    with hub.change(site, approver) as transaction:
        row = transaction.db.get(PendingKey, (site, key))
        device = transaction.db.get_one(Device, row.device) if row else None
        if not row or not device or device.revoked:
            raise NotFound("No such key awaits approval.")
        if not row.approved_by:
            row.approved_by = approver
            transaction.log("signing key approved", key, row.user)
            transaction.announce(device.study, "approval", key)
