"""`keys.json`: the store's key, wrapped by each password and by the recovery key."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from forms.files import write_whole
from forms.i18n import _, ngettext
from store.credentials import (
    FREE_ATTEMPTS,
    Slot,
    delay_after,
    plain_recovery_key,
    wrong_password,
)
from store.errors import Damaged, MustWait, NoStore, WrongPassword, newer_store
from store.file_names import KEY_FILE
from store.signed.crypto import SigningKey, from_base64

FORMAT = 1
FILE_NAME = KEY_FILE
NOBODY = ""
"""Unknown user names are counted together under this name, because one may be a mistyped password."""


class Keys(NamedTuple):
    """The keys that a password decrypts."""

    store: bytes
    signing: SigningKey
    slot: str


@dataclass
class KeyFile:
    recovery: Slot
    users: dict[str, list[Slot]] = field(default_factory=dict)
    """A user has two slots only while the password is being changed."""
    failures: dict[str, tuple[int, float]] = field(default_factory=dict)
    """For each user, the number of wrong passwords in a row and the time of the last one."""

    @classmethod
    def from_bytes(cls, data: bytes) -> "KeyFile":
        try:
            document = json.loads(data)
            if document["format"] > FORMAT:
                raise newer_store()
            found = cls(
                Slot(**document["recovery"]),
                {user: [Slot(**slot) for slot in slots] for user, slots in document["users"].items()},
                {user: (int(count), float(last)) for user, (count, last) in document["failures"].items()},
            )
            for slot in (found.recovery, *(slot for slots in found.users.values() for slot in slots)):
                sized = len(bytes.fromhex(slot.salt)) == 16 and from_base64(slot.sealed)
                if not (sized and 32 <= slot.memory_kib <= 2**21 and 1 <= slot.passes <= 100):
                    raise ValueError
        except (ValueError, KeyError, TypeError, AttributeError):
            raise Damaged(
                _("The key file is damaged and was left untouched. Restore a backup into a new folder.")
            ) from None
        return found

    def to_bytes(self) -> bytes:
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=1).encode()

    def open(self, user: str, password: str) -> Keys | None:
        # Try a slot even for an unknown user, so that timing does not reveal which users exist.
        for slot in self.users.get(user) or [self.recovery]:
            if secret := slot.unwrap(password, f"user {user}"):
                return Keys(secret[:32], SigningKey(secret[32:]), slot.salt)
        return None

    def recover(self, recovery_key: str) -> bytes:
        if not (key := self.recovery.unwrap(plain_recovery_key(recovery_key), "recovery")):
            raise WrongPassword(_("That is not this site's recovery key."))
        return key


def user_slot(user: str, password: str, store_key: bytes, signing: SigningKey) -> Slot:
    return Slot.wrap(store_key + signing.secret, password, f"user {user}")


def recovery_slot(recovery_key: str, store_key: bytes) -> Slot:
    return Slot.wrap(store_key, plain_recovery_key(recovery_key), "recovery")


def exists(folder: Path) -> bool:
    return (folder / FILE_NAME).is_file()


def read(folder: Path) -> KeyFile:
    if not exists(folder):
        raise NoStore(
            _("There is no site in {folder}. Set one up, or restore a backup.").format(folder=folder)
        )
    return KeyFile.from_bytes((folder / FILE_NAME).read_bytes())


@contextmanager
def changing(folder: Path) -> Iterator[KeyFile]:
    with FileLock(folder / "keys.lock"):
        keys = read(folder)
        yield keys
        write_whole(folder / FILE_NAME, keys.to_bytes())


def authenticate(folder: Path, user: str, password: str, now: datetime) -> Keys:
    """Checks a password. Wrong ones are counted in the file, so that the delay survives a restart."""
    keys, moment = read(folder), now.timestamp()
    counted = user if user in keys.users else NOBODY
    count, last = keys.failures.get(counted, (0, 0.0))
    if count >= FREE_ATTEMPTS:
        if last > moment:
            # The clock was set back. Restart the delay, which could otherwise last for years.
            with changing(folder) as changed:
                changed.failures[counted] = (count, last := moment)
        if (seconds := math.ceil(last + delay_after(count) - moment)) > 0:
            message = ngettext(
                "Too many wrong passwords: try again in {n} second.",
                "Too many wrong passwords: try again in {n} seconds.",
                seconds,
            )
            raise MustWait(message.format(n=seconds), seconds)
    if found := keys.open(user, password):
        return found
    with changing(folder) as changed:
        changed.failures[counted] = (changed.failures.get(counted, (0, 0.0))[0] + 1, moment)
    raise wrong_password()
