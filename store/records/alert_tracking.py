"""Keeps a record's alerts up to date with its answers.

An alert lapses when its answer changes. A finding then stays open until somebody acknowledges it, and any
other alert closes.
"""

from datetime import datetime, timedelta
from typing import Any

from sqlmodel import col, select

from forms.alert_levels import highest
from forms.answers import Key
from forms.engine import events
from forms.engine.evaluation import Evaluation
from forms.spec.models import AlertSpec
from forms.study import Study
from store.clock import stamp
from store.db.models import Alert, Record
from store.identifiers import FindingId, RecordId
from store.records import deadlines
from store.records.editor import Editor
from store.signed.chain import Place, PlaceKind
from store.signed.crypto import canonical, sha256
from store.signed.payload import finding_id
from store.states import AlertOrigin

RAISED, LAPSED = "raised", "lapsed"


def place_of(part: PlaceKind, key: Key, rule: str) -> Place:
    return Place(part, key.form, f"{key.variable}:{rule}", key.row)


def place_of_row(part: PlaceKind, alert: Alert) -> Place:
    return place_of(part, alert.key, alert.rule)


def track(editor: Editor) -> list[int | None]:
    """Raises and lapses alerts to match the answers. Returns the ids of the alerts that it raised."""
    if editor.record.kind == "notice":
        return []
    triggered = _triggered(editor)
    while _add_asked_forms(editor, [rule for _key, rule in triggered.values()]):
        triggered = _triggered(editor)
    items, evaluation = editor.content.items, editor.content.evaluation
    known = {place for place, item in items.items() if place.part == PlaceKind.ALERT and item.cell == RAISED}
    staying = {place: found for place, found in triggered.items() if place in known}
    answered_again = [place for place, (key, _rule) in staying.items() if key in editor.answered]
    retold = [
        place for place, (key, _rule) in staying.items() if (key.form, key.row) in editor.changed_events
    ]
    redated = [
        place
        for place, (key, rule) in staying.items()
        if place not in retold and editor.changed_keys.intersection(events.date_keys(evaluation, key, rule))
    ]
    if known == triggered.keys() and not (answered_again or redated or retold):
        return []
    rows = editor.db.exec(select(Alert).where(Alert.record == editor.record.id))
    alerts = {place_of_row(PlaceKind.ALERT, row): row for row in rows}
    # An alert of a log has no row here once another record of the log has taken it in.
    for place in sorted(known - alerts.keys() - triggered.keys()):
        editor.put(place, LAPSED)
    answered_again, redated, retold = (
        [place for place in places if place in alerts] for places in (answered_again, redated, retold)
    )
    raised = [
        _raise(editor, *triggered[place], alerts.get(place)) for place in triggered if place not in known
    ]
    for place in sorted((known & alerts.keys()) - triggered.keys()):
        if successor := next((each for each in raised if _supersedes(editor, each, alerts[place])), None):
            _hand_over(
                editor, alerts[place], successor, triggered[place_of_row(PlaceKind.ALERT, successor)][1]
            )
        lapse(editor, alerts[place])
    # The new answer may be worse than the one that was acknowledged.
    raised += [
        _raise(editor, *triggered[place], alerts[place])
        for place in answered_again
        if not alerts[place].open and place not in retold
    ]
    raised += [_raise_for_changed_event(editor, *triggered[place], alerts[place]) for place in retold]
    raised += [
        alerts[place] for place in redated if _take_new_dates(editor, alerts[place], triggered[place][1])
    ]
    editor.db.flush()
    return [alert.id for alert in raised]


def has_new_alert(editor: Editor) -> bool:
    return any(editor.content.cell(*place) != RAISED for place in _triggered(editor))


def lapse(editor: Editor, alert: Alert) -> None:
    editor.put(place_of_row(PlaceKind.ALERT, alert), LAPSED)
    dropped = editor.record.void and alert.is_finding and _has_rival(editor)
    if dropped or (deadlines.clock_runs(alert) and not alert.superseded):
        # The earlier acknowledgement does not explain why the finding no longer counts, so ask for a new one.
        _forget_acknowledgement(editor, alert)
    deadlines.mark_lapsed(alert, editor.transaction.now)


def _has_rival(editor: Editor) -> bool:
    """Whether the record may have been voided as a duplicate, though the other one lacks its events."""
    record = editor.record
    others = select(Record.id).where(
        Record.participant == record.participant,
        Record.type == record.type,
        Record.id != record.id,
        ~col(Record.void),
    )
    return record.conflict or (record.kind == "log" and editor.db.exec(others).first() is not None)


def _supersedes(editor: Editor, new: Alert, old: Alert) -> bool:
    """Whether an answer has turned a finding into one that is at least as serious, as a death's cause may.

    Another version of the study does the same if it reads the form's answers by another rule.
    """
    by_new_rules = editor.has_new_version and (new.form, new.row) == (old.form, old.row)
    is_as_serious = new.level == highest([new.level, old.level])
    if not (old.is_finding and (editor.answered or by_new_rules) and is_as_serious):
        return False
    answer_stands = old.key not in editor.answered and editor.content.evaluation.shown(old.key)
    return (new.key == old.key or answer_stands) and bool(new.hours or not old.hours)


