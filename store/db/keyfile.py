"""`keys.json`: the store's key, wrapped by each password and by the recovery key.

A password's slot also holds the person's signing key. Paired computers pass the slots to each other, and each
seals its own store's key to the signing keys, so that a password opens them all without ever travelling.
"""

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
from store.signed.crypto import SigningKey, canonical, seal_to, sha256

FORMAT = 2
"""A computer that is not paired still writes format 1."""
NO_KEY = bytes(32)
"""Stands for the store's key in a slot that other computers will get."""
FILE_NAME = KEY_FILE
NOBODY = ""
"""Unknown user names are counted together under this name, because one may be a mistyped password."""


class Keys(NamedTuple):
    """The keys that a password decrypts."""

    store: bytes
    signing: SigningKey
    slot: str
    user: str


@dataclass
class KeyFile:
    recovery: Slot
    users: dict[str, list[Slot]] = field(default_factory=dict)
    """A user has two slots while the password is being changed, or if two accounts became one."""
    failures: dict[str, tuple[int, float]] = field(default_factory=dict)
    """For each user, the number of wrong passwords in a row and the time of the last one."""
    sealed: dict[str, str] = field(default_factory=dict)
    """The store's key, sealed to each of these public keys."""
    made_for: dict[str, str] = field(default_factory=dict)
    """By salt, the user name under which a slot was wrapped, if the account has another one now."""
    recovery_public: str = ""
    """The public key of the secret in the recovery slot, once the computer is paired."""
    own_recovery: Slot | None = None
    """The recovery slot that this computer had before it joined."""
    site: str = ""
    """The `site_digest`, by which another site's pairing file is known without a password."""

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
                dict(document.get("sealed", {})),
                dict(document.get("made_for", {})),
                str(document.get("recovery_public", "")),
                Slot(**own) if (own := document.get("own_recovery")) else None,
                str(document.get("site", "")),
            )
            held = [*found._recovery_slots(), *(slot for slots in found.users.values() for slot in slots)]
            if not all(slot.is_sound for slot in held):
                raise ValueError
        except (ValueError, KeyError, TypeError, AttributeError):
            raise Damaged(
                _("The key file is damaged and was left untouched. Restore a backup into a new folder.")
            ) from None
        return found

    def to_bytes(self) -> bytes:
        return json.dumps({"format": FORMAT if self.sealed else 1, **asdict(self)}, indent=1).encode()

    def open(self, user: str, password: str) -> Keys | None:
        """An account that pairing gave another user name also opens under the old one."""
        held = [(user, slot) for slot in self.users.get(user, [])]
        held += [
            (owner, slot)
            for owner, slots in self.users.items()
            for slot in slots
            if self.made_for.get(slot.salt) == user != owner
        ]
        # Try a slot even for an unknown user, so that timing does not reveal which users exist.
        for owner, slot in held or [(user, slot) for slot in self._recovery_slots()[:1]]:
            if secret := slot.unwrap(password, f"user {self.made_for.get(slot.salt, owner)}"):
                signing = SigningKey(secret[32:])
                return Keys(self._unsealed(signing) or secret[:32], signing, slot.salt, owner)
        return None

    def recover(self, recovery_key: str) -> bytes:
        for slot in self._recovery_slots():
            if secret := slot.unwrap(plain_recovery_key(recovery_key), "recovery"):
                return self._unsealed(SigningKey(secret)) or secret
        raise WrongPassword(_("That is not this site's recovery key."))

    def add(self, user: str, slot: Slot, made_for: str) -> None:
        """Makes this the last of the user's slots to be tried."""
        self.users[user] = [*(each for each in self.users.get(user, []) if each != slot), slot]
        if made_for != user:
            self.made_for[slot.salt] = made_for

    def seal_for(self, public: str, store_key: bytes) -> None:
        if public not in self.sealed:
            self.sealed[public] = seal_to(public, store_key, "store key")

    def _unsealed(self, key: SigningKey) -> bytes | None:
        return key.unseal(self.sealed.get(key.public, ""), "store key")

    def _recovery_slots(self) -> list[Slot]:
        return [slot for slot in (self.recovery, self.own_recovery) if slot]


def site_digest(site: str, study: str) -> str:
    return sha256(canonical(["visitbook", "site", site, study]))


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
        before = keys.to_bytes()
        yield keys
        if keys.to_bytes() != before:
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
