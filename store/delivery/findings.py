"""What the EDC knows of each finding: the reports that a hub is sent, its answers, and deliveries."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlmodel import Session as Database
from sqlmodel import col, select

from store import settings
from store.casebook import Casebook
from store.clock import moment_of, stamp
from store.db.models import Alert, Record
from store.db.transaction import Transaction
from store.identifiers import NO_RECORD, FindingId, RecordId
from store.records import deadlines
from store.records.editing import refresh_visit_of
from store.records.views import alert_view, filing_of, text_of
from store.signed.crypto import sha256
from store.signed.findings import (
    SENTENCE_LENGTH,
    FindingFacts,
    FindingReport,
    FindingStatus,
    FindingTaken,
    facts_text,
)
from store.signed.payload import Payload
from store.states import AlertOrigin

FROM_HUB = "hub"
"""The key in `Alert.reports` of what the hub last said about the finding."""
_SEQUENCE = "finding reports"
_FINDINGS = (col(Alert.level) == "urgent") | col(Alert.hours).is_not(None) | col(Alert.notice).is_not(None)
_TO_TELL = select(Alert).where(_FINDINGS, col(Alert.finding).is_not(None), ~col(Alert.slip))


class Unsent(NamedTuple):
    facts: FindingFacts
    role: Literal["holder", "colleague"]
    digest: str


def unsent(casebook: Casebook, *, wait_for_slips: bool = True) -> list[Unsent]:
    """Returns the findings whose present state the hub has not taken. Those it has never had come first."""
    deadlines.correct_for_clock(casebook)
    now, unconfirmed = casebook.clock(), casebook.study().spec.unconfirmed_findings
    found = []
    with casebook.read() as db:
        for alert in db.exec(_TO_TELL.order_by(col(Alert.sent).is_not(None), col(Alert.id).desc())):
            waits = wait_for_slips and (moment_of(alert.send_after) or now) > now
            own = alert.origin != AlertOrigin.OTHER_COMPUTER
            news = own or alert.action or alert.reported_how or not alert.arrived
            due = news and not waits and (unconfirmed or alert.signed or alert.arrived)
            if due and (state := state_of(db, alert)).digest != alert.sent:
                found.append(state)
    return found


def rows(db: Database) -> Sequence[Alert]:
    """Returns the rows of all findings but those that were corrected at once, oldest first."""
    return db.exec(_TO_TELL.order_by(col(Alert.id))).all()


def state_of(db: Database, alert: Alert) -> Unsent:
    facts = _facts(db, alert)
    return Unsent(
        facts, "colleague" if alert.origin == AlertOrigin.OTHER_COMPUTER else "holder", _digest(facts)
    )


def sign_reports(casebook: Casebook, findings: list[Unsent]) -> list[FindingReport]:
    """Makes the reports for one upload. From now on, a correction of these findings is sent too."""
    if not findings:
        return []
    with casebook.change() as transaction:
        sequence = settings.update_value(casebook, _SEQUENCE, lambda last: (last or 0) + 1)
        for each in findings:
            if alert := row_of(transaction.db, each.facts.id):
                alert.send_after, alert.slip = None, False
    return [FindingReport.make(each.facts, each.role, sequence, casebook.device_key) for each in findings]


def count_on_from(casebook: Casebook, sequence: int) -> None:
    """Makes the next report follow this one, which the data folder may have forgotten by being put back."""
    if sequence > last_sequence(casebook):
        settings.save_value(casebook, _SEQUENCE, sequence)


def last_sequence(casebook: Casebook) -> int:
    return int(settings.load_value(casebook, _SEQUENCE) or 0)


def count_unreported(casebook: Casebook) -> int:
    """Returns the number of findings whose reporting clock runs."""
    with casebook.read() as db:
        due = select(Alert).where(col(Alert.report_by).is_not(None))
        if not settings.stored_value(db, settings.HUB_TELLS_NOBODY):
            due = due.where(deadlines.CLOCK_RUNS)
        return sum(alert_view(db, each).report_by is not None for each in db.exec(due).all())


def record_of(alert: Alert) -> RecordId | None:
    """Returns the id of the alert's record, which may be on another computer."""
    elsewhere = alert.source if alert.origin == AlertOrigin.OTHER_COMPUTER else ""
    return RecordId(alert.record or elsewhere) or None


