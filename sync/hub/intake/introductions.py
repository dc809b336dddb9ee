"""Computers that have no invitation: those of a site's pairing, and those that the administrator accepts."""

from datetime import datetime

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.values import one_line
from store.credentials import site_code
from store.signed.crypto import is_signed
from sync.hub.db.database import OPERATOR, Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Audit, Device, Record, Revision, short_key
from sync.hub.errors import NotAdmitted, NotFound
from sync.hub.intake import devices
from sync.protocol.messages import Joining
from sync.protocol.pairing import Computers

UNKNOWN_SIGNER = "unknown device signed a record"
SENT_WHEN_OUT = "It came from a computer that its site had put out of the pairing by then."


def take_computers(hub: Hub, sender: Device, computers: Computers) -> None:
    """Records what an enrolled computer says of its site's pairing. It cannot undo a revocation."""
    with hub.change(sender.site, devices.actor_of(sender.key)) as transaction:
        sender = devices.admitted(transaction.db.get(Device, sender.key))
        sender.paired = True
        out = set(computers.put_out) - {sender.key}
        if newly_out := [key for key in sorted(out) if _put_out(transaction, sender, key)]:
            _end_other_introductions(transaction, {sender.key, *computers.paired})
        for key in newly_out:
            if key in computers.put_out_at:
                _flag_sent_since(transaction, key, computers.put_out_at[key])
        for key in computers.paired:
            if key not in out and (device := _of_site(transaction, sender.study, key)):
                device.paired = True
                if not (device.token or device.revoked or device.introduced_by):
                    _introduce(transaction, device, sender.key)
        for key in computers.former:
            if not transaction.db.get(Device, key):
                _of_site(transaction, sender.study, key)
                transaction.log("earlier key of a paired device named", key)


def _of_site(transaction: HubTransaction, study: str, key: str) -> Device | None:
    """Returns the device, which is added if it is new. Returns None if it is another site's."""
    if not (device := transaction.db.get(Device, key)):
        device = Device(key=key, site=transaction.site, study=study, enrolled=transaction.at)
        transaction.db.add(device)
    return device if device.site == transaction.site else None


def _introduce(transaction: HubTransaction, device: Device, by: str) -> None:
    device.introduced_by, device.paired, device.accepted = by, True, None
    transaction.log("device introduced", device.key, f"by {short_key(by)}")


def _put_out(transaction: HubTransaction, sender: Device, key: str) -> bool:
    """Acts once for each device, so that the hub's administrator can invite it again."""
    if not (device := _of_site(transaction, sender.study, key)) or device.put_out:
        return False
    device.paired = device.put_out = True
    devices.shut_out(transaction, device, "It was put out of the site's pairing.")
    return True


def _flag_sent_since(transaction: HubTransaction, key: str, put_out: datetime) -> None:
    """The hub did not know yet, or had forgotten it in a restore. The records have receipts, and stay."""
    db = transaction.db
    for row in db.exec(
        select(Revision).where(Revision.sender == key, Revision.site == transaction.site)
    ).all():
        if datetime.fromisoformat(row.received) > put_out:
            row.doubts = [*row.doubts, SENT_WHEN_OUT]
            record = db.get_one(Record, row.record)
            record.flagged = record.flagged or record.revision == row.hash
            transaction.log("revision came from a device that was put out", row.record, row.hash)


def _end_other_introductions(transaction: HubTransaction, paired: set[str]) -> None:
    """A lost computer may have brought in others. A paired computer must introduce those anew."""
    query = select(Device).where(Device.site == transaction.site, col(Device.introduced_by).is_not(None))
    for device in transaction.db.exec(query).all():
        if device.key not in paired and not device.revoked:
            device.token = device.introduced_by = None
            transaction.log("introduction ended", device.key)


def excluded(db: Database, site: str) -> list[str]:
    """Returns the keys of the site's paired computers that are revoked."""
    query = select(Device.key).where(Device.site == site, Device.paired, col(Device.revoked).is_not(None))
    return sorted(db.exec(query))


def join(hub: Hub, joining: Joining) -> Device:
    """Enrols a computer that a paired one has introduced. Repeating the request changes nothing."""
    request = joining.enrolment
    named, _space, token = request.invitation.partition(" ")
    if named != hub.key.public:
        raise _refused(
            "Another hub now answers at this address. Exchange with a paired computer that is connected "
            "to it, or ask for an invitation."
        )
    if not request.proven or len(token) != 64:
        raise _refused("The device's proof of its keys is not valid.")
    try:
        with hub.change(request.site, devices.actor_of(request.device)) as transaction:
            return _join(hub, transaction, joining, token)
    except NotFound:
        raise _not_introduced() from None


def _join(hub: Hub, transaction: HubTransaction, joining: Joining, token: str) -> Device:
    request = joining.enrolment
    if not (device := _of_site(transaction, request.study, request.device)):
        raise _refused("This device belongs to another site.")
    if device.revoked or device.token == token:
        return devices.admitted(device)
    if device.token:
        raise _refused("This device has enrolled with an invitation. Connect with a new one.")
    if not device.introduced_by:
        _introduce(transaction, device, _introducer(hub, transaction, joining))
    if transaction.db.exec(select(Device.key).where(Device.token == token)).first():
        raise _refused("The device's proof of its keys is not valid.")
    device.token, device.last_contact = token, transaction.at
    device.predecessors = [key for key, _handover in request.predecessors]
    for key in device.predecessors:
        if not _of_site(transaction, request.study, key):
            raise _refused("This device belongs to another site.")
    transaction.log("device enrolled", device.key, f"introduced by {short_key(device.introduced_by or '')}")
    return device


def _introducer(hub: Hub, transaction: HubTransaction, joining: Joining) -> str:
    given, site = joining.introduction, transaction.site
    by = transaction.db.get(Device, given.by) if given else None
    if not (
        given
        and by
        and (by.site, by.study) == (site, joining.enrolment.study)
        and by.token
        and not by.revoked
        and given.is_for(hub.key.public, site)
        and is_signed(given.key, joining.voucher, "introduced", joining.enrolment.device)
        and set(given.excluded).issuperset(excluded(transaction.db, site))
    ):
        raise _not_introduced()
    by.paired = True
    return by.key


def _not_introduced() -> NotAdmitted:
    return _refused(
        "The hub has no valid introduction for this computer. Exchange with a paired computer that is "
        "connected, and let that one sync. Or ask for an invitation, and connect with it."
    )


def _refused(message: str) -> NotAdmitted:
    return NotAdmitted("invitation", message)


def accept(hub: Hub, site: str, key: str, reason: str) -> Device:
    """Takes the records of a device that was refused as unknown, from now on. They are flagged.

    The device itself cannot connect. `key` is at least the first eight characters of its key.
    """
    if not (reason := one_line(reason)):
        raise Refused("Give the reason for accepting the device's records.")
    with hub.change(site_code(site), OPERATOR) as transaction:
        query = select(Audit).where(Audit.site == transaction.site, Audit.action == UNKNOWN_SIGNER)
        matches = {
            entry.subject: entry.detail
            for entry in transaction.db.exec(query)
            if len(key) >= 8 and entry.subject.startswith(key.lower())
        }
        if len(matches) != 1:
            raise NotFound(f"No record of this site was refused because of a device “{key[:64]}”.")
        [(whole, study)] = matches.items()
        is_new = not transaction.db.get(Device, whole)
        if not (device := _of_site(transaction, study, whole)):
            raise Refused("This device belongs to another site.")
        if is_new:
            device.accepted = transaction.at
            transaction.log("records of a device accepted", whole, reason)
    return device
