"""The envelope that is sent to the EDC: a payload's exact bytes, its signatures and its free text."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from pydantic import ValidationError

from forms import values
from forms.answers import ROW, Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import N_, _
from forms.study import Study
from store.errors import BadEnvelope
from store.identifiers import EditionHash, RevisionHash
from store.signed.cells import REDACTED, Cell, read_answer, read_text, text_digest
from store.signed.chain import AuditEntry, PlaceKind, chain_start, link
from store.signed.crypto import SigningKey, canonical, is_signed, sha256
from store.signed.payload import FORMAT, Document, Hash, Label, Payload, key_from, short_name
from store.states import RecordState

ENVELOPE_BYTES = 8_000_000

Meaning = Literal["author", "approval"]
MEANINGS: dict[Meaning, str] = {
    "author": N_("I am responsible for these data, and they are complete and correct."),
    "approval": N_("As investigator, I have reviewed these data and approve them."),
}
BY_AUTHOR = N_("(Countersigned by the author, not by a second person.)")


class Signature(Document):
    user: Label
    name: Label
    meaning: Meaning
    at: Label
    key: Hash
    signature: Label
    device: Hash
    voucher: Label
    """The device's signature confirming that the key belonged to this person and was allowed to sign."""

    @classmethod
    def make(
        cls,
        payload: str,
        user: str,
        name: str,
        meaning: Meaning,
        at: str,
        key: SigningKey,
        device: SigningKey,
    ) -> "Signature":
        facts = (payload, user, name, meaning, at)
        return cls(
            user=user,
            name=name,
            meaning=meaning,
            at=at,
            key=key.public,
            signature=key.sign("signature", *facts),
            device=device.public,
            voucher=device.sign("voucher", *facts, key.public),
        )

    def covers(self, payload: str) -> bool:
        facts = (payload, self.user, self.name, self.meaning, self.at)
        return is_signed(self.key, self.signature, "signature", *facts) and is_signed(
            self.device, self.voucher, "voucher", *facts, self.key
        )


class Redaction(Document):
    """Replaces a text that was removed. `device` is the key of the device or hub that removed it."""

    digest: Label
    name: Label
    at: Label
    reason: Label
    device: Hash
    signature: Label

    @classmethod
    def make(cls, digest: str, name: str, at: str, reason: str, device: SigningKey) -> "Redaction":
        signature = device.sign("redaction", digest, name, at, reason)
        return cls(digest=digest, name=name, at=at, reason=reason, device=device.public, signature=signature)

    @property
    def valid(self) -> bool:
        return is_signed(
            self.device, self.signature, "redaction", self.digest, self.name, self.at, self.reason
        )


class _Wire(Document):
    format: int
    payload: str
    signatures: list[Signature]
    texts: dict[str, tuple[str, str]]
    redactions: list[Redaction]


