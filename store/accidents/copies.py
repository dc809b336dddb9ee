"""Notices that a data folder is a copy, and makes it a device of its own.

The copy takes a new key, to which the old one signs a handover. The original keeps the old key.
"""

from pathlib import Path

from sqlmodel import col, select

from store import settings
from store.accidents import machine, notices
from store.accidents.notices import Accident
from store.casebook import Casebook
from store.db import database
from store.db.models import Audit, Device
from store.db.transaction import DEVICE_CHAIN
from store.signed.crypto import SigningKey

CONNECTION = "edc"
ADMISSION = "admission"
"""The option of a connection to a hub that takes a new key without an invitation."""
OWN_TOKEN = {"from_key": True}
"""A connection's token, if it is derived from the device's key."""
_PLACE = "place of the data folder"
_SHARED_KEY = "device key in use elsewhere"
_BEFORE = "device keys before copies"


def check_place(casebook: Casebook) -> None:
    """Compares the folder's place with the last one. A folder that was moved or renamed is no copy."""
    here, computer = str(casebook.folder.resolve()), machine.identity()
    folders: dict[str, str] = settings.load_value(casebook, _PLACE) or {}
    if folders.get(computer) != here:
        with casebook.change():
            last = folders.get(computer)
            if _holds_other_casebook(Path(last), casebook) if last else bool(folders):
                suspect(casebook, Accident.COPIED)
            settings.save_value(casebook, _PLACE, folders | {computer: here})
    separate(casebook)


def forget_place(casebook: Casebook) -> None:
    """Call it for a casebook that has just been given a new key, wherever it is opened next."""
    settings.save_value(casebook, _PLACE, None)


def _holds_other_casebook(folder: Path, casebook: Casebook) -> bool:
    try:
        return not (folder / database.FILE_NAME).samefile(casebook.path)
    except OSError:
        return False


def suspect(casebook: Casebook, accident: Accident = Accident.COPIED_OR_PUT_BACK) -> None:
    """Records that the device's key is, or was, in use in another folder."""
    with casebook.change():
        if not shares_key(casebook):
            settings.save_value(casebook, _SHARED_KEY, casebook.device)
            notices.add(casebook, accident)


def shares_key(casebook: Casebook) -> bool:
    return bool(settings.load_value(casebook, _SHARED_KEY) == casebook.device)


def separate(casebook: Casebook) -> bool:
    """Takes a new key if the present one is shared, unless the hub would need an invitation for it."""
    if not shares_key(casebook):
        return False
    saved = settings.load_value(casebook, CONNECTION) or {}
    if saved.get("kind") == "hub" and ADMISSION not in saved["options"]:
        return False
    take_new_key(casebook)
    return True


def take_new_key(casebook: Casebook) -> None:
    """The connection to the EDC goes on. A hub learns of the key at the next contact."""
    new = SigningKey()
    with casebook.change() as transaction:
        old = casebook.device_key
        settings.save_value(casebook, _BEFORE, [*keys_before(casebook), old.public, new.public])
        transaction.replace_device_key(new)
        saved = settings.load_value(casebook, CONNECTION) or {}
        if saved.get("device") == old.public:
            # The token stays in the keyring, because the original may be on the same computer.
            token = OWN_TOKEN if saved["kind"] == "hub" else saved["token"]
            settings.save_value(casebook, CONNECTION, saved | {"device": new.public, "token": token})
    casebook.device_key = new


def keys_before(casebook: Casebook) -> list[str]:
    """Returns the keys that `take_new_key` has replaced since the casebook was set up or restored."""
    keys: list[str] = settings.load_value(casebook, _BEFORE) or []
    return keys[:-1] if keys[-1:] == [casebook.device] else []


def trail_end(casebook: Casebook) -> tuple[int, str]:
    """Returns the number and hash of the last entry in the device's audit trail."""
    with casebook.read() as db:
        return db.exec(select(col(Device.entries), col(Device.head))).one()


def has_entry(casebook: Casebook, number: int, own: str) -> bool:
    """Whether the device's audit trail has passed through this entry. A copy's goes another way."""
    query = select(Audit.hash).where(Audit.chain == DEVICE_CHAIN).order_by(col(Audit.id))
    with casebook.read() as db:
        found = db.exec(query.offset(number - 1).limit(1)).first()
    return found is not None and found.hex() == own