def _hand_over(editor: Editor, old: Alert, new: Alert, rule: AlertSpec) -> None:
    old.superseded = True
    editor.superseded.append(old)
    if deadlines.clock_runs(old):
        new.noticed = min(filter(None, (old.learned, new.noticed)), key=datetime.fromisoformat)
        _follow_dates(editor, new, rule)
    if old.send_after is None or editor.transaction.now >= datetime.fromisoformat(old.send_after):
        # The finding has stood for a while, so whatever becomes of it now is no slip.
        new.send_after = None


def update_after_move(editor: Editor, *, other_participant: bool = False) -> None:
    """Updates the alerts after the record's participant, date or study version has changed.

    A deadline can only become earlier, and a level only higher.
    """
    triggered = _triggered(editor)
    for alert in editor.db.exec(select(Alert).where(Alert.record == editor.record.id)).all():
        # A row without a finding has handed it on, as when its form was dropped in a conflict.
        if other_participant and alert.finding:
            # Any report so far named the wrong person.
            _make_new_finding(editor, alert)
        if alert.holds and (found := triggered.get(place_of_row(PlaceKind.ALERT, alert))):
            level, hours = alert.level, alert.hours
            deadlines.keep_deadline(alert)
            copy_rule_details(alert, editor.content.study, found[1])
            alert.level = highest([level, alert.level]) or level
            alert.hours = min(filter(None, (hours, alert.hours)), default=None)
            _follow_dates(editor, alert, found[1])


def copy_rule_details(alert: Alert, study: Study, rule: AlertSpec) -> None:
    alert.level, alert.message, alert.asks_for = rule.level, rule.message, rule.asks_for
    alert.hours, alert.recent_days = rule.report_hours, rule.recent_days
    alert.lifetime = study.forms[alert.form].spec.lifetime


def forget_reports(alert: Alert) -> None:
    """Clears all that the study centre was told, because it was told of another finding."""
    alert.notice = alert.reported = alert.reported_at = alert.reported_by = alert.reported_how = None
    alert.sent = alert.arrived = alert.seen_by = alert.seen_at = None
    alert.reports = alert.elsewhere = None
    alert.signed = False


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
    present = editor.content.slots.keys() | editor.content.left.keys()
    missing = [slot for slot in study.visits[record.type].optional if slot in asked - present]
    for slot in missing:
        editor.set_form(slot, "form", record.context["variants"].get(slot, slot))
    if missing:
        editor.reshape()
    return bool(missing)


def _raise(editor: Editor, key: Key, rule: AlertSpec, alert: Alert | None) -> Alert:
    editor.put(place_of(PlaceKind.ALERT, key, rule.name), RAISED)
    if alert is None and (alert := _from_refused_row(editor, key, rule)):
        if not alert.holds:
            alert.seen_by = alert.seen_at = None
        # It stays the finding that the hub may know, with its deadline. The record needs its own action.
        attach(alert, editor.record.id)
        alert.recent = None
        deadlines.keep_deadline(alert)
        copy_rule_details(alert, editor.content.study, rule)
        _forget_acknowledgement(editor, alert)
    elif alert is None or not alert.open:
        alert = _raise_anew(editor, key, rule, alert)
    elif alert.slip:
        _hold_back(editor, alert)
    alert.holds, alert.slip, alert.superseded = True, False, False
    _follow_dates(editor, alert, rule)
    return alert


def _raise_for_changed_event(editor: Editor, key: Key, rule: AlertSpec, alert: Alert) -> Alert:
    """Whoever has seen the earlier text may have seen another event, so all of it starts again."""
    _raise_anew(editor, key, rule, alert)
    if refused := _from_refused_row(editor, key, rule):
        # The table was first imported without a reason for overwriting.
        alert.noticed = min(filter(None, (alert.noticed, refused.learned)), key=datetime.fromisoformat)
        refused.superseded = True
        deadlines.mark_lapsed(refused, editor.transaction.now)
    _follow_dates(editor, alert, rule)
    return alert


