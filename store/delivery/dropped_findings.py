"""Keeps the findings of a version that is dropped when a conflict is settled."""

from collections.abc import Iterable

from forms.engine import events
from forms.study import Study
from store.clock import moment_of
from store.db.models import Alert, Record
from store.db.transaction import Transaction
from store.delivery.findings import row_of
from store.identifiers import NO_RECORD
from store.records import deadlines
from store.records.alert_tracking import copy_rule_details
from store.records.content import Content
from store.signed.envelope import Envelope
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
            alert.origin, alert.source, alert.signed, alert.holds = (
                AlertOrigin.DROPPED_VERSION,
                "",
                True,
                True,
            )
            alert.participant, alert.visit_type, alert.visit_date = (
                payload.participant,
                payload.type,
                payload.date,
            )
            deadlines.clear_acknowledgement(alert)
            copy_rule_details(alert, study, rule)
            deadlines.read_dates(alert, rule, evaluation, payload.date if payload.kind == "visit" else None)
            deadlines.take_deadline(alert, alert.hours, moment_of(signed.report_by), transaction.now)
            deadlines.update(alert)
