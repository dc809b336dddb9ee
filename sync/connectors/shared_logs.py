"""A log that several computers have added to, as an EDC holds it: one table, in which no row moves."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from forms.engine.evaluation import Evaluation
from forms.errors import Refused
from forms.i18n import _, english
from store.casebook import Casebook
from store.delivery import outbox
from store.identifiers import RecordId
from store.signed.envelope import Envelope
from store.signed.joined_logs import JoinedLog, join_signed
from store.signed.payload import Payload
from sync.connectors.revision import Revision, shortened
from sync.export.whole_log import WholeLog, signed_as


@dataclass(frozen=True)
class JoinedRevision(Revision):
    """Stands for the whole log, under the name of one of its revisions."""

    whole: WholeLog

    @property
    def payload(self) -> Payload:
        return self.whole.payload

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.whole.evaluation

    @cached_property
    def notes(self) -> str:
        """Begins with the disputes, and with who rated and who signed each row."""
        whole, lines = self.whole, []
        with english():
            for each in whole.log.disputes:
                sides = "; ".join(f"{side.signer}: {side.says(each.place)}" for side in each.sides)
                lines.append(f"In conflict, {whole.log.subject(each)}. {sides}")
        for row in (each for own, each in whole.log.rows.items() if own in whole.numbers):
            key = whole.key(row.place)
            signatures = whole.signed_in(key.form, key.row).signatures
            signer = next(each.name for each in signatures if each.meaning == "author")
            lines.append(f"{key}: rated by {row.rater}, signed by {signer}")
        return shortened("\n".join([*lines, self.remarks]).strip())


def is_shared(arrived: Sequence[Envelope]) -> bool:
    """Whether these are more than the revisions of one record, one after the other."""
    payloads = [each.payload for each in arrived]
    starts = [each.previous for each in payloads]
    return len(set(starts)) < len(starts) or len({each.record for each in payloads}) > 1


def with_history(casebook: Casebook, arrived: Sequence[Envelope]) -> list[Envelope]:
    """Adds the earlier revisions that are filed under another participant, as far as they are here."""
    found = {each.hash: each for each in arrived}
    for each in arrived:
        with suppress(Refused):
            while (previous := each.payload.previous) and previous not in found:
                each = found[previous] = outbox.envelope(casebook, previous)
    return list(found.values())


class ArrivedLog:
    """The revisions of one participant's log that an EDC holds, in the order of their arrival."""

    def __init__(self, casebook: Casebook, participant: str, arrived: Sequence[Envelope]) -> None:
        last = {
            each.payload.record: each.payload for each in sorted(arrived, key=lambda e: e.payload.revision)
        }
        self._arrived = [
            each
            for each in arrived
            if each.payload.participant == last[each.payload.record].participant == participant
        ]
        self.records = [
            record
            for record in dict.fromkeys(each.payload.record for each in self._arrived)
            if last[record].void is None
        ]
        """The records that count, in the order of their arrival."""
        self.log: JoinedLog | None = None
        with suppress(Refused):
            self.log = join_signed(with_history(casebook, self._arrived), casebook.study)

    @property
    def usable(self) -> bool:
        return self.log is not None or not self.records

    def whole(self) -> Revision | None:
        """All rows, under the name of the first record."""
        return self._named(self.records[0], lambda _record: True) if self.records else None

    def share_of(self, record: RecordId) -> Revision | None:
        """The rows that were first entered in this record, as they stand now.

        The rows of a record that no longer counts go with the first one that does.
        """
        if record not in self.records:
            return None
        return self._named(
            record, lambda first: (first if first in self.records else min(self.records)) == record
        )

    def _named(self, record: RecordId, wanted: Callable[[RecordId], bool]) -> Revision | None:
        if not (log := self.log):
            return None
        own = [each for each in self._arrived if each.payload.record == record]
        host = log.revisions[max(own, key=lambda each: each.payload.revision).hash]
        numbers = {
            row: number
            for row, number in self._numbers(log, record if record != self.records[0] else None).items()
            if row in log.rows and wanted(log.rows[row].origin.record)
        }
        whole = WholeLog(log, host, numbers)
        return JoinedRevision(whole.envelope, host.study, whole)

    def _numbers(self, log: JoinedLog, first: RecordId | None) -> dict[str, int]:
        """A row gets the number that its signer saw if that is free, and else the next one. It keeps it."""
        found: dict[str, int] = {}
        taken: dict[tuple[str, str], set[int]] = {}
        arrived = [
            log.revisions[each.hash]
            for each in sorted(self._arrived, key=lambda e: e.payload.record != first)
        ]
        for count, revision in enumerate(arrived):
            voided = {each.record for each in arrived[:count] if each.void} - {revision.record}
            earlier = (each for each in arrived[:count] if each.record not in voided)
            if not revision.history.joined and all(log.knows(revision, each) for each in earlier):
                # The EDC was given this revision as it is, because there was nothing to join it with.
                found, taken = {}, {}
            for key, origin in sorted(revision.history.origins.items()):
                if origin.id not in found:
                    used = taken.setdefault(key[:2], set())
                    found[origin.id] = max(used) + 1 if key.row in used else key.row
                    used.add(found[origin.id])
        return found

    def warning(self) -> dict[str, str]:
        """What a receipt says of the log's disputes."""
        if not self.log or not self.log.disputes:
            return {}
        message = _(
            "Two computers have changed the same part of a log of {participant}. Exchange their records, and "
            "settle the conflict on the worklist."
        )
        return {"warning": message.format(participant=signed_as(self.log.lead).payload.participant)}
