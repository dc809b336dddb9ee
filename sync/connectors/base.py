"""What the sender asks of an EDC. A connector reports trouble by raising one of `sync.failures`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

from forms.errors import Refused
from forms.study import Study
from store import outbox, settings
from store.casebook import Casebook
from store.envelope import Envelope
from sync.failures import Difference
from sync.transport import Transport

Receipt = dict[str, Any]
"""JSON that shows what the EDC holds. It stays with the revision. Its `warning`, if any, is reported."""
Outcome = Receipt | Refused

MEMORY = "edc memory"


class Finding(NamedTuple):
    level: Literal["ok", "warning", "error"]
    text: str


class Decision(NamedTuple):
    """A person's word on a `Conflict`. It holds only for the differences that they saw."""

    send_ours: bool
    differences: list[Difference]
    name: str
    reason: str


class Held(NamedTuple):
    """A revision as the EDC lists it."""

    record: str
    revision: str
    """Its hash."""
    edition: str | None = None
    """None where the EDC cannot tell."""
    edited: bool = False
    """Someone changed its values there."""


@dataclass(frozen=True)
class Enrolment:
    token: str
    """The secret that is kept, and handed back as `Link.token`."""
    identity: str
    """Tells one EDC from another. When it changes, everything is sent again."""
    facts: dict[str, str] = field(default_factory=dict)
    """Added to `Link.options` from now on."""


@dataclass(frozen=True)
class Link:
    """All that a connector is made from."""

    casebook: Casebook
    transport: Transport
    token: str = field(repr=False)
    """While enrolling, the secret as it was typed."""
    options: Mapping[str, str]
    """Such as `email`, or `mapping` with a mapping file's text."""

    def recall(self, name: str) -> Any:
        """A JSON value that `remember` kept for this EDC, or None."""
        return (settings.kept(self.casebook, MEMORY) or {}).get(name)

    def remember(self, name: str, value: Any) -> None:
        if self.recall(name) != value:
            with self.casebook.change():
                known = settings.kept(self.casebook, MEMORY) or {}
                settings.keep(self.casebook, MEMORY, known | {name: value})


@dataclass(frozen=True)
class Shipment:
    """One revision on its way. The record's earlier revisions have been delivered."""

    casebook: Casebook
    envelope: Envelope
    delivered_before: bool = False
    """An EDC once gave a receipt for it. It has a new edition, or that EDC lost it or was replaced."""
    decision: Decision | None = None

    @cached_property
    def history(self) -> list[Envelope]:
        """All the record's signed revisions from old to new, with this one and any later."""
        parcels = outbox.of_record(self.casebook, self.envelope.payload.record)
        return [outbox.envelope(self.casebook, parcel.revision) for parcel in parcels]

    def study(self, spec: str | None = None) -> Study:
        """Without a hash, the version that this revision was entered under."""
        return self.casebook.study(spec or self.envelope.payload.spec)


class Connector(ABC):
    """Lives for one round, on one thread."""

    batch_limit: ClassVar[int] = 1
    """How many shipments `deliver_batch` takes at once."""
    keeps_every_revision: ClassVar[bool] = True
    """False if `inventory` lists only each record's latest."""

    def __init__(self, link: Link) -> None:
        self.link = link

    @abstractmethod
    def enrol(self) -> Enrolment:
        """Proves the typed secret at the EDC. Nothing is saved unless this returns."""

    @abstractmethod
    def check(self) -> list[Finding]:
        """Tests the connection and the EDC's set-up, and changes nothing there."""

    @abstractmethod
    def deliver(self, shipment: Shipment) -> Receipt:
        """Returns only after a receipt or read-back matched. Doing it twice must be harmless.

        `Conflict`, `Rejected` or any plain `Refused` concerns this revision alone.
        """

    def deliver_batch(self, shipments: Sequence[Shipment]) -> Sequence[Outcome]:
        """An outcome for each, in order. No two belong to one record."""
        return [self.deliver(shipment) for shipment in shipments]

    @abstractmethod
    def exchange(self, stopped: Callable[[], bool]) -> int:
        """After delivering: sends `queries.unsent`, and takes in what the EDC has for the site.

        Returns how many things were new. Long work ends early once `stopped()`.
        """

    @abstractmethod
    def inventory(self) -> list[Held]:
        """What the EDC holds of this site."""

    def fetch_again(self) -> None:  # noqa: B027
        """Makes the next `exchange` bring all the site's revisions, if this EDC hands any out."""
