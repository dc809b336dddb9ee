import pytest

from forms.errors import Refused
from store.signed.crypto import SigningKey, is_signed
from sync.hub.intake import devices
from sync.protocol import messages
from sync.protocol.messages import Enrolment, Upload, Welcome
from sync.protocol.packing import pack, unpack
from tests.support.delivery import small_study
from tests.support.sites import HandClock
from tests.support.wire import direct
from tests.sync.hub.conftest import enrolled, on_both_databases


def enrol(hub, invitation, key=None, site="S01", predecessors=(), **changes):
    enrolment = Enrolment.make(invitation, site, "test", key or SigningKey(), list(predecessors))
    return direct().post(hub.url + messages.ENROL, pack(enrolment.model_copy(update=changes)))


def refusal(answer):
    assert (answer.status_code, answer.json()["problem"]) == (403, "invitation")
    return answer.json()["message"]


@on_both_databases
def test_an_invitation_admits_one_device_which_may_ask_again_after_a_lost_reply(hub):
    invitation, key = hub.invite(), SigningKey()
    first = unpack(enrol(hub, invitation, key).content, Welcome)
    assert unpack(enrol(hub, invitation.lower().replace("-", " "), key).content, Welcome) == first
    assert "has been used" in refusal(enrol(hub, invitation))
    assert hub.status()["devices"] == 1
    assert first.hub == unpack(direct().get(hub.url + messages.HELLO).content, messages.Identity).hub


def test_a_refused_enrolment_names_its_cause_and_does_not_use_up_the_invitation(hub, stranger):
    invitation, old = hub.invite(), SigningKey()
    assert "does not know" in refusal(enrol(hub, "AAAA-BBBB"))
    assert "“S01”, not “S02”" in refusal(enrol(hub, invitation, site="S02"))
    assert "proof" in refusal(enrol(hub, invitation, device=SigningKey().public))
    handover_to_another = old.sign("handover", SigningKey().public)
    assert "proof" in refusal(enrol(hub, invitation, predecessors=[(old.public, handover_to_another)]))
    assert "another site" in refusal(enrol(hub, invitation, stranger.key))
    assert enrol(hub, invitation).ok


def test_the_proof_covers_the_invitation_the_site_and_the_study():
    key = SigningKey()
    enrolment = Enrolment.make(" AAAA \n BBBB ", "S01", "test", key, [])
    assert enrolment.proven and is_signed(
        key.public, enrolment.proof, "enrolment", "AAAA BBBB", "S01", "test"
    )
    for part in ("invitation", "site", "study"):
        assert not enrolment.model_copy(update={part: "other"}).proven


def test_each_earlier_key_must_have_handed_over_to_the_next():
    first, second, present = SigningKey(), SigningKey(), SigningKey()

    def proven(*handovers):
        signed = [(old.public, old.sign("handover", heir.public)) for old, heir in handovers]
        return Enrolment.make("AAAA", "S01", "test", present, signed).proven

    assert proven((first, second), (second, present))
    assert not proven((first, present), (second, present))
    assert not proven((first, second), (second, first))


def test_a_long_text_pasted_as_the_invitation_is_refused_like_any_wrong_one(hub):
    assert "does not know" in refusal(enrol(hub, "A" * 5000))


def test_an_invitation_expires(new_hub):
    hub = new_hub(small_study(), clock=(clock := HandClock()))
    early, late = hub.invite(), hub.invite()
    clock.move(days=14)
    assert enrol(hub, early).ok
    clock.move(seconds=1)
    assert "expired" in refusal(enrol(hub, late))


def test_neither_token_nor_invitation_is_in_the_hubs_files(hub, one):
    stored = b"".join(path.read_bytes() for path in hub.folder.iterdir())
    assert one.key.public.encode() in stored
    for secret in (one.token, one.enrolment.invitation, one.enrolment.invitation.replace("-", "")):
        assert secret.encode() not in stored


@on_both_databases
def test_every_device_route_refuses_no_token_a_wrong_one_and_a_revoked_one(hub, one, model):
    hub.revoke(one.key.public)
    body = pack(Upload(envelopes=[one.signed(model).to_bytes().decode()]))
    for method, route in [("POST", messages.SYNC), ("GET", messages.INVENTORY)]:
        for header, problem in [
            (None, "unknown token"),
            ("Bearer", "unknown token"),
            ("Bearer " + "0" * 64, "unknown token"),
            (f"Basic {one.token}", "unknown token"),
            (f"Bearer {one.token}", "revoked"),
        ]:
            answer = direct().request(method, hub.url + route, data=body, headers={"Authorization": header})
            assert (answer.status_code, answer.json()["problem"]) == (401, problem)
    assert hub.status()["revisions"] == 0


def test_a_revoked_device_returns_only_by_an_invitation_made_since(new_hub):
    hub = new_hub(small_study(), clock=(clock := HandClock()))
    device, spare = enrolled(hub), hub.invite()
    clock.move(hours=1)
    hub.revoke(device.key.public[:12])
    assert "has been used" in refusal(device.post(messages.ENROL, pack(device.enrolment)))
    assert "revoked" in refusal(enrol(hub, spare, device.key))
    assert enrolled(hub, key=device.key).sync().results == []
    assert device.post(messages.SYNC, pack(Upload())).status_code == 401


def test_revoking_needs_one_clear_device_and_a_reason(hub, one):
    for key, reason in [
        ("", "Lost"),
        (one.key.public[:4], "Lost"),
        ("0" * 12, "Lost"),
        (one.key.public, " "),
    ]:
        with pytest.raises(Refused):
            devices.revoke(hub.hub, key, reason)
    assert one.sync().results == []
