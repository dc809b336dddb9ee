"""A signed revision as plain columns, for EDCs that know nothing of its format."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from forms.answers import Answer, Key
from forms.study import Study
from store.casebook import Casebook
from store.delivery import outbox
from store.errors import BadEnvelope
from store.identifiers import RecordId, RevisionHash
from store.signed.envelope import MEANINGS, Envelope
from store.signed.payload import Payload, SignedAlert
from sync.connectors.base import OutgoingRevision

# A REDCap field holds about 65,000 bytes, and a character takes up to four.
_COLUMN_LENGTH = 16_000
_WORDS = ("URGENT", "DEADLINE", "REVIEW")


@dataclass(frozen=True)
class Revision:
    """A revision with its study version. Its texts go to the EDC, so they are not translated."""

    envelope: Envelope
    study: Study

    @property
    def payload(self) -> Payload:
        return self.envelope.payload

    @property
    def status(self) -> str:
        return "voided" if self.payload.void else self.payload.kind

    @property
    def has_answers(self) -> bool:
        return self.status in ("visit", "log")

    @property
    def filed_as(self) -> tuple[str, str, date]:
        return self.payload.participant, self.payload.type, self.payload.date

    @property
    def file_name(self) -> str:
        return f"revision-{self.payload.revision}-{self.envelope.hash[:16]}.json"

    @cached_property
    def forms(self) -> list[str]:
        return [form.name for form in self.payload.forms if self.has_answers and form.deactivated is None]

    @cached_property
    def answers(self) -> dict[Key, Answer]:
        """The answers, including computed values and excluding hidden fields."""
        if not self.forms:
            return {}
        evaluation = self.envelope.evaluation(self.study)
        return {key: answer for form in self.forms for key, answer in evaluation.data(form).items()}

    def rows(self, form: str, group: str) -> list[int]:
        names = {field.name for field in self.study.forms[form].repeats[group].fields}
        return sorted({key.row for key in self.answers if key.form == form and key.variable in names})

    @property
    def subject(self) -> str:
        payload = self.payload
        return f"{payload.type}, {payload.date}" + (", voided" if payload.void else "")

    @cached_property
    def notes(self) -> str:
        """The reasons and notes as one text, since they have no columns of their own."""
        payload, text = self.payload, self.envelope.text
        lines = [text(payload.message)]
        if self.has_answers:
            lines += [f"{f.name} not done: {text(f.deactivated)}" for f in payload.forms if f.deactivated]
            lines += [f"{key}: {answer.reason}" for key, answer in self.answers.items() if answer.reason]
            lines += [f"{note.key}, note by {note.name}: {text(note.text)}" for note in payload.notes]
            lines += [f"{log.form}, reviewed by {log.name}: {log.review}" for log in payload.logs]
        return _joined(lines)

    @property
    def alerts(self) -> str:
        """A line for each alert, with the findings first.

        An EDC's own alerts watch the first word, which is URGENT or DEADLINE if there is a finding.
        """
        ordered = sorted(self.payload.alerts, key=lambda each: (_WORDS.index(_word(each)), not each.holds))
        return self._alert_text([self._alert_line(_word(each), each, _reporting(each)) for each in ordered])

    @property
    def alerts_as_first_released(self) -> str:
        """The text that release 0.1 delivered, and that an EDC may still hold."""
        return self._alert_text([self._alert_line(each.level.upper(), each) for each in self.payload.alerts])

    def _alert_text(self, lines: list[str]) -> str:
        word = "URGENT" if self.payload.is_safety_notice else self.payload.type
        notice = (
            f"{word}: {self.envelope.text(self.payload.message)}" if self.payload.kind == "notice" else ""
        )
        return _joined([notice, *lines])

    def _alert_line(self, word: str, alert: SignedAlert, reporting: str = "") -> str:
        changed = "" if alert.holds else ", answer since changed"
        action = f". Action: {self.envelope.text(alert.action)}" if alert.action else ""
        return f"{word}: {alert.message} ({alert.key}){changed}{reporting}{action}"

    @property
    def reason(self) -> str:
        return _joined([self.envelope.text(self.payload.void or self.payload.reason)])

    @property
    def signatures(self) -> list[str]:
        """A line of text for each signature, with the author's first."""
        ordered = sorted(self.envelope.signatures, key=lambda each: each.meaning != "author")
        return [f"{each.name}, {each.at}: {MEANINGS[each.meaning]}" for each in ordered]

    def joined_with(self, stored: bytes | None) -> "Revision | None":
        """Returns this revision merged with the signatures and redactions in the EDC's file.

        Merging keeps an old copy from undoing either. Returns None if the file is not this revision.
        """
        try:
            theirs = Envelope.from_bytes(stored or b"")
            theirs.check()
        except BadEnvelope:
            return None
        if theirs.hash != self.envelope.hash:
            return None
        return Revision(theirs.merged(self.envelope.signatures, self.envelope.redactions), self.study)


class RevisionHistory(NamedTuple):
    """The revision being delivered, with the record's earlier and later revisions."""

    earlier: list[Revision]
    this: Revision
    later: list[Revision]

    @classmethod
    def of(cls, outgoing: OutgoingRevision) -> "RevisionHistory":
        number = outgoing.envelope.payload.revision
        every = [Revision(each, outgoing.study(each.payload.spec)) for each in outgoing.history]
        return cls(
            [each for each in every if each.payload.revision < number],
            Revision(outgoing.envelope, outgoing.study()),
            [each for each in every if each.payload.revision > number],
        )

    @property
    def previous(self) -> Revision | None:
        return next((each for each in self.earlier if each.envelope.hash == self.this.payload.previous), None)


def last_delivered(casebook: Casebook) -> dict[RecordId, RevisionHash]:
    """Returns the hash of each record's latest delivered revision."""
    return {record: revision for record, revision, _edition in outbox.delivered_editions(casebook)}


def stored_revision(casebook: Casebook, revision: RevisionHash) -> Revision:
    envelope = outbox.envelope(casebook, revision)
    return Revision(envelope, casebook.study(envelope.payload.spec))


def _word(alert: SignedAlert) -> str:
    if alert.level == "urgent":
        return "URGENT"
    return "DEADLINE" if alert.is_finding else "REVIEW"


def _reporting(alert: SignedAlert) -> str:
    text = f". Report by {alert.report_by}" if alert.report_by else ""
    if recorded := ", ".join(filter(None, [alert.reported_by, alert.reported_at])):
        text += f". Reported by phone or another way ({recorded})"
    return text


def _joined(lines: list[str]) -> str:
    text = "\n".join(filter(None, lines)).strip()
    return text if len(text) <= _COLUMN_LENGTH else f"{text[:_COLUMN_LENGTH]}… (the signed file has the rest)"
