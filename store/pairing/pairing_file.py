"""The file that brings in another computer, encrypted by its one-time code."""

import hashlib
import zlib
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from pydantic import AwareDatetime, BaseModel

from forms.errors import Refused
from forms.files import write_whole
from forms.i18n import _
from store import credentials
from store.pairing.history import Credential
from store.pairing.sharing import Knowledge
from store.signed import crypto

VALID_DAYS = 7
SUFFIX = ".pairing"
_MAGIC = b"Visitbook pairing file 1\n"
_USED = b"Visitbook pairing file, used\n"
_PURPOSE = "pairing file"
_FILE_BYTES = 1_000_000_000


class Contents(BaseModel, ser_json_bytes="base64", val_json_bytes="base64"):
    site: str
    study: str
    spec: str
    written: AwareDatetime
    written_by: str
    name: str
    """What the administrator called the new computer, if anything."""
    secret: bytes
    """The file's own signing key, with which the new computer proves that it was invited."""
    site_keys: dict[str, dict[str, str]]
    knowledge: Knowledge
    records: bytes
    writer: Credential
    vouched: str
    """The signature of `vouched_facts` by the writer's own key. Empty if no password was given."""

    @property
    def vouched_facts(self) -> tuple[str, str]:
        return crypto.SigningKey(self.secret).public, crypto.sha256(crypto.canonical(self.knowledge.changes))

    def require_fresh(self, now: datetime) -> None:
        if now - self.written > timedelta(days=VALID_DAYS):
            message = _(
                "This pairing file is from {day}, more than {days} days ago by this computer's clock. "
                "Write a new one."
            )
            raise Refused(message.format(day=self.written.date().isoformat(), days=VALID_DAYS))


def new_code() -> str:
    """Six groups of four letters and digits, which are 120 random bits."""
    return "-".join(credentials.new_recovery_key().split("-")[:6])


def to_bytes(contents: Contents, code: str) -> bytes:
    sealed = crypto.encrypt(_key(code), zlib.compress(contents.model_dump_json().encode()), _PURPOSE)
    return _MAGIC + hashlib.sha256(sealed).digest() + sealed


def read(path: Path) -> bytes:
    """Returns a pairing file's bytes, having checked all that can be checked without the code."""
    try:
        with path.open("rb") as file:
            data = file.read(len(_USED))
            data += file.read(min(path.stat().st_size, _FILE_BYTES)) if data.startswith(_MAGIC) else b""
    except OSError as error:
        raise Refused(_("{path} cannot be read: {cause}.").format(path=path, cause=error.strerror)) from None
    if data == _USED:
        raise Refused(_("This pairing file has been used. Write a new one for each computer."))
    if not data.startswith(_MAGIC) and not (data and _MAGIC.startswith(data)):
        raise Refused(_("This is not a Visitbook pairing file."))
    rest = data[len(_MAGIC) :]
    if hashlib.sha256(rest[32:]).digest() != rest[:32]:
        raise Refused(_("The pairing file is damaged or cut off. Copy it again, or write a new one."))
    return data


def opened(data: bytes, code: str) -> Contents:
    if not (packed := crypto.decrypt(_key(code), data[len(_MAGIC) + 32 :], _PURPOSE)):
        raise Refused(_("That is not the code of this pairing file. It has six groups of four characters."))
    try:
        return Contents.model_validate_json(zlib.decompressobj().decompress(packed, _FILE_BYTES))
    except (ValueError, zlib.error):
        raise Refused(
            _("The pairing file is damaged or cut off. Copy it again, or write a new one.")
        ) from None


def starts_like_one(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_USED)).startswith((_MAGIC, _USED))


def mark_used(path: Path) -> None:
    """Empties the file, if it can be written to."""
    with suppress(OSError, Refused):
        if path.exists():
            write_whole(path, _USED)


def _key(code: str) -> bytes:
    return crypto.derived_key(credentials.plain_recovery_key(code).encode(errors="replace"), _PURPOSE)
