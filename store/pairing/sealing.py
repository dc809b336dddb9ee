"""Data that only the site's paired computers can read, signed by the computer that wrote it.

Each file names its site key, and holds that key sealed to every member. A computer writes only under a key
that was made for the present list of computers that are out, so putting one out replaces the key.
"""

import os
from typing import NamedTuple

from pydantic import BaseModel
from sqlmodel import Session as Database

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook
from store.pairing import publishing
from store.pairing.state import State, recall, remember
from store.signed import crypto

_MAGIC = b"Visitbook site file 1\n"
_PURPOSE = "site file"


class NotPaired(Refused):
    """The data is not from a computer of this pairing, or this computer is in none."""


class _Header(BaseModel):
    pairing: str
    key: str
    """The site key's hash."""
    made_for: str
    sealed_keys: dict[str, str]


class Opened(NamedTuple):
    """A file whose signature is right. Whether its writer is a member has not been checked."""

    writer: str
    data: bytes
    key: bytes
    made_for: str


def seal(casebook: Casebook, data: bytes) -> bytes:
    with casebook.change() as transaction:
        state = publishing.catch_up(casebook, transaction)
        key = site_key(transaction.db, state)
    header = _Header(
        pairing=state.pairing,
        key=crypto.sha256(key),
        made_for=_who_is_out(state),
        sealed_keys={each: crypto.seal_to(each, key, "site key") for each in state.membership.members},
    ).model_dump_json()
    signature = casebook.device_key.sign(_PURPOSE, header, crypto.sha256(data))
    content = bytes.fromhex(casebook.device) + crypto.from_base64(signature) + data
    return _MAGIC + header.encode() + b"\n" + crypto.encrypt(key, content, _PURPOSE)


def unseal(casebook: Casebook, data: bytes) -> tuple[str, bytes]:
    """Returns the writer's device key and the data. Call `sharing.take` first, for new members."""
    with casebook.read() as db:
        state = State.load(db)
        opened = open_file(casebook, db, state, data)
    require_member(state, opened.writer)
    return opened.writer, opened.data


def open_file(casebook: Casebook, db: Database, state: State, data: bytes) -> Opened:
    _require_paired(state)
    line, _newline, sealed = data.removeprefix(_MAGIC).partition(b"\n")
    try:
        header = _Header.model_validate_json(line)
    except ValueError:
        raise damaged() from None
    if header.pairing != state.pairing:
        raise NotPaired(_("This comes from a computer that is not paired with this one."))
    if held := recall(db, "keys").get(header.key):
        key: bytes | None = bytes.fromhex(held["key"])
    else:
        key = casebook.device_key.unseal(header.sealed_keys.get(casebook.device, ""), "site key")
    if not key:
        raise NotPaired(
            _(
                "This computer cannot read it: it was put out of the pairing, "
                "or the other computer has not heard of it yet."
            )
        )
    if not (content := crypto.decrypt(key, sealed, _PURPOSE)):
        raise damaged()
    writer, signature, plain = content[:32].hex(), crypto.to_base64(content[32:96]), content[96:]
    if not crypto.is_signed(writer, signature, _PURPOSE, line.decode(), crypto.sha256(plain)):
        raise damaged()
    return Opened(writer, plain, key, header.made_for)


def require_member(state: State, writer: str) -> None:
    membership = state.membership
    if writer in membership.out:
        message = _("This comes from {computer}, which was put out of the pairing.")
    elif writer in membership.members:
        return
    elif writer in membership.known:
        message = _(
            "This comes from {computer}, which used a pairing file that no longer counts, "
            "or descends from a computer that was put out. Pair it again with a new file."
        )
    else:
        message = _("This comes from a computer that is not paired with this one.")
    raise NotPaired(message.format(computer=state.computer_name(writer)))


def keep_key(db: Database, key: bytes, made_for: str, giver: str) -> None:
    entry = {"key": key.hex(), "made_for": made_for, "giver": giver}
    remember(db, "keys", {crypto.sha256(key): entry} | recall(db, "keys"))


def site_key(db: Database, state: State) -> bytes:
    """Returns the key to write under. One that came from a computer that is out now is never used."""
    _require_paired(state)
    members, wanted = state.membership.members, _who_is_out(state)
    if state.own[-1] not in members:
        raise NotPaired(_("This computer was put out of the pairing. Join again with a new pairing file."))
    for _hash, held in sorted(recall(db, "keys").items()):
        if held["made_for"] == wanted and held["giver"] in members:
            return bytes.fromhex(held["key"])
    keep_key(db, key := os.urandom(32), wanted, state.own[-1])
    return key


def _who_is_out(state: State) -> str:
    membership = state.membership
    dropped = [key for key, change in membership.known.items() if not membership.counts(change)]
    return crypto.sha256(crypto.canonical(sorted({*membership.out, *dropped})))


def _require_paired(state: State) -> None:
    if not state.pairing:
        raise NotPaired(_("This computer is not paired with any other."))


def damaged() -> Refused:
    return Refused(_("What the other computer wrote is damaged or cut off."))
