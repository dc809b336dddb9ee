"""Enrols without an invitation: a copy of an enrolled device, or one that a restored hub has forgotten."""

from sqlmodel import select

from store.signed.crypto import is_signed
from sync.hub.db.database import Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import HUB_LEDGER, Device, short_key
from sync.hub.errors import NotFound
from sync.hub.intake import devices
from sync.protocol.levelling import Rejoined, Rejoining
from sync.protocol.messages import Enrolment


def rejoin(hub: Hub, request: Rejoining) -> Rejoined:
    """Repeating the request changes nothing. It holds no secret, since the device has chosen its token."""
    enrolment = request.enrolment
    named, _space, token = enrolment.invitation.partition(" ")
    if named != hub.key.public or len(token) != 64 or not enrolment.proven:
        raise devices.unknown()
    invited = _admitted_key(hub, request)
    actor = devices.actor_of(enrolment.device)
    if invited:
        # The whole site may be younger than the hub's backup.
        with hub.change(HUB_LEDGER, actor) as transaction:
            devices.add_site(transaction, enrolment.site)
    elif enrolment.site == HUB_LEDGER:
        raise devices.unknown()
    try:
        with hub.change(enrolment.site, actor) as transaction:
            return _rejoin(transaction, enrolment, token, invited)
    except NotFound:
        raise devices.unknown() from None


def _admitted_key(hub: Hub, request: Rejoining) -> str | None:
    key, _space, signature = request.admission.partition(" ")
    facts = (request.enrolment.site, request.enrolment.study, key)
    return key if is_signed(hub.key.public, signature, "admission", *facts) else None


def _rejoin(transaction: HubTransaction, enrolment: Enrolment, token: str, invited: str | None) -> Rejoined:
    db, predecessors = transaction.db, [key for key, _handover in enrolment.predecessors]
    source = _source_of_right(transaction, enrolment, [*predecessors, enrolment.device], invited)
    for key in predecessors:
        devices.registered(transaction, key, enrolment.study)
    device = devices.registered(transaction, enrolment.device, enrolment.study)
    if device.token:
        return Rejoined(key_in_use=device.token != token)
    if db.exec(select(Device.key).where(Device.token == token)).first():
        raise devices.unknown()
    device.token, device.predecessors, device.last_contact = token, predecessors, transaction.at
    device.accepted = None
    if source == device.key:
        device.introduced_by = None
        transaction.log("device enrolled", device.key, "again, after the hub had lost its enrolment")
    else:
        original = db.get_one(Device, source)
        device.introduced_by, device.paired = source, original.paired
        device.name = f"copy of {original.name or short_key(source)}"[:200]
        transaction.log("device enrolled", device.key, f"a copy of {short_key(source)}")
    return Rejoined()


def _source_of_right(
    transaction: HubTransaction, enrolment: Enrolment, keys: list[str], invited: str | None
) -> str:
    """Returns the newest of the device's keys that is or was enrolled. A revoked key passes nothing on."""
    for key in reversed(keys):
        known = transaction.db.get(Device, key)
        if known and (known.site, known.study) != (enrolment.site, enrolment.study):
            break
        if known and (known.revoked or known.token):
            return devices.admitted(known).key
        if key == invited:
            return key
    raise devices.unknown()
