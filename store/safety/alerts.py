"""Listing safety alerts and acting on them: acknowledging them, and recording that they were reported."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from sqlmodel import Session as Database
from sqlmodel import col, select

from forms import labels
from forms.alert_levels import LEVELS
from forms.errors import Refused
from forms.i18n import _
from forms.values import clean_text, required_text
from store.casebook import Session
from store.clock import moment_text, stamp
from store.db.models import Alert, Record
from store.db.transaction import Transaction
from store.records import deadlines
from store.records.alert_tracking import place_of_row
from store.records.content import record_row
from store.records.editing import editing, refresh_visit_of
from store.records.editor import Editor
from store.records.views import AlertView, Changed, alert_view
from store.roles import Right
from store.signed.cells import Cell, digests_in
from store.signed.chain import PlaceKind
from store.states import AlertOrigin

EPISODE_TIME = timedelta(hours=12)
"""A log goes on for years. A finding that was acknowledged longer ago belongs to another episode."""


def waiting(session: Session) -> list[AlertView]:
    """Returns the alerts that are open, or due and not delivered. `status.on_worklist` has all the work."""
    deadlines.correct_for_clock(session.casebook)
    with session.read() as db:
        rows = db.exec(select(Alert).where(deadlines.NEEDS_ATTENTION))
        return needing_attention(alert_view(db, alert) for alert in rows)


def needing_attention(alerts: Iterable[AlertView]) -> list[AlertView]:
    """Returns those that still have to be acknowledged or reported, the most urgent first."""
    return by_urgency(each for each in alerts if each.needs_attention)


def by_urgency(alerts: Iterable[AlertView]) -> list[AlertView]:
    """Sorts those that need attention first, then by level, and then by deadline."""
    return sorted(
        alerts,
        key=lambda each: (
            not each.needs_attention,
            _rank(each),
            not each.report_by,
            _seriousness(each),
            each.report_by or each.raised,
        ),
    )


def episodes(alerts: Iterable[AlertView]) -> list[list[AlertView]]:
    """Groups alerts into the pieces of work that they are dealt with in, and keeps their order."""
    found: dict[object, list[AlertView]] = {}
    for alert in alerts:
        found.setdefault(alert.episode, []).append(alert)
    return list(found.values())


def episode_of(session: Session, alert_id: int) -> list[AlertView]:
    """Returns the alert together with the others of its visit, log or table row, the most urgent first."""
    deadlines.correct_for_clock(session.casebook)
    with session.read() as db:
        row = alert_row(db, alert_id)
        query = select(Alert).where(Alert.record == row.record, Alert.participant == row.participant)
        rows = [each for each in db.exec(query) if each is row or each.holds or each.open or each.action]
        episode = alert_view(db, row).episode
        return by_urgency(found for each in rows if (found := alert_view(db, each)).episode == episode)


def of_participant(session: Session, participant: str) -> list[AlertView]:
    """Returns all of a participant's alerts, also those that have been dealt with, the most urgent first."""
    own = col(Alert.record).in_(select(Record.id).where(Record.participant == participant))
    with session.read() as db:
        rows = db.exec(select(Alert).where(own | (Alert.participant == participant)))
        return by_urgency(alert_view(db, each) for each in rows if each.holds or each.open or each.action)


def interrupts(changed: Changed) -> bool:
    """Whether a change should interrupt the rater: it raised the episode's first finding, or a worse one."""
    if not (new := [alert for alert in changed.raised if alert.is_finding]):
        return False
    known = [
        alert
        for alert in (*(each for each in changed.view.alerts if each.holds), *changed.superseded)
        if alert.is_finding and alert not in changed.raised
        if not alert.acknowledged or new[0].raised - alert.acknowledged < EPISODE_TIME
    ]
    return not known or min(map(_seriousness, new)) < min(map(_seriousness, known))


