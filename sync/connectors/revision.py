"""A signed revision as plain columns, for EDCs that know nothing of its format."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from forms.answers import Answer, Key
from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import english
from forms.study import Study
from store.casebook import Casebook
from store.delivery import outbox
from store.errors import BadEnvelope
from store.identifiers import RecordId, RevisionHash
from store.signed.envelope import Envelope
from store.signed.parts import answered_forms
from store.signed.payload import Payload, SignedAlert
from store.signed.statements import is_statement
from sync.connectors.base import OutgoingRevision

# A REDCap field holds about 65,000 bytes, and a character takes up to four.
_COLUMN_LENGTH = 16_000
_WORDS = ("URGENT", "DEADLINE", "REVIEW")
NOT_DONE = " not done: "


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
        if self.is_statement:
            return "statement"
        return "voided" if self.payload.void else self.payload.kind

    @property
    def is_statement(self) -> bool:
        return is_statement(self.payload.kind, self.payload.type)

    @property
    def has_answers(self) -> bool:
        return self.status in ("visit", "log")

    @property
    def filed_as(self) -> tuple[str, str, date]:
        return self.payload.participant, self.payload.type, self.payload.date

    @property
    def file_name(self) -> str:
        return file_name(str(self.payload.revision), self.envelope.hash)

    @cached_property
    def forms(self) -> list[str]:
        return [form.name for form in self.payload.forms if self.has_answers and form.deactivated is None]

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.envelope.evaluation_with_other_parts(self.study)

    @cached_property
    def answered(self) -> frozenset[str]:
        """Those of its forms that a person has answered."""
        return answered_forms(self.evaluation) if self.forms else frozenset()

    @cached_property
    def answers(self) -> dict[Key, Answer]:
        """The answers and computed values as they were signed, without hidden fields."""
        found = {key: answer for form in self.forms for key, answer in self.evaluation.data(form).items()}
        if not self.payload.beside or not self.forms:
            return found
        # Another part may change without this one being signed again, so no score from it is kept here.
        alone = self.envelope.evaluation(self.study)
        own = {
            key: alone.answer(key) if self.study.field(key).computed else each for key, each in found.items()
        }
        return {key: answer for key, answer in own.items() if answer}

    def rows(self, form: str, group: str) -> list[int]:
        return rows_of(self.study, self.answers, form, group)

    def people(self, form: str) -> str:
        """Says on one line who rated and who signed the form."""
        rater = next(self.envelope.text(each.rater) for each in self.payload.forms if each.name == form)
        signer = next(each.name for each in self.envelope.signatures if each.meaning == "author")
        return " ".join(((f"rated by {rater}, " if rater else "") + f"signed by {signer}").split())

    @property
    def subject(self) -> str:
        payload = self.payload
        return f"{payload.type}, {payload.date}" + (", voided" if payload.void else "")

    @cached_property
    def remarks(self) -> str:
        """The reasons and notes as one text, since they have no columns of their own."""
        payload, text = self.payload, self.envelope.text
        lines = [text(payload.message)]
        if stated := payload.statement:
            facts = {"Since": stated.since, "New site": stated.site, "Identifier kept": stated.participant}
            lines += [f"{name}: {value}" for name, value in facts.items() if value]
        if self.has_answers:
            lines += [f"{f.name}{NOT_DONE}{text(f.deactivated)}" for f in payload.forms if f.deactivated]
            lines += [f"Left to a colleague: {', '.join(payload.left)}"] if payload.left else []
            lines += [f"{key}: {answer.reason}" for key, answer in self.answers.items() if answer.reason]
            lines += [f"{note.key}, note by {note.name}: {text(note.text)}" for note in payload.notes]
            lines += [f"{log.form}, reviewed by {log.name}: {log.review}" for log in payload.logs]
        return _joined(lines)

    @property
    def notes(self) -> str:
        """The remarks. For a part of a visit, they follow lines that say so and name each form's people."""
        payload = self.payload
        if not (payload.left and self.has_answers):
            return self.remarks
        people = [f"{form}: {self.people(form)}" for form in self.forms if form in self.answered]
        visit = f"{payload.participant}, {payload.type}, {payload.date}, site {payload.site}"
        return _joined([f"One part of the visit {visit}", *people, self.remarks])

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
        notice = (
            f"URGENT: {self.envelope.text(self.payload.message)}" if self.payload.is_safety_notice else ""
        )
        return _joined([notice, *lines])

    def _alert_line(self, word: str, alert: SignedAlert, reporting: str = "") -> str:
        changed = "" if alert.holds else ", answer since changed"
        action = f". Action: {self.envelope.text(alert.action)}" if alert.action else ""
        return f"{word}: {alert.message} ({alert.key}){changed}{reporting}{action}"

    @property
    def reason(self) -> str:
        if self.is_statement:
            return self.remarks
        return _joined([self.envelope.text(self.payload.void or self.payload.reason)])

    @property
    def signatures(self) -> list[str]:
        """A line of text for each signature, with the author's first."""
        ordered = sorted(self.envelope.signatures, key=lambda each: each.meaning != "author")
        with english():
            return [f"{each.name}, {each.at}: {self.envelope.meaning_of(each)}" for each in ordered]

    def joined_with(self, stored: bytes | None) -> "Revision | None":
        """Returns this revision merged with the signatures and redactions in the EDC's file.

        Merging keeps an old copy from undoing either. Returns None if the file is not this revision.
        """
        if not (theirs := read_signed(stored, self.envelope.hash)):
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


def file_name(number: str, revision: str) -> str:
    return f"revision-{number}-{revision[:16]}.json"


def rows_of(study: Study, answers: Iterable[Key], form: str, group: str) -> list[int]:
    names = {field.name for field in study.forms[form].repeats[group].fields}
    return sorted({key.row for key in answers if key.form == form and key.variable in names})


def read_signed(stored: bytes | None, revision: str) -> Envelope | None:
    """Returns the envelope in an EDC's file, if it is intact and holds the revision with that hash."""
    try:
        envelope = Envelope.from_bytes(stored or b"")
        envelope.check()
    except BadEnvelope:
        return None
    return envelope if envelope.hash == revision else None


def colleagues_revision(
    casebook: Casebook, stored: bytes | None, revision: str, study: Study
) -> Revision | None:
    """Reads another record's file. Where the casebook lacks its version of the study, `study` is tried."""
    if not (envelope := read_signed(stored, revision)):
        return None
    with suppress(Refused):
        study = casebook.study(envelope.payload.spec)
    found = Revision(envelope, study)
    try:
        return found if found.answers is not None else None
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return None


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
    return shortened("\n".join(filter(None, lines)).strip(), _COLUMN_LENGTH)


def shortened(text: str, length: int = _COLUMN_LENGTH) -> str:
    return text if len(text) <= length else f"{text[:length]}… (the signed file has the rest)"
