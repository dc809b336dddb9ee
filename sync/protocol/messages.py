"""The messages between a device and the hub. `docs/hub-routes.md` describes them.

Round trips are costly on a slow network, so one exchange carries everything in both directions.
"""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints

from forms import limits
from forms.errors import Refused
from store.identifiers import EditionHash, RevisionHash
from store.signed.crypto import SigningKey, is_signed
from store.signed.findings import FindingReport, FindingStatus, FindingTaken
from store.signed.payload import EditionField, Hash, Label, RevisionField, Uuid
from store.states import QueryState, RecordState
from sync.protocol.pairing import Introduction, PairingDownload, PairingUpload

HELLO = "/v1/hello"
"""GET, without a token: `Identity`."""
ENROL = "/v1/enrol"
"""POST, without a token: `Enrolment`, answered by `Welcome`."""
JOIN = "/v1/join"
"""POST, without a token: `Joining`, answered by `Identity`."""
SYNC = "/v1/sync"
"""POST: `Upload`, answered by `Download`."""
INVENTORY = "/v1/inventory"
"""GET, with `?after=` from the page before: `Inventory`."""

MEDIA_TYPE = "application/vnd.visitbook+xz"

BODY_BYTES = 10_000_000
UNPACKED_BYTES = 24_000_000
ENROLMENT_BYTES = 64_000
UNKNOWN_SPEC = "The hub does not know this version of the study, so the record was not validated."
"""A flag on a revision, in the same words since release 0.1."""
BATCH = 200
LIST_LENGTH = 5000
ALL_FINDINGS = -1
REQUESTS_A_MINUTE = 1200


Text = Annotated[str, StringConstraints(max_length=limits.TEXT_LENGTH, pattern=r"^[^\x00]*$")]
ProblemCode = Literal[
    "unknown token", "revoked", "invitation", "malformed", "too large", "too fast", "unavailable", "no route"
]


class Malformed(Refused):
    """The bytes are not the message that was expected."""


class TooLarge(Malformed):
    """The message exceeds a stated limit."""


class Message(BaseModel):
    model_config = ConfigDict(frozen=True)


class Problem(Message):
    """The body of every refusal, as plain JSON."""

    problem: ProblemCode
    message: str


class Identity(Message):
    hub: Hash
    """The key that signs receipts. A device keeps the one that it enrolled with."""
    sealing: Hash
    """The key for which files are sealed."""


class Enrolment(Message):
    """A device's request to enrol. Sending it again after a lost reply gives the same `Welcome`."""

    invitation: Label
    site: Label
    study: Label
    device: Hash
    proof: Label
    predecessors: list[tuple[Hash, Label]] = Field(default=[], max_length=100, fail_fast=True)

    @classmethod
    def make(
        cls, invitation: str, site: str, study: str, key: SigningKey, predecessors: list[tuple[str, str]]
    ) -> Self:
        invitation = " ".join(invitation.split())[:200]
        return cls(
            invitation=invitation,
            site=site,
            study=study,
            device=key.public,
            proof=key.sign("enrolment", invitation, site, study),
            predecessors=predecessors,
        )

    @property
    def proven(self) -> bool:
        """Whether the sender holds the device's key, and each earlier key handed over to the next."""
        heirs = [*(key for key, _handover in self.predecessors), self.device][1:]
        return is_signed(
            self.device, self.proof, "enrolment", self.invitation, self.site, self.study
        ) and all(
            is_signed(key, handover, "handover", heir)
            for (key, handover), heir in zip(self.predecessors, heirs, strict=True)
        )


class Joining(Message):
    """A paired computer's request to enrol without an invitation."""

    enrolment: Enrolment
    """Its `invitation` is the hub's key, a space, and the digest of the token that the device will use."""
    introduction: Introduction | None = None
    """It is not needed once an enrolled computer has named this one to the hub."""
    voucher: Label = ""
    """The signature of the device's key by the introduction's key."""


class Welcome(Identity):
    token: Label
    admission: Label | None = None
    """As in `Download`."""


class Progress(Message):
    """How far a device has come. If the hub's copy of it is unknown to the device, its folder is a copy."""

    entries: int = Field(ge=1, lt=2**31)
    head: Hash
    """The number and hash of the last entry in the device's audit trail."""
    reports: int = Field(default=0, ge=0, lt=2**31)
    """The sequence of its last reports of findings."""


class Receipt(Message):
    """The hub holds this revision, with at least the signatures and redactions of this edition."""

    hub: Hash
    site: Label
    hash: RevisionField
    edition: EditionField
    received: Label
    signature: Label

    @classmethod
    def make(
        cls, key: SigningKey, site: str, revision: RevisionHash, edition: EditionHash, received: str
    ) -> Self:
        signature = key.sign("receipt", site, revision, edition, received)
        return cls(
            hub=key.public, site=site, hash=revision, edition=edition, received=received, signature=signature
        )

    def covers(self, hub: str, revision: RevisionHash, edition: EditionHash) -> bool:
        return (self.hub, self.hash, self.edition) == (hub, revision, edition) and is_signed(
            hub, self.signature, "receipt", self.site, revision, edition, self.received
        )


class Result(Message):
    """For one envelope: a receipt, or why it was refused."""

    hash: RevisionField | None = None
    """None if the envelope could not even be read."""
    receipt: Receipt | None = None
    refusal: str = ""
    flags: list[str] = []
    """The revision is stored, but the hub's monitors are shown these flags."""
    conflict: bool = False
    """The revision is stored, and so is a conflicting one. Both devices get them through the feed."""
    findings_listed: bool = False
    """The hub lists all of the revision's findings. Release 0.1 lists only the urgent ones."""


