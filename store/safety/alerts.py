"""Acting on safety alerts: acknowledging them, and reporting them in time."""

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
    """Returns the alerts that are unacknowledged or have a running reporting clock, most urgent first."""
    running = col(Alert.report_by).is_not(None) & col(Alert.reported).is_(None)
    query = select(Alert, Record).where(Alert.record == Record.id, or_(col(Alert.open), running))
    with session.read() as db:
        found = [alert_view(db, alert, record) for alert, record in db.exec(query)]
    return sorted(
        found, key=lambda each: (each.level != "urgent", not each.report_by, each.report_by or each.raised)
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


def alert_row(db: Database, alert_id: int) -> Alert:
    if not 0 < alert_id < 2**62 or not (alert := db.get(Alert, alert_id)):
        raise Refused(_("There is no alert {id}.").format(id=alert_id))
    return alert
