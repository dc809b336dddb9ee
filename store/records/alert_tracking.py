"""Keeps a record's alerts up to date with its answers.

An alert lapses when its answer changes. A review alert then closes. An alert that is urgent, or whose
reporting clock is running, stays open until somebody acknowledges it.
"""

from datetime import datetime, time, timedelta

from sqlmodel import select

from forms.answers import Key
from forms.spec.models import AlertSpec
from forms.study import Study
from store.clock import stamp
from store.db.models import Alert, Record
from store.records.editor import Editor
from store.signed.chain import Place, PlaceKind

RAISED, LAPSED = "raised", "lapsed"


def place_of(part: PlaceKind, key: Key, rule: str) -> Place:
    return Place(part, key.form, f"{key.variable}:{rule}", key.row)


def place_of_row(part: PlaceKind, alert: Alert) -> Place:
    return place_of(part, Key(alert.form, alert.variable, alert.row), alert.rule)


def track(editor: Editor) -> list[int | None]:
    """Raises and lapses alerts to match the answers. Returns the ids of the alerts that it raised."""
    if editor.record.kind == "notice":
        return []
    triggered = _triggered(editor)
    while _add_asked_forms(editor, [rule for _key, rule in triggered.values()]):
        triggered = _triggered(editor)
    items = editor.content.items
    known = {place for place, item in items.items() if place.part == PlaceKind.ALERT and item.cell == RAISED}
    answered_again = [
        place for place in triggered if place in known and triggered[place][0] in editor.answered
    ]
    if known == triggered.keys() and not answered_again:
        return []
    rows = editor.db.exec(select(Alert).where(Alert.record == editor.record.id))
    alerts = {place_of_row(PlaceKind.ALERT, row): row for row in rows}
    for place in sorted(known - triggered.keys()):
        lapse(editor, alerts[place])
    raised = [
        _raise(editor, *triggered[place], alerts.get(place)) for place in triggered if place not in known
    ]
    raised += [
        _reopen(editor, *triggered[place], alerts[place])
        for place in answered_again
        if not alerts[place].open
    ]
    editor.db.flush()
    return [alert.id for alert in raised]


def _reopen(editor: Editor, key: Key, rule: AlertSpec, alert: Alert) -> Alert:
    """Raises an alert again, because the new answer may be worse. A running deadline is kept."""
    running = alert.report_by if clock_runs(alert) else None
    _raise(editor, key, rule, alert)
    alert.report_by = running or alert.report_by
    return alert


def lapse(editor: Editor, alert: Alert) -> None:
    editor.put(place_of_row(PlaceKind.ALERT, alert), LAPSED)
    alert.holds = False
    if clock_runs(alert):
        # The earlier acknowledgement does not explain why no report is needed now, so ask for a new one.
        editor.put(place_of_row(PlaceKind.ACKNOWLEDGED, alert), None)
        alert.action = alert.acknowledged = alert.acknowledged_by = None
    close_if_done(alert)


def update_after_move(editor: Editor, *, other_participant: bool = False) -> None:
    """Updates the alerts after the record's participant, date or study version has changed.

    A deadline can only become earlier.
    """
    triggered = _triggered(editor)
    for alert in editor.db.exec(select(Alert).where(Alert.record == editor.record.id)).all():
        if other_participant:
            # Any report so far named the wrong person.
            alert.notice = alert.reported = None
        if alert.holds and (found := triggered.get(place_of_row(PlaceKind.ALERT, alert))):
            copy_rule_details(alert, editor.content.study, rule := found[1])
            deadlines = (alert.report_by, _deadline(editor.record, rule, alert.raised))
            alert.report_by = min(filter(None, deadlines), key=datetime.fromisoformat, default=None)
            close_if_done(alert)


def copy_rule_details(alert: Alert, study: Study, rule: AlertSpec) -> None:
    alert.level, alert.message, alert.asks_for = rule.level, rule.message, rule.asks_for
    alert.lifetime = study.forms[alert.form].spec.lifetime


def _triggered(editor: Editor) -> dict[Place, tuple[Key, AlertSpec]]:
    content, record = editor.content, editor.record
    found = [] if record.void else content.evaluation.alerts()
    if not record.void and not record.revision and content.typed_twice():
        # Include the second pass now: it may have an answer that the first missed, and alerts cannot wait.
        found += content.second.alerts()
    return {place_of(PlaceKind.ALERT, alert.key, alert.rule.name): (alert.key, alert.rule) for alert in found}


def _add_asked_forms(editor: Editor, rules: list[AlertSpec]) -> bool:
    study, record = editor.content.study, editor.record
    asked = {study.slot(record.type, study.variants(rule.asks_for)[0]) for rule in rules if rule.asks_for}
    missing = [
        slot for slot in study.visits[record.type].optional if slot in asked - editor.content.slots.keys()
    ]
    for slot in missing:
        editor.set_form(slot, "form", record.context["variants"].get(slot, slot))
    if missing:
        editor.reshape()
    return bool(missing)


def _raise(editor: Editor, key: Key, rule: AlertSpec, alert: Alert | None) -> Alert:
    at = editor.transaction.at
    editor.put(place_of(PlaceKind.ALERT, key, rule.name), RAISED)
    if alert is None:
        alert = Alert(
            record=editor.record.id,
            **key._asdict(),
            rule=rule.name,
            level=rule.level,
            message=rule.message,
            raised=at,
        )
        editor.db.add(alert)
    elif alert.open:
        alert.holds = True
        return alert
    # The earlier acknowledgement and report do not apply to an alert that is raised again.
    for part in (PlaceKind.RECENT, PlaceKind.ACKNOWLEDGED):
        editor.put(place_of(part, key, rule.name), None)
    alert.action = alert.acknowledged = alert.acknowledged_by = alert.notice = alert.reported = None
    alert.raised, alert.holds, alert.open, alert.recent = at, True, True, None
    copy_rule_details(alert, editor.content.study, rule)
    alert.report_by = _deadline(editor.record, rule, at)
    return alert


def _deadline(record: Record, rule: AlertSpec, raised: str) -> str | None:
    """Counts from when the site learned of the finding. For a visit typed in later, that is its date."""
    if rule.report_hours is None:
        return None
    learned = datetime.fromisoformat(raised)
    if record.kind == "visit" and record.date < learned.date():
        learned = datetime.combine(record.date, time(), learned.tzinfo)
    return stamp(learned + timedelta(hours=rule.report_hours))


def clock_runs(alert: Alert) -> bool:
    return alert.report_by is not None and alert.reported is None


def close_if_done(alert: Alert) -> None:
    alert.open = alert.action is None and (alert.holds or alert.level == "urgent" or clock_runs(alert))
    if alert.recent is False or not (alert.holds or alert.open):
        alert.report_by = None