def _seriousness(alert: AlertView) -> tuple[int, bool]:
    """The most serious sorts first. Within a level, that is a finding for which a report is or was due."""
    return _rank(alert), not alert.deadline or alert.recent is False


def _rank(alert: AlertView) -> int:
    return next(rank for rank, level in enumerate(LEVELS) if level == alert.level)


def view(session: Session, alert_id: int) -> AlertView:
    with session.read() as db:
        return alert_view(db, alert_row(db, alert_id))


def acknowledge(session: Session, alert_id: int, action: str, recent: bool | None = None) -> Changed | None:
    """Records what was done about an alert. Returns the change to its record, if it has one.

    `recent` applies only to lifetime forms. False stops the reporting clock. With None, the event's date
    decides if there is one, and otherwise the clock goes on.
    """
    if not (action := clean_text(action)):
        raise Refused(_("Say what was done about the alert."))
    with session.change(Right.ASSESS) as transaction:
        alert = alert_row(transaction.db, alert_id)
        if not alert.open:
            raise Refused(_("Alert {id} is not open.").format(id=alert_id))
        recent = _checked_recency(transaction.db, alert, recent)
        if not alert.record:
            reason = transaction.reason(action)
            _log(transaction, "alert acknowledged", alert, reason)
            _mark_acknowledged(transaction, alert, digests_in([reason]).pop(), recent)
            return None
        with editing(session, alert.record, Right.ASSESS) as editor:
            _put_recency(editor, alert, recent)
            editor.put(place_of_row(PlaceKind.ACKNOWLEDGED, alert), cell := editor.text(action))
            _mark_acknowledged(transaction, alert, cell["t"], recent)
    return editor.changed


def acknowledge_all(
    session: Session, alert_ids: Sequence[int], action: str, recent: bool | None = None
) -> None:
    """Acknowledges several alerts with one action, all or none.

    `recent` is the one answer for all those whose dates do not settle it.
    """
    with session.change(Right.ASSESS):
        for alert_id in dict.fromkeys(alert_ids):
            dated = view(session, alert_id).recent_by_dates is not None
            acknowledge(session, alert_id, action, None if dated else recent)


def withdraw(session: Session, alert_ids: Sequence[int], reason: str) -> None:
    """Closes alerts without a record that were a mistake, or have been entered since under other details."""
    reason = required_text(reason)
    with session.change(Right.ASSESS) as transaction:
        for alert_id in dict.fromkeys(alert_ids):
            alert = alert_row(transaction.db, alert_id)
            if not alert_view(transaction.db, alert).may_be_withdrawn:
                message = _("Alert {id} is not waiting from a refused row. Correct its answer instead.")
                raise Refused(message.format(id=alert_id))
            why = transaction.reason(reason)
            _log(transaction, "alert withdrawn", alert, why)
            alert.holds = False
            _mark_acknowledged(transaction, alert, digests_in([why]).pop(), None)
            if alert.origin == AlertOrigin.DROPPED_VERSION:
                refresh_visit_of(session.casebook, transaction, alert)


def correct_recency(session: Session, alert_ids: Sequence[int], recent: bool, reason: str) -> None:
    """Changes whether acknowledged events are recent. A deadline still counts from where it began.

    A signed record must then be signed again.
    """
    reason = required_text(reason)
    with session.change(Right.ASSESS) as transaction:
        alerts = [alert_row(transaction.db, each) for each in alert_ids]
        for alert in alerts:
            if not alert.lifetime or not alert.holds:
                raise Refused(_("Alert {id} does not ask whether it is recent.").format(id=alert.id))
            if alert.open:
                raise Refused(_("Acknowledge alert {id} first.").format(id=alert.id))
            _checked_recency(transaction.db, alert, recent)
        for alert in (each for each in alerts if each.recent != recent):
            if alert.record:
                with editing(session, alert.record, Right.ASSESS) as editor:
                    _put_recency(editor, alert, recent, editor.reason(reason))
            else:
                _log(transaction, "recency corrected", alert, transaction.reason(reason))
            deadlines.set_recency(alert, recent)
            deadlines.update(alert)


