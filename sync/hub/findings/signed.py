"""Lists the findings that signed records and safety notices bring."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlmodel import select

from forms.answers import Key
from forms.engine.results import Alert
from forms.study import Study
from store.identifiers import RevisionHash
from store.signed.chain import PlaceKind
from store.signed.envelope import Envelope
from store.signed.findings import SENTENCE_LENGTH, FindingFacts
from store.signed.log_revisions import named_alerts
from store.signed.merges import MERGED_FROM
from store.signed.payload import NOTICE_TYPE, Payload, SignedAlert
from store.signed.statements import StatementType
from sync.hub.db.models import Finding, Record, Revision
from sync.hub.findings.changes import (
    FindingChanges,
    hours_of,
    set_state,
    take_acknowledgement,
    take_phone_report,
    withdraw_acknowledgement,
)
from sync.hub.records import revisions, shared_logs
from sync.hub.times import is_ahead, read_time, stored_time

_LABEL_LENGTH = 200


@dataclass(frozen=True)
class SignedSource:
    """A stored revision, with what is needed to read its findings."""

    revision: Revision
    envelope: Envelope
    study: Study | None
    unreported: Sequence[Alert]
    heirs: Collection[str] = ()
    """The devices that were restored from the signing device's backup, and now speak for it."""

    @property
    def payload(self) -> Payload:
        return self.envelope.payload

    @property
    def is_notice(self) -> bool:
        return self.payload.is_safety_notice

    @property
    def devices(self) -> set[str]:
        return {self.payload.device, *self.heirs}

    @property
    def signed(self) -> str:
        """When its author signed it, or when it arrived if that time cannot be read."""
        times = (stored_time(each.at) for each in self.envelope.signatures if each.meaning == "author")
        return next(times, None) or self.revision.received

    def alerts(self) -> list[SignedAlert]:
        """Returns the payload's alerts and those that it leaves out. A notice has at least one."""
        found = [*self.payload.alerts, *self.left_out()]
        if self.is_notice and not found:
            # The notice's own id stands in for the time, so that each such notice is a finding of its own.
            place: dict[str, Any] = {"form": "", "variable": "", "rule": "", "raised": self.payload.record}
            return [SignedAlert(**place, level="urgent", message=NOTICE_TYPE)]
        return found

    def left_out(self) -> list[SignedAlert]:
        return [self._as_signed(alert) for alert in self.unreported]

    def _as_signed(self, alert: Alert) -> SignedAlert:
        rule, due = alert.rule, None
        if rule.report_hours:
            learned = datetime.fromisoformat(min(self.signed, self.revision.received))
            due = (learned + timedelta(hours=rule.report_hours)).isoformat()
        facts = {"rule": rule.name, "level": rule.level, "message": rule.message, "report_by": due}
        return SignedAlert.model_validate(alert.key._asdict() | facts | {"raised": ""})

    def facts(self, alert: SignedAlert) -> FindingFacts:
        """Reads an alert leniently, because no odd text or time may keep a finding off the list."""
        payload, hours = self.payload, hours_of([self.study], alert.rule)
        raised = read_time(alert.raised) or datetime.fromisoformat(min(self.signed, self.revision.received))
        due = read_time(alert.report_by)
        if alert.report_by and not due:
            start = min(raised, datetime.fromisoformat(self.revision.received))
            due = start + timedelta(hours=hours or 0)
        return FindingFacts(
            **alert.model_dump(include={"form", "variable", "row", "rule", "level", "recent", "superseded"}),
            **payload.model_dump(include={"participant", "type", "date"}),
            id=payload.finding_of(alert),
            record=payload.about or payload.record,
            message=_plain(alert.message, SENTENCE_LENGTH),
            raised=raised,
            hours=hours,
            report_by=due,
            holds=alert.holds and not payload.void,
            voided=bool(payload.void),
            acknowledged_by=_plain(alert.acknowledged_by or "", _LABEL_LENGTH) or None,
            acknowledged=read_time(alert.acknowledged),
            reported_by=_plain(alert.reported_by or "", _LABEL_LENGTH) or None,
            reported_at=read_time(alert.reported_at),
        )

    def is_outdated_for(self, row: Finding) -> bool:
        """Whether its device has reported the finding since it was signed, or may have."""
        reports = [at for device, at in row.holders.items() if device in self.devices]
        return any(at >= self.signed or is_ahead(self.signed, self.revision.received) for at in reports)


