import pytest

from forms.errors import Refused
from store.signed.crypto import SigningKey
from sync.protocol.messages import Enrolment, Upload
from sync.protocol.packing import unpack
from sync.protocol.sealed_files import DevicePart, HubPart, seal, sealing_key, unseal


def stick(hub, key, *batches, enrolment=None, **parts):
    uploads = [Upload(envelopes=[each.to_bytes().decode() for each in batch], **parts) for batch in batches]
    outward = [DevicePart(reply_to=sealing_key(key), upload=each, enrolment=enrolment) for each in uploads]
    return seal(outward, key, hub.hub.identity.sealing)


def answers(hub, data, key):
    writer, parts = unseal(data, key)
    assert writer == hub.hub.key.public
    return [unpack(part, HubPart).download for part in parts]


def test_a_file_loaded_twice_gives_the_same_receipts_and_brings_the_news_back(hub, one, two, models):
    first, second = (one.signed(model) for model in models)
    two.sync(theirs := two.signed(models[0], participant="100-000-009"))
    data = stick(hub, one.key, [first], [second])
    once, twice = (answers(hub, hub.load(data), one.key) for _ in range(2))
    assert [each.results for each in once] == [each.results for each in twice] and hub.status()[
        "revisions"
    ] == 3
    assert [result.receipt.hash for each in once for result in each.results] == [first.hash, second.hash]
    assert [revision.receipt.hash for each in once for revision in each.revisions] == [theirs.hash]
    assert [each.since for each in once] == ["", *(each.cursor for each in once[:-1])] and not once[-1].more


def test_only_its_addressee_opens_a_file_and_only_if_it_is_whole(hub, one, model):
    data = stick(hub, one.key, [one.signed(model)])
    for key, file in [(one.key, data), (SigningKey(), hub.load(data))]:
        with pytest.raises(Refused, match="another hub or device"):
            unseal(file, key)
    for damaged in (b"", data[:30], data[:-1], data[:200] + bytes([data[200] ^ 1]) + data[201:]):
        with pytest.raises(Refused, match=r"damaged|not a Visitbook file"):
            hub.load(damaged)


def test_a_device_without_a_line_enrols_by_its_first_file_until_it_is_revoked(hub, one, model):
    one.key = SigningKey()
    visit, enrolment = one.signed(model), Enrolment.make(hub.invite(), "S01", "test", one.key, [])
    with pytest.raises(Refused, match="does not know this device"):
        hub.load(stick(hub, one.key, [visit]))
    with pytest.raises(Refused, match="does not know this device"):
        hub.load(stick(hub, SigningKey(), [visit], enrolment=enrolment))
    data = stick(hub, one.key, [visit], enrolment=enrolment)
    assert answers(hub, hub.load(data), one.key)[0].results[0].receipt.hash == visit.hash
    hub.revoke(one.key.public)
    for file in (data, stick(hub, one.key, [visit])):
        with pytest.raises(Refused, match=r"revoked|has been used"):
            hub.load(file)