def _facts(db: Database, alert: Alert) -> FindingFacts:
    record = db.get(Record, alert.record) if alert.record else None
    filed = filing_of(db, alert, record)
    names = {"form", "variable", "row", "rule", "level", "raised", "hours", "report_by", "holds", "recent"}
    names |= {"superseded"}
    # What this computer only heard from the hub is not told back to it.
    acted = alert.action or alert.origin == AlertOrigin.ERASED_RECORD
    names |= {"acknowledged", "acknowledged_by"} if acted else set()
    names |= {"reported_at", "reported_by"} if alert.reported_how else set()
    return FindingFacts(
        **alert.model_dump(include=names),
        id=FindingId(alert.finding or ""),
        record=record_of(alert),
        participant=filed.participant,
        voided=bool(record and record.void),
        type=filed.visit_type,
        date=filed.date,
        message=alert.message[:SENTENCE_LENGTH],
        reported_how=text_of(db, alert.reported_how)[:SENTENCE_LENGTH],
    )


def _digest(facts: FindingFacts) -> str:
    return sha256(facts_text(facts).encode())


def mark_known_to_hub(db: Database, alert: Alert) -> None:
    """Notes that the alert's present state came from the hub, so that it is not reported back as news."""
    if alert.is_finding:
        alert.sent = _digest(_facts(db, alert))


def mark_taken(casebook: Casebook, taken: Iterable[FindingTaken]) -> None:
    with casebook.change() as transaction:
        for each in taken:
            if alert := row_of(transaction.db, each.id):
                alert.sent, alert.arrived = each.digest, alert.arrived or transaction.at


def send_again(casebook: Casebook) -> None:
    """Forgets what the hub knew of the findings, because it was restored or replaced."""
    with casebook.change() as transaction:
        for alert in transaction.db.exec(select(Alert).where(_FINDINGS)):
            alert.sent = alert.arrived = None
            alert.reports = {
                key: each | {"taken": False} for key, each in (alert.reports or {}).items() if key != FROM_HUB
            } or None


def note_delivery(
    casebook: Casebook, transaction: Transaction, payload: Payload, receipt: dict[str, Any]
) -> None:
    """Notes that a revision has arrived, and stops the clocks of the findings that the EDC shows."""
    for signed in payload.alerts:
        if not (alert := row_of(transaction.db, payload.finding_of(signed))):
            continue
        notice = payload.kind == "notice"
        if "hub" not in receipt:
            shown = settings.site_settings(casebook).edc_alerts and (notice or signed.is_finding)
        elif receipt.get("findings_listed"):
            shown = notice or signed.is_finding
        else:
            # A hub of release 0.1.
            shown = notice or signed.level == "urgent"
        alert.signed, alert.arrived = True, alert.arrived or transaction.at
        # The centre has been told that no report is due, which is not the report that is due now.
        if shown and (signed.report_by or not alert.report_by):
            _mark_delivered(alert, transaction.at)


def _mark_delivered(alert: Alert, at: str) -> None:
    if not alert.reported:
        alert.reported, alert.reported_at = "delivered", at


def receive(casebook: Casebook, status: FindingStatus, *, follow: bool = True) -> None:
    """Takes in what the hub knows of one finding. One that is new here goes on the worklist.

    Without `follow`, another computer's finding keeps the state that its holder has given.
    """
    facts = status.facts
    with casebook.change() as transaction:
        if not (alert := row_of(transaction.db, facts.id)):
            if (
                status.replaced
                or facts.superseded
                or _is_dealt_with(status)
                or _is_superseded_here(transaction.db, facts)
            ):
                return
            alert = from_other_computer(transaction, facts)
        if status.seen_by and not alert.seen_by:
            about = ("record", alert.record) if alert.record else ("participant", alert.participant)
            transaction.log(
                "finding seen at the study centre", *about, new=alert.message, reason=status.seen_by
            )
        alert.arrived, alert.seen_by, alert.seen_at = (
            stamp(status.arrived),
            status.seen_by,
            _stamp(status.seen_at),
        )
        take_report_by_phone(alert, facts)
        take_withdrawal(casebook, transaction, alert, facts)
        if status.delivered and (facts.report_by or not alert.report_by):
            _mark_delivered(alert, stamp(status.delivered))
        if alert.origin == AlertOrigin.OTHER_COMPUTER:
            if follow:
                follow_holder(alert, facts, transaction.now, replaced=status.replaced)
        # Until the hub has the present state, an acknowledgement may be this computer's own, since withdrawn.
        elif alert.open and not alert.elsewhere and alert.sent == state_of(transaction.db, alert).digest:
            note_acknowledged_elsewhere(transaction, alert, facts)