def _plain(text: str, length: int) -> str:
    return re.sub(r"[\x00-\x1f]", " ", text)[:length]


def take(changes: FindingChanges, source: SignedSource, alerts: Sequence[SignedAlert] | None = None) -> None:
    """Lists the findings of a newly stored revision, or only those of the given alerts."""
    if (source.payload.kind, source.payload.type) == ("notice", StatementType.MERGE):
        # Each finding that is handed out is filed anew when the changes are finished.
        changes.of_participant(source.payload.study, source.payload.participant)
    stored = revisions.of_record(changes.transaction.db, source.revision.record)
    latest = {row.hash for row in revisions.latest_revisions(stored)}
    if source.payload.kind == "log" and (log := changes.transaction.db.get(Record, source.revision.record)):
        # A finding goes on in the record that has taken in its row.
        latest = shared_logs.latest(changes.transaction.db, log)
        if alerts is None:
            rows = {row.hash: row for row in stored}
            named = named_alerts(source.payload, lambda each: _payload_of(rows.get(each)))
            alerts = [*named, *source.left_out()]
    for alert in source.alerts() if alerts is None else alerts:
        facts = source.facts(alert)
        row = changes.get(facts.id)
        if not row and _is_of_former_site(changes, source, facts):
            continue
        if row or alert.is_finding or source.is_notice:
            row = row or changes.add(source.revision.study, facts, source.revision.received)
            _take_alert(changes, source, row, facts, latest)
            if alert.action and (not row.action_in or source.revision.hash in latest):
                row.action_in = source.revision.hash
    if not source.is_notice:
        _lapse_dropped(changes, source, latest)
        _restore_current(changes, source, latest)
    if source.payload.kind == "visit" and source.revision.hash in latest:
        _move_dropped(changes, source, stored)


def _is_of_former_site(changes: FindingChanges, source: SignedSource, facts: FindingFacts) -> bool:
    """Whether the log came with a transfer, and its finding is listed under the former site just as it is."""
    if source.payload.kind != "log":
        return False
    query = select(Finding).where(Finding.id == facts.id, Finding.record == source.revision.record)
    return any(
        row.delivered
        and (row.holds, row.level, bool(row.report_by)) == (facts.holds, facts.level, bool(facts.report_by))
        for row in changes.transaction.db.exec(query)
    )


def _payload_of(row: Revision | None) -> Payload | None:
    return revisions.envelope_of(row).payload if row else None


def _restore_current(changes: FindingChanges, source: SignedSource, latest: set[RevisionHash]) -> None:
    """A finding that holds in a latest revision is replaced only by one that is yet to be signed.

    Two computers may have put different events into the same row of a log.
    """
    for row in changes.of_record(source.revision.record):
        if row.replaced and any(map(row.revisions.get, latest)):
            row.replaced = not all(other.revisions for other in changes.at_same_place(row))


def _take_alert(
    changes: FindingChanges,
    source: SignedSource,
    row: Finding,
    facts: FindingFacts,
    latest: set[RevisionHash],
) -> None:
    revision, device = source.revision, source.payload.device
    row.record = row.record or facts.record
    row.delivered = min(row.delivered or revision.received, revision.received)
    # A colleague's notice only repeats what the hub told them, which may be outdated by now.
    repeats = source.is_notice and bool(row.holders or row.revisions)
    if source.is_notice:
        newest = source.signed > row.signed
        row.notices = list(dict.fromkeys([*row.notices, revision.hash]))
        # A notice has its own type and date, which say less than those of its visit.
        facts = facts.model_copy(update={"type": row.type, "date": row.date})
    else:
        newest = revision.hash in latest
        row.revisions = row.revisions | {revision.hash: facts.holds}
        # While two amendments conflict, the finding holds if either of them says so.
        facts = facts.model_copy(update={"holds": any(row.revisions.get(each) for each in latest)})
    # A holder's reports are newer than anything that it has signed.
    from_holder = not source.devices.isdisjoint(row.holders)
    if newest and not from_holder and not repeats:
        set_state(row, facts)
        take_acknowledgement(row, facts, device)
        if not source.is_notice:
            withdraw_acknowledgement(row, facts, source.devices)
    elif not row.acknowledged_by and not from_holder and (repeats or not (row.signed or row.holders)):
        take_acknowledgement(row, facts, device)
    if newest or not row.signed:
        row.signed = min(source.signed, revision.received)
        if not from_holder and not repeats:
            _settle_place(changes, source, row, latest)
    take_phone_report(row, facts, revision.received)


