"""Each part of an envelope's check, with all the other parts in order. See docs/signed-record.md."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from store.delivery import outbox
from store.errors import BadEnvelope
from store.signed.cells import text_digest
from store.signed.chain import link
from store.signed.crypto import SigningKey, canonical, is_signed, sha256
from store.signed.envelope import Redaction, Signature
from tests.support.delivery import draft, small_study
from tests.support.sites import NAME, USER, Site

AT = "2026-03-02T10:00:00+01:00"
PERSON, DEVICE, OTHER = SigningKey(), SigningKey(), SigningKey()


def signature_of(revision, meaning="author", person=PERSON, device=DEVICE):
    return Signature.make(revision, USER, NAME, meaning, AT, person, device)


def signed_anew(envelope, **changes):
    signed = canonical(json.loads(envelope.signed) | changes)
    return replace(envelope, signed=signed, signatures=[signature_of(sha256(signed))])


def with_signature(envelope, **changes):
    return replace(envelope, signatures=[envelope.signatures[0].model_copy(update=changes)])


def redaction_of(digest):
    return Redaction.make(digest, NAME, AT, "Names a person", DEVICE)


def fault_of(envelope):
    try:
        envelope.check()
    except BadEnvelope as fault:
        return str(fault)
    return ""


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A visit with two free texts, signed by PERSON on DEVICE."""
    with closing(Site.create(tmp_path_factory.mktemp("envelope") / "site", small_study())) as site:
        record = draft(site, 1)
        for remark in ("Calm", "Came with a relative"):
            site.answer(record, {"sheet.remark": remark})
        return signed_anew(outbox.envelope(site.casebook, site.sign(record)), device=DEVICE.public)


def test_a_sound_envelope_passes_also_with_a_countersignature_and_a_redaction(sound):
    approval = signature_of(sound.hash, "approval", device=OTHER)
    assert fault_of(sound) == fault_of(sound.merged([approval], [redaction_of(min(sound.salted))])) == ""


def test_signatures_are_over_the_documented_lists(sound):
    (signature,), facts = sound.signatures, (sound.hash, USER, NAME, "author", AT)
    assert is_signed(PERSON.public, signature.signature, "signature", *facts)
    assert is_signed(DEVICE.public, signature.voucher, "voucher", *facts, PERSON.public)
    removal = redaction_of("digest")
    assert is_signed(DEVICE.public, removal.signature, "redaction", "digest", NAME, AT, "Names a person")


def test_the_devices_voucher_does_not_stand_in_for_the_persons_signature(sound):
    someone_elses = signature_of(sound.hash, person=OTHER).signature
    assert "signature does not match" in fault_of(with_signature(sound, signature=someone_elses))


def test_the_persons_signature_does_not_stand_in_for_the_devices_voucher(sound):
    another_devices = signature_of(sound.hash, device=OTHER).voucher
    assert "signature does not match" in fault_of(with_signature(sound, voucher=another_devices))


def test_a_voucher_holds_only_for_the_key_that_it_names(sound):
    other = signature_of(sound.hash, person=OTHER)
    changed = with_signature(sound, key=other.key, signature=other.signature)
    assert "signature does not match" in fault_of(changed)


@pytest.mark.parametrize(
    "change",
    [
        {"user": "other"},
        {"name": "Other Rater"},
        {"meaning": "approval"},
        {"at": "2026-03-01T10:00:00+01:00"},
    ],
    ids=str,
)
def test_a_signature_covers_who_signed_what_for_and_when(sound, change):
    assert "signature does not match" in fault_of(with_signature(sound, **change))


def test_a_countersignature_of_another_revision_spoils_the_envelope(sound):
    assert "signature does not match" in fault_of(sound.merged([signature_of("0" * 64, "approval")]))


@pytest.mark.parametrize(("meaning", "device"), [("approval", DEVICE), ("author", OTHER)])
def test_an_author_must_have_signed_on_the_device_that_the_payload_names(sound, meaning, device):
    changed = replace(sound, signatures=[signature_of(sound.hash, meaning, device=device)])
    assert "lacks its author's signature" in fault_of(changed)


def test_only_an_amendment_may_start_later_in_the_audit_trail(sound):
    trail = json.loads(sound.signed)["trail"]
    later = trail | {
        "start": link(trail["start"], sound.payload.trail.entries[0]),
        "entries": trail["entries"][1:],
    }
    assert "does not start at the record's beginning" in fault_of(signed_anew(sound, trail=later))
    assert fault_of(signed_anew(sound, trail=later, previous=sound.hash, revision=2)) == ""


def test_an_audit_entry_cannot_be_left_out(sound):
    trail = json.loads(sound.signed)["trail"]
    del trail["entries"][1]
    assert "do not lead to the head" in fault_of(signed_anew(sound, trail=trail))


def test_one_changed_text_among_others_is_found(sound):
    digest = min(sound.salted)
    salt, _text = sound.salted[digest]
    assert "text differs" in fault_of(replace(sound, salted=sound.salted | {digest: (salt, "Restless")}))


def test_a_text_cannot_be_added(sound):
    added = {text_digest("salt", "Restless"): ("salt", "Restless")}
    assert "missing or was added" in fault_of(replace(sound, salted=sound.salted | added))


def test_a_redacted_text_cannot_stay_in_the_envelope(sound):
    assert "missing or was added" in fault_of(replace(sound, redactions=[redaction_of(min(sound.salted))]))


@pytest.mark.parametrize(
    "change",
    [{"name": "Other Rater"}, {"at": "2026-03-01"}, {"reason": "Another"}, {"device": OTHER.public}],
    ids=lambda change: next(iter(change)),
)
def test_one_changed_redaction_among_others_is_found(sound, change):
    first, second = map(redaction_of, sound.salted)
    changed = sound.merged(redactions=[first, second.model_copy(update=change)])
    assert "redaction does not match" in fault_of(changed)