def take_report_by_phone(alert: Alert, facts: FindingFacts) -> None:
    # A delivery may have reached nobody, so a call counts after it too.
    if facts.reported_at and alert.reported != "otherwise":
        alert.reported, alert.reported_at = "otherwise", stamp(facts.reported_at)
        alert.reported_by = facts.reported_by


def take_withdrawal(casebook: Casebook, transaction: Transaction, alert: Alert, facts: FindingFacts) -> None:
    """A finding that was dropped in a conflict waits on every computer, until one of them withdraws it."""
    withdrawn = facts.acknowledged and not (facts.holds or facts.voided or facts.superseded)
    if withdrawn and alert.holds and alert.origin == AlertOrigin.DROPPED_VERSION:
        alert.holds, alert.action = False, None
        alert.acknowledged, alert.acknowledged_by = _stamp(facts.acknowledged), facts.acknowledged_by
        deadlines.update(alert)
        about = ("participant", alert.participant)
        transaction.log("alert withdrawn", *about, new=alert.message, reason=facts.acknowledged_by)
        refresh_visit_of(casebook, transaction, alert)


def note_acknowledged_elsewhere(
    transaction: Transaction, alert: Alert, facts: FindingFacts, action: str = ""
) -> None:
    """The alert stays open, because its record must hold an action from someone who can see the answers."""
    if not (alert.open and facts.acknowledged and facts.acknowledged_by):
        return
    if alert.elsewhere == (given := [facts.acknowledged_by, stamp(facts.acknowledged), action]):
        return
    alert.elsewhere = given
    about = ("record", alert.record) if alert.record else ("participant", alert.participant)
    transaction.log("alert acknowledged on another computer", *about, new=alert.message, reason=given[0])
    if alert.record and (record := transaction.db.get(Record, alert.record)):
        record.version += 1


def _is_dealt_with(status: FindingStatus) -> bool:
    facts = status.facts
    # Until its signed record comes, a finding that holds is needed here for the participant's history.
    return bool(facts.acknowledged and (status.delivered or not facts.holds))


def _is_superseded_here(db: Database, facts: FindingFacts) -> bool:
    """Whether this computer has raised the alert anew or moved it, and the hub has yet to hear of that."""
    rows = db.exec(select(Alert).where(Alert.record == facts.record)) if facts.record else ()
    return any(
        (row.key, row.rule, row.sent) == (facts.key, facts.rule, None)
        and datetime.fromisoformat(row.raised) >= facts.raised
        for row in rows
    )


def from_other_computer(transaction: Transaction, facts: FindingFacts) -> Alert:
    alert = Alert(
        **facts.model_dump(include={"form", "variable", "row", "rule", "level", "message", "participant"}),
        record=NO_RECORD,
        finding=facts.id,
        origin=AlertOrigin.OTHER_COMPUTER,
        source=facts.record or "",
        raised=stamp(facts.raised),
    )
    transaction.db.add(alert)
    transaction.log("finding received", "participant", facts.participant, new=facts.message)
    return alert


def follow_holder(alert: Alert, facts: FindingFacts, now: datetime, *, replaced: bool) -> None:
    if facts.holds and not alert.holds:
        alert.action = None
    alert.level, alert.message, alert.holds, alert.recent = (
        facts.level,
        facts.message,
        facts.holds,
        facts.recent,
    )
    alert.visit_type, alert.visit_date, alert.superseded = facts.type, facts.date, facts.superseded
    if not alert.action:
        alert.acknowledged_by, alert.acknowledged = facts.acknowledged_by, _stamp(facts.acknowledged)
    deadlines.take_deadline(alert, facts.hours, facts.report_by, now)
    deadlines.update(alert)
    if replaced:
        # It goes on as another finding, which the hub tells of too.
        alert.holds, alert.open, alert.report_by = False, False, None


def row_of(db: Database, finding: FindingId) -> Alert | None:
    return db.exec(select(Alert).where(Alert.finding == finding)).first()


def _stamp(moment: datetime | None) -> str | None:
    return stamp(moment) if moment else None
