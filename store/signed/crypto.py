"""Hashing, signing and encryption, using `cryptography` and `hashlib`."""

import base64
import hashlib
import json
import os
from typing import NewType

from cryptography.exceptions import InvalidSignature, InvalidTag
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

PublicKey = NewType("PublicKey", str)
"""An Ed25519 public key in hexadecimal. A device is identified by its public key."""

_CURVE_PRIME = 2**255 - 19
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), sort_keys=True)


def canonical(document: object) -> bytes:
    """Serialises a document as canonical JSON, so that equal documents have equal hashes."""
    return _ENCODER.encode(document).encode()


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def from_base64(text: str) -> bytes:
    return base64.b64decode(text, validate=True)


class SigningKey:
    """An Ed25519 key. Each signature includes its purpose, so it cannot be reused for another purpose."""

    def __init__(self, secret: bytes | None = None) -> None:
        self.secret = secret or os.urandom(32)
        self._key = Ed25519PrivateKey.from_private_bytes(self.secret)
        self.public = PublicKey(self._key.public_key().public_bytes_raw().hex())

    def sign(self, purpose: str, *facts: object) -> str:
        return to_base64(self._key.sign(canonical(["visitbook", purpose, *facts])))

    def unseal(self, sealed: str, label: str) -> bytes | None:
        """Opens what `seal_to` made for this key. Returns None if it was made for another, or was changed."""
        private = X25519PrivateKey.from_private_bytes(hashlib.sha512(self.secret).digest()[:32])
        try:
            data = from_base64(sealed)
            shared = private.exchange(X25519PublicKey.from_public_bytes(data[:32]))
        except ValueError:
            return None
        return decrypt(derived_key(shared, f"sealed {data[:32].hex()} {self.public}"), data[32:], label)


def seal_to(key: str, data: bytes, label: str) -> str:
    """Encrypts for the owner of an Ed25519 key, through the equivalent X25519 key (RFC 7748, section 4.1)."""
    y = int.from_bytes(bytes.fromhex(key), "little") % 2**255
    u = (1 + y) * pow(1 - y, -1, _CURVE_PRIME) % _CURVE_PRIME
    once = X25519PrivateKey.generate()
    public = once.public_key().public_bytes_raw()
    shared = once.exchange(X25519PublicKey.from_public_bytes(u.to_bytes(32, "little")))
    return to_base64(public + encrypt(derived_key(shared, f"sealed {public.hex()} {key}"), data, label))


def derived_key(secret: bytes, purpose: str) -> bytes:
    """Makes an encryption key of a random secret. It is too fast for a password."""
    return HKDF(SHA256(), 32, None, f"visitbook {purpose}".encode()).derive(secret)


def is_signed(key: str, signature: str, purpose: str, *facts: object) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(key)).verify(
            from_base64(signature), canonical(["visitbook", purpose, *facts])
        )
    except (InvalidSignature, ValueError):
        return False
    return True


def encrypt(key: bytes, data: bytes, label: str) -> bytes:
    nonce = os.urandom(12)
    return nonce + AESGCM(key).encrypt(nonce, data, label.encode())


def decrypt(key: bytes, sealed: bytes, label: str) -> bytes | None:
    """Returns None if the key or label is wrong, or the bytes were changed."""
    try:
        return AESGCM(key).decrypt(sealed[:12], sealed[12:], label.encode())
    except (InvalidTag, ValueError):
        return None
