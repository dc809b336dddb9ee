"""A paired computer's side of what the hub does for a pairing, by network or by USB stick."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from forms.errors import Refused
from forms.i18n import _
from store.carrying import reports, site_edc
from store.casebook import Casebook
from store.delivery import edc
from store.errors import Damaged, SaveFailed
from store.pairing import computers, sharing
from store.signed.crypto import SigningKey, canonical, from_base64, sha256, to_base64
from sync.protocol import messages
from sync.protocol.pairing import (
    COMPUTERS,
    REPORTS,
    STATE_BYTES,
    CarriedReport,
    Computers,
    Introduction,
    PairingDownload,
    PairingUpload,
)

_MEMORY = "pairing"
_INTRODUCTION = "hub introduction"
_EARLIER_KEYS = "earlier keys of {device}"


@dataclass
class _Memory:
    device: str
    reached: bool = False
    """The hub has answered this device about the pairing."""
    news: bool = True
    """The hub may have something new, or may have lost something."""
    sent: str = ""
    """`sharing.digest` of the state that was last sent."""
    sealed: str = ""
    """The digest of that state as it was sealed."""
    confirmed: bool = False
    taken: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    """The states that could not be taken, each with `sharing.digest` at that time."""
    excluded: list[str] = field(default_factory=list)


def _recall(casebook: Casebook) -> _Memory:
    saved = edc.recall(casebook, _MEMORY) or {}
    return _Memory(**saved) if saved.get("device") == casebook.device else _Memory(casebook.device)


def note_news(casebook: Casebook) -> None:
    if edc.recall(casebook, _MEMORY):
        edc.remember(casebook, _MEMORY, asdict(_recall(casebook)) | {"news": True})


def has_reached(casebook: Casebook) -> bool:
    return _recall(casebook).reached


def known_computers(casebook: Casebook) -> Computers | None:
    """Returns None unless this computer is a member of a pairing."""
    listed = computers.listed(casebook) if computers.is_paired(casebook) else []
    if not any(each.is_this and not each.put_out for each in listed):
        return None
    earlier = (sharing.value(casebook, _EARLIER_KEYS.format(device=each.device)) or () for each in listed)
    return Computers(
        paired=[each.device for each in listed if not each.put_out and not each.awaited][-COMPUTERS:],
        former=sorted({key for keys in earlier for key in keys})[:COMPUTERS],
        # A pairing file that was put out holds an introduction too.
        put_out=[each.device for each in listed if each.put_out][-COMPUTERS:],
        put_out_at={each.device: each.put_out_at for each in listed[-COMPUTERS:] if each.put_out_at},
    )


def publish(casebook: Casebook) -> None:
    """Shares what the others need in order to deliver: the EDC, this computer's keys, and an introduction."""
    site_edc.publish(casebook)
    if earlier := [key for key, _handover in casebook.predecessors()]:
        site_edc.share(casebook, _EARLIER_KEYS.format(device=casebook.device), earlier)
    saved, memory = edc.saved_connection(casebook), _recall(casebook)
    if not saved or saved["kind"] != "hub" or saved["device"] != casebook.device:
        return
    if site_edc.INTRODUCED in saved["options"] and not memory.reached:
        return
    hub, known = saved["options"]["hub"], known_computers(casebook)
    out = sorted({*memory.excluded, *(known.put_out if known else ())})[:COMPUTERS]
    given = _introduction(casebook, hub)
    if not given or given[0].by in out or not set(given[0].excluded).issuperset(out):
        key = SigningKey()
        made = Introduction.make(hub, casebook.site, key.public, out, casebook.device_key)
        site_edc.share(casebook, f"{_INTRODUCTION} {hub}", [made.model_dump(), key.secret.hex()])


def settle(casebook: Casebook) -> None:
    """Shares this computer's EDC, and takes over the site's. No round may be running."""
    if known_computers(casebook):
        publish(casebook)
        site_edc.follow(casebook)


def _introduction(casebook: Casebook, hub: str) -> tuple[Introduction, SigningKey] | None:
    with suppress(ValueError, TypeError):
        given, secret = sharing.value(casebook, f"{_INTRODUCTION} {hub}")
        return Introduction.model_validate(given), SigningKey(bytes.fromhex(secret))
    return None


def joining_request(casebook: Casebook, hub: str, token: str) -> messages.Joining:
    named, key = f"{hub} {sha256(token.encode())}", casebook.device_key
    enrolment = messages.Enrolment.make(
        named, casebook.site, casebook.study().id, key, casebook.predecessors()
    )
    if not (given := _introduction(casebook, hub)):
        return messages.Joining(enrolment=enrolment)
    voucher = given[1].sign("introduced", casebook.device)
    return messages.Joining(enrolment=enrolment, introduction=given[0], voucher=voucher)


