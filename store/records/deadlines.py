"""When an alert is open, and by when it must be reported.

The deadline is the rule's hours after the site learned of the finding. That is the day in the date field that
the rule names, else the visit's date, and never later than when the alert was raised.
"""

from contextlib import suppress
from datetime import date, datetime, time, timedelta

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.dates import PartialDate
from forms.engine import events
from forms.engine.evaluation import Evaluation
from forms.spec.models import AlertSpec
from store import settings
from store.casebook import Casebook
from store.clock import moment_of, stamp
from store.db.models import Alert, Record
from store.db.transaction import CLOCK_TOLERANCE
from store.errors import Damaged, SaveFailed

SLIP_TIME = timedelta(minutes=2)
"""A finding typed in the window waits this long before the hub is told, so that a slip can be corrected."""

_EARLIEST = date(1900, 1, 1)
CLOCK_RUNS = col(Alert.report_by).is_not(None) & col(Alert.reported).is_(None)
NEEDS_ATTENTION = col(Alert.open) | CLOCK_RUNS
"""`AlertView.needs_attention` as a condition that can use the indexes."""


def clock_runs(alert: Alert) -> bool:
    return alert.report_by is not None and alert.reported is None


def update(alert: Alert) -> None:
    """Derives `open` and `report_by`. A finding is open until a person acknowledges it, even if it lapsed."""
    alert.open = alert.acknowledged is None and (alert.holds or (alert.is_finding and not alert.superseded))
    if alert.hours and alert.learned and alert.recent is not False and (alert.holds or alert.open):
        alert.report_by = stamp(datetime.fromisoformat(alert.learned) + timedelta(hours=alert.hours))
    else:
        alert.report_by = None


def clear_acknowledgement(alert: Alert) -> None:
    """Changes the row alone. For an alert of a record, the editor must also note it in the audit trail."""
    alert.action = alert.acknowledged = alert.acknowledged_by = alert.elsewhere = None


def mark_lapsed(alert: Alert, now: datetime) -> None:
    """Notes that the answers no longer raise the alert."""
    alert.holds = False
    alert.slip = bool((until := moment_of(alert.send_after)) and now < until)
    update(alert)


def has_report_date(alert: Alert, day: date | None) -> bool:
    """Whether the alert's deadline counts from this day. Without a day, any will do."""
    return not (day and alert.learned) or datetime.fromisoformat(alert.learned or "").date() == day


def read_dates(alert: Alert, rule: AlertSpec, evaluation: Evaluation, visit_date: date | None) -> None:
    """Sets when the event happened and when the site learned of it. A log has no `visit_date`."""
    alert.happened = events.happened(evaluation, alert.key, rule)
    noticed = datetime.fromisoformat(alert.noticed or alert.raised)
    since = events.report_date(evaluation, alert.key, rule) or visit_date
    if since and since < noticed.date():
        # Only the day is known, so its first minute counts.
        noticed = datetime.combine(max(since, _EARLIEST), time(), noticed.tzinfo)
    alert.learned = stamp(noticed)


def is_another_event(alert: Alert, happened_before: str | None, learned_before: str | None) -> bool:
    """Whether new dates describe a second event written over the first, and not just a corrected date."""
    if not (alert.happened and alert.learned and learned_before) or alert.happened == happened_before:
        return False
    known_since = datetime.fromisoformat(learned_before).date()
    after_it_was_known = PartialDate.from_iso(alert.happened).earliest > known_since
    return after_it_was_known or datetime.fromisoformat(alert.learned).date() != known_since


def keep_deadline(alert: Alert) -> None:
    """Makes sure that no later change of a date moves the deadline further off."""
    alert.noticed = alert.learned or alert.noticed


def take_deadline(alert: Alert, hours: int | None, report_by: datetime | None, now: datetime) -> None:
    """Takes over a deadline that another computer worked out. Its clock may have been ahead."""
    alert.hours = hours
    if report_by and hours:
        alert.learned = stamp(report_by - timedelta(hours=hours))
    alert.learned = stamp(min(datetime.fromisoformat(alert.learned or alert.raised), now))
    keep_deadline(alert)


def recent_by_dates(event_date: str | None, since: date) -> bool | None:
    """Whether the event's date lies in the recent period. None if it is unknown, or too vague to tell."""
    if not event_date:
        return None
    day = PartialDate.from_iso(event_date)
    return True if day.earliest >= since else False if day.latest < since else None


def recent_since(alert: Alert, visit_date: date) -> date:
    return visit_date - timedelta(days=alert.recent_days)


def set_recency(alert: Alert, recent: bool | None) -> None:
    if alert.recent is False and alert.reported == "delivered":
        # What was delivered said that no report is due.
        alert.reported = alert.reported_at = None
    alert.recent = recent


def correct_for_clock(casebook: Casebook) -> None:
    """Brings deadlines forward that were set while this computer's clock was ahead."""
    now = casebook.clock()
    query = select(Alert).where(CLOCK_RUNS | col(Alert.send_after).is_not(None))
    with casebook.read() as db:
        if not any(_set_in_the_future(alert, now) for alert in db.exec(query)):
            return
    # The alerts must stay readable when nothing can be written.
    with suppress(SaveFailed, Damaged), casebook.change() as transaction:
        for alert in transaction.db.exec(query).all():
            if _set_in_the_future(alert, now):
                alert.send_after = None
                take_deadline(alert, alert.hours, None, now)
                update(alert)


def _set_in_the_future(alert: Alert, now: datetime) -> bool:
    learned, send_after = moment_of(alert.learned), moment_of(alert.send_after)
    ahead = now + CLOCK_TOLERANCE
    return bool((learned and learned > ahead) or (send_after and send_after > ahead + SLIP_TIME))


def nobody_was_told(db: Database, alert: Alert) -> bool:
    """Whether it is a finding of this site that may not have reached any person at the study centre."""
    record = db.get(Record, alert.record) if alert.record else None
    undelivered = not alert.reported and (alert.signed or not alert.arrived)
    return (_is_unseen(alert, record) and undelivered) or must_phone(db, alert, record)


def _is_unseen(alert: Alert, record: Record | None) -> bool:
    due = alert.is_finding and alert.holds and alert.recent is not False and not (record and record.site)
    return bool(due and not alert.seen_by and alert.reported != "otherwise")


def must_phone(db: Database, alert: Alert, record: Record | None) -> bool:
    at_the_hub = alert.arrived and _is_unseen(alert, record)
    return bool(at_the_hub and settings.stored_value(db, settings.HUB_TELLS_NOBODY))
