"""Keeps the findings of a version that is dropped when a conflict is settled."""

from collections.abc import Collection, Iterable

from sqlmodel import Session as Database
from sqlmodel import select

from forms.answers import Key
from forms.engine import events
from forms.engine.evaluation import Evaluation
from forms.spec.models import AlertSpec
from forms.study import Study
from store.clock import moment_of
from store.db.models import Alert, Record
from store.db.transaction import Transaction
from store.delivery.findings import row_of
from store.identifiers import NO_RECORD
from store.records import deadlines
from store.records.alert_tracking import copy_rule_details, forget_reports, retire
from store.records.content import Content
from store.signed.chain import AuditEntry, alerts_taken_out
from store.signed.envelope import Envelope
from store.signed.payload import Payload
from store.states import AlertOrigin


def keep(
    transaction: Transaction, kept: Content, record: Record, versions: Iterable[tuple[Envelope, Study]]
) -> None:
    """Puts each finding that holds in one of these versions, and not in the record, on the worklist."""
    db = transaction.db
    staying = [
        (each.key, each.rule.name, events.facts(kept.evaluation, each.key, each.rule))
        for each in (() if record.void else kept.evaluation.alerts())
    ]
    for envelope, study in versions:
        payload, evaluation = envelope.payload, envelope.evaluation(study)
        rules = {(each.key, each.rule.name): each.rule for each in evaluation.alerts()}
        for signed in (each for each in payload.alerts if each.holds and each.is_finding):
            rule, finding = rules.get((signed.key, signed.rule)), payload.finding_of(signed)
            known = row_of(db, finding)
            if not rule or (known and known.record):
                continue
            if (signed.key, signed.rule, events.facts(evaluation, signed.key, rule)) in staying:
                continue
            facts = signed.model_dump(
                include={"form", "variable", "row", "rule", "level", "message", "raised"}
            )
            db.add(alert := known or Alert(record=NO_RECORD, finding=finding, **facts))
            _file_beside(alert, record)
            alert.signed = alert.holds = True
            deadlines.clear_acknowledgement(alert)
            copy_rule_details(alert, study, rule)
            deadlines.read_dates(alert, rule, evaluation, payload.date if payload.kind == "visit" else None)
            deadlines.take_deadline(alert, alert.hours, moment_of(signed.report_by), transaction.now)
            deadlines.update(alert)


def lacking(dropped: Evaluation, kept: Evaluation) -> list[tuple[Key, AlertSpec]]:
    """The field and rule of each alert in one version that the kept version lacks."""
    staying = [(each.key, each.rule.name, events.facts(kept, each.key, each.rule)) for each in kept.alerts()]
    return [
        (each.key, each.rule)
        for each in dropped.alerts()
        if (each.key, each.rule.name, events.facts(dropped, each.key, each.rule)) not in staying
    ]


def set_apart(db: Database, alert: Alert, record: Record) -> Alert:
    """Gives the finding of a dropped form a row without a record, in which it holds and is open again."""
    apart = Alert(**alert.model_dump(exclude={"id"}))
    _file_beside(apart, record)
    retire(alert)
    forget_reports(alert)
    deadlines.clear_acknowledgement(alert)
    deadlines.clear_acknowledgement(apart)
    deadlines.update(apart)
    db.add(apart)
    return apart


def _file_beside(alert: Alert, record: Record) -> None:
    alert.record, alert.origin, alert.source = NO_RECORD, AlertOrigin.DROPPED_VERSION, record.id
    alert.participant, alert.visit_type, alert.visit_date = record.participant, record.type, record.date


def keep_taken_out(db: Database, record: Record, entries: Iterable[AuditEntry]) -> None:
    """Does the same where another computer has dropped the form, so that no report from here ends it."""
    if record.kind == "visit" and (taken_out := alerts_taken_out(entries)):
        for alert in db.exec(select(Alert).where(Alert.record == record.id)).all():
            if alert.holds and alert.is_finding and (alert.key, alert.rule) in taken_out:
                set_apart(db, alert, record)


def keep_overruled(db: Database, record: Record, adopted: Payload, but: Collection[int | None] = ()) -> None:
    """Keeps the findings of a visit's own amendment, when a settlement has put its rival in its place."""
    named = {adopted.finding_of(each) for each in adopted.alerts}
    staying = {(each.key, each.rule) for each in adopted.alerts if each.holds}
    for alert in db.exec(select(Alert).where(Alert.record == record.id)).all():
        lost = alert.finding not in named and (alert.key, alert.rule) not in staying
        if record.kind == "visit" and alert.holds and alert.is_finding and lost and alert.id not in but:
            set_apart(db, alert, record)
