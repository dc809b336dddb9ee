"""Findings between paired computers.

Each computer signs its own reports, as for a hub. The others keep the latest from each, show what it says,
and pass it on unchanged.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial

from pydantic import BaseModel
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.i18n import _
from store import settings
from store.carrying.items import FINDING, Offer, Untrue, mark_of
from store.casebook import Casebook
from store.db import erased
from store.db.models import Alert, Record
from store.delivery import findings
from store.records.views import text_of
from store.signed.erasure import Marked
from store.signed.findings import SENTENCE_LENGTH, FindingFacts, FindingReport, FindingTaken
from store.signed.payload import Hash
from store.states import AlertOrigin

_PASSED_OVER = "findings passed over"


class Carried(BaseModel):
    device: Hash
    report: FindingReport
    action: str = ""
    """What was done about it, if it was acknowledged on that device. The hub is not told."""
    for_hub: bool = False
    """Its device had yet to tell the hub of it."""
    signed: bool = False
    delivered: bool = False

    @property
    def mark(self) -> str:
        return mark_of(FINDING, self.device, self.report.digest, self.action)


def offers(casebook: Casebook) -> Iterator[Offer]:
    for_hub = {each.facts.id for each in findings.unsent(casebook, wait_for_slips=False)}
    found = []
    with casebook.read() as db:
        for alert in findings.rows(db):
            if alert.origin != AlertOrigin.OTHER_COMPUTER or alert.action or alert.reported_how:
                state, action = findings.state_of(db, alert), text_of(db, alert.action)[:SENTENCE_LENGTH]
                facts = {"action": action, "for_hub": alert.finding in for_hub, "signed": alert.signed}
                facts["delivered"] = alert.reported == "delivered"
                mark = mark_of(FINDING, casebook.device, state.digest, action)
                found.append(Offer(FINDING, mark, partial(_signed, casebook, state, facts)))
            found += [Offer(FINDING, each.mark, each.model_dump_json) for each in _kept(alert)]
    yield from found


def passed_over(casebook: Casebook) -> list[str]:
    """Returns the marks of the reports that came when their findings had been dealt with."""
    return settings.load_value(casebook, _PASSED_OVER) or []


def _signed(casebook: Casebook, state: findings.Unsent, facts: dict[str, object]) -> str:
    [report] = findings.sign_reports(casebook, [state])
    return Carried.model_validate({"device": casebook.device, "report": report} | facts).model_dump_json()


def _kept(alert: Alert) -> list[Carried]:
    reports = (alert.reports or {}).items()
    return [Carried.model_validate(each) for key, each in reports if key != findings.FROM_HUB]


def take(casebook: Casebook, text: str) -> bool:
    """Takes another computer's report, and returns whether it changed what is shown here."""
    carried = Carried.model_validate_json(text)
    if not (facts := carried.report.checked_facts(carried.device)):
        raise Untrue(_("The report of a finding does not match its signature."))
    with casebook.change() as transaction:
        db, alert = transaction.db, findings.row_of(transaction.db, facts.id)
        if carried.device == casebook.device:
            findings.count_on_from(casebook, carried.report.sequence)
            # Its own report is news only to a folder that was put back, and has lost the record.
            if alert or not facts.record or db.get(Record, facts.record):
                return False
        before = alert.model_dump(exclude={"reports"}) if alert else None
        others = _others_at_its_place(db, facts)
        over = not alert and (_is_over(carried, facts, others) or erased.cause(db, Marked.FINDING, facts.id))
        # A report may hold free text, which is not kept of an erased participant.
        kept = not erased.cause(db, Marked.PARTICIPANT, facts.participant)
        if over or not kept:
            settings.save_value(casebook, _PASSED_OVER, sorted({*passed_over(casebook), carried.mark}))
            carried.action = ""
        if over:
            return False
        if alert and _sequence(alert, carried.device) >= carried.report.sequence:
            return False
        is_new, alert = not alert, alert or findings.from_other_computer(transaction, facts)
        if kept:
            alert.reports = (alert.reports or {}) | {carried.device: carried.model_dump(mode="json")}
        findings.take_report_by_phone(alert, facts)
        findings.take_withdrawal(casebook, transaction, alert, facts)
        if alert.origin == AlertOrigin.OTHER_COMPUTER and (is_new or carried.report.role == "holder"):
            overtaken = any(_sequence(other, carried.device) > carried.report.sequence for other in others)
            findings.follow_holder(alert, facts, transaction.now, replaced=overtaken)
        if carried.report.role == "holder":
            _replace_earlier(carried, others)
        findings.note_acknowledged_elsewhere(transaction, alert, facts, carried.action)
        return alert.model_dump(exclude={"reports"}) != before


def _others_at_its_place(db: Database, facts: FindingFacts) -> list[Alert]:
    elsewhere = (col(Alert.source) == facts.record) & (col(Alert.origin) != AlertOrigin.DROPPED_VERSION)
    of_record = (col(Alert.record) == facts.record) | elsewhere
    rows = db.exec(select(Alert).where(of_record, Alert.rule == facts.rule)) if facts.record else ()
    return [row for row in rows if row.key == facts.key and row.finding not in (None, facts.id)]


def _sequence(alert: Alert, device: str) -> int:
    return next((each.report.sequence for each in _kept(alert) if each.device == device), -1)


def _is_over(carried: Carried, facts: FindingFacts, others: list[Alert]) -> bool:
    """Whether a finding that is not known here needs nobody's attention any more."""
    dealt_with = bool(facts.acknowledged and (carried.delivered or not facts.holds))
    overtaken = any(
        _sequence(other, carried.device) > carried.report.sequence
        or (other.record and carried.signed and datetime.fromisoformat(other.raised) >= facts.raised)
        for other in others
    )
    return facts.superseded or dealt_with or overtaken


def _replace_earlier(carried: Carried, others: list[Alert]) -> None:
    """The device has raised the alert anew, or moved it to another participant."""
    for other in others:
        earlier = 0 <= _sequence(other, carried.device) < carried.report.sequence
        if earlier and other.origin == AlertOrigin.OTHER_COMPUTER:
            other.holds, other.open, other.report_by, other.superseded = False, False, None, True


def for_hub(casebook: Casebook, devices: Iterable[str]) -> list[Carried]:
    """Returns the reports of these computers that the hub has not taken from this one, oldest first."""
    wanted = set(devices)
    with casebook.read() as db:
        found = [
            Carried.model_validate(each)
            for alert in findings.rows(db)
            for device, each in (alert.reports or {}).items()
            if device in wanted and each["for_hub"] and not each.get("taken")
        ]
    return sorted(found, key=lambda each: each.report.sequence)


def mark_taken(casebook: Casebook, taken: Iterable[FindingTaken]) -> None:
    with casebook.change() as transaction:
        for each in taken:
            if (alert := findings.row_of(transaction.db, each.id)) and alert.reports:
                done = {kept.device for kept in _kept(alert) if kept.report.digest == each.digest}
                alert.reports = {
                    device: report | {"taken": True} if device in done else report
                    for device, report in alert.reports.items()
                }
