"""Checks an envelope before anything is stored. This is the slow part, so it holds no lock."""

import shlex
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from forms import values
from forms.engine.evaluation import Evaluation
from forms.engine.results import Alert
from forms.study import Study
from store.errors import BadEnvelope
from store.identifiers import RevisionHash
from store.signed.cells import read_answer
from store.signed.envelope import Envelope
from store.signed.payload import key_from
from sync.hub.db.database import Hub
from sync.hub.db.models import Device, short_key
from sync.hub.errors import NotFound
from sync.hub.times import is_ahead, utc
from sync.protocol.messages import UNKNOWN_SPEC as UNKNOWN_SPEC
from sync.protocol.messages import Receipt

SIGNATURES = 100
REDACTIONS = 5000
FAULTS_KEPT = 50
WRONG_CLOCK = "It is dated or was signed after the time when it arrived, so the device's clock was wrong."


class Accepted(NamedTuple):
    envelope: Envelope
    doubts: list[str]
    faults: list[str]
    study: Study | None
    unreported: list[Alert]
    """Findings that the answers raise, but that the payload does not list."""
    received: str | None
    """The time on an earlier receipt."""


class RejectedEnvelope(NamedTuple):
    hash: RevisionHash | None
    reason: str
    unknown_devices: Sequence[str] = ()


def inspect(
    hub: Hub, text: str, sender: Device, site_devices: Mapping[str, Device], receipts: Sequence[Receipt]
) -> Accepted | RejectedEnvelope:
    envelope = None
    try:
        envelope = Envelope.from_bytes(text.encode())
        refuse_excess(envelope)
        envelope.check()
        _require_readable(envelope)
        if envelope.payload.site != sender.site:
            raise BadEnvelope("The record belongs to another site.")
        earlier = next(
            (each for each in receipts if each.covers(hub.key.public, envelope.hash, envelope.edition)), None
        )
        signers = envelope.devices - {hub.key.public}
        # A rebuilt hub does not know the key that redacted a text before. Refusing would lose the record.
        strangers = signers - site_devices.keys() - {each.device for each in envelope.signatures}
        signers -= strangers
        if not earlier and (unknown := sorted(signers - site_devices.keys())):
            return RejectedEnvelope(envelope.hash, _not_enrolled(unknown[0], sender.site), unknown)
        doubts = _doubts(signers, sender, site_devices, bool(earlier))
        doubts += [f"A text was redacted with the unknown key {short_key(key)}." for key in sorted(strangers)]
    except BadEnvelope as refusal:
        return RejectedEnvelope(envelope.hash if envelope else None, str(refusal))
    try:
        study = hub.study(envelope.payload.spec)
    except NotFound:
        study = None
    faults = faults_of(envelope, study)
    received = earlier.received if earlier else None
    if _from_wrong_clock(envelope, received or utc(hub.clock())):
        doubts.append(WRONG_CLOCK)
    return Accepted(envelope, doubts, faults, study, unreported(envelope, study, faults), received)


def _from_wrong_clock(envelope: Envelope, received: str) -> bool:
    payload = envelope.payload
    signed = [each.at for each in envelope.signatures if each.meaning == "author"]
    times: list[str | date] = [
        payload.date,
        payload.today,
        *signed,
        *(each.raised for each in payload.alerts),
    ]
    return any(is_ahead(each, received) for each in times)


def _require_readable(envelope: Envelope) -> None:
    """Refuses a payload with a malformed name or cell, which could not be displayed.

    An answer that is merely wrong is flagged instead.
    """
    payload = envelope.payload
    try:
        envelope.answers()
        for form in payload.forms:
            for name in form.scores:
                key_from(form.name, name)
        for entry in payload.trail.entries:
            for cell in (entry.old, entry.new):
                if isinstance(cell, dict):
                    read_answer(cell, {})
    except ValueError:
        raise BadEnvelope("The signed payload is malformed: an answer cannot be read.") from None


def evaluated(envelope: Envelope, study: Study) -> Evaluation | None:
    """Evaluates a record, or returns None if it is so faulty that the rules cannot run on it."""
    try:
        evaluation = envelope.evaluation(study)
        for form in evaluation.forms:
            for key, answer in evaluation.data(form).items():
                if answer.value is not None:
                    values.decode(study.field(key), answer.value)
    except Exception:
        return None
    return evaluation


def unreported(envelope: Envelope, study: Study | None, faults: Sequence[str]) -> list[Alert]:
    """Returns the findings that the answers raise, but that the payload leaves out. That is a fault."""
    evaluation = evaluated(envelope, study) if study and faults else None
    named = {(each.key, each.rule) for each in envelope.payload.alerts}
    return [
        alert
        for alert in (evaluation.alerts() if evaluation else [])
        if alert.rule.is_finding and (alert.key, alert.rule.name) not in named
    ]


def refuse_excess(envelope: Envelope) -> None:
    if len(envelope.signatures) > SIGNATURES or len(envelope.redactions) > REDACTIONS:
        raise BadEnvelope(f"A revision has at most {SIGNATURES} signatures and {REDACTIONS:,} redactions.")


def _not_enrolled(key: str, site: str) -> str:
    name = short_key(key)
    return (
        f"The device {name}, which vouches for it, is not enrolled for this site. Connect that computer. "
        f"If it is gone, ask the hub's administrator to run `visitbook hub accept {name} --site "
        f"{shlex.quote(site)} --reason TEXT`. Then send again."
    )


def _doubts(keys: set[str], sender: Device, site_devices: Mapping[str, Device], receipted: bool) -> list[str]:
    """Returns the flags about devices, other than the sender, that signed the envelope.

    A revoked device cannot send, but what it signed is still accepted from an enrolled device. A lost
    laptop's last visits can then arrive through its backup or a colleague's copy.
    """
    doubts = []
    for key in sorted(keys - {sender.key}):
        device, name = site_devices.get(key), short_key(key)
        if not device:
            doubts.append(f"The device {name} is known only from a receipt that the hub gave earlier.")
        elif not receipted:
            if key in sender.predecessors:
                copy = (
                    "a copy of its folder"
                    if sender.introduced_by == key
                    else "a store restored from its backup"
                )
                doubts.append(f"Signed on the device {name}, and sent from {copy}.")
            if device.accepted:
                doubts.append(f"The device {name} is known only on the word of the hub's administrator.")
            if device.revoked:
                doubts.append(f"The device {name} had been revoked when this arrived.")
    return doubts


def faults_of(envelope: Envelope, study: Study | None) -> list[str]:
    if study is None:
        return [UNKNOWN_SPEC]
    if study.id != envelope.payload.study:
        return ["The record names another study than its spec does."]
    try:
        faults = envelope.faults(study)
    except Exception as error:
        # However odd a well-signed record is, it must be stored, and must not stop the batch.
        return [f"The record could not be validated ({type(error).__name__})."]
    return [fault[:300] for fault in faults[:FAULTS_KEPT]]
