import base64

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from store.signed.crypto import SigningKey, canonical, decrypt, encrypt, is_signed

SECRET = bytes(range(32))
KEY = SigningKey(SECRET)
SIGNATURE = KEY.sign("receipt", "S01", 2)


def test_canonical_json_has_sorted_keys_no_spaces_and_no_escapes():
    assert canonical({"b": [1, 2], "a": "Müller"}) == '{"a":"Müller","b":[1,2]}'.encode()


def test_a_signature_is_plain_ed25519_over_its_purpose_and_facts():
    expected = Ed25519PrivateKey.from_private_bytes(SECRET).sign(b'["visitbook","receipt","S01",2]')
    assert base64.b64decode(SIGNATURE) == expected
    assert is_signed(KEY.public, SIGNATURE, "receipt", "S01", 2)


def test_a_signature_holds_for_no_other_key_purpose_or_facts():
    assert not is_signed(SigningKey().public, SIGNATURE, "receipt", "S01", 2)
    assert not is_signed(KEY.public, SIGNATURE, "voucher", "S01", 2)
    assert not is_signed(KEY.public, SIGNATURE, "receipt", "S01", 3)


@pytest.mark.parametrize(
    ("key", "signature"),
    [("no key", SIGNATURE), (KEY.public[:-2], SIGNATURE), (KEY.public, ""), (KEY.public, f"!{SIGNATURE}")],
    ids=["not hexadecimal", "short key", "no signature", "stray character"],
)
def test_a_malformed_key_or_signature_does_not_count(key, signature):
    assert not is_signed(key, signature, "receipt", "S01", 2)


def test_encrypting_is_aes_gcm_after_a_new_nonce_of_twelve_bytes():
    sealed, again = (encrypt(SECRET, b"answers", "label") for _twice in range(2))
    assert AESGCM(SECRET).decrypt(sealed[:12], sealed[12:], b"label") == b"answers"
    assert sealed[:12] != again[:12]


def test_only_the_same_key_label_and_bytes_decrypt():
    sealed = encrypt(SECRET, b"answers", "label")
    assert decrypt(SECRET, sealed, "label") == b"answers"
    assert decrypt(bytes(32), sealed, "label") is None
    assert decrypt(SECRET, sealed, "another") is None
    assert decrypt(SECRET, sealed[:-1], "label") is None
    assert decrypt(SECRET, b"", "label") is None
