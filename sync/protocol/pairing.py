"""What a site's paired computers and the hub tell each other. `docs/hub-routes.md` describes it."""

from typing import Annotated, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints

from store.signed.crypto import SigningKey, is_signed
from store.signed.findings import FindingReport, FindingTaken
from store.signed.payload import Hash, Label

COMPUTERS = 200
STATE_BYTES = 6_000_000
"""The limit for one computer's sealed state."""
REPORTS = 200

Keys = Annotated[list[Hash], Field(max_length=COMPUTERS, fail_fast=True)]
SealedState = Annotated[str, StringConstraints(max_length=STATE_BYTES * 4 // 3, pattern=r"^[A-Za-z0-9+/=]*$")]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class Computers(_Part):
    """The device keys of a pairing, as one of its computers knows them."""

    paired: Keys = []
    former: Keys = []
    """The keys that paired computers had before a restore. They sign nothing more."""
    put_out: Keys = []
    put_out_at: Annotated[dict[Hash, AwareDatetime], Field(max_length=COMPUTERS)] = {}


class Introduction(_Part):
    """An enrolled computer's word that whoever holds `key` is one of its site's paired computers."""

    by: Hash
    key: Hash
    excluded: Keys = []
    """The computers that were out when the key was made. The hub refuses it once another one is out."""
    signature: Label

    @classmethod
    def make(cls, hub: str, site: str, key: str, excluded: list[str], device: SigningKey) -> Self:
        signature = device.sign("introduction", hub, site, key, excluded)
        return cls(by=device.public, key=key, excluded=excluded, signature=signature)

    def is_for(self, hub: str, site: str) -> bool:
        return is_signed(self.by, self.signature, "introduction", hub, site, self.key, self.excluded)


class CarriedReport(_Part):
    """A report of a finding, with the device that signed it."""

    device: Hash
    report: FindingReport


class PairingUpload(_Part):
    computers: Computers
    reports: list[CarriedReport] = Field(default=[], max_length=REPORTS, fail_fast=True)
    state: SealedState | None = None
    """The sender's shared state in Base64. It replaces the one that the hub holds from this device."""
    has: Keys | None = None
    """Asks for the other computers' states, except those with these digests. None asks for none."""


class PairingDownload(_Part):
    reports_taken: list[FindingTaken] = []
    holds: Hash | None = None
    """The digest of the state that the hub holds from this device."""
    states: list[SealedState] = []
    listed: list[Hash] = []
    """The digests of all the states that it holds from the others, if the upload asked for them."""
    more: bool = False
    excluded: list[Hash] = []
    """The site's paired computers that the hub has shut out."""
