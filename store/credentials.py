"""Rules for user names, passwords and site names. Sites and the hub share them."""

import base64
import hmac
import os
import re
import unicodedata
from dataclasses import dataclass

from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from forms.errors import Refused
from forms.i18n import _
from store.errors import WrongPassword
from store.signed.crypto import decrypt, encrypt, from_base64, to_base64

MEMORY_KIB = 64 * 1024
PASSES = 3
FREE_ATTEMPTS = 3
FIRST_DELAY_SECONDS = 5
LONGEST_DELAY_SECONDS = 15 * 60


@dataclass(frozen=True)
class Slot:
    """A secret encrypted with a password. The salt also identifies the slot."""

    salt: str
    memory_kib: int
    passes: int
    sealed: str

    @classmethod
    def wrap(cls, secret: bytes, password: str, owner: str) -> "Slot":
        salt = os.urandom(16).hex()
        sealed = encrypt(_derive(password, salt, MEMORY_KIB, PASSES), secret, owner)
        return cls(salt, MEMORY_KIB, PASSES, to_base64(sealed))

    @property
    def is_sound(self) -> bool:
        """Whether a slot that was read from a file can be tried, without endless time or memory."""
        try:
            sized = len(bytes.fromhex(self.salt)) == 16 and bool(from_base64(self.sealed))
        except ValueError:
            return False
        return sized and 32 <= self.memory_kib <= 2**21 and 1 <= self.passes <= 100

    def unwrap(self, password: str, owner: str) -> bytes | None:
        key = _derive(password, self.salt, self.memory_kib, self.passes)
        return decrypt(key, from_base64(self.sealed), owner)


def new_recovery_key() -> str:
    letters = base64.b32encode(os.urandom(20)).decode()
    return "-".join(letters[start : start + 4] for start in range(0, 32, 4))


def plain_recovery_key(typed: str) -> str:
    """Normalises a typed recovery key: ignores case and separators, and reads 0, 1 and 8 as O, I and B."""
    return re.sub(r"[\W_]", "", typed).upper().translate(str.maketrans("018", "OIB"))


def user_name(typed: str) -> str:
    return unicodedata.normalize("NFKC", typed).strip().casefold()


def new_user_name(typed: str) -> str:
    """Returns the normalised name for a new account, or refuses it."""
    if not re.fullmatch(r"\w[\w.@-]{0,63}", user := user_name(typed)):
        raise Refused(_("A user name has up to 64 letters, digits, points and hyphens, and no spaces."))
    return user


def delay_after(failures: int) -> int:
    """The seconds to wait after so many wrong passwords in a row."""
    excess = failures - FREE_ATTEMPTS
    return 0 if excess < 0 else min(FIRST_DELAY_SECONDS << min(excess, 20), LONGEST_DELAY_SECONDS)


def wrong_password() -> WrongPassword:
    return WrongPassword(_("The user name or password is wrong."))


def _derive(password: str, salt: str, memory_kib: int, passes: int) -> bytes:
    # Keyboards compose accented letters in different ways.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return Argon2id(
        salt=bytes.fromhex(salt), length=32, iterations=passes, lanes=4, memory_cost=memory_kib
    ).derive(typed)


PASSWORD_LENGTH = 8


class PasswordTrace:
    """Recognises a password that is typed in the wrong place. It is held in memory only.

    Its digests are so short that very many other passwords have the same ones.
    """

    def __init__(self, password: str) -> None:
        self._salt, self._length = os.urandom(16), len(password)
        self._start, self._whole = self._digest(password[:PASSWORD_LENGTH]), self._digest(password)

    def _digest(self, text: str) -> bytes:
        # The case is left out, because Caps Lock may be on.
        return hmac.digest(self._salt, text.lower().encode(errors="replace"), "sha256")[:3]

    def before(self, text: str) -> str:
        """Returns the text up to where it goes on as the password begins."""
        starts = range(len(text) - PASSWORD_LENGTH + 1)
        found = (at for at in starts if self._digest(text[at : at + PASSWORD_LENGTH]) == self._start)
        return text[: next(found, None)]

    def without(self, text: str) -> str:
        """Returns the text without the password at its end."""
        end = text[-self._length :]
        return text[: -self._length] if self._digest(end) == self._whole and not self.before(end) else text


def check_password(password: str, user: str = "") -> None:
    if not PASSWORD_LENGTH <= len(password) <= 1000:
        raise Refused(_("A password has between {least} and 1,000 characters.").format(least=PASSWORD_LENGTH))
    if user_name(password) == user or len(set(password)) < 3:
        raise Refused(_("That password is too easy to guess."))


def site_code(typed: str) -> str:
    """Validates and returns the name that identifies a site to the EDC."""
    if not re.fullmatch(r"\w[\w .()/-]{0,63}", code := typed.strip()):
        raise Refused(_("A site's name has up to 64 letters, digits, spaces, points and hyphens."))
    return code
