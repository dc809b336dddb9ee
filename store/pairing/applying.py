"""Brings this computer's settings, study and wording into line with the shared state."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from forms.errors import Refused
from forms.wording import WordingPack
from store import settings, studies, wording
from store.casebook import Casebook
from store.db.models import Pack, Spec
from store.db.shared_changes import Change
from store.db.transaction import Actor, Transaction
from store.errors import Damaged, SaveFailed
from store.pairing import publishing
from store.pairing.history import Kind
from store.pairing.state import STUDY_IN_USE, WORDING_IN_USE, State, recall, remember


@contextmanager
def acting_as(transaction: Transaction, state: State, change: Change) -> Iterator[None]:
    """Makes the audit entries name who made the change, and on which computer."""
    before, facts = transaction.actor, change.facts
    transaction.actor = Actor(facts.user, f"{facts.name} @ {state.computer_name(facts.device)}", facts.role)
    try:
        yield
    finally:
        transaction.actor = before


def apply(casebook: Casebook, transaction: Transaction, state: State, contents: Mapping[str, bytes]) -> None:
    """`contents` has study versions and wording packs by their hashes."""
    _store_contents(casebook, transaction, state, contents)
    present = publishing.shared_settings(casebook, transaction)
    for name, (change, *_others) in state.latest(Kind.SETTING).items():
        if name in present and (value := change.facts.value) != (old := present[name]):
            with acting_as(transaction, state, change):
                if name == STUDY_IN_USE:
                    if transaction.db.get(Spec, str(value)):
                        studies.put_in_use(casebook, transaction, value)
                elif name == WORDING_IN_USE:
                    if value is None or wording.pack(casebook, str(value)):
                        transaction.log("wording pack changed", "setting", old=old, new=value)
                        settings.save_value(casebook, WORDING_IN_USE, value)
                elif type(value) is type(old):
                    transaction.log("setting changed", "setting", name, old=str(old), new=str(value))
                    site = settings.load_value(casebook, "site") or {}
                    settings.save_value(casebook, "site", site | {name: value})
    facts = {name: changes[0].facts.value for name, changes in state.latest(Kind.FACT).items()}
    remember(transaction.db, "facts", facts)
    _log_computers(transaction, state)
    recovery = state.latest(Kind.RECOVERY)[""][0]
    before = recall(transaction.db, "recovery").get("change", recovery.hash)
    if before != recovery.hash and recovery.facts.device not in state.own:
        with acting_as(transaction, state, recovery):
            transaction.log("recovery key replaced", "device")
    remember(transaction.db, "recovery", {"change": recovery.hash})


def _store_contents(
    casebook: Casebook, transaction: Transaction, state: State, contents: Mapping[str, bytes]
) -> None:
    db = transaction.db
    for change in state.of(Kind.STUDY):
        if (own := change.facts.subject) in contents and not db.get(Spec, own):
            try:
                with acting_as(transaction, state, change):
                    studies.store_bundle(casebook, transaction, contents[own])
            except (SaveFailed, Damaged):
                raise
            except Refused:
                # It may need a newer Visitbook. The notices say so, and the next exchange brings it again.
                continue
    for change in state.of(Kind.PACK):
        if (own := change.facts.subject) in contents and not db.get(Pack, own):
            with suppress(Refused):
                db.add(Pack(hash=WordingPack.from_bytes(contents[own]).hash, content=contents[own]))


def _log_computers(transaction: Transaction, state: State) -> None:
    logged, membership = recall(transaction.db, "logged"), state.membership
    for action, changes in (("computer paired", membership.members), ("computer put out", membership.out)):
        for device, change in changes.items():
            is_file = device in membership.known and membership.known[device].facts.kind == Kind.INVITED
            if logged.get(device) != action and not (is_file and change.facts.subject != device):
                logged[device] = action
                with acting_as(transaction, state, change):
                    transaction.log(action, "device", device, new=state.computer_name(device))
    remember(transaction.db, "logged", logged)
