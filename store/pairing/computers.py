"""The list of a site's paired computers, and putting one out."""

from dataclasses import dataclass
from datetime import datetime

from sqlmodel import select

from forms.errors import Refused
from forms.i18n import _
from store.casebook import Casebook, Session
from store.clock import moment_of
from store.db.shared_changes import Change, SharedChange
from store.pairing import applying_accounts, publishing, sharing
from store.pairing.history import Kind
from store.pairing.state import State, recall
from store.roles import Right

_SHORTEST_KEY = 6


@dataclass(frozen=True)
class Computer:
    device: str
    """Its device key. For one that is `awaited`, the key of its pairing file."""
    name: str
    is_this: bool
    awaited: bool
    """A pairing file was written for it, and nothing has been heard from it."""
    paired: datetime | None
    last_heard: datetime | None
    put_out: bool
    put_out_at: datetime | None
    """None also for a computer that is out because the one that brought it in was put out."""
    put_out_by: str
    copy_of: str = ""
    """The key that its data folder had before it was copied, put back or restored."""


def is_paired(casebook: Casebook) -> bool:
    with casebook.read() as db:
        return db.exec(select(SharedChange.number).limit(1)).first() is not None


def listed(casebook: Casebook) -> list[Computer]:
    """Returns the computers in the order in which they were paired. A restored computer is a further one."""
    with casebook.read() as db:
        state, heard = State.load(db), recall(db, "heard")
    if state.pairing and casebook.device not in state.membership.known:
        with casebook.change() as transaction:
            state = publishing.catch_up(casebook, transaction)
    history, membership = state.history, state.membership
    used = {key for each in history.of(Kind.JOINED) for key, _proof in history.value(each).proofs}
    found = []
    for device, admission in membership.known.items():
        awaited, removal = admission.facts.kind == Kind.INVITED, membership.out.get(device)
        if not (awaited and device in used):
            stands = membership.counts(admission) if awaited else device in membership.members
            found.append(
                Computer(
                    device=device,
                    name=history.value(admission) if awaited else history.value(admission).name,
                    is_this=device == casebook.device,
                    awaited=awaited,
                    paired=moment_of(admission.facts.at),
                    last_heard=moment_of(heard.get(device)),
                    put_out=bool(removal) or not stands,
                    put_out_at=moment_of(removal.facts.at) if removal else None,
                    put_out_by=removal.facts.name if removal else "",
                    copy_of="" if awaited else _former_key(state, admission),
                )
            )
    return found


def _former_key(state: State, admission: Change) -> str:
    known = state.membership.known
    keys = [key for key, _proof in state.history.value(admission).proofs if key in known]
    return next((key for key in reversed(keys) if known[key].facts.kind != Kind.INVITED), "")


def copies_of(computer: Computer, among: list[Computer]) -> list[Computer]:
    """Returns the paired computers whose data folder came from this one's. Each may be the same laptop."""
    family = [computer]
    for known in family:
        family += [each for each in among if each.copy_of == known.device]
    return [each for each in family[1:] if not (each.put_out or each.is_this)]


def put_out(session: Session, which: str, reason: str, *, with_copies: bool = False) -> Computer:
    """Puts out the computer with that name, or whose device key starts so. Returns it as it was."""
    casebook = session.casebook
    with session.change(Right.ADMINISTER) as transaction:
        state = publishing.catch_up(casebook, transaction)
        computer = named(everyone := listed(casebook), which)
        if computer.is_this:
            raise Refused(_("A computer cannot put itself out. Do it on one of the others."))
        if computer.put_out:
            raise Refused(_("That computer is out of the pairing already."))
        for each in (computer, *(copies_of(computer, everyone) if with_copies else ())):
            transaction.log("site key replaced", "device", each.device, reason=transaction.reason(reason))
            state.write(transaction, Kind.PUT_OUT, each.device, [each.device, *_files_of(state, each)])
        sharing.apply(casebook, transaction, state, {})
    applying_accounts.drop_old_passwords(casebook, state)
    return computer


def _files_of(state: State, computer: Computer) -> list[str]:
    """The pairing files that may have been lost with it: the one it joined by, and those it wrote."""
    known = state.membership.known
    proofs = [] if computer.awaited else state.history.value(known[computer.device]).proofs
    return [
        *(key for key, _proof in proofs if key in known and known[key].facts.kind == Kind.INVITED),
        *(each.facts.subject for each in state.of(Kind.INVITED) if each.facts.device == computer.device),
    ]


def named(computers: list[Computer], which: str) -> Computer:
    typed = which.strip().casefold()
    found = [
        each
        for each in computers
        if (typed and each.name.casefold() == typed)
        or (len(typed) >= _SHORTEST_KEY and each.device.startswith(typed))
    ]
    found = [each for each in found if not each.put_out] or found
    if not found:
        raise Refused(_("No paired computer has the name or key “{which}”.").format(which=which[:64]))
    if len(found) > 1 and found[1:] != copies_of(found[0], computers):
        raise Refused(_("Several computers are called “{which}”. Give the key instead.").format(which=which))
    return found[0]
