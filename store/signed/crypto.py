"""Hashing, signing and encryption, using `cryptography` and `hashlib`."""

import base64
import hashlib
import json
import os
from typing import NewType

from cryptography.exceptions import InvalidSignature, InvalidTag
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

PublicKey = NewType("PublicKey", str)
"""An Ed25519 public key in hexadecimal. A device is identified by its public key."""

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
