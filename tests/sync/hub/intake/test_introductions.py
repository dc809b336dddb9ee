"""Which requests to enrol without an invitation the hub takes."""

import pytest

from store.signed.crypto import SigningKey, sha256
from sync.hub.errors import NotAdmitted
from sync.hub.intake import devices, introductions
from sync.protocol.messages import Enrolment, Joining
from sync.protocol.pairing import Computers, Introduction


@pytest.fixture
def hub(new_hub):
    return new_hub(notify=False)


def enrolled(hub, site="S01"):
    key = SigningKey()
    devices.enrol(hub.hub, Enrolment.make(hub.invite(site), site, "hd-core", key, []))
    return key


def request(hub, by, *, named=None, signed_for=None, holder=None):
    device, shared, own = SigningKey(), SigningKey(), hub.hub.key.public
    token = f"{named or own} {sha256(device.secret)}"
    return Joining(
        enrolment=Enrolment.make(token, "S01", "hd-core", device, []),
        introduction=Introduction.make(signed_for or own, "S01", shared.public, [], by),
        voucher=(holder or shared).sign("introduced", device.public),
    )


def test_an_introduced_computer_enrols_on_record_and_may_ask_twice(hub):
    asked = request(hub, by := enrolled(hub))
    assert introductions.join(hub.hub, asked).introduced_by == by.public
    assert introductions.join(hub.hub, asked).standing == "enrolled" and hub.verify() == []


def test_no_other_request_is_taken(hub):
    ours, theirs, revoked, other = enrolled(hub), enrolled(hub, "S02"), enrolled(hub), SigningKey()
    hub.revoke(revoked.public)
    for asked in (
        *(request(hub, by) for by in (theirs, revoked, other)),
        request(hub, ours, named=other.public),
        request(hub, ours, signed_for=other.public),
        request(hub, ours, holder=other),
        request(hub, ours).model_copy(update={"introduction": None}),
    ):
        with pytest.raises(NotAdmitted):
            introductions.join(hub.hub, asked)
    assert len(devices.listed(hub.hub)) == 3


def test_a_site_cannot_put_out_another_sites_computer(hub):
    ours, theirs = enrolled(hub), enrolled(hub, "S02")
    [sender] = [each for each in devices.listed(hub.hub) if each.key == ours.public]
    introductions.take_computers(hub.hub, sender, Computers(put_out=[theirs.public]))
    assert {each.standing for each in devices.listed(hub.hub)} == {"enrolled"}