def _settle_place(
    changes: FindingChanges, source: SignedSource, row: Finding, latest: set[RevisionHash]
) -> None:
    """Marks the older findings at the place as replaced. One of them always goes on."""
    others = changes.at_same_place(row)
    newer = [(other, _newer(source, row, other, latest)) for other in others]
    row.replaced = any(winner is other and not other.replaced for other, winner in newer)
    for other, winner in newer:
        other.replaced |= winner is row and not row.replaced


def _newer(source: SignedSource, row: Finding, other: Finding, latest: set[RevisionHash]) -> Finding | None:
    """Returns the one that replaces the other, or None if both stay."""
    if source.is_outdated_for(other):
        return other if other.raised >= row.raised else None
    current, other_current = (not latest.isdisjoint(each.revisions) for each in (row, other))
    if row.revisions and other.revisions and not source.is_notice and (current or other_current):
        # The order of revisions is surer than any clock.
        return None if current and other_current else row if current else other
    return row if (row.raised, row.signed) >= (other.raised, other.signed) else other


def _left_with_its_form(changes: FindingChanges, source: SignedSource, row: Finding) -> bool:
    """A form that was dropped in a conflict was not corrected, so its finding goes on holding."""
    if source.payload.kind != "visit":
        return False
    taken_out = revisions.taken_out(changes.transaction.db, revisions.envelope_of(source.revision))
    return (Key(row.form, row.variable, row.row), row.rule) in taken_out


def _move_dropped(changes: FindingChanges, source: SignedSource, stored: Sequence[Revision]) -> None:
    """Lets the findings that were dropped in a conflict follow a signed move, which does not name them."""
    payload = source.payload
    changed = {each.variable for each in payload.trail.entries if each.action == PlaceKind.RECORD}
    if not payload.parents or changed.isdisjoint({"participant", "type", "date"}):
        return
    earlier = [revisions.envelope_of(each).payload for each in stored]
    named = {each.finding_of(alert) for each in earlier for alert in each.alerts}
    for row in filter(None, map(changes.get, sorted(named))):
        if not row.stands or source.revision.hash in row.revisions:
            continue
        if row.record and not (row.record == payload.record and _left_with_its_form(changes, source, row)):
            continue
        if "participant" in changed:
            row.participant = payload.participant
            if MERGED_FROM not in changed:
                # Whoever has seen it took it for another person's.
                row.seen_by = row.seen_at = None
        if changed & {"type", "date"}:
            row.type, row.date = payload.type, payload.date


def _lapse_dropped(changes: FindingChanges, source: SignedSource, latest: set[RevisionHash]) -> None:
    """Ends the findings that the record's latest revisions no longer name.

    One that no revision has named belongs to an amendment that is not signed yet, so only voiding ends it.
    """
    voided = bool(source.payload.void) and source.revision.hash in latest
    for row in changes.of_record(source.revision.record):
        if any(row.revisions.get(each) for each in latest):
            continue
        dropped = row.revisions and latest.isdisjoint(row.revisions) and not source.is_outdated_for(row)
        if (dropped or voided) and row.holds and _left_with_its_form(changes, source, row):
            continue
        if dropped or (voided and (row.revisions or row.holders.keys() <= source.devices)):
            row.holds = False