class Reply(Message):
    id: Label
    query: Label
    name: Label
    at: AwareDatetime
    text: Text


class KeyRequest(Message):
    """A signing key that awaits a second person's approval."""

    user: Label
    name: Label
    key: Hash
    made_by: Label = ""


class Upload(Message):
    """What a device sends. Every part is optional, and harmless to send twice."""

    cursor: Label = ""
    """The cursor of the last `Download` whose changes were applied."""
    mark: Label = ""
    """The mark of the last `Download` that arrived."""
    budget: int = Field(default=2_000_000, ge=0, le=8_000_000)
    """About how many bytes of changes to send back, before compression. With 0, none."""
    studies: list[Hash] = Field(default=[], max_length=LIST_LENGTH, fail_fast=True)
    """The versions that the device has. The hub sends the others."""
    envelopes: list[str] = Field(default=[], max_length=BATCH, fail_fast=True)
    receipts: list[Receipt] = Field(default=[], max_length=BATCH, fail_fast=True)
    """Earlier receipts for envelopes that are sent again.

    A restored hub accepts them as proof for devices that it no longer knows.
    """
    participants: list[Label] = Field(default=[], max_length=LIST_LENGTH, fail_fast=True)
    replies: list[Reply] = Field(default=[], max_length=BATCH, fail_fast=True)
    keys: list[KeyRequest] | None = Field(default=None, max_length=BATCH)
    """All the keys that await approval on this device. None leaves the hub's list unchanged."""
    wrong_passwords: dict[Label, Annotated[int, Field(ge=0, lt=2**31)]] | None = Field(
        default=None, max_length=BATCH
    )
    findings: list[FindingReport] = Field(default=[], max_length=BATCH, fail_fast=True)
    """The findings that are new or have changed. The hub takes them before the envelopes."""
    findings_after: Annotated[int, Field(ge=ALL_FINDINGS, lt=2**31)] | None = None
    """Asks for the site's findings that changed after this `findings_cursor`. None asks for none."""
    pairing: PairingUpload | None = None
    progress: Progress | None = None
    compare: bool = False
    """Asks for `digest` and `admission`."""


class Revision(Message):
    """A revision from another device, or one with a signature or redaction that is new to this device."""

    envelope: str
    receipt: Receipt
    findings_listed: bool = False
    """As in `Result`."""


class Review(Message):
    record: Uuid
    revision: RevisionField
    state: RecordState
    by: str = ""


class Remark(Message):
    id: Label
    name: str
    at: datetime
    text: str
    from_site: bool


class Query(Message):
    """A query's current state, with all its remarks."""

    id: Label
    record: Uuid
    key: tuple[Label, Label, Annotated[int, Field(ge=0, lt=2**31)]] | None
    state: QueryState
    remarks: list[Remark]
    row_id: str | None = None
    """In a log, the id of the row. Each computer may have another number for it."""


class Approval(Message):
    key: Hash
    by: str


class Download(Message):
    """The hub's response to an `Upload`. Apply the changes in the order of these fields."""

    hub: Hash
    since: str
    """The upload's cursor. If the device's cursor has moved since, the changes, cursor and mark are stale."""
    cursor: str
    mark: str
    """Save this before or together with the receipts. It is used to detect that the hub has lost them."""
    restored: bool = False
    """The hub has lost something that it had told this device."""
    more: bool = False
    results: list[Result] = []
    """One for each envelope, in order."""
    replies: list[str] = []
    """The ids of the replies that were dealt with."""
    studies: list[str] = []
    participants: list[str] = []
    revisions: list[Revision] = []
    reviews: list[Review] = []
    queries: list[Query] = []
    approvals: list[Approval] = []
    findings_taken: list[FindingTaken] | None = None
    """It is None from release 0.1, which takes no findings."""
    findings: list[FindingStatus] = []
    findings_cursor: int | None = None
    """The next `findings_after`, if the upload gave one."""
    findings_erased: list[str] = []
    """The findings of erased participants that have left the hub's list, as one does once it is seen."""
    tells_nobody: bool = False
    """The hub has no working address for this site's findings. It comes with a `findings_cursor`."""
    sites: list[str] | None = None
    """The codes of the hub's sites. They come with a `findings_cursor`, unless the hub is of release 0.1."""
    shared_identifiers: dict[str, list[str]] = {}
    """The site's identifiers that other sites use too, each with those sites. They come with `sites`."""
    now: AwareDatetime | None = None
    """The hub's clock."""
    progress: Progress | None = None
    """What this device's key told the hub the time before, if the upload had a `progress`."""
    digest: Label | None = None
    """Of all that the hub holds for the site. It comes with the last changes. Release 0.1 gives none."""
    admission: Label | None = None
    """The hub's word that it invited this device, for `Rejoining`. It is empty if it did not."""
    pairing: PairingDownload | None = None
    """The answer to the upload's `pairing`. Release 0.1 gives none."""
    pairing_changed: bool = False
    """Among the changes is a new shared state, or a paired computer that was shut out."""


class Holding(Message):
    record: Uuid
    hash: RevisionField
    edition: EditionField


class Inventory(Message):
    """A page of the revisions that the hub holds for the device's site."""

    holdings: list[Holding]
    after: int | None = None
    """The `after` value for the next page, if there is one."""
