"""Takes the reports in which a device tells the state of its findings."""

from collections.abc import Sequence

from sqlmodel import col, select

from store.signed.findings import FindingFacts, FindingReport, FindingTaken
from sync.hub.db.database import Hub
from sync.hub.db.models import Device, Finding, Record, Spec
from sync.hub.findings.changes import (
    FindingChanges,
    hours_of,
    set_state,
    take_acknowledgement,
    take_phone_report,
    withdraw_acknowledgement,
)
from sync.hub.records import shared_logs


def take(
    hub: Hub, changes: FindingChanges, sender: Device, reports: Sequence[FindingReport]
) -> list[FindingTaken]:
    """Returns the reports that need not be sent again. One that cannot be trusted is logged and skipped."""
    taken = []
    for report in reports:
        if facts := report.checked_facts(sender.key):
            _take(changes, sender, report, _with_hours(hub, changes, sender, facts))
            taken.append(FindingTaken(id=facts.id, digest=report.digest))
        else:
            reason = "Its signature does not match, or its facts cannot be read."
            changes.transaction.log("report of a finding refused", report.digest, reason)
    return taken


def _with_hours(hub: Hub, changes: FindingChanges, sender: Device, facts: FindingFacts) -> FindingFacts:
    if facts.hours or not facts.report_by:
        return facts
    db = changes.transaction.db
    specs = [
        *db.exec(select(Record.spec).where(Record.id == facts.record, Record.site == sender.site)),
        *db.exec(select(Spec.hash).where(Spec.study == sender.study).order_by(col(Spec.id).desc()).limit(1)),
    ]
    hours = hours_of([hub.known_study(spec, db) for spec in specs], facts.rule)
    return facts.model_copy(update={"hours": hours})


def _take(changes: FindingChanges, sender: Device, report: FindingReport, facts: FindingFacts) -> None:
    now, device, own = changes.transaction.at, sender.key, {sender.key, *sender.predecessors}
    row = changes.get(facts.id) or changes.add(sender.study, facts, now)
    if report.sequence < row.sequences.get(device, 0):
        return
    row.sequences = row.sequences | {device: report.sequence}
    if report.role == "holder":
        row.holders = row.holders | {device: now}
        if row.recent is False and not row.report_by and facts.report_by:
            # What was delivered said that no report is due, so it is not the report that is due now.
            row.delivered = None
        set_state(row, facts)
        withdraw_acknowledgement(row, facts, own)
        _replace_others(changes, row, device, own)
    if report.role == "holder" or not row.acknowledged_by:
        take_acknowledgement(row, facts, device)
    # A signed record brings a report by phone without its text, so no device owns that text yet.
    if take_phone_report(row, facts, now) and row.reported_on in (None, *own):
        changes.text_replaced |= row.reported_how not in ("", facts.reported_how)
        row.reported_how, row.reported_on = facts.reported_how, device


def _replace_others(changes: FindingChanges, row: Finding, device: str, known_as: set[str]) -> None:
    others = [each for each in changes.at_same_place(row) if not _is_another_row(changes, each, known_as)]
    own = [other for other in others if device in other.holders]
    if any(other.sequences[device] > row.sequences[device] for other in own):
        # This report came on a late stick. The device has raised the alert anew since.
        row.replaced |= not all(other.replaced for other in others)
        return
    row.replaced = False
    for other in others:
        # Another computer's unsigned finding cannot have been known there, so it is of another event.
        # The exception is a move to another participant, which keeps the time.
        could_know = bool(other.revisions) or not other.holders or not known_as.isdisjoint(other.holders)
        could_know |= other.raised == row.raised and other.participant != row.participant
        other.replaced |= device in other.holders or (could_know and other.raised <= row.raised)


def _is_another_row(changes: FindingChanges, other: Finding, devices: set[str]) -> bool:
    """Whether another computer has signed this finding in a log, where a row number may mean two events."""
    db = changes.transaction.db
    record = db.get(Record, other.record) if other.record and other.row else None
    if not record or record.kind != "log" or (other.holders and other.holders.keys() <= devices):
        return False
    return any(map(other.revisions.get, shared_logs.latest(db, record)))
