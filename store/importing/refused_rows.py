"""Puts the alerts of a row that could not be imported on the worklist.

When the corrected row is imported, its record takes these alerts over, with their deadlines. Those that it
does not raise are marked as corrected.
"""

from collections.abc import Container

from sqlmodel import select

from forms.alert_levels import highest
from forms.answers import Key, same_answer
from forms.engine import events
from forms.engine.evaluation import Evaluation
from forms.engine.results import Alert as RaisedAlert
from forms.i18n import _
from forms.spec.models import AlertSpec
from forms.spreadsheets import unclear_answers
from forms.spreadsheets.checking import alerts_of
from forms.spreadsheets.entries import TableEntry
from store.db.models import Alert
from store.db.transaction import Transaction
from store.delivery.findings import row_of
from store.identifiers import NO_RECORD, FindingId
from store.importing.outcome import RowAlert
from store.records import deadlines, other_records
from store.records.alert_tracking import copy_rule_details, refused_finding
from store.records.content import stored_items
from store.signed.cells import read_answer
from store.signed.chain import Place, PlaceKind
from store.signed.crypto import canonical, sha256
from store.states import AlertOrigin


def keep_alerts(
    transaction: Transaction, entry: TableEntry, evaluation: Evaluation, file_name: str, file_digest: str
) -> list[RowAlert]:
    """Returns the row's alerts. Importing the same row again adds none."""
    found = []
    for each in alerts_of(entry, evaluation):
        key, rule, row = each.key, each.rule, entry.place(each.key.row).row
        visit = evaluation.study.visits.get(entry.visit_type or "")
        is_log = bool(visit and visit.kind == "log")
        finding = _finding_of(transaction, entry, evaluation, each, file_digest, is_log)
        alert = row_of(transaction.db, finding)
        if not alert and (key.form, key.row) not in entry.changed_events:
            alert = _in_record(transaction, entry, evaluation, key, rule)
        if not alert:
            alert = _new_alert(
                transaction, entry, key, rule, finding, _("{file}, row {row}").format(file=file_name, row=row)
            )
            copy_rule_details(alert, evaluation.study, rule)
            deadlines.read_dates(alert, rule, evaluation, None if is_log else entry.visit_date)
            deadlines.update(alert)
            transaction.db.flush()
        elif alert.origin == AlertOrigin.REFUSED_ROW and not alert.holds:
            # It was withdrawn or corrected, and now a table says it again.
            alert.holds, alert.superseded, alert.level = True, False, rule.level
            deadlines.clear_acknowledgement(alert)
            deadlines.update(alert)
            transaction.log("alert in a refused row", "participant", alert.participant, new=rule.message)
        elif alert.origin == AlertOrigin.REFUSED_ROW and highest([alert.level, rule.level]) != alert.level:
            # The row now gives details that make an unclear answer more serious.
            alert.level = rule.level
            deadlines.clear_acknowledgement(alert)
            deadlines.update(alert)
        elif not alert.open and alert.record:
            # The record has this alert already, and it has been dealt with.
            continue
        whose = entry.participant or _("unknown participant")
        found.append(RowAlert(row, whose, rule.level, rule.message, alert.id, imported=False))
    return found


def mark_corrected(
    transaction: Transaction, entry: TableEntry, raised: list[RowAlert], this_import: Container[int | None]
) -> None:
    """Lapses the alerts of an earlier attempt to import this visit, where the row now answers otherwise.

    A log is left alone, because a row's number there does not say which event it is.
    """
    query = select(Alert).where(
        Alert.participant == entry.participant, Alert.origin == AlertOrigin.REFUSED_ROW
    )
    for alert in transaction.db.exec(query).all():
        same_visit = (alert.visit_type, alert.visit_date) == (entry.visit_type, entry.visit_date)
        answered = alert.key in entry.answers and entry.answers[alert.key].value is not None
        if alert.holds and same_visit and answered and not alert.row and alert.id not in this_import:
            successors = (transaction.db.get_one(Alert, each.id) for each in raised)
            alert.superseded = alert.rule == unclear_answers.RULE and any(
                each.key == alert.key for each in successors
            )
            if deadlines.clock_runs(alert):
                # The earlier acknowledgement does not explain why no report is needed now.
                deadlines.clear_acknowledgement(alert)
            deadlines.mark_lapsed(alert, transaction.now)
            transaction.log("refused row corrected", "participant", alert.participant, new=alert.message)


def _finding_of(
    transaction: Transaction,
    entry: TableEntry,
    evaluation: Evaluation,
    alert: RaisedAlert,
    file_digest: str,
    is_log: bool,
) -> FindingId:
    def derived(*occasion: object) -> FindingId:
        return FindingId(sha256(canonical(["refused row", store, *occasion, *alert.key, alert.rule.name])))

    store, finding = transaction.device.store, None
    if entry.participant and is_log:
        finding = refused_finding(store, entry.participant, evaluation, alert.key, alert.rule)
    elif entry.participant and entry.visit_type in evaluation.study.visits and entry.visit_date:
        finding = derived(entry.participant, entry.visit_type, str(entry.visit_date))
    taken_over = row_of(transaction.db, finding) if finding else None
    if finding and not (taken_over and taken_over.record and not taken_over.holds):
        return finding
    # A row that does not say whose visit it is, or which event of a log, can be told only by its place.
    return derived(file_digest, entry.place(alert.key.row).row)


def _in_record(
    transaction: Transaction, entry: TableEntry, evaluation: Evaluation, key: Key, rule: AlertSpec
) -> Alert | None:
    """Returns the same alert from the record that the row belongs to, if that record raises it already."""
    if not (entry.participant and entry.visit_type and entry.visit_date):
        return None
    db, study = transaction.db, evaluation.study
    wanted = other_records.unsaved_record(study, entry.participant, entry.visit_type, entry.visit_date)
    happened = events.happened(evaluation, key, rule)
    for record in other_records.filed_like(study, wanted, other_records.records_of(db, entry.participant)):
        # An answer that differs from an acknowledged one may be worse, and so is a new alert.
        held = stored_items(db, record.id).get(Place(PlaceKind.ANSWER, *key))
        given = entry.answers.get(key)
        same = not given or bool(held and same_answer(read_answer(held.cell, {}), given))
        reported = events.report_date(evaluation, key, rule)
        for alert in db.exec(select(Alert).where(Alert.record == record.id, Alert.rule == rule.name)):
            same_event = alert.happened == happened and deadlines.has_report_date(alert, reported)
            if alert.key == key and alert.holds and same_event and (alert.open or same):
                return alert
    return None


def _new_alert(
    transaction: Transaction, entry: TableEntry, key: Key, rule: AlertSpec, finding: FindingId, source: str
) -> Alert:
    alert = Alert(
        record=NO_RECORD,
        **key._asdict(),
        rule=rule.name,
        level=rule.level,
        message=rule.message,
        raised=transaction.at,
        noticed=transaction.at,
        finding=finding,
        origin=AlertOrigin.REFUSED_ROW,
        participant=entry.participant or "",
        visit_type=entry.visit_type or "",
        visit_date=entry.visit_date,
        source=source,
    )
    transaction.db.add(alert)
    transaction.log("alert in a refused row", "participant", alert.participant, new=rule.message)
    return alert
