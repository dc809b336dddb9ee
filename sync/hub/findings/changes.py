"""The findings that one transaction changes, and the rules that reports and signed records share."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

from sqlmodel import col, select

from forms.alert_levels import LEVELS
from forms.study import Study
from store.identifiers import FindingId, RecordId
from store.signed.findings import FindingFacts
from sync.hub.db.ledger import HubTransaction
from sync.hub.db.models import Finding
from sync.hub.findings import filing
from sync.hub.times import stored_time, utc

LISTED = "finding listed"

_LARGEST_ROW = 2**31 - 1
_LONGEST_SPAN = timedelta(days=365)
_COPIED = {"record", "participant", "type", "date", "form", "variable", "rule", "level", "message"}
_BOOKKEEPING = {
    *("sequences", "holders", "revisions", "notices", "signed"),
    *("acknowledged_on", "reported_on", "action_in"),
}


class FindingChanges:
    """Hands out rows to change. Only the outcome of the whole transaction is logged and announced."""

    def __init__(self, transaction: HubTransaction) -> None:
        self.transaction = transaction
        self.text_replaced = False
        """The text of a report by phone was replaced, as after a redaction."""
        self._before: dict[FindingId, tuple[Finding, dict[str, Any] | None]] = {}

    def get(self, finding: FindingId) -> Finding | None:
        row = self.transaction.db.get(Finding, (self.transaction.site, finding))
        return self._watched(row) if row else None

    def of_record(self, record: RecordId) -> list[Finding]:
        query = select(Finding).where(Finding.site == self.transaction.site, Finding.record == record)
        return [self._watched(row) for row in self.transaction.db.exec(query.order_by(col(Finding.id)))]

    def of_participant(self, study: str, participant: str) -> list[Finding]:
        query = select(Finding).where(
            Finding.site == self.transaction.site, Finding.study == study, Finding.participant == participant
        )
        return [self._watched(row) for row in self.transaction.db.exec(query.order_by(col(Finding.id)))]

    def at_same_place(self, row: Finding) -> list[Finding]:
        """Returns the other findings that the same rule raised on the same field of the record."""
        if not row.record or not row.rule:
            return []
        return [
            other
            for other in self.of_record(row.record)
            if other is not row and (other.key, other.rule) == (row.key, row.rule)
        ]

    def add(self, study: str, facts: FindingFacts, arrived: str) -> Finding:
        row = Finding(site=self.transaction.site, id=facts.id, study=study, arrived=arrived)
        set_state(row, facts)
        self.transaction.db.add(row)
        self._before[row.id] = row, None
        return row

    def _watched(self, row: Finding) -> Finding:
        if row.id not in self._before:
            self._before[row.id] = row, row.model_dump(exclude=_BOOKKEEPING)
        return row

    def finish(self) -> None:
        for row, before in self._before.values():
            row.participant = filing.participant_of(self.transaction.db, row)
            if row.model_dump(exclude=_BOOKKEEPING) == before:
                continue
            announce(self.transaction, row)
            if before is None:
                row.alarm = row.change
                row.quiet = not (row.holds or row.voided) and bool(row.acknowledged_by or row.superseded)
                self.transaction.log(LISTED, row.record or "", row.id)
                continue
            if _is_worse(row, before):
                row.alarm, row.quiet, row.seen_by, row.seen_at = row.change, False, None, None
            compared = sorted(before.keys() - {"change", "alarm"})
            names = ", ".join(name for name in compared if getattr(row, name) != before[name])
            self.transaction.log("finding changed", row.record or "", f"{row.id} {names}")


@contextmanager
def changing(transaction: HubTransaction) -> Iterator[FindingChanges]:
    yield (changes := FindingChanges(transaction))
    changes.finish()


def announce(transaction: HubTransaction, row: Finding) -> None:
    transaction.announce(row.study, "finding", row.id)
    row.change = transaction.ledger.changes


def _is_worse(row: Finding, before: dict[str, Any]) -> bool:
    """Whether somebody must look at it again."""
    return (
        (row.stands and not (before["holds"] and not before["replaced"]))
        or LEVELS.index(row.level) < LEVELS.index(before["level"])
        or bool(row.report_by and not before["report_by"])
        or bool(before["seen_by"] and not row.seen_by)
    )


def set_state(row: Finding, facts: FindingFacts) -> None:
    """Sets all but the acknowledgement and the report by phone."""
    row.sqlmodel_update(facts.model_dump(include=_COPIED))
    row.row, row.raised = min(max(facts.row, 0), _LARGEST_ROW), stored_time(facts.raised) or row.arrived
    row.holds, row.recent, row.hours = facts.holds, facts.recent, facts.hours or row.hours
    row.superseded, row.voided = (each and not facts.holds for each in (facts.superseded, facts.voided))
    row.report_by = _deadline(row, facts.raised, facts.report_by) if facts.report_by else None


def _deadline(row: Finding, raised: datetime, given: datetime) -> str:
    """A device's clock may be ahead, so a deadline is at most the rule's hours after the first arrival."""
    span = timedelta(hours=row.hours) if row.hours else given - raised
    latest = utc(datetime.fromisoformat(row.arrived) + max(-_LONGEST_SPAN, min(span, _LONGEST_SPAN)))
    return min(stored_time(given) or latest, latest)


def hours_of(studies: Sequence[Study | None], rule: str) -> int | None:
    """Returns the time that the rule allows, from the first of these versions that has the rule."""
    rules = (each for study in studies if study for each in study.spec.alerts if each.name == rule)
    return next((each.report_hours for each in rules), None)


def take_acknowledgement(row: Finding, facts: FindingFacts, device: str) -> None:
    given = facts.acknowledged_by, stored_time(facts.acknowledged)
    # A device that only repeats another's acknowledgement does not become its owner.
    if facts.acknowledged_by and given != (row.acknowledged_by, row.acknowledged):
        row.acknowledged_by, row.acknowledged = given
        row.acknowledged_on = device


def withdraw_acknowledgement(row: Finding, facts: FindingFacts, devices: Collection[str]) -> None:
    """Removes an acknowledgement that these devices gave and no longer have. Another device's stays."""
    if not facts.acknowledged_by and row.acknowledged_on in devices:
        row.acknowledged_by = row.acknowledged = row.acknowledged_on = row.action_in = None


def take_phone_report(row: Finding, facts: FindingFacts, now: str) -> bool:
    """Records the first report by phone, which is never cleared. Returns whether the facts have one."""
    given = bool(facts.reported_at or facts.reported_by or facts.reported_how)
    if given and not row.reported_at:
        row.reported_by, row.reported_at = facts.reported_by, min(stored_time(facts.reported_at) or now, now)
    return given
