"""Files for a USB stick: signed by their writer, and readable by their addressee alone."""

from pathlib import Path
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from forms.errors import Refused
from forms.i18n import _
from store.signed.crypto import SigningKey, decrypt, encrypt, from_base64, is_signed, sha256, to_base64
from store.signed.payload import Hash, Label
from sync.protocol.levelling import Levelled, Levelling, Rejoining
from sync.protocol.messages import (
    Download,
    Enrolment,
    Identity,
    Joining,
    Malformed,
    Message,
    TooLarge,
    Upload,
)
from sync.protocol.packing import pack, unpack

FILE_BYTES = 200_000_000
_MAGIC = b"Visitbook sealed file 1\n"


class InvitationFile(Identity):
    """An invitation as plain JSON, for a device with no network. The file must be kept secret."""

    site: Label
    invitation: Label


class DevicePart(Message):
    """One part of a device's file. The device's signature stands in for its token."""

    reply_to: Hash
    """The device's `sealing_key`."""
    enrolment: Enrolment | None = None
    joining: Joining | None = None
    rejoining: Rejoining | None = None
    upload: Upload
    levelling: Levelling | None = None


class HubPart(Message):
    """One part of the hub's file of receipts."""

    download: Download
    levelled: Levelled | None = None


class UnsealedFile(NamedTuple):
    writer: str
    """The key that signed the file. The caller must decide whether to trust it."""
    parts: list[bytes]
    """The packed messages. Pass each to `unpack`."""


def sealing_key(own: SigningKey) -> str:
    """Returns the public key with which others encrypt files for this key's owner."""
    return _private(own).public_key().public_bytes_raw().hex()


def seal(parts: list[DevicePart] | list[HubPart], writer: SigningKey, addressee: str) -> bytes:
    content = b"".join(len(packed).to_bytes(4) + packed for packed in map(pack, parts))
    signature = from_base64(writer.sign("sealed file", addressee, sha256(content)))
    once = X25519PrivateKey.generate()
    public = once.public_key().public_bytes_raw()
    try:
        key = _shared(once, bytes.fromhex(addressee), public + bytes.fromhex(addressee))
    except ValueError:
        raise Malformed(_("The key to seal the file for is not a valid one.")) from None
    return _MAGIC + public + encrypt(key, bytes.fromhex(writer.public) + signature + content, "sealed file")


def unseal(data: bytes, own: SigningKey) -> UnsealedFile:
    if not data.startswith(_MAGIC):
        raise Malformed(_("This is not a Visitbook file of visits or receipts."))
    public, addressee, start = data[len(_MAGIC) :][:32], sealing_key(own), len(_MAGIC) + 32
    try:
        key = _shared(_private(own), public, public + bytes.fromhex(addressee))
        plain = decrypt(key, data[start:], "sealed file")
    except ValueError:
        plain = None
    if plain is None:
        raise Malformed(_("The file is damaged, or was made for another hub or device."))
    writer, signature, content = plain[:32].hex(), to_base64(plain[32:96]), plain[96:]
    if not is_signed(writer, signature, "sealed file", addressee, sha256(content)):
        raise Malformed(_("The file does not match its signature."))
    parts, position = [], 0
    while position < len(content):
        end = position + 4 + int.from_bytes(content[position : position + 4])
        parts.append(content[position + 4 : end])
        position = end
        if len(parts) > 10_000:
            raise TooLarge(_("A file of visits or receipts has at most 10,000 parts."))
    return UnsealedFile(writer, parts)


def read_file(path: Path, limit: int = FILE_BYTES) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise TooLarge(_("Such a file has at most {limit:,} bytes.").format(limit=limit))
        return path.read_bytes()
    except OSError as error:
        raise Refused(_("{path} cannot be read: {cause}.").format(path=path, cause=error.strerror)) from None


def read_invitation(path: Path) -> InvitationFile:
    try:
        return unpack(read_file(path, 10_000), InvitationFile)
    except Malformed:
        raise Malformed(_("This is not an invitation file of a Visitbook hub.")) from None


def _private(own: SigningKey) -> X25519PrivateKey:
    return X25519PrivateKey.from_private_bytes(
        HKDF(SHA256(), 32, None, b"visitbook sealing").derive(own.secret)
    )


def _shared(private: X25519PrivateKey, public: bytes, context: bytes) -> bytes:
    secret = private.exchange(X25519PublicKey.from_public_bytes(public))
    return HKDF(SHA256(), 32, None, b"visitbook sealed file" + context).derive(secret)
