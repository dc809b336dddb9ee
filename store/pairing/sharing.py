"""Passing the shared state between paired computers, by whatever way carries bytes."""

import zlib
from datetime import datetime
from typing import Any

from pydantic import BaseModel
from sqlmodel import Session as Database

from store.casebook import Casebook
from store.db.models import Pack, Spec
from store.db.shared_changes import Change
from store.db.transaction import Transaction
from store.pairing import applying, applying_accounts, publishing, sealing
from store.pairing.history import Kind
from store.pairing.state import State, recall, remember
from store.signed.crypto import canonical, sha256

_UNPACKED_BYTES = 500_000_000


class Knowledge(BaseModel, ser_json_bytes="base64", val_json_bytes="base64"):
    changes: list[tuple[str, str]]
    contents: dict[str, bytes]
    """Study versions and wording packs, by hash."""


def outgoing(casebook: Casebook) -> bytes:
    """Returns all that this computer knows of the shared state, sealed for the paired computers."""
    with casebook.change() as transaction:
        known = knowledge(transaction.db, publishing.catch_up(casebook, transaction))
    return sealing.seal(casebook, zlib.compress(known.model_dump_json().encode()))


def digest(casebook: Casebook) -> str:
    """Stays the same for as long as `outgoing` has nothing new. Computers that agree have the same digest."""
    with casebook.change() as transaction:
        return sha256(canonical(sorted(publishing.catch_up(casebook, transaction).history.heads)))


def take(casebook: Casebook, data: bytes) -> int:
    """Takes in another computer's `outgoing`, and returns how many changes were new.

    Do not call it inside a transaction: it removes old passwords from the key file after its own commit.
    """
    with casebook.change() as transaction:
        db, state = transaction.db, publishing.catch_up(casebook, transaction)
        opened, before = sealing.open_file(casebook, db, state, data), len(state.history.changes)
        try:
            known = Knowledge.model_validate_json(
                zlib.decompressobj().decompress(opened.data, _UNPACKED_BYTES)
            )
        except (ValueError, zlib.error):
            raise sealing.damaged() from None
        add_changes(transaction, state, known)
        sealing.require_member(state, opened.writer)
        new = len(state.history.changes) - before
        sealing.keep_key(db, opened.key, opened.made_for, opened.writer)
        remember(db, "heard", recall(db, "heard") | {opened.writer: transaction.at})
        _confirm_first_uses(transaction, state)
        apply(casebook, transaction, state, known.contents)
    applying_accounts.drop_old_passwords(casebook, state)
    return new


def put(transaction: Transaction, name: str, value: Any) -> None:
    """Shares a small JSON value. It may be called before the computer is paired."""
    db = transaction.db
    if (facts := recall(db, "facts")).get(name) != value:
        remember(db, "facts", facts | {name: value})
        remember(db, "new facts", recall(db, "new facts") | {name: [transaction.at, *transaction.actor]})


def value(casebook: Casebook, name: str) -> Any:
    """Returns what any paired computer last `put` under that name, or None."""
    with casebook.read() as db:
        return recall(db, "facts").get(name)


def knowledge(db: Database, state: State) -> Knowledge:
    specs = (db.get(Spec, each.facts.subject) for each in state.of(Kind.STUDY))
    packs = (db.get(Pack, each.facts.subject) for each in state.of(Kind.PACK))
    return Knowledge(
        changes=[(each.text, each.signature) for each in state.history.changes.values()],
        contents={row.hash: row.bundle for row in specs if row}
        | {row.hash: row.content for row in packs if row},
    )


def add_changes(transaction: Transaction, state: State, known: Knowledge) -> None:
    for text, signature in known.changes:
        if (change := Change(text, signature)).hash not in state.history.changes:
            try:
                if not (change.is_signed and datetime.fromisoformat(change.facts.at).tzinfo):
                    raise sealing.damaged()
                state.add(transaction, change)
            except (ValueError, KeyError):
                raise sealing.damaged() from None


def apply(casebook: Casebook, transaction: Transaction, state: State, contents: dict[str, bytes]) -> None:
    applying.apply(casebook, transaction, state, contents)
    applying_accounts.apply(casebook, transaction, state)
    publishing.set_mark(transaction, "published")
    publishing.set_mark(transaction, "taken")


def _confirm_first_uses(transaction: Transaction, state: State) -> None:
    """A pairing file brings in one computer: the first that the file's writer hears of."""
    unused = {each.facts.subject for each in state.of(Kind.INVITED) if each.facts.device == state.own[-1]}
    unused -= {each.facts.subject for each in state.of(Kind.CONFIRMED)}
    for change in state.history.of(Kind.JOINED):
        admits = change is state.membership.members.get(change.facts.device)
        if admits and (file := state.history.value(change).proofs[0][0]) in unused:
            unused.remove(file)
            state.write(transaction, Kind.CONFIRMED, file, change.facts.device)
