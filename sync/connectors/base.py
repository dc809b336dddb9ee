"""What the sender asks of an EDC. A connector reports trouble by raising one of `sync.failures`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

from forms.errors import Refused
from forms.study import Study
from store.casebook import Casebook
from store.delivery import edc, outbox
from store.delivery.findings import Unsent
from store.identifiers import EditionHash, RecordId, RevisionHash
from store.signed.envelope import Envelope
from sync.failures import Difference
from sync.http.transport import Transport

Receipt = dict[str, Any]
"""JSON that shows what the EDC holds. It is stored with the revision, and any `warning` is reported."""
Outcome = Receipt | Refused


class CheckResult(NamedTuple):
    level: Literal["ok", "warning", "error"]
    text: str


class Decision(NamedTuple):
    """A person's decision on a `Conflict`. It applies only to the differences that they saw."""

    send_ours: bool
    differences: list[Difference]
    name: str
    reason: str


class StoredRevision(NamedTuple):
    """A revision as the EDC lists it."""

    record: RecordId
    revision: RevisionHash
    """The revision's hash."""
    edition: EditionHash | None = None
    """None where the EDC cannot tell."""
    edited: bool = False
    """Someone changed its values there."""


class Mismatch(NamedTuple):
    """One thing on which the site and the EDC differ. See `store.holdings.Item`."""

    record: RecordId
    part: str
    subject: str
    here: str | None
    there: str | None
    """None on the side that lacks it."""


@dataclass(frozen=True)
class Enrolment:
    token: str
    """The secret that is kept, and handed back as `Link.token`."""
    identity: str
    """Identifies the EDC. When it changes, everything is sent again."""
    facts: dict[str, str] = field(default_factory=dict)
    """Added to `Link.options` from now on."""


@dataclass(frozen=True)
class Link:
    """Everything that a connector needs in order to reach its EDC."""

    casebook: Casebook
    transport: Transport
    token: str = field(repr=False)
    """While enrolling, the secret as it was typed."""
    options: Mapping[str, str]
    """The connection's options, such as `email`, or `mapping` with a mapping file's text."""

    def recall(self, name: str) -> Any:
        """A JSON value that `remember` kept for this EDC, or None."""
        return edc.recall(self.casebook, name)

    def remember(self, name: str, value: Any) -> None:
        edc.remember(self.casebook, name, value)


@dataclass(frozen=True)
class OutgoingRevision:
    """One revision to deliver. The record's earlier revisions have already been delivered."""

    casebook: Casebook
    envelope: Envelope
    delivered_before: bool = False
    """True if an EDC once gave a receipt for this revision.

    It is sent again because it has a new edition, or because that EDC lost it or was replaced.
    """
    decision: Decision | None = None

    @cached_property
    def history(self) -> list[Envelope]:
        """All the record's signed revisions from old to new, with this one and any later."""
        items = outbox.of_record(self.casebook, self.envelope.payload.record)
        return [outbox.envelope(self.casebook, item.revision) for item in items]

    def study(self, spec: str | None = None) -> Study:
        """Returns the study version with that hash, by default this revision's own."""
        return self.casebook.study(spec or self.envelope.payload.spec)


class Connector(ABC):
    """Delivers to one kind of EDC. An instance is used for one round, on one thread."""

    batch_limit: ClassVar[int] = 1
    """How many revisions `deliver_batch` takes at once."""
    keeps_every_revision: ClassVar[bool] = True
    """False if `inventory` lists only each record's latest."""

    def __init__(self, link: Link) -> None:
        self.link = link

    @abstractmethod
    def enrol(self) -> Enrolment:
        """Checks the typed secret with the EDC. Nothing is saved unless this succeeds."""

    @abstractmethod
    def check(self) -> list[CheckResult]:
        """Tests the connection and the EDC's set-up, and changes nothing there."""

    @abstractmethod
    def deliver(self, outgoing: OutgoingRevision) -> Receipt:
        """Sends one revision, and returns only after a receipt or a read-back has confirmed it.

        Sending it twice must be harmless. A `Conflict`, `Rejected` or plain `Refused` concerns only this
        revision.
        """

    def deliver_batch(self, outgoing: Sequence[OutgoingRevision]) -> Sequence[Outcome]:
        """Returns an outcome for each revision, in order. No two of them belong to the same record."""
        return [self.deliver(each) for each in outgoing]

    def send_findings(self, findings: list[Unsent]) -> set[str]:
        """Tells the EDC of findings apart from their records, if it can. Returns the ids that it took."""
        return set()

    def share(self, stopped: Callable[[], bool], *, ask: bool = False) -> None:  # noqa: B027
        """Exchanges what the site's paired computers share, if this EDC passes that on.

        Without `ask`, it sends nothing unless it knows that something has changed.
        """

    @abstractmethod
    def exchange(self, stopped: Callable[[], bool]) -> int:
        """Sends the replies to queries and fetches what the EDC has for the site. It runs after delivering.

        Returns the number of updates. Long work ends early once `stopped()` is true, and goes on from
        there at the next call.
        """

    @abstractmethod
    def inventory(self) -> list[StoredRevision]:
        """Lists the revisions that the EDC holds for this site."""

    def bring_level(self, stopped: Callable[[], bool], thorough: bool) -> int:
        """Compares the two sides after an exchange, mends what it can, and returns the number of updates.

        Unless it is `thorough`, it does so only if that is cheap.
        """
        return 0

    def review_mismatches(self) -> list[Mismatch]:
        """Lists the queries, replies and states that differ, if the EDC can tell. It changes nothing."""
        return []

    def warnings(self) -> list[str]:
        """Returns what the user should know about this round, apart from its revisions."""
        return []

    def fetch_again(self) -> None:  # noqa: B027
        """Fetches what the site lacks, if this EDC hands out revisions."""