class Sharing:
    """Builds the uploads about the pairing, and takes the hub's answers."""

    def __init__(self, casebook: Casebook) -> None:
        self._casebook = casebook
        self.warnings: list[str] = []
        self.is_old_hub = False
        self.changes = 0
        """How many shared changes were new."""

    def run(
        self, send: Callable[[PairingUpload], PairingDownload | None], stopped: Callable[[], bool]
    ) -> None:
        """Sends the colleagues' findings, takes the others' states, and sends its own if that is new."""
        for upload in self.reports():
            self.take(send(upload))
        for _page in range(COMPUTERS):
            if stopped() or not (question := self.question()):
                return
            self.take(answer := send(question), asked=True)
            if answer is None:
                return
            if not answer.more:
                break
        if not stopped() and (state := self.state()):
            self.take(send(state))

    def for_stick(self) -> list[PairingUpload]:
        return [*self.reports(), *filter(None, (self.question(), self.state()))]

    def has_news(self) -> bool:
        """Whether the hub has, or lacks, anything. It uses no network."""
        if not (known := known_computers(self._casebook)):
            return False
        return _recall(self._casebook).news or bool(self.reports()) or self._state_is_due(known)

    def _digest(self, known: Computers) -> str:
        return sha256(canonical([sharing.digest(self._casebook), known.model_dump(mode="json")]))

    def _state_is_due(self, known: Computers) -> bool:
        memory = _recall(self._casebook)
        return not memory.confirmed or memory.sent != self._digest(known)

    def reports(self) -> list[PairingUpload]:
        """The colleagues' reports of findings that the hub lacks."""
        if not (known := known_computers(self._casebook)):
            return []
        admitted = set(known.paired).difference(_recall(self._casebook).excluded)
        carried = [
            CarriedReport(device=each.device, report=each.report)
            for each in reports.for_hub(self._casebook, admitted)
        ]
        return [
            PairingUpload(computers=known, reports=carried[at : at + REPORTS])
            for at in range(0, len(carried), REPORTS)
        ]

    def question(self) -> PairingUpload | None:
        """Asks for the others' states. One that could not be read is asked for when more is known."""
        if not (known := known_computers(self._casebook)):
            return None
        memory, digest = _recall(self._casebook), sharing.digest(self._casebook)
        has = [*memory.taken, *(state for state, tried in memory.unreadable.items() if tried == digest)]
        return PairingUpload(computers=known, has=has[:COMPUTERS])

    def state(self) -> PairingUpload | None:
        """This computer's state, unless the hub is known to hold it."""
        casebook = self._casebook
        if not (known := known_computers(casebook)):
            return None
        publish(casebook)
        if not self._state_is_due(known):
            return None
        memory = _recall(casebook)
        memory.sent, data = self._digest(known), sharing.outgoing(casebook)
        if len(data) > STATE_BYTES:
            text = _(
                "What the paired computers share has more than {limit:,} bytes, which is too much for the "
                "hub. Exchange by USB stick."
            )
            self.warnings.append(text.format(limit=STATE_BYTES))
            return None
        state = to_base64(data)
        memory.sealed, memory.confirmed = sha256(state.encode()), False
        edc.remember(casebook, _MEMORY, asdict(memory))
        return PairingUpload(computers=known, state=state)

    def take(self, answer: PairingDownload | None, *, asked: bool = False) -> None:
        """`asked` says that it answers `question`. A hub of release 0.1 gives no answer."""
        casebook, memory = self._casebook, _recall(self._casebook)
        if answer is None:
            self.is_old_hub = True
            self.warnings.append(
                _(
                    "The hub runs an earlier release, which does not pass accounts and settings between "
                    "paired computers. Exchange by USB stick, or ask for the hub to be upgraded."
                )
            )
            return
        if answer.reports_taken:
            reports.mark_taken(casebook, answer.reports_taken)
        refused = self._take_states(answer.states)
        for digest in (sha256(state.encode()) for state in answer.states):
            memory.unreadable.pop(digest, None)
            if digest in refused:
                memory.unreadable[digest] = sharing.digest(casebook)
            elif digest not in memory.taken:
                memory.taken.append(digest)
        if asked:
            memory.taken = [each for each in memory.taken if each in answer.listed]
            memory.unreadable = {
                key: tried for key, tried in memory.unreadable.items() if key in answer.listed
            }
            memory.news = answer.more
        memory.reached, memory.excluded = True, answer.excluded[:COMPUTERS]
        memory.confirmed = answer.holds == memory.sealed
        edc.remember(casebook, _MEMORY, asdict(memory))

    def _take_states(self, states: list[str]) -> set[str]:
        sealed = {}
        for state in states:
            try:
                sealed[sha256(state.encode())] = from_base64(state)
            except ValueError:
                sealed[sha256(state.encode())] = b""
        new, refused = take_states(self._casebook, sealed)
        self.changes += new
        text = _("Accounts and settings from the hub were not taken. {reason}")
        self.warnings += [text.format(reason=each) for each in refused.values()]
        return set(refused)


def take_states(casebook: Casebook, states: dict[str, bytes]) -> tuple[int, dict[str, str]]:
    """Takes several computers' shared states. One may bring the member or the key that another needs.

    Returns the number of new changes, and why each of the other states was refused.
    """
    new, waiting = 0, dict(states)
    while True:
        refused = {}
        for name, data in waiting.items():
            try:
                new += sharing.take(casebook, data)
            except (SaveFailed, Damaged):
                raise
            except Refused as refusal:
                refused[name] = str(refusal)
        if len(refused) in (0, len(waiting)):
            return new, refused
        waiting = {name: waiting[name] for name in refused}
