"""The kinds of shared change, and which change had seen which."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, Field, StringConstraints, TypeAdapter

from store.credentials import Slot
from store.db.shared_changes import Change
from store.roles import Role


class Kind(StrEnum):
    FOUNDED = "founded"
    INVITED = "invited"
    """The subject is the public key of a pairing file."""
    JOINED = "joined"
    CONFIRMED = "confirmed"
    """The computer that wrote a pairing file names the first device that it saw using it."""
    PUT_OUT = "put out"
    ACCOUNT = "account"
    """For this and the next six, the subject is an account's identity."""
    ROLES = "roles"
    RATER_CODE = "rater code"
    ENABLED = "enabled"
    RESET = "reset"
    PASSWORD = "password"
    APPROVED = "approved"
    SIGNED_UNAWARE = "signed unaware"
    """The records that an account signed on a computer that did not know yet that it was disabled."""
    RECOVERY = "recovery"
    SETTING = "setting"
    FACT = "fact"
    STUDY = "study"
    PACK = "pack"


def _sound(slot: Slot) -> Slot:
    if not slot.is_sound:
        raise ValueError("The slot would damage the key file.")
    return slot


class Credential(BaseModel, frozen=True):
    """A key, wrapped by a password or by the recovery key."""

    key: Annotated[str, StringConstraints(pattern="^[0-9a-f]{64}$")]
    slot: Annotated[Slot, AfterValidator(_sound)] | None
    """None for an account that was disabled before it was shared."""
    made_for: str = ""
    """The user name under which the slot was wrapped."""
    maker: str = ""
    """The identity of the account that made the key."""


class FirstFacts(BaseModel, frozen=True):
    user: str
    name: str
    rater_code: str
    roles: Annotated[list[Role], Field(min_length=1)]
    enabled: bool
    approved: bool
    credential: Credential


class Admission(BaseModel, frozen=True):
    name: str
    proofs: list[tuple[str, str]] = []
    """Keys that each sign the next, and lastly the new device: a pairing file's, or earlier device keys."""


_VALUES: dict[str, TypeAdapter[Any]] = {
    kind: TypeAdapter(shape)
    for shape, kinds in (
        (Admission, (Kind.FOUNDED, Kind.JOINED)),
        (FirstFacts, (Kind.ACCOUNT,)),
        (Credential, (Kind.RESET, Kind.PASSWORD, Kind.RECOVERY)),
        (list[Role], (Kind.ROLES,)),
        (list[str], (Kind.PUT_OUT, Kind.APPROVED, Kind.SIGNED_UNAWARE)),
        (str, (Kind.INVITED, Kind.CONFIRMED, Kind.RATER_CODE)),
        (bool, (Kind.ENABLED,)),
    )
    for kind in kinds
}


class History:
    """Changes in the order in which one computer learned of them. Each comes after those that it had seen."""

    def __init__(self, changes: Iterable[Change] = ()) -> None:
        self.changes: dict[str, Change] = {}
        self.heads: set[str] = set()
        self.depth: dict[str, int] = {}
        self._values: dict[str, Any] = {}
        self._bit: dict[str, int] = {}
        self._earlier: dict[str, int] = {}
        for change in changes:
            self.add(change)

    def add(self, change: Change) -> None:
        """Raises `ValueError` or `KeyError` if the change is malformed. A later release's kinds are kept."""
        own, facts, earlier = change.hash, change.facts, 0
        if own in self.changes:
            return
        for seen in facts.seen:
            earlier |= self._earlier[seen] | self._bit[seen]
        shape = _VALUES.get(facts.kind)
        self._values[own] = shape.validate_python(facts.value) if shape else facts.value
        self._bit[own], self._earlier[own] = 1 << len(self.changes), earlier
        self.depth[own] = 1 + max((self.depth[seen] for seen in facts.seen), default=0)
        self.changes[own] = change
        self.heads = self.heads.difference(facts.seen) | {own}

    def value(self, change: Change) -> Any:
        return self._values[change.hash]

    def of(self, *kinds: Kind) -> list[Change]:
        return [each for each in self.changes.values() if each.facts.kind in kinds]

    def had_seen(self, later: Change, earlier: Change) -> bool:
        return bool(self._earlier[later.hash] & self._bit[earlier.hash])

    def latest(self, changes: list[Change]) -> list[Change]:
        """Returns those that none of the others had seen. Several are concurrent."""
        seen = 0
        for each in changes:
            seen |= self._earlier[each.hash]
        return [each for each in changes if not seen & self._bit[each.hash]]
