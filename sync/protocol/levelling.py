"""The messages by which a device and the hub find where they differ, and give each other what is missing."""

from typing import Annotated

from pydantic import Field, StringConstraints

from store.holdings import GROUPS
from store.signed.payload import Label, RevisionField, Uuid
from sync.protocol.messages import (
    BATCH,
    LIST_LENGTH,
    Enrolment,
    Identity,
    Message,
    Query,
    Receipt,
    Review,
    Revision,
)

LEVEL = "/v1/level"
"""POST: `Levelling`, answered by `Levelled`."""
REJOIN = "/v1/rejoin"
"""POST, without a token: `Rejoining`, answered by `Rejoined`."""

RECORDS = 2000
Line = Annotated[str, StringConstraints(pattern=r"^[0-9a-f-]{36}(\t[^\t]*){3}$")]


class Levelling(Message):
    """Every part is optional, and harmless to send twice."""

    queries: list[Query] = Field(default=[], max_length=LIST_LENGTH, fail_fast=True)
    reviews: list[Review] = Field(default=[], max_length=RECORDS, fail_fast=True)
    """This and `queries` are what the device has, and the hub may have lost."""
    passed_on: list[str] = Field(default=[], max_length=BATCH, fail_fast=True)
    """Other sites' envelopes that the device has, and that the hub does not list for it."""
    receipts: list[Receipt] = Field(default=[], max_length=BATCH, fail_fast=True)
    """The hub's earlier receipts for those."""
    records: list[Uuid] = Field(default=[], max_length=RECORDS, fail_fast=True)
    """Asks for the state and the queries of these records."""
    wanted: list[RevisionField] = Field(default=[], max_length=RECORDS, fail_fast=True)
    """Asks for these revisions, whoever sent them."""
    budget: int = Field(default=200_000, ge=1, le=8_000_000)
    groups: list[Label] = Field(default=[], max_length=GROUPS)
    """The device's digest of each group of records. Asks for a comparison."""


class Levelled(Message):
    revisions: list[Revision] = Field(default=[])
    answered: int = 0
    """How many of `wanted` were dealt with, counted from the first."""
    reviews: list[Review] = Field(default=[])
    queries: list[Query] = Field(default=[])
    unequal: list[int] = Field(default=[])
    """The groups that differ, after the hub has taken what the device gave back."""
    lines: list[Line] = Field(default=[])
    """All that the hub holds in those groups."""


class Rejoining(Message):
    """The request of a copied data folder, or of a device that a restored hub has forgotten."""

    enrolment: Enrolment
    """Its `invitation` is the hub's key, a space, and the digest of the token that the device will use."""
    admission: Label = ""
    """As the hub gave it to this device or to a predecessor."""


class Rejoined(Message):
    key_in_use: bool = False
    """The hub has another token for this key. The device must take a new key, and ask again."""


class Greeting(Identity):
    proof: Label = ""
    """The hub's signature of the caller's challenge."""
