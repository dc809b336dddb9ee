"""What a device and the hub tell each other about a finding, apart from the signed records."""

import datetime
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, StringConstraints, ValidationError

from forms.alert_levels import AlertLevel
from store.signed.crypto import SigningKey, is_signed, sha256
from store.signed.payload import AtField, Document, FindingField, Hash, Label, Uuid

SENTENCE_LENGTH = 1000
Sentence = Annotated[str, StringConstraints(max_length=SENTENCE_LENGTH, pattern=r"^[^\x00]*$")]


class FindingFacts(AtField):
    """A finding's rule, times and state. It holds no answer."""

    id: FindingField
    record: Uuid | None = None
    """None for a finding in a table row that was refused."""
    participant: Label
    """Empty if a refused row names nobody."""
    type: Label
    date: datetime.date
    rule: Label
    level: AlertLevel
    message: Sentence
    raised: AwareDatetime
    hours: Annotated[int, Field(ge=1, le=8760)] | None = None
    """The time that the rule allows for the report."""
    report_by: AwareDatetime | None = None
    """The deadline. It stays after the report, and is None if no report is due."""
    holds: bool = True
    """False once the answer is corrected, or the record voided."""
    superseded: bool = False
    """It no longer holds because another of the record's findings took its place."""
    voided: bool = False
    """It no longer holds because its record was voided. The answers may be unchanged."""
    recent: bool | None = None
    acknowledged_by: Label | None = None
    acknowledged: AwareDatetime | None = None
    reported_by: Label | None = None
    """Who recorded that it was reported another way, such as by phone."""
    reported_at: AwareDatetime | None = None
    reported_how: Sentence = ""


class FindingReport(Document):
    """A finding as one device knows it, signed by that device."""

    text: Annotated[str, StringConstraints(max_length=20_000)]
    """`FindingFacts` as JSON. It is signed as text, so that a later release can add facts."""
    role: Literal["holder", "colleague"]
    """A holder has the record or the row. A colleague learned of the finding from the hub."""
    sequence: Annotated[int, Field(ge=0, lt=2**31)]
    """Grows with each upload of a device, so that a stick that comes late cannot undo a newer report."""
    signature: Label

    @classmethod
    def make(
        cls, facts: FindingFacts, role: Literal["holder", "colleague"], sequence: int, device: SigningKey
    ) -> Self:
        text = facts_text(facts)
        signature = device.sign("finding", text, role, str(sequence))
        return cls(text=text, role=role, sequence=sequence, signature=signature)

    @cached_property
    def digest(self) -> str:
        return sha256(self.text.encode())

    def checked_facts(self, device: str) -> FindingFacts | None:
        """Returns the facts, or None if they cannot be read or that device did not sign them."""
        if not is_signed(device, self.signature, "finding", self.text, self.role, str(self.sequence)):
            return None
        try:
            return FindingFacts.model_validate_json(self.text)
        except ValidationError:
            return None


class FindingTaken(Document):
    """The hub has dealt with the report that has this digest."""

    id: FindingField
    digest: Hash


class FindingStatus(Document):
    """A finding as the hub knows it."""

    facts: FindingFacts
    arrived: AwareDatetime
    delivered: AwareDatetime | None = None
    """When a signed record or safety notice brought it. Until then it is unconfirmed."""
    replaced: bool = False
    """Its alert was raised anew, or moved to another participant, and goes on as another finding."""
    seen_by: Label | None = None
    seen_at: AwareDatetime | None = None


def facts_text(facts: FindingFacts) -> str:
    return facts.model_dump_json(exclude_defaults=True)
