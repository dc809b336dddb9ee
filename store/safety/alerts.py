"""Acting on safety alerts: acknowledging them, and reporting them in time."""

from collections.abc import Iterable, Mapping

from sqlalchemy import or_
from sqlmodel import Session as Database
from sqlmodel import col, select

from forms.errors import Refused
from forms.i18n import _
from forms.values import clean_text
from store.casebook import Session
from store.db.models import Alert, Record
from store.records.alert_tracking import clock_runs, close_if_done, place_of_row
from store.records.content import record_row
from store.records.editing import editing
from store.records.views import AlertView, Changed, alert_view
from store.roles import Right
from store.signed.chain import PlaceKind


def waiting(session: Session) -> list[AlertView]:
    """Returns the alerts that need attention, the most urgent first."""
    # The condition only lets the database use its indexes. `needing_attention` decides.
    candidates = or_(col(Alert.open), col(Alert.report_by).is_not(None) & col(Alert.reported).is_(None))
    with session.read() as db:
        rows = db.exec(select(Alert, Record).where(Alert.record == Record.id, candidates))
        return needing_attention(alert_view(db, alert, record) for alert, record in rows)


def needing_attention(alerts: Iterable[AlertView]) -> list[AlertView]:
    """Returns those that still have to be acknowledged or reported, the most urgent first."""
    return sorted(
        (each for each in alerts if each.needs_attention),
        key=lambda each: (each.level != "urgent", not each.report_by, each.report_by or each.raised),
    )


def view(session: Session, alert_id: int) -> AlertView:
    with session.read() as db:
        alert = alert_row(db, alert_id)
        return alert_view(db, alert, record_row(db, alert.record))


def acknowledge(session: Session, alert_id: int, action: str, recent: bool | None = None) -> Changed:
    """Records what was done about an alert.

    `recent` applies only to lifetime forms. False stops the reporting clock; True and None do not.
    """
    if not (action := clean_text(action)):
        raise Refused(_("Say what was done about the alert."))
    with session.change(Right.ASSESS) as transaction:
        alert = alert_row(transaction.db, alert_id)
        if not alert.open:
            raise Refused(_("Alert {id} is not open.").format(id=alert_id))
        with editing(session, alert.record, Right.ASSESS) as editor:
            if alert.lifetime and recent is not None:
                alert.recent = recent
                editor.put(place_of_row(PlaceKind.RECENT, alert), "yes" if recent else "no")
            cell = editor.text(action)
            editor.put(place_of_row(PlaceKind.ACKNOWLEDGED, alert), cell)
            alert.action, alert.acknowledged, alert.acknowledged_by = (
                cell["t"],
                transaction.at,
                session.person.name,
            )
            close_if_done(alert)
    return editor.changed


def acknowledge_all(session: Session, recent: Mapping[int, bool | None], action: str) -> None:
    """Acknowledges several alerts with one action, all or none. `recent` has an entry for each alert."""
    with session.change(Right.ASSESS):
        for alert_id, is_recent in recent.items():
            acknowledge(session, alert_id, action, is_recent)


def reported_otherwise(session: Session, alert_id: int, how: str) -> AlertView:
    """Records that a finding was reported another way, such as by phone, and stops its reporting clock.

    A signed visit stays signed.
    """
    if not (how := clean_text(how)):
        raise Refused(_("Say how, when and to whom it was reported."))
    with session.change(Right.ASSESS) as transaction:
        alert = alert_row(transaction.db, alert_id)
        if not clock_runs(alert):
            raise Refused(_("Alert {id} has no report outstanding.").format(id=alert_id))
        alert.reported = "otherwise"
        reason = transaction.reason(how, alert.record)
        transaction.log(
            "finding reported another way", "record", alert.record, new=alert.message, reason=reason
        )
        record_row(transaction.db, alert.record).version += 1
    return view(session, alert_id)


def report_all(session: Session, alert_ids: Iterable[int], how: str) -> None:
    """Records one report, such as a phone call, for several findings."""
    with session.change(Right.ASSESS):
        for alert_id in alert_ids:
            reported_otherwise(session, alert_id, how)


def alert_row(db: Database, alert_id: int) -> Alert:
    if not 0 < alert_id < 2**62 or not (alert := db.get(Alert, alert_id)):
        raise Refused(_("There is no alert {id}.").format(id=alert_id))
    return alert