def _raise_anew(editor: Editor, key: Key, rule: AlertSpec, alert: Alert | None) -> Alert:
    """The earlier acknowledgement and report do not apply, but a running deadline is kept."""
    now = editor.transaction.now
    if alert is None:
        facts: dict[str, Any] = {
            "rule": rule.name,
            "level": rule.level,
            "message": rule.message,
            "raised": stamp(now),
        }
        editor.db.add(alert := Alert(record=editor.record.id, **key._asdict(), **facts))
    else:
        # The time is part of a finding's id, so two raisings within one second must differ in it.
        earliest = datetime.fromisoformat(alert.raised) + timedelta(seconds=1)
        alert.raised = stamp(earliest if now < earliest < now + timedelta(minutes=1) else now)
    # The site learns nothing new when a record counts again, or a finding gets its place back from another.
    comes_back = not (alert.holds or alert.reported) and (alert.superseded or not editor.answered)
    known = deadlines.clock_runs(alert) or comes_back
    alert.noticed = (alert.learned if known else None) or stamp(now)
    alert.recent = None
    editor.put(place_of_row(PlaceKind.RECENT, alert), None)
    _forget_acknowledgement(editor, alert)
    copy_rule_details(alert, editor.content.study, rule)
    known_to_hub = alert.sent is not None
    # Another computer may amend the same log in this second, and put another event into this row.
    shared = editor.record.kind == "log" and editor.record.revision and key.row
    _make_new_finding(editor, alert, editor.casebook.device if shared else "")
    if not known_to_hub:
        _hold_back(editor, alert)
    return alert


def _hold_back(editor: Editor, alert: Alert) -> None:
    alert.send_after = stamp(editor.transaction.now + deadlines.SLIP_TIME) if editor.may_be_slip else None


def _make_new_finding(editor: Editor, alert: Alert, device: str = "") -> None:
    record = editor.record
    alert.finding = finding_id(record.id, record.participant, alert.key, alert.rule, alert.raised + device)
    forget_reports(alert)
    # The hub may have told of this finding already, as another computer's.
    for twin in editor.db.exec(select(Alert).where(Alert.finding == alert.finding)).all():
        if twin.origin == AlertOrigin.DROPPED_VERSION:
            # Only a person ends a dropped finding, so this one takes another id.
            _make_new_finding(editor, alert, device + " again")
        elif twin is not alert:
            retire(twin)


def attach(alert: Alert, record: RecordId) -> None:
    """Makes an alert from a refused row or from another computer the alert of a record here."""
    alert.record, alert.origin = record, AlertOrigin.RECORD
    alert.participant, alert.visit_type, alert.visit_date, alert.source = "", "", None, ""


def retire(alert: Alert) -> None:
    """Takes a row without a record off every list, because a record's own row now stands for its finding."""
    alert.finding, alert.holds, alert.open, alert.report_by = None, False, False, None


def refused_finding(
    store: str, participant: str, evaluation: Evaluation, key: Key, rule: AlertSpec
) -> FindingId | None:
    """Returns the id that this event of a log has as a refused row. None if too little is known of it."""
    told = any(map(evaluation.value, events.text_keys(evaluation, key))) or events.happened(
        evaluation, key, rule
    )
    place = [key.form, key.variable, rule.name]
    named = ["refused event", store, participant, *place, *events.facts(evaluation, key, rule)]
    return FindingId(sha256(canonical(named))) if told else None


def _from_refused_row(editor: Editor, key: Key, rule: AlertSpec) -> Alert | None:
    record = editor.record
    query = select(Alert).where(
        Alert.participant == record.participant,
        Alert.origin == AlertOrigin.REFUSED_ROW,
        Alert.visit_type == record.type,
        Alert.rule == rule.name,
    )
    store, evaluation = editor.transaction.device.store, editor.content.evaluation
    for alert in editor.db.exec(query):
        if record.kind == "log":
            # The event may have been given another row's number.
            if alert.finding and alert.finding == refused_finding(
                store, record.participant, evaluation, key, rule
            ):
                alert.row = key.row
                return alert
        elif (alert.key, alert.visit_date) == (key, record.date):
            return alert
    return None


def _take_new_dates(editor: Editor, alert: Alert, rule: AlertSpec) -> bool:
    """Returns whether the changed dates call for a new look at the alert."""
    if alert.reported or alert.seen_by:
        # What the study centre knows to be late stays late.
        deadlines.keep_deadline(alert)
    before, being_typed = (alert.happened, alert.learned), alert.open and editor.may_be_slip
    if _follow_dates(editor, alert, rule):
        return True
    if (being_typed and not alert.reported) or not deadlines.is_another_event(alert, *before):
        return False
    alert.learned = before[1]
    _follow_dates(editor, _raise_anew(editor, alert.key, rule, alert), rule)
    return True


def _follow_dates(editor: Editor, alert: Alert, rule: AlertSpec) -> bool:
    """Works out the deadline again. Returns whether the event has turned out to be recent after all."""
    record = editor.record
    deadlines.read_dates(
        alert, rule, editor.content.evaluation, record.date if record.kind == "visit" else None
    )
    by_dates = deadlines.recent_by_dates(alert.happened, deadlines.recent_since(alert, record.date))
    if contradicted := bool(alert.recent is False and by_dates):
        deadlines.set_recency(alert, None)
        editor.put(place_of_row(PlaceKind.RECENT, alert), None)
        _forget_acknowledgement(editor, alert)
    deadlines.update(alert)
    return contradicted


def _forget_acknowledgement(editor: Editor, alert: Alert) -> None:
    editor.put(place_of_row(PlaceKind.ACKNOWLEDGED, alert), None)
    deadlines.clear_acknowledgement(alert)