def _checked_recency(db: Database, alert: Alert, said: bool | None) -> bool | None:
    if not alert.lifetime:
        return None
    shown = alert_view(db, alert)
    if said is False and shown.recent_by_dates:
        message = _("“{finding}” is dated {date}, which is recent. If that date is wrong, correct it first.")
        raise Refused(message.format(finding=labels.message(alert.message, alert.form), date=alert.happened))
    return shown.recent_by_dates if said is None else said


def _put_recency(editor: Editor, alert: Alert, recent: bool | None, reason: Cell | None = None) -> None:
    if recent is not None:
        editor.put(place_of_row(PlaceKind.RECENT, alert), "yes" if recent else "no", reason)


def _mark_acknowledged(transaction: Transaction, alert: Alert, action: str, recent: bool | None) -> None:
    alert.action, alert.acknowledged, alert.acknowledged_by = action, transaction.at, transaction.actor.name
    alert.recent = alert.recent if recent is None else recent
    # A finding that a person has acted on is no slip, so the hub may hear of it at once.
    alert.send_after = None
    deadlines.update(alert)


def reported_otherwise(session: Session, alert_id: int, how: str, at: datetime | None = None) -> AlertView:
    """Records that a finding was reported another way, such as by phone, and stops its reporting clock.

    `at` is when the report was made, if that was before now. A signed visit stays signed.
    """
    if not (how := clean_text(how)):
        raise Refused(_("Say how, when and to whom it was reported."))
    with session.change(Right.ASSESS) as transaction:
        alert = alert_row(transaction.db, alert_id)
        if not alert_view(transaction.db, alert).may_be_reported:
            raise Refused(_("Alert {id} has no report outstanding.").format(id=alert_id))
        if at and at > transaction.now:
            raise Refused(_("The time of the report is in the future."))
        if at and at.date() < (learned := datetime.fromisoformat(alert.learned or alert.raised)).date():
            message = _("The report cannot be from before {date}, when the site learned of the finding.")
            raise Refused(message.format(date=learned.date()))
        reason = transaction.reason(how, alert.record)
        alert.reported, alert.reported_how = "otherwise", digests_in([reason]).pop()
        alert.reported_at, alert.reported_by = stamp(at or transaction.now), transaction.actor.name
        alert.send_after, alert.slip = None, False
        _log(
            transaction, "finding reported another way", alert, reason, old=alert.reported_at if at else None
        )
        if alert.record:
            record_row(transaction.db, alert.record).version += 1
    return view(session, alert_id)


def report_all(session: Session, alert_ids: Iterable[int], how: str, at: datetime | None = None) -> None:
    """Records one report, such as a phone call, for several findings."""
    with session.change(Right.ASSESS):
        for alert_id in dict.fromkeys(alert_ids):
            reported_otherwise(session, alert_id, how, at)


def typed_time(text: str, now: datetime) -> datetime:
    """Reads the time of a report, as a user types it in this computer's time zone."""
    try:
        return datetime.strptime(" ".join(text.replace("T", " ").split()), "%Y-%m-%d %H:%M").astimezone()
    except (ValueError, OverflowError, OSError):
        raise Refused(_("Give the time like {example}.").format(example=moment_text(now))) from None


def _log(transaction: Transaction, action: str, alert: Alert, reason: Cell, old: str | None = None) -> None:
    about = ("record", alert.record) if alert.record else ("participant", alert.participant)
    transaction.log(action, *about, old=old, new=alert.message, reason=reason)


def alert_row(db: Database, alert_id: int) -> Alert:
    if not 0 < alert_id < 2**62 or not (alert := db.get(Alert, alert_id)):
        raise Refused(_("There is no alert {id}.").format(id=alert_id))
    return alert
