"""A pairing file that waits in a site's folder, because nobody had unlocked it when the code was given.

Anyone who can write to the folder can leave such a file, so it never finishes on its own authority. The
administrator gives the code again, unless the file proves to be signed by someone who knows their password.
"""

from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from forms.errors import Refused
from forms.files import write_whole
from forms.i18n import _
from store.db import database, keyfile
from store.pairing import pairing_file
from store.pairing.history import Credential
from store.pairing.pairing_file import Contents
from store.signed.crypto import SigningKey, is_signed, seal_to

FILE_NAME = "waiting.pairing"
_WRITER_FILE = "waiting.json"


class _Writer(BaseModel):
    credential: Credential
    code: str
    """Sealed to the key of the administrator who wrote the file."""


def keep(folder: Path, data: bytes, contents: Contents, code: str) -> None:
    if keyfile.read(folder).site not in ("", keyfile.site_digest(contents.site, contents.study)):
        message = _(
            "The pairing file is for the site {site} of the study “{study}”. This folder holds another."
        )
        raise Refused(message.format(site=contents.site, study=contents.study))
    writer = _Writer(credential=contents.writer, code=seal_to(contents.writer.key, code.encode(), "code"))
    with database.translating_errors():
        write_whole(folder / _WRITER_FILE, writer.model_dump_json().encode())
        write_whole(folder / FILE_NAME, data)


def path(folder: Path) -> Path | None:
    return found if (found := folder / FILE_NAME).is_file() else None


def opened_by_password(folder: Path, password: str) -> Contents | None:
    """Returns the waiting file if this password also unwraps the key that signed it."""
    with suppress(OSError, ValueError, Refused):
        writer = _Writer.model_validate_json((folder / _WRITER_FILE).read_bytes())
        slot, owner = writer.credential.slot, f"user {writer.credential.made_for}"
        if slot and slot.is_sound and (secret := slot.unwrap(password, owner)):
            key = SigningKey(secret[32:])
            code = (key.unseal(writer.code, "code") or b"").decode()
            contents = pairing_file.opened(pairing_file.read(folder / FILE_NAME), code)
            if is_signed(key.public, contents.vouched, "pairing file", *contents.vouched_facts):
                return contents
    return None


def discard(folder: Path) -> None:
    with database.translating_errors():
        for name in (FILE_NAME, _WRITER_FILE):
            (folder / name).unlink(missing_ok=True)