@dataclass(frozen=True)
class Envelope:
    signed: bytes
    """The payload as it was signed."""
    signatures: list[Signature]
    salted: dict[str, tuple[str, str]]
    """Salt and text, by digest."""
    redactions: list[Redaction]

    @classmethod
    def from_bytes(cls, data: bytes) -> "Envelope":
        """Parses an envelope without verifying it. Call `check` before trusting it."""
        refuse_oversized(len(data))
        try:
            wire = _Wire.model_validate_json(data)
        except ValidationError:
            raise BadEnvelope(_("This is not a signed Visitbook record.")) from None
        if wire.format > FORMAT:
            raise BadEnvelope(_("This record was signed with a newer Visitbook."))
        return cls(wire.payload.encode(), wire.signatures, wire.texts, wire.redactions)

    def to_bytes(self) -> bytes:
        return canonical(
            {
                "format": FORMAT,
                "payload": self.signed.decode(),
                "signatures": [signature.model_dump() for signature in self.signatures],
                "texts": self.salted,
                "redactions": [redaction.model_dump() for redaction in self.redactions],
            }
        )

    @cached_property
    def hash(self) -> RevisionHash:
        """Identifies the revision. Later signatures and redactions do not change it."""
        return RevisionHash(sha256(self.signed))

    @cached_property
    def edition(self) -> EditionHash:
        """Changes when a signature or a redaction is added, so that the EDC's receipt can cover those."""
        signatures = sorted(signature.signature for signature in self.signatures)
        return EditionHash(
            sha256(canonical([self.hash, signatures, sorted(each.digest for each in self.redactions)]))
        )

    @cached_property
    def payload(self) -> Payload:
        try:
            return Payload.model_validate_json(self.signed)
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"][:1]))
            raise BadEnvelope(_("The signed payload is malformed: {place}.").format(place=place)) from None

    @cached_property
    def texts(self) -> dict[str, str | None]:
        return {digest: text for digest, (_salt, text) in self.salted.items()}

    @property
    def devices(self) -> set[str]:
        """The device keys behind its signatures and redactions. The receiver decides which to trust."""
        return {each.device for each in self.signatures} | {each.device for each in self.redactions}

    def is_by_author(self, signature: Signature) -> bool:
        """Whether this is a countersignature by the person who also signed the revision as its author."""
        return signature.meaning == "approval" and any(
            each.key == signature.key or (each.user, each.name) == (signature.user, signature.name)
            for each in self.signatures
            if each.meaning == "author"
        )

    def meaning_of(self, signature: Signature) -> str:
        """What a signature states, in the language of the interface. An author's own approval says so."""
        said = _(MEANINGS[signature.meaning])
        return f"{said} {_(BY_AUTHOR)}" if self.is_by_author(signature) else said

    def text(self, cell: Cell | None) -> str:
        return read_text(cell, self.texts)

    def check(self) -> None:
        """Raises `BadEnvelope` unless signatures, audit entries and texts all match the payload."""
        if not all(signature.covers(self.hash) for signature in self.signatures):
            raise BadEnvelope(_("A signature does not match the record."))
        payload = self.payload
        if not any(each.meaning == "author" and each.device == payload.device for each in self.signatures):
            raise BadEnvelope(_("The record lacks its author's signature."))
        head = payload.trail.start
        if payload.previous is None and head != chain_start(payload.record):
            raise BadEnvelope(_("The audit trail does not start at the record's beginning."))
        for entry in payload.trail.entries:
            head = link(head, entry)
        if head != payload.trail.head:
            raise BadEnvelope(_("The audit entries do not lead to the head of their chain."))
        if any(text_digest(*pair) != digest for digest, pair in self.salted.items()):
            raise BadEnvelope(_("A free text differs from the one that was signed."))
        if not all(redaction.valid for redaction in self.redactions):
            raise BadEnvelope(_("A redaction does not match its signature."))
        if payload.digests() != self.salted.keys() ^ {each.digest for each in self.redactions}:
            raise BadEnvelope(_("A free text is missing or was added, without a redaction on record."))

    def merged(
        self, signatures: Iterable[Signature] = (), redactions: Iterable[Redaction] = ()
    ) -> "Envelope":
        """Returns a copy with these signatures and redactions added. Ignores redactions of other payloads."""
        known = {each.signature: each for each in (*self.signatures, *signatures)}
        removed = {each.digest: each for each in redactions if each.digest in self.salted}
        kept = {digest: pair for digest, pair in self.salted.items() if digest not in removed}
        return Envelope(self.signed, list(known.values()), kept, [*self.redactions, *removed.values()])

    def answers(self) -> dict[Key, Answer]:
        return {
            key_from(form.name, name): read_answer(cell, self.texts)
            for form in self.payload.forms
            for name, cell in form.answers.items()
        }

    def evaluation(self, study: Study) -> Evaluation:
        """The record as its signer saw it. `study` is the version that `payload.spec` names."""
        forms = [form.name for form in self.payload.forms if form.deactivated is None]
        return Evaluation(study, forms, self.payload.context, self.answers())

    def evaluation_with_other_parts(self, study: Study) -> Evaluation:
        """The record with what its rules read from the visit's other parts when it was signed."""
        forms = [form.name for form in self.payload.forms if form.deactivated is None]
        context = replace(self.payload.context, beside=self.payload.beside)
        return Evaluation(study, forms, context, self.answers())

    def faults(self, study: Study) -> list[str]:
        """Validates and scores the record again from its answers. Returns one message for each fault."""
        payload = self.payload
        if payload.kind == "notice" or payload.void:
            return []
        try:
            study.participant_id(payload.participant)
            allowed = study.visit_forms(study.visit(payload.type).name)
            found = [
                f"{form.name}: not a form of this visit" for form in payload.forms if form.name not in allowed
            ]
            found = found or self._invalid_answers(study)
        except (Refused, ValueError) as error:
            return [str(error)]
        return found or self._evaluation_faults(self.evaluation(study))

    def trail_faults(self, whole: Sequence[AuditEntry] | None, study: Study | None) -> list[str]:
        """Returns one message for each answer that is not the one that the signed audit trail leads to.

        `whole` is the trail from the record's beginning. Without it, an amendment is checked only where its
        own entries go. Without the study, an answer that was left out is taken to be hidden.
        """
        payload = self.payload
        entries = payload.trail.entries if whole is None else whole
        entered = {entry.place.key: entry.new for entry in entries if entry.action == PlaceKind.ANSWER}
        signed = {
            key_from(form.name, name): cell for form in payload.forms for name, cell in form.answers.items()
        }
        keys = set(signed)
        if whole is None and payload.previous:
            keys &= entered.keys()
        if study and payload.kind != "notice" and not (payload.void or payload.beside):
            # A record that the rules cannot run on has a fault of its own.
            with suppress(Exception):
                evaluation = self.evaluation(study)
                keys |= {key for form in evaluation.forms for key in evaluation.keys(form) if key in entered}
        return [
            f"{key}: the signed answer differs from the audit trail"
            for key in sorted(keys)
            if signed.get(key) != entered.get(key)
        ]

    def _invalid_answers(self, study: Study) -> list[str]:
        found = []
        for key, answer in self.answers().items():
            try:
                if key.variable in study.forms[key.form].repeats:
                    acceptable = answer == ROW
                else:
                    field = study.field(key)
                    redacted = field.type == "text" and answer.value == REDACTED
                    acceptable = redacted or values.accepted(field, answer) == answer
            except Refused:
                acceptable = False
            if not acceptable:
                found.append(f"{key}: not a possible answer")
        return found

    def _evaluation_faults(self, evaluation: Evaluation) -> list[str]:
        payload, study = self.payload, evaluation.study
        seen = self.evaluation_with_other_parts(study) if payload.beside else evaluation
        found = [
            f"{problem.key}: {problem.message}"
            for problem in seen.problems()
            if problem.blocks_signing and seen.value(problem.key) != REDACTED
        ]
        visit, present = study.visit(payload.type), {form.name for form in payload.forms}
        for slot in visit.forms:
            if (
                slot not in visit.optional
                and slot not in visit.when
                and slot not in payload.left
                and not present & {*study.variants(slot)}
            ):
                found.append(f"{slot}: the form is lacking")
        for form in payload.forms:
            ours = computed_values(evaluation, form.name) if form.deactivated is None else {}
            found += [
                f"{form.name}.{name}: signed as {form.scores.get(name)}, but computes to {ours.get(name)}"
                for name in sorted(ours.keys() | form.scores.keys())
                if ours.get(name) != form.scores.get(name)
            ]
        acknowledged = {(alert.key, alert.rule) for alert in payload.alerts if alert.action}
        return found + [
            f"{alert.key}: the alert “{alert.rule.message}” was not acknowledged"
            for alert in seen.alerts()
            if (alert.key, alert.rule.name) not in acknowledged
        ]


class Stored(NamedTuple):
    """One record, as a site or the hub holds it."""

    participant: str
    envelopes: Sequence[Envelope]
    """All the record's revisions. A site's unsigned changes count as one more, without a signature."""
    state: RecordState
    shown: RevisionHash | None = None
    """At a site, the revision of a log whose row numbers the window shows and a table's import uses."""


def computed_values(evaluation: Evaluation, form: str) -> dict[str, str]:
    """A form's `scores`. Computed text is left out, since it may repeat free text."""
    fields = evaluation.study.forms[form].fields
    return {
        short_name(key): answer.value
        for key, answer in evaluation.data(form).items()
        if fields[key.variable].computed and fields[key.variable].type != "text" and answer.value is not None
    }


def refuse_oversized(size: int) -> None:
    if size > ENVELOPE_BYTES:
        raise BadEnvelope(_("A signed record has at most {limit:,} bytes.").format(limit=ENVELOPE_BYTES))
