"""Keeps a copy of the key file in the casebook, so that either can be put back from an earlier day alone."""

from dataclasses import replace

from sqlmodel import select

from store import settings
from store.access import slots
from store.accidents import notices
from store.accidents.notices import Accident
from store.casebook import Casebook
from store.db import database, keyfile
from store.db.keyfile import KeyFile
from store.db.models import Account
from store.signed.crypto import sha256

_COPY = "copy of the key file"
_VERSIONS = "key files so far"
_RECOVERY = "recovery slots so far"
_LACKING = "accounts without a password"


def compare(casebook: Casebook) -> bool:
    """Mends a key file of another day from the copy, and renews the copy. Returns whether it did."""
    kept, recoveries = settings.load_value(casebook, _COPY), settings.load_value(casebook, _RECOVERY) or []
    keys, valid, mended = keyfile.read(casebook.folder), _valid(casebook), False
    if _lacking(keys, valid) or _has_old_recovery(keys, recoveries):
        # Both are read again under the lock, since a password may be changing at this moment.
        with database.translating_errors(), keyfile.changing(casebook.folder) as keys:
            copy, valid = KeyFile.from_bytes(kept.encode()) if kept else keys, _valid(casebook)
            if sha256(_text(keys).encode()) not in (settings.load_value(casebook, _VERSIONS) or ()):
                # The key file is the newer one. Whoever it lacks has been disabled since, and stays out.
                copy = replace(copy, users={user: copy.users.get(user, []) for user in keys.users})
            old_recovery = _has_old_recovery(keys, recoveries)
            if mended := old_recovery or bool(_lacking(keys, valid) - _lacking(copy, valid)):
                _mend(keys, copy, valid, old_recovery)
    if mended:
        notices.add(casebook, Accident.KEY_FILE_MENDED)
    if (lacking := sorted(_lacking(keys, valid))) != (known := settings.load_value(casebook, _LACKING) or []):
        if set(lacking) - set(known):
            notices.add(casebook, Accident.FILES_OF_TWO_DAYS)
        settings.save_value(casebook, _LACKING, lacking)
    if (text := _text(keys)) != kept:
        with casebook.change():
            settings.save_value(casebook, _COPY, text)
            settings.update_value(casebook, _VERSIONS, lambda known: [*(known or ()), sha256(text.encode())])
            earlier = [salt for salt in recoveries if salt != keys.recovery.salt]
            settings.save_value(casebook, _RECOVERY, [*earlier, keys.recovery.salt])
    return mended


def has_no_password(casebook: Casebook, user: str) -> bool:
    """Whether `compare` found that the key file has no slot that the casebook accepts for this account."""
    return user in (settings.load_value(casebook, _LACKING) or ())


def _text(keys: KeyFile) -> str:
    return replace(keys, failures={}).to_bytes().decode()


def _valid(casebook: Casebook) -> dict[str, list[str]]:
    with casebook.read() as db:
        return {row.user: slots.valid(db, row) for row in db.exec(select(Account)).all() if row.enabled}


def _has_old_recovery(keys: KeyFile, recoveries: list[str]) -> bool:
    """A paired computer gets its recovery slot from the pairing."""
    return not keys.sealed and keys.recovery.salt in recoveries[:-1]


def _lacking(keys: KeyFile, valid: dict[str, list[str]]) -> set[str]:
    return {
        user
        for user, salts in valid.items()
        if not any(slot.salt in salts for slot in keys.users.get(user, ()))
    }


def _mend(keys: KeyFile, copy: KeyFile, valid: dict[str, list[str]], old_recovery: bool) -> None:
    held = {slot.salt: slot for file in (keys, copy) for each in file.users.values() for slot in each}
    found = {user: [held[salt] for salt in salts if salt in held] for user, salts in valid.items()}
    keys.users = {user: each for user, each in found.items() if each}
    keys.made_for, keys.sealed = keys.made_for | copy.made_for, keys.sealed | copy.sealed
    if old_recovery:
        keys.recovery = copy.recovery
