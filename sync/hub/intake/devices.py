"""Invitations, enrolment, tokens and revoking."""

from datetime import timedelta

from sqlmodel import col, select

from forms.errors import Refused
from forms.values import one_line
from store.credentials import new_recovery_key, plain_recovery_key, site_code
from store.signed.crypto import sha256
from sync.hub.db.database import OPERATOR, Hub
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import HUB_LEDGER, Device, Invitation, Ledger, short_key
from sync.hub.errors import NotAdmitted, NotFound
from sync.hub.times import utc
from sync.protocol.messages import Enrolment, Welcome


def actor_of(key: str) -> str:
    return f"device {short_key(key)}"


def invite(hub: Hub, site: str, name: str = "", days: int = 14) -> str:
    """Creates an invitation for one device. A site's first invitation also creates the site."""
    site, invitation = site_code(site), new_recovery_key()
    with hub.change(HUB_LEDGER, OPERATOR) as transaction:
        add_site(transaction, site)
    with hub.change(site, OPERATOR) as transaction:
        digest, expires = _digest(invitation), utc(transaction.now + timedelta(days=days))
        transaction.db.add(
            Invitation(digest=digest, site=site, name=one_line(name), made=transaction.at, expires=expires)
        )
        transaction.log("invitation made", short_key(digest), f"until {expires}")
    return invitation


def add_site(transaction: HubTransaction, site: str) -> None:
    if not transaction.db.get(Ledger, site):
        transaction.db.add(Ledger(site=site))
        transaction.log("site added", site)


def enrol(hub: Hub, enrolment: Enrolment) -> Welcome:
    digest = _digest(enrolment.invitation)
    with hub.read() as db:
        found = db.get(Invitation, digest)
    if not found:
        raise _invitation_refused("The hub does not know this invitation. Check it, or ask for a new one.")
    if not enrolment.proven:
        raise _invitation_refused("The device's proof of its keys is not valid.")
    # The token is derived, so that a repeated request gets the same one although only its digest is stored.
    token = hub.derive("token", plain_recovery_key(enrolment.invitation), enrolment.device)
    with hub.change(found.site, actor_of(enrolment.device)) as transaction:
        invitation, device = (
            transaction.db.get_one(Invitation, digest),
            transaction.db.get(Device, enrolment.device),
        )
        if not invitation.device:
            _admit(transaction, invitation, enrolment, token)
        elif not device or device.revoked or device.token != sha256(token.encode()):
            raise _invitation_refused("This invitation has been used. Ask for a new one.")
        given = admission(hub, transaction.db.get_one(Device, enrolment.device))
    return Welcome(**hub.identity.model_dump(), token=token, admission=given)


def admission(hub: Hub, device: Device) -> str:
    """Returns the proof by which an invited device comes back to a hub that was restored to before that."""
    if device.introduced_by:
        return ""
    return f"{device.key} {hub.key.sign('admission', device.site, device.study, device.key)}"


def _admit(transaction: HubTransaction, invitation: Invitation, enrolment: Enrolment, token: str) -> None:
    if invitation.expires < transaction.at:
        raise _invitation_refused("This invitation has expired. Ask for a new one.")
    if invitation.site != enrolment.site:
        raise _invitation_refused(
            f"This invitation is for the site “{invitation.site}”, not “{enrolment.site}”."
        )
    predecessors = [key for key, _handover in enrolment.predecessors]
    for key in predecessors:
        registered(transaction, key, enrolment.study)
    device = registered(transaction, enrolment.device, enrolment.study)
    if device.revoked and invitation.made < device.revoked:
        raise _invitation_refused("This device was revoked after the invitation was made. Ask for a new one.")
    device.token, device.revoked, device.predecessors = sha256(token.encode()), None, predecessors
    device.name, device.last_contact = invitation.name or device.name, transaction.at
    device.introduced_by = device.accepted = None
    invitation.device = device.key
    restored = f", restored from {short_key(predecessors[-1])}" if predecessors else ""
    transaction.log("device enrolled", device.key, f"invitation {short_key(invitation.digest)}{restored}")


def registered(transaction: HubTransaction, key: str, study: str) -> Device:
    if not (device := transaction.db.get(Device, key)):
        transaction.db.add(
            device := Device(key=key, site=transaction.site, study=study, enrolled=transaction.at)
        )
    if device.site != transaction.site:
        raise _invitation_refused("This device belongs to another site.")
    return device


def authenticate(hub: Hub, token: str) -> Device:
    with hub.read() as db:
        return admitted(db.exec(select(Device).where(Device.token == sha256(token.encode()))).first())


def admitted(device: Device | None) -> Device:
    if device and device.revoked:
        raise NotAdmitted("revoked", "The hub has revoked this device. Ask for a new invitation.")
    if not device or not device.token:
        raise unknown()
    return device


def unknown() -> NotAdmitted:
    return NotAdmitted("unknown token", "The hub does not know this device. Connect with a new invitation.")


def listed(hub: Hub) -> list[Device]:
    with hub.read() as db:
        return list(db.exec(select(Device).order_by(col(Device.site), col(Device.enrolled), col(Device.key))))


def revoke(hub: Hub, key: str, reason: str, actor: str = OPERATOR) -> Device:
    """Revokes a device, given its key or at least the first eight characters. What it has delivered stays."""
    if not (reason := one_line(reason)):
        raise Refused("Give the reason for revoking the device.")
    matches = [device for device in listed(hub) if len(key) >= 8 and device.key.startswith(key.lower())]
    if len(matches) != 1:
        raise NotFound(f"“{key[:64]}” does not name one device. `hub devices` lists them.")
    with hub.change(matches[0].site, actor) as transaction:
        device = transaction.db.get_one(Device, matches[0].key)
        shut_out(transaction, device, reason)
    return device


def shut_out(transaction: HubTransaction, device: Device, reason: str) -> None:
    if not device.revoked:
        device.revoked = transaction.at
        transaction.log("device revoked", device.key, reason)
        if device.paired:
            transaction.announce(device.study, "pairing", "")


def _digest(invitation: str) -> str:
    return sha256(plain_recovery_key(invitation).encode())


def _invitation_refused(message: str) -> NotAdmitted:
    return NotAdmitted("invitation", message)
